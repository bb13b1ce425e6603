//! The stretches of a disk that its partition table itself takes.

use crate::base::units::{Extent, Lba};
use crate::layout::section::Blank;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    Mbr,
    /// El Torito's list of boot images.
    Catalogue,
    /// ESP-IDF's table.
    Esp,
    Ebr {
        /// The start of the extended partition, from which its links count.
        base: Lba,
    },
    GptHeader {
        backup: bool,
    },
    GptEntries {
        backup: bool,
        entry_size: u64,
    },
}

/// A stretch of the disk that the table itself takes.
#[derive(Clone, Copy, Debug)]
pub struct TablePart {
    pub extent: Extent,
    pub kind: PartKind,
}

impl TablePart {
    /// What to call it in a sentence, after "the".
    pub fn name(self) -> &'static str {
        match self.kind {
            PartKind::Mbr => "MBR",
            PartKind::Catalogue => "El Torito catalogue",
            PartKind::Esp => "ESP-IDF partition table",
            PartKind::Ebr { .. } => "EBR",
            PartKind::GptHeader { backup: false } => "GPT header",
            PartKind::GptHeader { backup: true } => "backup GPT header",
            PartKind::GptEntries { backup: false, .. } => "GPT entries",
            PartKind::GptEntries { backup: true, .. } => "backup GPT entries",
        }
    }

    /// What its zeros stand for, where they can be counted as something other than bytes.
    pub fn blank(self) -> Option<Blank> {
        let PartKind::GptEntries { entry_size, .. } = self.kind else {
            return None;
        };
        Some(Blank {
            noun: "unused entry",
            bits: entry_size * u64::from(u8::BITS),
        })
    }
}
