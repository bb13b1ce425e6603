//! What the boot sectors of FAT and exFAT have in common, and what can make one unusable.

use std::fmt::{self, Display};

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::layout::field::Field;

/// The bytes of a boot sector that hold its fields, however large the volume's sectors are.
pub const BOOT_SECTOR_LEN: u64 = 512;

/// The sector sizes that both specifications allow.
pub const SECTOR_SIZES: [u64; 4] = [512, 1024, 2048, 4096];

/// The FAT entries that stand for no cluster: numbers 0 and 1.
pub const RESERVED_FAT_ENTRIES: u64 = 2;

/// Why a boot sector cannot be trusted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BootFault {
    /// The sector does not even resemble a boot sector.
    Gone { at: Offset },
    /// A field holds a value that the format does not allow. `due` says in words what it allows.
    Impossible {
        name: &'static str,
        at: Offset,
        due: String,
        found: u64,
    },
    /// An exFAT boot region does not add up to the checksum stored at `at`.
    Checksum { at: Offset, due: u32, stored: u32 },
}

/// The copy that is read in place of a faulty boot sector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backup {
    /// FAT32's, at this sector of the volume.
    Sector(u64),
    /// exFAT's, whose place is fixed.
    Region,
}

impl BootFault {
    /// `field` of `sector`, which was read at `origin`, is not what is `due`.
    pub fn impossible(field: Field, sector: &[u8], origin: Offset, due: &str) -> Self {
        Self::Impossible {
            name: field.name,
            at: field.offset(origin),
            due: due.to_owned(),
            found: field.u64(sector),
        }
    }

    pub fn finding(&self) -> Finding {
        self.worded(self.to_string())
    }

    /// The finding for a volume that could be opened all the same, by its backup.
    pub fn finding_with(&self, backup: Backup) -> Finding {
        self.worded(format!("{self}; {backup} is used"))
    }

    fn worded(&self, message: String) -> Finding {
        match self {
            Self::Gone { at } => code::BOOT_FIELD
                .at(*at, message)
                .versus("a boot sector", "other bytes"),
            Self::Impossible { at, due, found, .. } => {
                // A clause in `due` ends in a comma, which only the sentence needs.
                let due = due.trim_end_matches(',');
                code::BOOT_FIELD.at(*at, message).versus(due, found)
            }
            Self::Checksum { at, due, stored } => code::BOOT_CHECKSUM
                .at(*at, message)
                .versus(format!("0x{due:08X}"), format!("0x{stored:08X}")),
        }
    }
}

impl Display for BootFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Gone { .. } => f.write_str("the boot sector is gone"),
            Self::Impossible {
                name, due, found, ..
            } => write!(f, "{name} is {found}, where {due} is due"),
            Self::Checksum { .. } => f.write_str("the boot region fails its checksum"),
        }
    }
}

impl Display for Backup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sector(number) => write!(f, "the backup boot sector, sector {number},"),
            Self::Region => f.write_str("the backup boot region"),
        }
    }
}

/// True if `number` names one of the `clusters` of a data area.
pub fn is_cluster_among(number: u64, clusters: u64) -> bool {
    (RESERVED_FAT_ENTRIES..RESERVED_FAT_ENTRIES + clusters).contains(&number)
}

/// The field of `table` that is `wanted`, at the place and width that `table` gives it.
///
/// A field moves between variants of a boot sector, so only its identifier in the specification
/// tells which one it is.
pub fn find_field(table: &[Field], wanted: Field) -> Option<Field> {
    table
        .iter()
        .copied()
        .find(|field| field.name == wanted.name)
}

/// Puts a number of at most eight bytes into a structure that is being made up in memory.
pub fn store(field: Field, structure: &mut [u8], value: u64) {
    structure[field.at..][..field.width].copy_from_slice(&value.to_le_bytes()[..field.width]);
}

/// A volume's serial number as DOS shows it: `1234-ABCD`.
pub fn serial(number: u64) -> String {
    format!("{:04X}-{:04X}", number >> 16, number & 0xFFFF)
}

#[cfg(test)]
mod tests {
    use super::{Backup, BootFault, is_cluster_among, serial};
    use crate::base::units::Offset;

    #[test]
    fn a_finding_says_which_backup_stands_in() {
        let fault = BootFault::Gone { at: Offset(0) };

        assert_eq!(fault.finding().message, "the boot sector is gone");
        assert_eq!(
            fault.finding_with(Backup::Sector(6)).message,
            "the boot sector is gone; the backup boot sector, sector 6, is used"
        );
        assert_eq!(
            fault.finding_with(Backup::Region).message,
            "the boot sector is gone; the backup boot region is used"
        );
    }

    #[test]
    fn clusters_are_numbered_from_two() {
        let numbers: Vec<_> = (0..9).filter(|&n| is_cluster_among(n, 3)).collect();
        assert_eq!(numbers, [2, 3, 4]);
    }

    #[test]
    fn a_serial_is_two_padded_halves() {
        assert_eq!(serial(0x0012_00CD), "0012-00CD");
    }
}
