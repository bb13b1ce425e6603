//! The footer of a VHD. All but a fixed one start with a copy of it.

use anyhow::Result;

use crate::image::format::VHD_COOKIE;
use crate::image::header::{Number, be32, be64};
use crate::image::source::Shared;
use crate::layout::field::guid;

/// What messages call the container.
pub const NAME: &str = "VHD";
pub const SIZE: usize = 512;
/// Before Virtual PC 2004, the last of its reserved bytes was left off.
const OLD_SIZE: usize = 511;

/// Where the dynamic header is.
pub const DATA_OFFSET: Number = be64(16);
pub const TIME_STAMP: Number = be32(24);
pub const CURRENT_SIZE: Number = be64(48);
pub const DISK_TYPE: Number = be32(60);
const CHECKSUM: Number = be32(64);
const UUID_AT: usize = 68;

pub const TYPE_FIXED: u64 = 2;
pub const TYPE_DYNAMIC: u64 = 3;
pub const TYPE_DIFFERENCING: u64 = 4;

/// Bytes that start with the cookie. They may still fail their checksum.
pub struct Footer {
    bytes: Vec<u8>,
    /// In the file.
    pub start: u64,
}

impl Footer {
    pub fn at_start(file: &Shared) -> Result<Option<Self>> {
        let bytes = file.read_vec(0, SIZE)?;
        let is_footer = bytes.len() == SIZE && bytes.starts_with(VHD_COOKIE);
        Ok(is_footer.then_some(Self { bytes, start: 0 }))
    }

    pub fn at_end(file: &Shared) -> Result<Option<Self>> {
        let size = file.size()?;
        // A last sector that cannot be read is no reason to refuse a raw disk.
        let tail = file.read_vec(size.saturating_sub(SIZE as u64), SIZE);
        let tail = tail.unwrap_or_default();

        for len in [SIZE, OLD_SIZE] {
            let bytes = &tail[tail.len().saturating_sub(len)..];
            if bytes.len() == len && bytes.starts_with(VHD_COOKIE) {
                return Ok(Some(Self {
                    bytes: bytes.to_vec(),
                    start: size - len as u64,
                }));
            }
        }
        Ok(None)
    }

    pub fn get(&self, field: Number) -> u64 {
        field.of(&self.bytes)
    }

    pub fn is_sound(&self) -> bool {
        sum_holds(&self.bytes, CHECKSUM)
    }

    pub fn is_fixed(&self) -> bool {
        self.get(DISK_TYPE) == TYPE_FIXED
    }

    pub fn uuid(&self) -> String {
        guid(&self.bytes[UUID_AT..])
    }
}

/// True if `checksum` is the complement of the sum of all other bytes.
pub fn sum_holds(structure: &[u8], checksum: Number) -> bool {
    let sum = |bytes: &[u8]| bytes.iter().copied().map(u32::from).sum::<u32>();
    let own_bytes = structure.get(checksum.range()).unwrap_or_default();
    let others = sum(structure) - sum(own_bytes);
    checksum.of(structure) == u64::from(!others)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checksum_leaves_itself_out() {
        assert!(sum_holds(&[1, 0xFF, 0xFF, 0xFF, 0xFC, 2], be32(1)));
        assert!(!sum_holds(&[1, 0xFF, 0xFF, 0xFF, 0xFC, 3], be32(1)));
    }
}
