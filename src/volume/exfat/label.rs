//! The volume label (section 7.3).

use super::entry_fields::{LABEL_LENGTH, LABEL_UNITS, LONG_LABEL_TEXT, MOST_LABEL_UNITS};
use super::set_fault::SetFault;
use crate::base::code;
use crate::base::codepage::{push_utf16, utf16_units};
use crate::volume::entry::{Singular, forbidden_in};
use crate::volume::format::Slot;
use crate::volume::slots::Slots;
use crate::volume::{Entry, Kind};

/// A label of no characters means that the volume has none, and stays stray.
pub fn decode(slot: &Slot, slots: &mut Slots, entry: &mut Entry) -> Result<(), SetFault> {
    let length = LABEL_LENGTH.u8(slot);
    if usize::from(length) > MOST_LABEL_UNITS {
        return Err(SetFault::LabelTooLong { length });
    }

    let stored = utf16_units(LONG_LABEL_TEXT.bytes(slot));
    let units: Vec<_> = stored.take(length.into()).collect();
    let is_valid_utf16 = push_utf16(&units, &mut entry.name);
    if !entry.is_live() {
        return Ok(());
    }

    slots.flag_repeat(Singular::Label, entry);
    if units.is_empty() {
        return Ok(());
    }

    entry.kind = Kind::Label;
    if !slots.in_root {
        let finding = code::ODD_ENTRY
            .at(entry.offset, "a label outside the root directory")
            .versus("a label in the root", "one below it");
        entry.findings.push(finding);
    } else if let Some(flaw) = flaw(&entry.name, units.len(), is_valid_utf16) {
        entry.note(entry.offset, format!("the label {flaw}"));
    }
    Ok(())
}

fn flaw(label: &str, units: usize, is_valid_utf16: bool) -> Option<String> {
    if units > LABEL_UNITS {
        Some(format!("has {units} characters, where 11 are allowed"))
    } else if let Some(c) = forbidden_in(label) {
        Some(format!("holds the character '{c}'"))
    } else if !is_valid_utf16 {
        Some("holds half a surrogate pair".to_owned())
    } else {
        None
    }
}
