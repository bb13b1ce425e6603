//! Groups a directory's slots into entry sets, and decodes each into an [`Entry`].
//!
//! A set that cannot be used comes out as a stray entry with a finding, and reading goes on.

use super::entry_fields::{BITMAP_FLAGS, SECONDARY_COUNT, bitmap_copy};
use super::entry_type::{
    self, BITMAP, FILE, LABEL, UPCASE, is_benign, is_benign_primary, is_end, is_in_use,
    is_secondary,
};
use super::file_set::{self, MIN_SECONDARIES};
use super::set_fault::SetFault;
use super::upcase::Upcase;
use super::{benign, label};
use crate::base::code;
use crate::volume::entry::Singular;
use crate::volume::format::Slot;
use crate::volume::slots::Slots;
use crate::volume::{Entry, Include, Kind, Life};

/// A primary slot, and as many secondary ones as its one-byte count can announce.
const MAX_SET_SLOTS: usize = 1 + u8::MAX as usize;

// The tables have no names on the disk. These are for showing them.
const BITMAP_NAME: &str = "$BITMAP";
const UPCASE_NAME: &str = "$UPCASE";

/// Reads the next entry that `slots` includes. False at the end of the directory.
///
/// Without an `upcase` table the hashes of names go unchecked.
pub fn next_entry(upcase: Option<&Upcase>, slots: &mut Slots, entry: &mut Entry) -> bool {
    if let Some((at, slot)) = slots.queued.pop() {
        entry.reset();
        entry.offset = at;
        entry.slots.push(at);
        benign::decode_owner(&slot, entry);
        return true;
    }

    // One buffer serves the whole directory, so that no entry allocates.
    let mut set = std::mem::take(&mut slots.scratch);
    let found = gather_included(slots, entry, &mut set);
    if found {
        decode(&set, upcase, slots, entry);
    }
    slots.scratch = set;
    found
}

/// Gathers sets until one is wanted. The others are never decoded.
fn gather_included(slots: &mut Slots, entry: &mut Entry, set: &mut Vec<Slot>) -> bool {
    while gather(slots, entry, set) {
        // Only end markers may follow the first, not even unused slots (section 6.2.1).
        let is_out_of_place = slots.ended && !is_end(&set[0]);
        entry.life = if is_out_of_place && slots.include == Include::Undeleted {
            Life::Remnant
        } else if !is_in_use(&set[0]) {
            Life::Deleted
        } else if slots.ended {
            Life::Remnant
        } else {
            Life::Live
        };
        if slots.include.takes(entry.life) {
            return true;
        }
    }
    false
}

/// Takes the next slot and the secondary ones that belong with it. False at the end.
///
/// A set stops at the next primary slot, so a wrong count never swallows a neighbour.
fn gather(slots: &mut Slots, entry: &mut Entry, set: &mut Vec<Slot>) -> bool {
    entry.reset();
    set.clear();
    if slots.ended {
        slots.skip_blank();
    }

    let Some((start, first)) = slots.peek() else {
        return false;
    };
    if is_end(&first) {
        if slots.include == Include::Live {
            slots.finish();
            return false;
        }
        slots.ended = true;
    }
    entry.offset = start;

    let most = most_slots(&first);
    while set.len() < most
        && let Some((at, slot)) = slots.peek()
    {
        let continues = is_secondary(&slot) && is_in_use(&slot) == is_in_use(&first);
        if !set.is_empty() && !continues {
            break;
        }
        set.push(slot);
        entry.slots.push(at);
        slots.advance();
    }
    true
}

/// How many slots the set that starts with `first` may take.
#[inline]
fn most_slots(first: &Slot) -> usize {
    let announced = usize::from(SECONDARY_COUNT.u8(first));
    let is_file = entry_type::of(first) == FILE;
    let count_is_impossible = is_file && is_in_use(first) && announced < MIN_SECONDARIES;

    if is_secondary(first) || count_is_impossible {
        // With no count to go by, all that follow are taken, and the damage is reported once.
        MAX_SET_SLOTS
    } else if is_file || is_benign_primary(first) {
        1 + announced
    } else {
        1
    }
}

fn decode(set: &[Slot], upcase: Option<&Upcase>, slots: &mut Slots, entry: &mut Entry) {
    let outcome = decode_by_type(set, upcase, slots, entry);

    // What is left of a deleted set is under no rules.
    if !entry.is_live() {
        entry.findings.clear();
    } else if let Err(fault) = outcome {
        if fault.is_cut() && slots.is_cut_by_garbage(entry) {
            return;
        }
        let finding = fault.finding(entry.offset);
        slots.skipped.get_or_insert_with(|| finding.clone());
        entry.findings.push(finding);
    }
}

fn decode_by_type(
    set: &[Slot],
    upcase: Option<&Upcase>,
    slots: &mut Slots,
    entry: &mut Entry,
) -> Result<(), SetFault> {
    let first = &set[0];
    let may_be_table = entry.is_live() && slots.in_root;

    match entry_type::of(first) {
        FILE => {
            file_set::decode(set, upcase, slots.volume.geometry.cluster_size(), entry)?;
            if entry.is_live() && set.last().is_some_and(is_benign) {
                benign::queue_owners(set, entry, slots);
            }
        }
        LABEL => label::decode(first, slots, entry)?,
        BITMAP if may_be_table => decode_bitmap(first, slots, entry),
        UPCASE if may_be_table => {
            decode_table(first, UPCASE_NAME, entry);
            slots.flag_repeat(Singular::Upcase, entry);
        }
        _ if is_end(first) || !entry.is_live() => {}
        _ if is_benign_primary(first) => benign::decode_set(set, slots, entry),
        // An owner of clusters is read again by its one slot, without its set.
        _ if slots.is_one_slot && benign::may_own_clusters(first) => {
            benign::decode_owner(first, entry);
        }
        entry_type if is_secondary(first) => return Err(SetFault::NoPrimary { entry_type }),
        entry_type => return Err(SetFault::MisplacedCritical { entry_type }),
    }
    Ok(())
}

/// A volume has as many bitmaps as FATs (section 7.1).
fn decode_bitmap(slot: &Slot, slots: &mut Slots, entry: &mut Entry) {
    decode_table(slot, BITMAP_NAME, entry);

    let copy = bitmap_copy(BITMAP_FLAGS.u64(slot));
    if copy < u64::from(slots.volume.geometry.fat_count) {
        slots.flag_repeat(Singular::Bitmap { copy }, entry);
    } else {
        let message = "an allocation bitmap for a second FAT, which the volume does not have";
        let finding = code::DUPLICATE_ENTRY.at(entry.offset, message);
        entry
            .findings
            .push(finding.versus("one for FAT 1", "one for FAT 2"));
    }
}

fn decode_table(slot: &Slot, name: &str, entry: &mut Entry) {
    entry.kind = Kind::System;
    entry.name.push_str(name);
    file_set::take_data(slot, entry);
    entry.valid_size = entry.size;
}
