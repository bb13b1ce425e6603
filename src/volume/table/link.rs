//! One entry of the FAT: how it is packed and what its value means, after Microsoft's FAT and
//! exFAT specifications.

use std::fmt;

use crate::base::units::Cluster;
use crate::volume::{FsType, Geometry};

/// The highest values, …FF0 to …FFF, are kept for marks unless the volume has such a cluster.
const MARKS_BELOW_TOP: u32 = 0xF;

/// What a FAT entry says of its cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Free,
    Next(Cluster),
    End,
    Bad,
    /// A value that is neither a cluster number nor a mark in use.
    Reserved,
    /// The number of a cluster that the volume is too small to have.
    OutOfRange,
}

impl Link {
    /// Reads an entry as stored.
    #[inline]
    pub(in crate::volume) fn of(raw: u32, geometry: &Geometry) -> Self {
        let fs_type = geometry.fs_type;
        let value = raw & fs_type.mask();

        if geometry.has(Cluster(value)) {
            Self::Next(Cluster(value))
        } else if value == 0 {
            Self::Free
        } else if is_end_mark(value, fs_type) {
            Self::End
        } else if value == fs_type.bad_mark() {
            Self::Bad
        } else if value == 1 || value >= fs_type.mask() - MARKS_BELOW_TOP {
            Self::Reserved
        } else {
            Self::OutOfRange
        }
    }
}

/// FAT ends a chain with any value above the bad mark, exFAT with only the highest.
#[inline]
fn is_end_mark(value: u32, fs_type: FsType) -> bool {
    match fs_type {
        FsType::Fat12 | FsType::Fat16 | FsType::Fat32 => value > fs_type.bad_mark(),
        FsType::ExFat => value == u32::MAX,
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Free => f.write_str("free"),
            Self::Next(cluster) => write!(f, "next {cluster}"),
            Self::End => f.write_str("end of chain"),
            Self::Bad => f.write_str("bad cluster"),
            Self::Reserved => f.write_str("reserved value"),
            Self::OutOfRange => f.write_str("out of range"),
        }
    }
}

/// Entry `index` of a table that starts at `bytes[0]`, as stored. `None` if the bytes end first.
#[inline]
pub fn decode(fs_type: FsType, bytes: &[u8], index: usize) -> Option<u32> {
    match fs_type {
        FsType::Fat12 => decode_fat12(bytes, index).map(u32::from),
        FsType::Fat16 => {
            let (entries, _) = bytes.as_chunks();
            Some(u16::from_le_bytes(*entries.get(index)?).into())
        }
        FsType::Fat32 | FsType::ExFat => {
            let (entries, _) = bytes.as_chunks();
            Some(u32::from_le_bytes(*entries.get(index)?))
        }
    }
}

/// Two entries fill three bytes. An even one is the low 12 bits of the word that it starts in, and
/// an odd one the high 12.
#[inline]
fn decode_fat12(bytes: &[u8], index: usize) -> Option<u16> {
    let start = index + index / 2;
    let word = u16::from_le_bytes(*bytes.get(start..)?.first_chunk()?);
    if index.is_multiple_of(2) {
        Some(word & 0xFFF)
    } else {
        Some(word >> 4)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::testing::Builder;

    fn link(fs_type: FsType, clusters: u32, raw: u32) -> Link {
        let geometry = Geometry {
            fs_type,
            clusters,
            ..Builder::new(FsType::Fat12).open().geometry
        };
        Link::of(raw, &geometry)
    }

    #[test]
    fn the_same_bytes_read_by_the_width() {
        let bytes = [0x21, 0x43, 0x65, 0x87];
        let entries = |fs_type| [0, 1, 2].map(|index| decode(fs_type, &bytes, index));

        assert_eq!(entries(FsType::Fat12), [Some(0x321), Some(0x654), None]);
        assert_eq!(entries(FsType::Fat16), [Some(0x4321), Some(0x8765), None]);
        assert_eq!(entries(FsType::Fat32), [Some(0x8765_4321), None, None]);
    }

    #[test]
    fn each_range_of_values_has_its_meaning() {
        let due = [
            (0x0000, Link::Free),
            (0x0001, Link::Reserved),
            (0x0002, Link::Next(Cluster(2))),
            (0x1001, Link::Next(Cluster(0x1001))),
            (0x1002, Link::OutOfRange),
            (0xFFEF, Link::OutOfRange),
            (0xFFF0, Link::Reserved),
            (0xFFF6, Link::Reserved),
            (0xFFF7, Link::Bad),
            (0xFFF8, Link::End),
            (0xFFFF, Link::End),
        ];
        for (raw, meaning) in due {
            assert_eq!(link(FsType::Fat16, 0x1000, raw), meaning, "{raw:X}");
        }
    }

    #[test]
    fn a_full_volume_has_clusters_among_the_reserved_values() {
        assert_eq!(link(FsType::Fat12, 4084, 0xFF5), Link::Next(Cluster(0xFF5)));
    }

    #[test]
    fn fat32_ignores_the_top_bits_and_exfat_does_not() {
        assert_eq!(link(FsType::Fat32, 9, 0xF000_0000), Link::Free);
        assert_eq!(link(FsType::Fat32, 9, 0xF000_0003), Link::Next(Cluster(3)));
        assert_eq!(link(FsType::ExFat, 9, 0xF000_0003), Link::OutOfRange);
    }

    #[test]
    fn exfat_has_one_end_mark() {
        assert_eq!(link(FsType::ExFat, 9, 0xFFFF_FFFF), Link::End);
        assert_eq!(link(FsType::ExFat, 9, 0xFFFF_FFF8), Link::Reserved);
    }
}
