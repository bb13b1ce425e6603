//! One bzip2 stream. The crate's own reader takes a lack of memory for a fault in the data.

use std::io::{self, BufRead, ErrorKind, Read};

use bzip2::{Decompress, Status};

use super::decoder::Member;
use super::input::Input;
use crate::base::units::to_usize;

pub struct Stream {
    packed: Input,
    state: Decompress,
    has_ended: bool,
}

impl Stream {
    pub fn new(packed: Input) -> Self {
        let trade_speed_for_memory = false;
        Self {
            packed,
            state: Decompress::new(trade_speed_for_memory),
            has_ended: false,
        }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.has_ended && !buffer.is_empty() {
            let taken_before = self.state.total_in();
            let given_before = self.state.total_out();
            let status = self.state.decompress(self.packed.fill_buf()?, buffer);
            let taken = to_usize(self.state.total_in() - taken_before);
            let given = to_usize(self.state.total_out() - given_before);
            self.packed.consume(taken);

            match status.map_err(io::Error::other)? {
                Status::MemNeeded => return Err(ErrorKind::OutOfMemory.into()),
                Status::StreamEnd => self.has_ended = true,
                _ if taken == 0 && given == 0 => return Err(ErrorKind::UnexpectedEof.into()),
                _ => {}
            }
            if given > 0 {
                return Ok(given);
            }
        }
        Ok(0)
    }
}

impl Member for Stream {
    fn into_rest(self: Box<Self>) -> Input {
        self.packed
    }
}
