//! What follows a directory's end marker, where both specifications want only more end markers.

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::{counted, size};
use crate::volume::{Entry, FsType, SLOT};

#[derive(Default)]
pub struct Remnants {
    first: Option<Offset>,
    entries: u64,
    /// The length of what makes no entry.
    other_bytes: u64,
}

impl Remnants {
    pub fn add(&mut self, fs_type: FsType, entry: &Entry) {
        if entry.is_listed() {
            self.entries += 1;
        } else if entry.is_garbage || fs_type == FsType::ExFat {
            self.other_bytes += entry.slots.len() as u64 * SLOT;
        } else {
            // On FAT the rest are end markers, dots and long names, which make no file.
            return;
        }
        self.first.get_or_insert(entry.offset);
    }

    pub fn finding(self) -> Option<Finding> {
        let first = self.first?;
        let entries = counted(self.entries, "entry");
        let other = size(self.other_bytes);

        let what = match (self.entries, self.other_bytes) {
            (_, 0) => entries,
            (0, _) => format!("{other} of old data"),
            _ => format!("{entries} and {other} of other data"),
        };
        Some(code::REMNANT_ENTRIES.at(first, format!("{what} after the end marker")))
    }
}
