//! Annotations for what lies in the cluster heap: entry sets, the bitmap and the up-case table.

use anyhow::Result;

use super::benign::may_own_clusters;
use super::checksum::set_checksum;
use super::entry_fields::{
    BENIGN_FIELDS, BITMAP_FIELDS, COMMON_FIELDS, DATA_FIELDS, FILE_FIELDS, GUID_FIELDS,
    LABEL_FIELDS, LABEL_LENGTH, LABEL_UNITS, LONG_LABEL_TEXT, NAME_FIELDS, NAME_HASH, SET_CHECKSUM,
    SET_FIELDS, STREAM_FIELDS, STREAM_FLAGS, TYPE, UPCASE_FIELDS, VENDOR_FIELDS,
};
use super::entry_type::{
    self, BITMAP, FILE, FILE_NAME, GUID, LABEL, STREAM, UPCASE, VENDOR_ALLOCATION,
    VENDOR_EXTENSION, is_in_use, is_secondary,
};
use super::file_set::StoredName;
use super::tables;
use super::upcase::{Characters, Upcase};
use crate::base::units::{Cluster, Extent, Offset, Run, is_zero, to_u32, to_usize};
use crate::base::words::joined;
use crate::layout::field::{Decode, Field, Role};
use crate::layout::section::Record;
use crate::volume::format::{SLOT_LEN, Slot};
use crate::volume::{Entry, Kind, Volume, garbage};

/// All but the type of a slot whose fields are not known.
const UNDECODED: Field = Field {
    name: "Reserved",
    at: TYPE.width,
    width: SLOT_LEN - TYPE.width,
    role: Role::Reserved,
    decode: Decode::Opaque,
};

/// The bytes of a table that get one annotation.
const GROUP_LEN: u64 = 32;

/// A record for each slot of an entry's set.
pub fn slots(upcase: Option<&Upcase>, entry: &Entry, set: &[Slot]) -> Vec<Record> {
    if entry.is_garbage {
        return vec![garbage::describe(entry, set.as_flattened())];
    }

    let due_checksum = set_checksum(set);
    let due_hash = match upcase {
        Some(table) if entry.has_path() => Some(table.hash(StoredName::of(set).units())),
        _ => None,
    };
    let has_heading = entry.kind != Kind::Stray || !entry.findings.is_empty();

    let mut records = Vec::new();
    for (slot, &at) in set.iter().zip(&entry.slots) {
        if entry_type::is_end(slot) {
            records.push(Record::of(COMMON_FIELDS, slot, at));
            continue;
        }

        // A verdict is added only to a record that has the field.
        let mut record = Record::of(&fields_of(slot), slot, at);
        record.judge_sum(SET_CHECKSUM, slot, due_checksum);
        if let Some(due) = due_hash {
            record.judge_sum(NAME_HASH, slot, due);
        }

        if at == entry.offset && has_heading {
            records.push(entry.heading(record));
        } else {
            records.push(record.headed(entry_type::meaning(TYPE.u8(slot))));
        }
    }
    records
}

fn fields_of(slot: &Slot) -> Vec<Field> {
    let is_owner = is_in_use(slot) && may_own_clusters(slot);
    match entry_type::of(slot) {
        BITMAP => [COMMON_FIELDS, BITMAP_FIELDS, DATA_FIELDS].concat(),
        UPCASE => [COMMON_FIELDS, UPCASE_FIELDS, DATA_FIELDS].concat(),
        LABEL if usize::from(LABEL_LENGTH.u8(slot)) > LABEL_UNITS => {
            vec![TYPE, LABEL_LENGTH, LONG_LABEL_TEXT]
        }
        LABEL => [COMMON_FIELDS, LABEL_FIELDS].concat(),
        FILE => [COMMON_FIELDS, SET_FIELDS, FILE_FIELDS].concat(),
        GUID => [COMMON_FIELDS, SET_FIELDS, GUID_FIELDS].concat(),
        STREAM => [COMMON_FIELDS, STREAM_FIELDS, DATA_FIELDS].concat(),
        FILE_NAME => [COMMON_FIELDS, NAME_FIELDS].concat(),
        VENDOR_EXTENSION => [&[TYPE, STREAM_FLAGS], VENDOR_FIELDS].concat(),
        VENDOR_ALLOCATION => [&[TYPE, STREAM_FLAGS], VENDOR_FIELDS, DATA_FIELDS].concat(),
        _ if is_owner && is_secondary(slot) => [&[TYPE, STREAM_FLAGS], DATA_FIELDS].concat(),
        _ if is_owner => [COMMON_FIELDS, SET_FIELDS, BENIGN_FIELDS, DATA_FIELDS].concat(),
        _ => vec![TYPE, UNDECODED],
    }
}

