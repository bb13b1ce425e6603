//! What is odd in the set of a file or directory that can be used all the same.
//!
//! The tests run for every entry, so each is a comparison or two.

use super::entry_fields::{
    ACCESSED_ZONE, ALLOCATION_POSSIBLE, ATTR_RESERVED, ATTRIBUTES, CREATED_ZONE, MODIFIED_ZONE,
    NAME_FLAGS, STREAM_FLAGS, VALID_LENGTH,
};
use super::timestamp::is_stray_offset;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::counted;
use crate::volume::Entry;
use crate::volume::format::Slot;

/// The first fault in the lengths and flags of the `stream` extension, which lies `at`. The rules
/// are those of sections 7.6.2, 7.6.5 and 7.6.7, and of 6.4.2.2 for NoFatChain.
#[inline]
pub fn in_stream(stream: &Slot, at: Offset, cluster_size: u64, entry: &Entry) -> Option<Finding> {
    let valid = VALID_LENGTH.u64(stream);
    let stored = entry.stored_size;
    let is_possible = STREAM_FLAGS.u64(stream) & ALLOCATION_POSSIBLE != 0;

    let finding = if valid > stored {
        let message = format!("ValidDataLength is {valid}, more than its size of {stored}");
        code::VALID_LENGTH
            .at(VALID_LENGTH.offset(at), message)
            .versus(format!("at most {stored}"), valid)
    } else if entry.is_dir() && !stored.is_multiple_of(cluster_size) {
        let size = counted(stored, "byte");
        let message = format!("a directory of {size}, not whole clusters");
        code::ODD_ENTRY
            .at(entry.offset, message)
            .versus(format!("a multiple of {cluster_size}"), stored)
    } else if entry.is_dir() && valid < stored {
        let message = format!("ValidDataLength is {valid}, less than the directory's {stored}");
        code::VALID_LENGTH
            .at(VALID_LENGTH.offset(at), message)
            .versus(stored, valid)
    } else if stored == 0 && entry.contiguous {
        code::ODD_ENTRY
            .at(entry.offset, "it is empty, yet marked NoFatChain")
            .versus("the flag clear", "the flag set")
    } else if !is_possible && stored > 0 {
        let message = "it has data, yet is not marked AllocationPossible";
        code::ODD_ENTRY
            .at(STREAM_FLAGS.offset(at), message)
            .versus("the flag set", "the flag clear")
    } else if !is_possible {
        let message = "its stream extension is not marked AllocationPossible";
        code::ENTRY_UNUSUAL.at(STREAM_FLAGS.offset(at), message)
    } else {
        return None;
    };
    Some(finding)
}

/// Notes the first field that holds what it may not, where no reader looks. The rules are those of
/// sections 7.4.4, 7.4.10.2 and 7.7.2.
#[inline]
pub fn note_unused_bits(file: &Slot, names: &[Slot], entry: &mut Entry) {
    let attributes = ATTRIBUTES.u16(file);
    let mut zones = [CREATED_ZONE, MODIFIED_ZONE, ACCESSED_ZONE].into_iter();

    if attributes & ATTR_RESERVED != 0 {
        let message = format!("the attributes 0x{attributes:04X} have a reserved bit set");
        entry.note(ATTRIBUTES.offset(entry.offset), message);
    } else if let Some(zone) = zones.find(|zone| is_stray_offset(zone.u8(file))) {
        let message = format!("{} is neither marked as valid nor 0", zone.name);
        entry.note(zone.offset(entry.offset), message);
    } else if names.iter().any(|name| NAME_FLAGS.u8(name) != 0) {
        entry.note(entry.offset, "a name entry has a flag set");
    }
}
