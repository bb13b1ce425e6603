//! Annotations for directory slots.

use super::entry_fields::*;
use super::{Fat, short_name};
use crate::base::codepage::CodePage;
use crate::base::units::Offset;
use crate::layout::field::{Decode, Field};
use crate::layout::section::Record;
use crate::volume::{Entry, Life};

const END_MARKER: Field = Field {
    width: 1,
    decode: Decode::Number(|_| "0x00 end of directory".to_owned()),
    ..NAME
};

impl Fat {
    pub(super) fn describe_slots(&self, entry: &Entry, slots: &[[u8; 32]]) -> Vec<Record> {
        let short = slots.last().filter(|slot| !is_long(slot));
        let describe = |(slot, &at): (&[u8; 32], &Offset)| match slot[0] {
            END => Record::of(&[END_MARKER], slot, at),
            _ if is_long(slot) => describe_long(entry, slot, at, short),
            _ => self.describe_short(entry, slot, at),
        };
        slots.iter().zip(&entry.slots).map(describe).collect()
    }

    fn describe_short(&self, entry: &Entry, slot: &[u8; 32], at: Offset) -> Record {
        let mut record = Record::new(SHORT.iter().copied(), slot, at, self.codepage);
        let name = &mut record.fields[0];
        if slot[0] == DELETED {
            name.meaning = format!(
                "\"?{}\", 0xE5 deleted",
                self.codepage.decode(&NAME.bytes(slot)[1..])
            );
        } else {
            name.meaning = format!("\"{}\"", self.codepage.decode(NAME.bytes(slot)));
        }
        if slot[0] == ESCAPED_E5 {
            record.remark(NAME, "0x05 stands for 0xE5");
        }
        if !self.wide && CLUSTER_HIGH.u16(slot) != 0 {
            record.remark(CLUSTER_HIGH, "ignored");
        }
        entry.heading(record)
    }
}

fn describe_long(entry: &Entry, slot: &[u8; 32], at: Offset, short: Option<&[u8; 32]>) -> Record {
    let mut record = Record::new(LONG.iter().copied(), slot, at, CodePage::default());
    if let Some(short) = short.filter(|short| short[0] != DELETED) {
        record.judge_sum(CHECKSUM, slot, short_name::checksum(NAME.bytes(short)));
    }
    let state = match (entry.life, entry.has_long_name) {
        (Life::Deleted, _) => "deleted long name",
        (Life::Remnant, _) => "long name after the end marker",
        (Life::Live, true) => "long name",
        (Life::Live, false) => "orphaned long name",
    };
    record.headed(format!("{state} \"{}\"", slot_text(slot)))
}
