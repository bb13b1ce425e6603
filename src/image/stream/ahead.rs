//! Runs a decoder a little ahead of its reader, on a thread of its own.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use super::decoder::Decoder;

const STEP: u64 = 256 << 10;
const STEPS_AHEAD: usize = 8;
/// A question that needs no more than this is not worth a thread.
const ALONE_FOR: u64 = 1 << 20;

pub enum Ahead {
    /// With how many bytes more it gives before it asks for a thread.
    Alone(Decoder, u64),
    Helped {
        /// They stop at the end of the stream, and after an error.
        steps: Receiver<io::Result<Vec<u8>>>,
        current: io::Cursor<Vec<u8>>,
    },
}

impl Ahead {
    pub fn of(decoder: Decoder) -> Self {
        Self::Alone(decoder, ALONE_FOR)
    }

    /// Where no thread can be had, it stays alone for good.
    fn helped(decoder: Decoder) -> Self {
        let (hand_over, handed) = sync_channel(1);
        let (sender, steps) = sync_channel(STEPS_AHEAD);
        let helper = thread::Builder::new()
            .spawn(move || handed.recv().map(|decoder| run(decoder, &sender)));
        if helper.is_err() {
            return Self::Alone(decoder, u64::MAX);
        }

        // The helper is waiting for this, so it cannot fail.
        let _ = hand_over.send(decoder);
        Self::Helped {
            steps,
            current: io::Cursor::default(),
        }
    }
}

fn run(mut decoder: Decoder, sender: &SyncSender<io::Result<Vec<u8>>>) {
    loop {
        let mut step = Vec::new();
        let outcome = decoder.by_ref().take(STEP).read_to_end(&mut step);
        let is_wanted = step.is_empty() || sender.send(Ok(step)).is_ok();

        match outcome {
            Ok(got) if got as u64 == STEP && is_wanted => {}
            Ok(_) => return,
            Err(error) => return drop(sender.send(Err(error))),
        }
    }
}

impl Read for Ahead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Self::Alone(decoder, 0) = self {
            *self = Self::helped(std::mem::replace(decoder, Box::new(io::empty())));
        }

        match self {
            Self::Alone(decoder, left) => {
                let got = decoder.read(buffer)?;
                *left = left.saturating_sub(got as u64);
                Ok(got)
            }
            Self::Helped { steps, current } => {
                if current.position() == current.get_ref().len() as u64
                    && let Ok(step) = steps.recv()
                {
                    *current = io::Cursor::new(step?);
                }
                current.read(buffer)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Failing;

    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("corrupt"))
        }
    }

    #[test]
    fn every_byte_comes_before_the_end_or_the_error() {
        for len in [100, 1 << 20, (3 << 20) + 5] {
            let mut bytes = vec![0; len];
            fastrand::Rng::with_seed(1).fill(&mut bytes);
            let source = || io::Cursor::new(bytes.clone());

            let mut read = Vec::new();
            Ahead::of(Box::new(source()))
                .read_to_end(&mut read)
                .unwrap();
            assert!(read == bytes);

            read.clear();
            let outcome = Ahead::of(Box::new(source().chain(Failing))).read_to_end(&mut read);
            assert!(read == bytes && outcome.is_err());
        }
    }
}
