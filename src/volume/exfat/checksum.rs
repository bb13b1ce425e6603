//! exFAT's checksums. Each rotates its sum right by one bit and then adds a byte. They differ in
//! their width and in which bytes they leave out.

use anyhow::Result;

use super::boot_fields::{BOOT_CHECKSUM, CHECKSUM_SECTOR, PERCENT_IN_USE, VOLUME_FLAGS};
use super::entry_fields::{SECONDARY_COUNT, SET_CHECKSUM};
use super::entry_type;
use crate::base::units::Offset;
use crate::image::Image;
use crate::volume::format::Slot;

/// The bytes of the boot sector that change with use, and that its checksum leaves out.
const VOLATILE: [usize; 3] = [VOLUME_FLAGS.at, VOLUME_FLAGS.at + 1, PERCENT_IN_USE.at];

/// How a boot region agrees with its checksum sector, which repeats the sum to its end.
pub struct RegionSum {
    /// What the region's bytes add up to.
    pub sum: u32,
    /// The first stored copy that says otherwise.
    pub wrong_copy: Option<StoredSum>,
    /// False if the image ends before the checksum sector does.
    pub is_whole: bool,
}

#[derive(Clone, Copy)]
pub struct StoredSum {
    pub at: Offset,
    pub value: u32,
}

impl RegionSum {
    /// Reads the boot region that starts at `origin`.
    pub fn read(image: &Image, origin: Offset, sector_size: u64) -> Result<Self> {
        let summed_len = CHECKSUM_SECTOR * sector_size;
        let sum = boot_checksum(&image.bytes(origin, summed_len)?);

        let copies_start = origin + summed_len;
        let sector = image.bytes(copies_start, sector_size)?;
        let (copies, _) = sector.as_chunks::<{ BOOT_CHECKSUM.width }>();
        let wrong_index = copies.iter().position(|&copy| copy != sum.to_le_bytes());
        let wrong_copy = wrong_index.map(|index| StoredSum {
            at: copies_start + (index * BOOT_CHECKSUM.width) as u64,
            value: u32::from_le_bytes(copies[index]),
        });
        Ok(Self {
            sum,
            wrong_copy,
            is_whole: sector.len() as u64 == sector_size,
        })
    }
}

#[inline]
fn add_16(sum: u16, byte: u8) -> u16 {
    sum.rotate_right(1).wrapping_add(byte.into())
}

fn add_32(sum: u32, byte: u8) -> u32 {
    sum.rotate_right(1).wrapping_add(byte.into())
}

/// The sum of the sectors before the checksum sector (section 3.4).
fn boot_checksum(sectors: &[u8]) -> u32 {
    let mut sum = 0;
    for (index, &byte) in sectors.iter().enumerate() {
        if !VOLATILE.contains(&index) {
            sum = add_32(sum, byte);
        }
    }
    sum
}

/// The sum of the up-case table as it is stored (section 7.2).
pub fn table_checksum(table: &[u8]) -> u32 {
    table.iter().copied().fold(0, add_32)
}

/// The hash of a name that is in upper case already (section 7.6.4).
#[inline]
pub fn name_hash(upper_case: impl Iterator<Item = u16>) -> u16 {
    upper_case.flat_map(u16::to_le_bytes).fold(0, add_16)
}

/// The sum of an entry set (section 6.3.3), as it was while in use: deletion clears a bit of each
/// type and leaves the sum alone.
pub fn set_checksum(set: &[Slot]) -> u16 {
    let mut sum = 0;
    for (index, slot) in set.iter().enumerate() {
        sum = add_16(sum, entry_type::of(slot));
        sum = add_16(sum, slot[SECONDARY_COUNT.at]);

        // The first slot holds the sum itself, which is left out.
        let skipped = if index == 0 { SET_CHECKSUM.width } else { 0 };
        let rest = &slot[SET_CHECKSUM.at + skipped..];
        sum = rest.iter().copied().fold(sum, add_16);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::{Slot, boot_checksum, name_hash, set_checksum, table_checksum};

    #[test]
    fn the_low_bit_comes_round_to_the_top() {
        assert_eq!(table_checksum(&[1, 2]), 0x8000_0002);
        assert_eq!(table_checksum(&[1, 2, 3]), 0x4000_0004);
    }

    #[test]
    fn a_name_is_hashed_low_byte_first() {
        assert_eq!(name_hash("A".encode_utf16()), 0x8020);
        assert_eq!(name_hash("AB".encode_utf16()), 0x2029);
    }

    #[test]
    fn the_boot_checksum_leaves_out_three_bytes() {
        let is_left_out = |&index: &usize| {
            let mut sector = [0; 512];
            sector[index] = 1;
            boot_checksum(&sector) == 0
        };
        let left_out: Vec<_> = (0..512).filter(is_left_out).collect();

        assert_eq!(left_out, [106, 107, 112]);
    }

    #[test]
    fn a_set_has_the_specified_sum_before_and_after_deletion() {
        let mut random = fastrand::Rng::with_seed(6);
        for _ in 0..200 {
            let mut set: Vec<Slot> = vec![[0; 32]; random.usize(1..20)];
            for slot in &mut set {
                random.fill(slot);
                slot[0] |= 0x80;
            }

            let mut due = 0u16;
            for (index, &byte) in set.as_flattened().iter().enumerate() {
                if index != 2 && index != 3 {
                    due = ((due & 1) * 0x8000 + due / 2).wrapping_add(byte.into());
                }
            }
            assert_eq!(set_checksum(&set), due);

            for slot in &mut set {
                slot[0] &= !0x80;
            }
            assert_eq!(set_checksum(&set), due);
        }
    }
}
