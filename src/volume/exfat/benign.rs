//! Benign entries: those that a driver may pass over without knowing their type.
//!
//! Any of them may own clusters, and says so in the same fields whatever its type (sections 6.3.4
//! and 6.4.2). Each such slot becomes an entry of its own, so that its clusters have an owner.

use super::checksum::set_checksum;
use super::entry_fields::{
    ALLOCATION_POSSIBLE, NO_FAT_CHAIN, PRIMARY_FLAGS, SECONDARY_COUNT, SET_CHECKSUM, STREAM_FLAGS,
    VOLUME_GUID,
};
use super::entry_type::{self, GUID, TEXFAT_PADDING, VENDOR_ALLOCATION, is_benign, is_secondary};
use super::file_set::take_data;
use crate::base::code;
use crate::base::units::is_zero;
use crate::volume::entry::Singular;
use crate::volume::format::Slot;
use crate::volume::slots::Slots;
use crate::volume::{Entry, Include, Kind};

fn flags(slot: &Slot) -> u64 {
    if is_secondary(slot) {
        STREAM_FLAGS.u64(slot)
    } else {
        PRIMARY_FLAGS.u64(slot)
    }
}

pub fn may_own_clusters(slot: &Slot) -> bool {
    // These two have other things where the fields would be.
    let has_fields = !matches!(entry_type::of(slot), GUID | TEXFAT_PADDING);
    is_benign(slot) && has_fields && flags(slot) & ALLOCATION_POSSIBLE != 0
}

/// Makes `entry` the owner of the slot's clusters. It has no name on the disk, so one is made up.
pub fn decode_owner(slot: &Slot, entry: &mut Entry) {
    entry.kind = Kind::System;
    entry.name = match entry_type::of(slot) {
        VENDOR_ALLOCATION => "$VENDOR".to_owned(),
        other => format!("$TYPE_{other:02X}"),
    };

    take_data(slot, entry);
    entry.valid_size = entry.size;
    entry.contiguous = flags(slot) & NO_FAT_CHAIN != 0;
}

/// Has the secondary slots of a sound, live set that own clusters come as the next entries.
#[cold]
pub fn queue_owners(set: &[Slot], entry: &Entry, slots: &mut Slots) {
    // Whoever wants all that a directory holds goes by slots, and has had these with their set.
    if slots.include == Include::All {
        return;
    }

    let secondaries = entry.slots.iter().zip(set).skip(1);
    for (&at, slot) in secondaries.rev() {
        if may_own_clusters(slot) {
            slots.queued.push((at, *slot));
        }
    }
}

/// Takes a live set that starts with a benign primary slot. No file depends on it, so a fault in
/// it leaves the directory whole.
pub fn decode_set(set: &[Slot], slots: &mut Slots, entry: &mut Entry) {
    let primary = &set[0];
    // The specification gives padding no fields at all.
    if entry_type::of(primary) == TEXFAT_PADDING {
        return;
    }

    let is_whole = set.len() == 1 + usize::from(SECONDARY_COUNT.u8(primary));
    let due = set_checksum(set);
    let stored = SET_CHECKSUM.u16(primary);
    if !is_whole && slots.is_cut_by_garbage(entry) {
        return;
    }
    if !is_whole || stored != due {
        let message = format!("an entry of type 0x{:02X} fails its checksum", primary[0]);
        let finding = code::ODD_ENTRY
            .at(entry.offset, message)
            .versus(format!("0x{due:04X}"), format!("0x{stored:04X}"));
        entry.findings.push(finding);
        return;
    }

    if entry_type::of(primary) == GUID {
        flag_guid(set, slots, entry);
    } else if may_own_clusters(primary) {
        decode_owner(primary, entry);
    }
    queue_owners(set, entry, slots);
}

/// The rules are those of section 7.5.
fn flag_guid(set: &[Slot], slots: &mut Slots, entry: &mut Entry) {
    slots.flag_repeat(Singular::Guid, entry);

    let message = if !slots.in_root {
        "a volume GUID outside the root directory"
    } else if is_zero(VOLUME_GUID.bytes(&set[0])) {
        "the volume GUID is all zeros"
    } else if set.len() > 1 || flags(&set[0]) != 0 {
        "the volume GUID has flags or secondary entries"
    } else {
        return;
    };
    entry.note(entry.offset, message);
}
