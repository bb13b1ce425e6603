//! Groups a directory's slots into entry sets, and decodes each into an [`Entry`].
//!
//! A set that cannot be used comes out as a stray entry with a finding, and reading goes on.

use super::entry_fields::{LABEL_LENGTH, LABEL_TEXT, LABEL_UNITS, SECONDARY_COUNT};
use super::entry_type::{
    self, BITMAP, FILE, LABEL, UPCASE, is_benign_primary, is_end, is_in_use, is_secondary,
};
use super::file_set::{self, MIN_SECONDARIES};
use super::set_fault::SetFault;
use super::upcase::Upcase;
use crate::base::code;
use crate::base::codepage::{push_utf16, utf16_units};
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
        entry.life = if !is_in_use(&set[0]) {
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
        let finding = fault.finding(entry.offset);
        slots.skipped.get_or_insert_with(|| finding.clone());
        entry.findings.push(finding);
    }
}

fn decode_by_type(
    set: &[Slot],
    upcase: Option<&Upcase>,
    slots: &Slots,
    entry: &mut Entry,
) -> Result<(), SetFault> {
    let first = &set[0];
    let may_be_table = entry.is_live() && slots.in_root;

    match entry_type::of(first) {
        FILE => file_set::decode(set, upcase, slots.volume.geometry.cluster_size(), entry)?,
        LABEL => decode_label(first, slots.in_root, entry)?,
        BITMAP if may_be_table => decode_table(first, BITMAP_NAME, entry),
        UPCASE if may_be_table => decode_table(first, UPCASE_NAME, entry),
        entry_type => {
            if is_secondary(first) {
                return Err(SetFault::NoPrimary { entry_type });
            }
            if !is_end(first) && !is_benign_primary(first) {
                return Err(SetFault::MisplacedCritical { entry_type });
            }
        }
    }
    Ok(())
}

/// A label of no characters means that the volume has none (section 7.3.2), and stays stray.
fn decode_label(slot: &Slot, in_root: bool, entry: &mut Entry) -> Result<(), SetFault> {
    let length = LABEL_LENGTH.u8(slot);
    if usize::from(length) > LABEL_UNITS {
        return Err(SetFault::LabelTooLong { length });
    }

    let stored = utf16_units(LABEL_TEXT.bytes(slot));
    let units: Vec<_> = stored.take(length.into()).collect();
    push_utf16(&units, &mut entry.name);
    if units.is_empty() || !entry.is_live() {
        return Ok(());
    }

    entry.kind = Kind::Label;
    if !in_root {
        let finding = code::ODD_ENTRY
            .at(entry.offset, "a label outside the root directory")
            .versus("a label in the root", "one below it");
        entry.findings.push(finding);
    }
    Ok(())
}

fn decode_table(slot: &Slot, name: &str, entry: &mut Entry) {
    entry.kind = Kind::System;
    entry.name.push_str(name);
    file_set::take_data(slot, entry);
    entry.valid_size = entry.size;
}
