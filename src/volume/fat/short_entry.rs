//! Decodes a short slot, with the long name before it, into an [`Entry`].
//!
//! Every listing spends its time here, so a sound entry only refills the buffers that it has.

use super::entry_faults;
use super::entry_fields::{
    ATTR_DIRECTORY, ATTR_LABEL, ATTRIBUTES, CASE, CLUSTER_HIGH, CLUSTER_LOW, DELETED, SIZE,
    accessed, created, is_filler, written,
};
use super::long_name::LongName;
use super::long_name_fault::Fault;
use super::short_name::{self, DELETED_DOT, RawName, is_dot, raw_name};
use crate::base::codepage::CodePage;
use crate::base::units::{Cluster, Offset};
use crate::volume::format::Slot;
use crate::volume::{Attributes, Entry, Kind, Life};

/// Every cluster starts on a multiple of the smallest standard sector size.
const CLUSTER_ALIGNMENT: u64 = 512;

/// Shown for the first byte of a deleted name where no long name gives it back.
const LOST_BYTE: u8 = b'?';

/// What it takes to read one volume's short entries.
#[derive(Clone, Copy)]
pub struct Decoder {
    pub codepage: CodePage,
    /// Only FAT32 has one. Elsewhere other systems keep their own data in those bytes.
    pub has_high_cluster_word: bool,
}

impl Decoder {
    #[inline]
    pub fn first_cluster(self, slot: &Slot) -> Cluster {
        let low = CLUSTER_LOW.u32(slot);
        if self.has_high_cluster_word {
            Cluster((CLUSTER_HIGH.u32(slot) << u16::BITS) | low)
        } else {
            Cluster(low)
        }
    }

    /// Fills in an entry that is empty but for its offset and slots. `long` may have no slots.
    #[inline]
    pub fn decode(self, slot: &Slot, long: &LongName, in_root: bool, entry: &mut Entry) {
        // A formatter's filler is a free slot, and never was a file.
        if slot[0] == DELETED && is_filler(slot) {
            entry.life = Life::Deleted;
            return;
        }

        let attributes = ATTRIBUTES.u8(slot);
        entry.attributes = Attributes(attributes.into());
        entry.kind = self.kind(slot, entry.offset, in_root);
        entry.first_cluster = self.first_cluster(slot);

        entry.sized = attributes & ATTR_DIRECTORY == 0;
        entry.stored_size = SIZE.u64(slot);
        entry.size = if entry.sized { entry.stored_size } else { 0 };
        entry.valid_size = entry.size;

        entry.created = created(slot);
        entry.modified = written(slot);
        entry.accessed = accessed(slot);

        let mut name = raw_name(slot);
        let mut restored;
        if name[0] == DELETED {
            entry.life = Life::Deleted;
            restored = *name;
            restored[0] = long.lost_byte(name).unwrap_or(LOST_BYTE);
            name = &restored;
        }
        self.decode_names(name, CASE.u8(slot), long, entry);

        if entry.is_live() {
            entry_faults::flag(slot, self.codepage, in_root, entry);
            if !self.has_high_cluster_word {
                entry_faults::flag_high_word(slot, entry);
            }
        }
    }

    #[inline]
    fn kind(self, slot: &Slot, at: Offset, in_root: bool) -> Kind {
        let kind_bits = ATTRIBUTES.u8(slot) & (ATTR_LABEL | ATTR_DIRECTORY);
        if kind_bits == ATTR_LABEL {
            Kind::Label
        } else if is_dot(raw_name(slot)) {
            Kind::Dot
        } else if kind_bits == 0 {
            Kind::File
        } else if kind_bits == ATTR_DIRECTORY && !in_root && self.is_deleted_dot(slot, at) {
            Kind::Dot
        } else {
            Kind::Dir
        }
    }

    /// A deleted `.` has the same bytes as a deleted name of one letter. It is told by standing
    /// where a cluster can start.
    fn is_deleted_dot(self, slot: &Slot, at: Offset) -> bool {
        *raw_name(slot) == DELETED_DOT
            && self.first_cluster(slot) != Cluster(0)
            && at.0.is_multiple_of(CLUSTER_ALIGNMENT)
    }

    fn decode_names(self, name: &RawName, case: u8, long: &LongName, entry: &mut Entry) {
        if entry.kind == Kind::Label {
            short_name::decode_label(*name, self.codepage, &mut entry.short_name);
            entry.name.push_str(&entry.short_name);
            if !long.is_empty() && entry.is_live() {
                flag_long_label(long, name, entry);
            }
            return;
        }

        let base_len = short_name::decode(name, self.codepage, &mut entry.short_name);
        // Slots before a dot entry push it out of its place, which is reported for the directory.
        if !long.is_empty() && entry.kind != Kind::Dot {
            if entry.is_live() {
                take_long_name(long, name, entry);
            } else {
                take_deleted_long_name(long, base_len, entry);
            }
        }
        if !entry.has_long_name {
            short_name::apply_case(&entry.short_name, base_len, case, &mut entry.name);
        }
    }
}

