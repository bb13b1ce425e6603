//! What can be wrong with a long name, and the words for it.

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::joined;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The slots do not belong to the short entry after them, whose own name is used.
    Mismatch {
        place: Place,
        due: u8,
        found: u8,
    },
    /// The slots hold no text, so the short name is used.
    Empty,
    /// No short entry follows the slots.
    Orphan,

    // With any of these the name is used all the same.
    Forbidden(char),
    /// It is `.` or `..`.
    DotName,
    /// These units follow the name in its last slot.
    Padding(Vec<u16>),
    TooLong {
        units: usize,
    },
    ReservedFieldUsed,
    HalfSurrogate,
}

/// The byte that shows long-name slots not to belong to a short entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    FirstOrder,
    LaterOrder,
    FirstChecksum,
    LaterChecksum,
}

impl Fault {
    /// `name` is the text of the slots, the first of which is `at`.
    #[cold]
    pub fn finding(&self, at: Offset, name: &str) -> Finding {
        let unused = |why: &str| {
            code::LONG_NAME.at(at, format!("the long name \"{name}\" is not used: {why}"))
        };
        let flawed = |how: &str| code::LONG_NAME.at(at, format!("the long name {how}"));

        match self {
            Self::Mismatch { place, due, found } => {
                let due = format!("0x{due:02X}");
                let found = format!("0x{found:02X}");
                let why = format!("{} {found} where {due} is due", place.phrase());
                unused(&why).versus(due, found)
            }
            Self::Empty => unused("it is empty").versus("a name", "none"),
            Self::Orphan => code::LONG_NAME
                .at(at, "a long name that no short entry follows")
                .versus("a short entry", "none"),
            Self::Forbidden(c) => {
                let due = "none of \" * / : < > ? \\ | or a control";
                flawed(&format!("holds the character '{c}'")).versus(due, format!("'{c}'"))
            }
            Self::DotName => flawed("is that of a dot entry").versus("another name", name),
            Self::Padding(units) => {
                let found = joined(units.iter().map(|unit| format!("{unit:04X}")), " ");
                flawed("is not padded with 0x0000 and then 0xFFFF").versus("0000, then FFFF", found)
            }
            Self::TooLong { units } => {
                flawed("is too long").versus("at most 255 characters", units)
            }
            Self::ReservedFieldUsed => {
                flawed("has a slot whose type, cluster or reserved attribute bits are not 0")
                    .versus("0", "another value")
            }
            Self::HalfSurrogate => {
                flawed("holds half a surrogate pair").versus("UTF-16", "a lone half")
            }
        }
    }
}

impl Place {
    fn phrase(self) -> &'static str {
        match self {
            Self::FirstOrder => "its first slot has the order",
            Self::LaterOrder => "a slot has the order",
            Self::FirstChecksum => "it has the checksum",
            Self::LaterChecksum => "a slot has the checksum",
        }
    }
}
