//! Why an entry set cannot be used, and the words for it.

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetFault {
    LabelTooLong {
        length: u8,
    },
    /// The set starts with a secondary slot.
    NoPrimary {
        entry_type: u8,
    },
    /// The type is unknown, or is allowed only in the root.
    MisplacedCritical {
        entry_type: u8,
    },
    /// A file has a critical secondary slot of this unknown type, so it may not be opened
    /// (section 6.4.1.2.1).
    UnknownCritical {
        entry_type: u8,
    },
    SecondaryCount {
        announced: usize,
        present: usize,
    },
    /// A file's second slot has another type.
    NoStream {
        entry_type: u8,
    },
    Checksum {
        due: u16,
        stored: u16,
    },
    /// The name slots are too few or too many for this length, or it is 0.
    NameLength {
        length: usize,
    },
}

impl SetFault {
    /// True if it is what a set gives that has lost its first or its last slots.
    pub fn is_cut(self) -> bool {
        matches!(self, Self::NoPrimary { .. } | Self::SecondaryCount { .. })
    }

    /// The finding for the set that starts `at`.
    #[cold]
    pub fn finding(self, at: Offset) -> Finding {
        let skipped = |why: &str| code::ENTRY_SET.at(at, format!("entry:{at} is skipped: {why}"));
        let hex = |byte: u8| format!("0x{byte:02X}");

        match self {
            Self::LabelTooLong { length } => {
                skipped("a label of more characters than its entry has room for")
                    .versus("at most 11", length)
            }
            Self::NoPrimary { entry_type } => {
                let why = "secondary entries that follow no file entry";
                skipped(why).versus("a file entry first", hex(entry_type))
            }
            Self::MisplacedCritical { entry_type } => {
                let why = format!(
                    "a critical entry of type {} does not belong here",
                    hex(entry_type)
                );
                skipped(&why).versus("a known type", hex(entry_type))
            }
            Self::UnknownCritical { entry_type } => {
                let why = format!(
                    "it has a critical entry of the unknown type {}",
                    hex(entry_type)
                );
                skipped(&why).versus("a known or a benign type", hex(entry_type))
            }
            Self::SecondaryCount { announced, present } => {
                let due = format!("{announced}, and 2 or more");
                skipped("it has the wrong number of secondary entries").versus(due, present)
            }
            Self::NoStream { entry_type } => {
                skipped("no stream extension follows it").versus("0xC0", hex(entry_type))
            }
            Self::Checksum { due, stored } => skipped("it fails its checksum")
                .versus(format!("0x{due:04X}"), format!("0x{stored:04X}"))
                .recoded(&code::ENTRY_CHECKSUM),
            Self::NameLength { length } => {
                let due = format!("{length} characters, and 1 or more");
                skipped("its name entries do not fit its NameLength").versus(due, "other entries")
            }
        }
    }
}
