//! Groups a directory's slots into entries.
//!
//! An entry is a short slot with the long-name slots before it. Long-name slots that belong to no
//! short one, and the end marker, come out as stray entries, so that no slot goes unaccounted for.

use super::entry_fields::{DELETED, END, is_long};
use super::likeness;
use super::long_name::LongName;
use super::long_name_fault::Fault;
use super::short_entry::Decoder;
use super::short_name::raw_name;
use crate::base::code;
use crate::base::units::{Extent, is_zero};
use crate::volume::entry::Singular;
use crate::volume::format::Slot;
use crate::volume::garbage::Likeness;
use crate::volume::slots::{SLOT, Slots};
use crate::volume::{Entry, Include, Kind, Life};

/// Reads the next entry that `slots` includes. False at the end of the directory.
pub fn next_entry(decoder: Decoder, slots: &mut Slots, entry: &mut Entry) -> bool {
    while read_any(decoder, slots, entry) {
        if slots.ended && entry.is_live() {
            entry.life = Life::Remnant;
        }
        if entry.kind == Kind::Label && entry.is_live() {
            slots.flag_repeat(Singular::Label, entry);
        }
        if !entry.findings.is_empty() && !entry.has_long_name && slots.is_cut_by_garbage(entry) {
            entry
                .findings
                .retain(|finding| finding.code != &code::LONG_NAME);
        }
        if slots.include.takes(entry.life) {
            return true;
        }
    }
    false
}

/// Reads the next entry, live or not. False at the end of the directory.
fn read_any(decoder: Decoder, slots: &mut Slots, entry: &mut Entry) -> bool {
    entry.reset();
    let mut long = LongName::new();

    // A slot that cannot join the long name so far is left where it is, for the next call.
    loop {
        slots.prepare();
        let Some((at, slot)) = slots.current() else {
            break;
        };

        if slot[0] == END {
            if !long.is_empty() {
                break;
            }
            if slots.include == Include::Live {
                slots.finish();
                return false;
            }
            if pass_end_marker(slots, is_zero(slot)) {
                entry.offset = at;
                entry.slots.push(at);
                return true;
            }
        } else if slots.ended
            && likeness::of(decoder, &slots.volume.geometry, slot) == Likeness::Unlikely
        {
            // Whatever the cluster held before may follow the end marker, in the same block too.
            if !long.is_empty() {
                break;
            }
            slots.advance();
            entry.set_garbage(Extent::new(at, SLOT), true);
            return true;
        } else if is_long(slot) {
            if !long.continues_with(slot) {
                break;
            }
            long.push(slot);
            entry.slots.push(at);
            slots.advance();
        } else {
            if !long.is_empty() && !belong_together(&long, slot, slots.include) {
                break;
            }
            entry.offset = at;
            entry.slots.push(at);
            decoder.decode(slot, &long, slots.in_root, entry);
            slots.advance();
            return true;
        }
    }

    if long.is_empty() {
        return false;
    }
    decode_orphan(&long, entry);
    true
}

/// Moves past a slot that starts with `END`. True if it is worth showing: it is the one that ends
/// the directory, or it holds something.
fn pass_end_marker(slots: &mut Slots, is_blank: bool) -> bool {
    let is_first = !slots.ended;
    slots.ended = true;
    slots.advance();

    if is_first || !is_blank {
        return true;
    }
    slots.skip_blank();
    false
}

/// Whether long-name slots and the short slot after them are read as one entry.
///
/// A live pair always is. If its order or checksum is wrong, that is a finding of the entry.
#[inline]
fn belong_together(long: &LongName, short: &Slot, include: Include) -> bool {
    if short[0] != DELETED {
        return !long.is_deleted();
    }

    // A tool that knows no long names deletes only the short entry, and leaves live orphans. They
    // would drop out of sight with it, unless deleted entries are listed too.
    let would_hide_orphans = !long.is_deleted() && include != Include::All;
    !would_hide_orphans && long.lost_byte(raw_name(short)).is_some()
}

fn decode_orphan(long: &LongName, entry: &mut Entry) {
    entry.offset = entry.slots[0];
    long.write(&mut entry.name);

    if long.is_deleted() {
        entry.life = Life::Deleted;
    } else {
        let finding = Fault::Orphan.finding(entry.offset, &entry.name);
        entry.findings.push(finding);
    }
}