/// Names the entry by `long` if that belongs to `short`, and flags what is wrong with it.
#[inline]
fn take_long_name(long: &LongName, short: &RawName, entry: &mut Entry) {
    let is_valid_utf16 = long.write(&mut entry.name);
    if let Some(mismatch) = long.mismatch(short) {
        flag_long_name(&mismatch, entry);
        entry.name.clear();
        return;
    }

    entry.has_long_name = true;
    if let Some(flaw) = long.flaw(&entry.name) {
        flag_long_name(&flaw, entry);
    } else if !is_valid_utf16 {
        flag_long_name(&Fault::HalfSurrogate, entry);
    } else {
        entry.flag_name_ends();
    }
}

/// A label has no long name. Slots that were not even written for it are orphans.
#[cold]
fn flag_long_label(long: &LongName, short: &RawName, entry: &mut Entry) {
    if long.mismatch(short).is_some() {
        flag_long_name(&Fault::Orphan, entry);
    } else {
        entry.note(
            entry.slots[0],
            "the label has a long name, which is not used",
        );
    }
}

fn flag_long_name(fault: &Fault, entry: &mut Entry) {
    let finding = fault.finding(entry.slots[0], &entry.name);
    entry.findings.push(finding);
}

/// A later entry may have taken the first slots of a deleted name, which hold its end. A name that
/// seems cut gets an ellipsis and the short name's extension.
fn take_deleted_long_name(long: &LongName, base_len: usize, entry: &mut Entry) {
    long.write(&mut entry.name);
    entry.has_long_name = true;

    let extension = &entry.short_name[base_len..];
    let seems_cut = !long.is_terminated()
        && !extension.is_empty()
        && !entry.name.to_uppercase().contains(extension);
    if seems_cut {
        entry.name.push('…');
        entry.name.push_str(&extension.to_lowercase());
    }
}

#[cfg(test)]
mod tests {
    use super::{Cluster, CodePage, Decoder, Entry, Kind, Life, LongName, Offset, Slot};

    /// The short entry of the worked example's file.
    const FILE: Slot =
        *b"THISIS~1   \x20\0\xC6\xF8\xAE\xBC\x2A\xBC\x2A\x10\0\xB2\xB1\xB7\x2A\x0A\0\x90\x01\x01\0";

    const CLUSTER_START: Offset = Offset(0x4000);

    fn decoder() -> Decoder {
        Decoder {
            codepage: CodePage::default(),
            has_high_cluster_word: true,
        }
    }

    fn decode(slot: &Slot, offset: Offset) -> Entry {
        let mut entry = Entry {
            offset,
            ..Entry::default()
        };
        decoder().decode(slot, &LongName::new(), false, &mut entry);
        entry
    }

    #[test]
    fn a_file_has_its_place_size_and_times() {
        let entry = decode(&FILE, CLUSTER_START);

        assert_eq!(entry.name, "THISIS~1");
        assert_eq!(entry.first_cluster, Cluster(0x10_000A));
        assert_eq!(entry.size, 65_936);
        assert_eq!(entry.created.to_string(), "2001-05-28 21:55:49.98");
        assert_eq!(entry.modified.to_string(), "2001-05-23 22:13:36");
        assert_eq!(entry.accessed.to_string(), "2001-05-28");
        assert!(entry.findings.is_empty());
    }

    #[test]
    fn the_high_word_counts_only_on_fat32() {
        let fat16 = Decoder {
            has_high_cluster_word: false,
            ..decoder()
        };
        assert_eq!(fat16.first_cluster(&FILE), Cluster(0x0A));
    }

    #[test]
    fn deletion_loses_the_first_letter() {
        let mut slot = FILE;
        slot[0] = 0xE5;
        let entry = decode(&slot, CLUSTER_START);

        assert_eq!(entry.life, Life::Deleted);
        assert_eq!(entry.name, "?HISIS~1");
    }

    #[test]
    fn a_deleted_dot_is_told_by_its_place() {
        let mut slot = FILE;
        slot[..12].copy_from_slice(b"\xE5          \x10");

        assert_eq!(decode(&slot, CLUSTER_START).kind, Kind::Dot);
        assert_eq!(decode(&slot, CLUSTER_START + 64).kind, Kind::Dir);
    }
}
