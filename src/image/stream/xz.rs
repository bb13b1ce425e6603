//! One xz stream. The crate's own reader drops the bytes that come just before a fault, and takes a
//! lack of memory for a fault in the data.

use std::io::{self, BufRead, ErrorKind, Read};

use liblzma::stream::{self, Action, Error, Status};

use super::decoder::{MAX_WINDOW, Member};
use super::input::Input;
use crate::base::units::to_usize;

pub struct Stream<R> {
    packed: R,
    state: stream::Stream,
    has_ended: bool,
    /// Kept until the bytes before it have been given.
    fault: Option<Error>,
}

impl<R: BufRead> Stream<R> {
    pub fn new(packed: R) -> io::Result<Self> {
        // Without this flag, a kind of checksum that liblzma does not know would pass unchecked.
        let flags = stream::TELL_UNSUPPORTED_CHECK;
        let state = stream::Stream::new_stream_decoder(MAX_WINDOW.into(), flags);
        Ok(Self {
            packed,
            state: state.map_err(explain)?,
            has_ended: false,
            fault: None,
        })
    }
}

impl<R: BufRead> Read for Stream<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.has_ended && !buffer.is_empty() {
            if let Some(fault) = self.fault {
                return Err(explain(fault));
            }

            let taken_before = self.state.total_in();
            let given_before = self.state.total_out();
            let input = self.packed.fill_buf()?;
            let status = self.state.process(input, buffer, Action::Run);
            let taken = to_usize(self.state.total_in() - taken_before);
            let given = to_usize(self.state.total_out() - given_before);
            self.packed.consume(taken);

            match status {
                Err(fault) => self.fault = Some(fault),
                Ok(Status::StreamEnd) => self.has_ended = true,
                Ok(_) if taken == 0 && given == 0 => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(_) => {}
            }
            if given > 0 {
                return Ok(given);
            }
        }
        Ok(0)
    }
}

impl Member for Stream<Input> {
    fn into_rest(self: Box<Self>) -> Input {
        self.packed
    }
}

fn explain(fault: Error) -> io::Error {
    match fault {
        Error::Mem | Error::MemLimit => ErrorKind::OutOfMemory.into(),
        Error::Data => io::Error::other("its data or a checksum is wrong"),
        Error::UnsupportedCheck => io::Error::other("its kind of checksum is unknown"),
        other => other.into(),
    }
}
