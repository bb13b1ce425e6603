//! Annotations for directory slots.

use super::entry_fields::{
    CHECKSUM, CLUSTER_HIGH, DELETED, END, ESCAPED_E5, LONG, NAME, SHORT, is_long, slot_text,
};
use super::short_entry::Decoder;
use super::short_name::{checksum, raw_name};
use crate::base::codepage::CodePage;
use crate::base::units::Offset;
use crate::layout::field::{Decode, Field};
use crate::layout::section::Record;
use crate::volume::format::Slot;
use crate::volume::{Entry, Life, garbage};

/// The only byte that counts in a slot that ends the directory.
const END_MARKER: Field = Field {
    width: 1,
    decode: Decode::Number(|_| "0x00 end of directory".to_owned()),
    ..NAME
};

/// A record for each of an entry's slots.
pub fn slots(decoder: Decoder, entry: &Entry, slots: &[Slot]) -> Vec<Record> {
    if entry.is_garbage {
        return vec![garbage::describe(entry, slots.as_flattened())];
    }

    let due_checksum = due_checksum(slots);

    let mut records = Vec::new();
    for (slot, &at) in slots.iter().zip(&entry.slots) {
        let record = if slot[0] == END {
            Record::of(&[END_MARKER], slot, at)
        } else if is_long(slot) {
            long_slot(entry, slot, at, due_checksum)
        } else {
            entry.heading(short_slot(decoder, slot, at))
        };
        records.push(record);
    }
    records
}

/// `None` if there is no short slot, or it has lost a byte of what was summed.
fn due_checksum(slots: &[Slot]) -> Option<u8> {
    let last = slots.last()?;
    if is_long(last) || last[0] == DELETED {
        return None;
    }
    Some(checksum(raw_name(last)))
}

fn short_slot(decoder: Decoder, slot: &Slot, at: Offset) -> Record {
    let mut record = Record::new(SHORT.iter().copied(), slot, at, decoder.codepage);
    if let Some(name) = record.fields.first_mut() {
        name.meaning = stored_name(slot, decoder.codepage);
    }

    if slot[0] == ESCAPED_E5 {
        record.remark(NAME, "0x05 stands for 0xE5");
    }
    if !decoder.has_high_cluster_word && CLUSTER_HIGH.u16(slot) != 0 {
        record.remark(CLUSTER_HIGH, "ignored");
    }
    record
}

/// The name with its padding, which shows where the base ends and the extension starts.
fn stored_name(slot: &Slot, codepage: CodePage) -> String {
    match NAME.bytes(slot) {
        [DELETED, rest @ ..] => format!("\"?{}\", 0xE5 deleted", codepage.decode(rest)),
        name => format!("\"{}\"", codepage.decode(name)),
    }
}

fn long_slot(entry: &Entry, slot: &Slot, at: Offset, due_checksum: Option<u8>) -> Record {
    let mut record = Record::of(LONG, slot, at);
    if let Some(due) = due_checksum {
        record.judge_sum(CHECKSUM, slot, due);
    }

    let what = match entry.life {
        Life::Deleted => "deleted long name",
        Life::Remnant => "long name after the end marker",
        Life::Live if entry.has_long_name => "long name",
        Life::Live => "orphaned long name",
    };
    record.headed(format!("{what} \"{}\"", slot_text(slot)))
}