/// A record for each group of the bitmap or the up-case table that is in `window` and not all
/// zeros. `position` is where in the table `window` starts.
pub fn table(volume: &Volume, entry: &Entry, position: u64, window: Extent) -> Result<Vec<Record>> {
    let Some(table) = Table::of(volume, entry)? else {
        return Ok(Vec::new());
    };

    // Groups are counted from the start of the table, so that they are the same in any window.
    let lead = position % GROUP_LEN;
    let groups = Extent::between(window.start.back(lead), window.end()).pieces(GROUP_LEN);

    let mut records = Vec::new();
    let mut group_position = position - lead;
    for group in groups {
        let len = entry.size.saturating_sub(group_position).min(GROUP_LEN);
        let bytes = volume.read(Extent::new(group.start, len))?;
        if !is_zero(&bytes) {
            records.push(table.describe_group(&bytes, group_position, group.start));
        }
        group_position += GROUP_LEN;
    }
    Ok(records)
}

/// A table, with what it takes to explain any part of it.
enum Table {
    Bitmap,
    Upcase(Characters),
}

impl Table {
    /// `None` for a vendor's data, whose form is not known.
    fn of(volume: &Volume, entry: &Entry) -> Result<Option<Self>> {
        Ok(match entry_type::of(&tables::slot_of(volume, entry)?) {
            BITMAP => Some(Self::Bitmap),
            UPCASE => {
                let stored = tables::upcase_bytes(volume, entry)?;
                Some(Self::Upcase(Characters::of(&stored)))
            }
            _ => None,
        })
    }

    /// The `bytes` lie at `position` in the table and at `origin` on the disk.
    fn describe_group(&self, bytes: &[u8], position: u64, origin: Offset) -> Record {
        let field = Field {
            name: self.field_name(),
            at: 0,
            width: bytes.len(),
            role: Role::Placement,
            decode: Decode::Opaque,
        };

        let mut record = Record::of(&[field], bytes, origin);
        if let Some(group) = record.fields.first_mut() {
            group.meaning = self.meaning(bytes, position);
        }
        record
    }

    fn field_name(&self) -> &'static str {
        match self {
            Self::Bitmap => "AllocationBitmap",
            Self::Upcase(_) => "UpcaseTable",
        }
    }

    fn meaning(&self, bytes: &[u8], position: u64) -> String {
        match self {
            Self::Bitmap => format!("in use: {}", joined(used_runs(bytes, position), ", ")),
            Self::Upcase(characters) => {
                let first = characters.at_byte(to_usize(position));
                format!("upper case from U+{first:04X} on")
            }
        }
    }
}

/// The clusters that `bytes`, from `position` in the bitmap, mark as used. The lowest bit of the
/// bitmap's first byte is the first cluster's (section 7.1).
fn used_runs(bytes: &[u8], position: u64) -> Vec<Run> {
    let mut runs = Vec::new();
    let mut index = position * u64::from(u8::BITS);
    for byte in bytes {
        for bit in 0..u8::BITS {
            if byte & (1 << bit) != 0 {
                Run::new(Cluster::FIRST + to_u32(index), 1).append_to(&mut runs);
            }
            index += 1;
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::{Cluster, Run, used_runs};

    #[test]
    fn the_lowest_bit_is_cluster_two() {
        let runs = [Run::new(Cluster(2), 1), Run::new(Cluster(9), 3)];
        assert_eq!(used_runs(&[0b1000_0001, 0b0000_0011], 0), runs);
        assert_eq!(used_runs(&[1], 32), [Run::new(Cluster(258), 1)]);
    }
}
