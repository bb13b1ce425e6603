//! A fixed VHD: a raw disk with a footer after it.

use std::sync::Arc;

use anyhow::Result;

use super::footer::{CURRENT_SIZE, Footer};
use crate::base::units::to_usize;
use crate::image::source::{Shared, Source};

/// The size of the disk, if `footer` is that of a fixed VHD. One that fails its checksum is
/// believed only if its size is borne out by where it lies.
pub fn size_before(footer: &Footer) -> Option<u64> {
    let size = footer.get(CURRENT_SIZE);
    let is_believed = footer.is_sound() || size == footer.start;
    (footer.is_fixed() && is_believed).then_some(size.min(footer.start))
}

/// `size` is `None` for a stream whose end has not been seen, and which may have no footer.
pub fn open(file: Shared, size: Option<u64>) -> Shared {
    Arc::new(Fixed { file, size })
}

struct Fixed {
    file: Shared,
    size: Option<u64>,
}

impl Fixed {
    fn known_end(&self) -> u64 {
        self.size.unwrap_or(u64::MAX)
    }
}

impl Source for Fixed {
    fn size(&self) -> Result<u64> {
        if let Some(size) = self.size {
            return Ok(size);
        }
        match Footer::at_end(&self.file)?.as_ref().and_then(size_before) {
            Some(size) => Ok(size),
            None => self.file.size(),
        }
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = to_usize(self.known_end().saturating_sub(offset)).min(buffer.len());
        self.file.read_at(offset, &mut buffer[..len])
    }

    fn next_data(&self, offset: u64) -> u64 {
        self.file.next_data(offset).min(self.known_end())
    }

    fn is_near(&self, offset: u64) -> bool {
        self.file.is_near(offset)
    }

    fn expect(&self, offsets: &[u64]) {
        self.file.expect(offsets);
    }

    fn verifies_every_byte(&self) -> bool {
        self.file.verifies_every_byte()
    }
}
