//! What is odd in a live short entry, by fatgen103, "FAT Directory Structure".
//!
//! An odd entry is flagged and never hidden. The tests here run for every entry, so they are
//! inlined, and the wording is kept out of their way in cold functions.

use super::entry_fields::{
    ATTR_ARCHIVE, ATTR_LABEL, ATTR_RESERVED, ATTRIBUTES, CASE, CASE_RESERVED, CLUSTER_HIGH,
    NO_SHORT_NAME,
};
use super::short_name::{self, NameFault, raw_name};
use crate::base::advice::Advice;
use crate::base::code;
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::Cluster;
use crate::base::words::counted;
use crate::volume::format::Slot;
use crate::volume::{Entry, Kind};

/// A way in which an entry's fields do not suit its kind.
#[derive(Clone, Copy)]
enum Oddity {
    LabelOwnsData,
    LabelOutsideRoot,
    DirectoryAndLabel,
    DirectoryWithSize,
    ReservedAttribute,
    LabelWithAttributes,
}

/// Adds findings to the `entry` that was decoded from `slot`. Dot entries are judged with their
/// directory, since a finding would give them a row in listings.
#[inline]
pub fn flag(slot: &Slot, codepage: CodePage, in_root: bool, entry: &mut Entry) {
    if entry.kind != Kind::Dot {
        if let Some(fault) = short_name::fault(raw_name(slot), codepage, entry.kind) {
            entry.findings.push(bad_name(fault, entry));
        }
        entry.flag_times();
        if let Some(oddity) = Oddity::of(slot, in_root, entry) {
            entry.findings.push(oddity.finding(entry));
        }
    }

    // An entry that has lost its only name is nearly always flagged for that already.
    let case = CASE.u8(slot);
    if case & NO_SHORT_NAME != 0 && !entry.has_long_name && entry.findings.is_empty() {
        entry.findings.push(nameless(case, entry));
    }
    if case & CASE_RESERVED != 0 && entry.kind != Kind::Dot && entry.findings.is_empty() {
        let message = format!("DIR_NTRes is 0x{case:02X}, which has a reserved bit set");
        entry.note(CASE.offset(entry.offset), message);
    }
}

/// For FAT12 and FAT16, where the word must be 0.
#[inline]
pub fn flag_high_word(slot: &Slot, entry: &mut Entry) {
    let word = CLUSTER_HIGH.u16(slot);
    if word == 0 || entry.kind == Kind::Dot {
        return;
    }

    let at = CLUSTER_HIGH.offset(entry.offset);
    let found = format!("0x{word:04X}");
    let message = format!("DIR_FstClusHI is {found}, although only FAT32 has a use for it");
    if entry.has_path() && entry.first_cluster != Cluster::NONE {
        let finding = code::HIGH_CLUSTER_WORD.at(at, message);
        entry.findings.push(finding.versus("0x0000", found));
    } else {
        entry.note(at, message);
    }
}

#[cold]
fn bad_name(fault: NameFault, entry: &Entry) -> Finding {
    let what = match entry.kind {
        Kind::Label => "label",
        _ => "short name",
    };
    let name = &entry.short_name;
    code::BAD_SHORT_NAME
        .at(entry.offset, format!("the {what} \"{name}\" {fault}"))
        .versus("letters, digits and $%'-_@~`!(){}^#&", name)
}

#[cold]
fn nameless(case: u8, entry: &Entry) -> Finding {
    let message = "bit 5 of DIR_NTRes says that it has only a long name, but it has none";
    code::ODD_ENTRY
        .at(CASE.offset(entry.offset), message)
        .versus("bit 5 clear", format!("0x{case:02X}"))
}

impl Oddity {
    /// The first that applies.
    #[inline]
    fn of(slot: &Slot, in_root: bool, entry: &Entry) -> Option<Self> {
        let attributes = ATTRIBUTES.u8(slot);
        let is_label = entry.kind == Kind::Label;

        if is_label && (entry.first_cluster != Cluster(0) || entry.size != 0) {
            Some(Self::LabelOwnsData)
        } else if is_label && !in_root {
            Some(Self::LabelOutsideRoot)
        } else if entry.is_dir() && attributes & ATTR_LABEL != 0 {
            Some(Self::DirectoryAndLabel)
        } else if entry.is_dir() && entry.stored_size != 0 {
            Some(Self::DirectoryWithSize)
        } else if attributes & ATTR_RESERVED != 0 {
            Some(Self::ReservedAttribute)
        } else if is_label && attributes & !ATTR_ARCHIVE != ATTR_LABEL {
            Some(Self::LabelWithAttributes)
        } else {
            None
        }
    }

    #[cold]
    fn finding(self, entry: &Entry) -> Finding {
        let odd = |message: &str| code::ODD_ENTRY.at(entry.offset, message);

        match self {
            Self::LabelOwnsData => {
                let size = counted(entry.size, "byte");
                let found = format!("{size} from cluster {}", entry.first_cluster);
                let advice = Advice::ReadLabelData {
                    entry: entry.offset,
                };
                odd(&format!("a label that owns {found}"))
                    .versus("no data", found)
                    .advising(advice)
            }
            Self::LabelOutsideRoot => odd("a label outside the root directory")
                .versus("a label in the root", "one below it"),
            Self::DirectoryAndLabel => {
                odd("marked both as a directory and as a label").versus("one of them", "both")
            }
            Self::DirectoryWithSize => {
                let found = counted(entry.stored_size, "byte");
                odd(&format!("a directory with a size of {found}")).versus("0 bytes", found)
            }
            Self::ReservedAttribute => {
                let found = format!("0x{:02X}", entry.attributes.0);
                let message = format!("the attributes {found} have a reserved bit set");
                odd(&message).versus("bits 6 and 7 clear", found)
            }
            Self::LabelWithAttributes => {
                let found = format!("0x{:02X}", entry.attributes.0);
                odd(&format!("a label with the attributes {found}")).versus("0x08 or 0x28", found)
            }
        }
    }
}
