//! The four file systems, and the numbers in which their tables differ.

use schemars::JsonSchema;
use serde::Serialize;

use crate::base::units::Cluster;

/// The bad mark is …FF7 at every width, so this far below the highest value.
const BAD_MARK_BELOW_TOP: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub enum FsType {
    #[serde(rename = "FAT12")]
    Fat12,
    #[serde(rename = "FAT16")]
    Fat16,
    #[serde(rename = "FAT32")]
    Fat32,
    #[serde(rename = "exFAT")]
    ExFat,
}

impl FsType {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fat12 => "FAT12",
            Self::Fat16 => "FAT16",
            Self::Fat32 => "FAT32",
            Self::ExFat => "exFAT",
        }
    }

    /// How much room a FAT entry takes.
    pub fn entry_bits(self) -> u64 {
        match self {
            Self::Fat12 => 12,
            Self::Fat16 => 16,
            Self::Fat32 | Self::ExFat => 32,
        }
    }

    /// The bits of a FAT entry that count. FAT32 reserves the top four.
    pub fn mask(self) -> u32 {
        match self {
            Self::Fat12 => 0xFFF,
            Self::Fat16 => 0xFFFF,
            Self::Fat32 => 0x0FFF_FFFF,
            Self::ExFat => u32::MAX,
        }
    }

    /// The FAT entry of a bad cluster.
    pub fn bad_mark(self) -> u32 {
        self.mask() - BAD_MARK_BELOW_TOP
    }

    /// Clusters are numbered from 2 up to just under the bad mark.
    pub fn max_clusters(self) -> u32 {
        Cluster(self.bad_mark()) - Cluster::FIRST
    }

    /// True if every directory but the root starts with `.` and `..`.
    pub fn has_dot_entries(self) -> bool {
        self != Self::ExFat
    }

    /// The most that the size field of an entry holds.
    pub fn max_file_size(self) -> u64 {
        match self {
            Self::Fat12 | Self::Fat16 | Self::Fat32 => u32::MAX.into(),
            Self::ExFat => u64::MAX,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bad_marks_are_those_of_the_specifications() {
        assert_eq!(FsType::Fat12.bad_mark(), 0xFF7);
        assert_eq!(FsType::Fat16.bad_mark(), 0xFFF7);
        assert_eq!(FsType::Fat32.bad_mark(), 0x0FFF_FFF7);
        assert_eq!(FsType::ExFat.bad_mark(), 0xFFFF_FFF7);
        assert_eq!(FsType::ExFat.max_clusters(), 0xFFFF_FFF5);
    }
}
