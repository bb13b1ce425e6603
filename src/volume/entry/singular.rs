//! The entries of which a root directory may have only one.

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Singular {
    Label,
    /// exFAT has one for each FAT, counted from 0.
    Bitmap {
        copy: u64,
    },
    Upcase,
    Guid,
}

impl Singular {
    /// The finding for one that lies `at`, although there was one at `first`.
    pub fn repeated(self, first: Offset, at: Offset) -> Finding {
        let noun = match self {
            Self::Label => "label",
            Self::Bitmap { .. } => "allocation bitmap",
            Self::Upcase => "up-case table",
            Self::Guid => "volume GUID",
        };
        code::DUPLICATE_ENTRY
            .at(at, format!("another {noun}, after the one at byte {first}"))
            .versus(format!("one {noun}"), "more")
    }
}
