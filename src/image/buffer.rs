//! Room for one read after another, placed so that copying into it is quick.

use std::ops::{Deref, Range};

use crate::base::units::to_usize;

/// A cache line.
const LINE: usize = 64;

/// Derefs to the bytes that it was last filled with.
///
/// They lie in their cache lines as they do on the disk. A large `Vec` starts 16 bytes into a page,
/// and on AMD's Zen the kernel takes up to five times as long to copy to a place that is so little
/// ahead of its source.
#[derive(Clone, Default)]
pub struct Buffer {
    room: Vec<u8>,
    filled: Range<usize>,
}

impl Buffer {
    /// Lets `read` put up to `len` bytes from `offset` on into it. `read` says how many it did.
    pub fn fill<E>(
        &mut self,
        offset: u64,
        len: usize,
        read: impl FnOnce(&mut [u8]) -> Result<usize, E>,
    ) -> Result<&[u8], E> {
        self.filled = 0..0;
        if self.room.len() < len + LINE {
            self.room.resize(len + LINE, 0);
        }

        let address = self.room.as_ptr().addr() as u64;
        let start = to_usize(offset.wrapping_sub(address) % LINE as u64);
        let got = read(&mut self.room[start..][..len])?;

        self.filled = start..start + got;
        Ok(self)
    }

    pub fn fill_with_zeros(&mut self, len: usize) {
        self.room.clear();
        self.room.resize(len, 0);
        self.filled = 0..len;
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.room[self.filled.clone()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_holds_what_was_read_in_step_with_the_disk() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut buffer = Buffer::default();

        for _ in 0..100 {
            let offset = random.u32(..);
            let len = random.usize(..200_000);
            let (got, byte) = (random.usize(..=len), random.u8(..));
            let read = |room: &mut [u8]| {
                assert_eq!(room.len(), len);
                room[..got].fill(byte);
                Ok::<_, ()>(got)
            };

            let bytes = buffer.fill(offset.into(), len, read).unwrap();
            assert_eq!(bytes.as_ptr().addr() % LINE, offset as usize % LINE);
            assert!(*buffer == *vec![byte; got]);
        }

        assert!(buffer.fill(0, 9, |_| Err(())).is_err() && buffer.is_empty());
    }
}
