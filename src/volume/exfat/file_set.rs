//! Decodes the entry set of a file or directory.
//!
//! It is a file slot with the attributes and times, a stream extension with the place and size, and
//! then the name in slots of 15 characters (sections 7.4, 7.6 and 7.7). Every listing spends its
//! time here, so a sound set only refills the buffers that its entry has.

use super::checksum::set_checksum;
use super::entry_fields::{
    ACCESSED, ACCESSED_ZONE, ATTR_DIRECTORY, ATTRIBUTES, CREATED, CREATED_CENTIS, CREATED_ZONE,
    DATA_LENGTH, FIRST_CLUSTER, MODIFIED, MODIFIED_CENTIS, MODIFIED_ZONE, NAME_HASH, NAME_LENGTH,
    NAME_PART, NAME_UNITS, NO_FAT_CHAIN, SECONDARY_COUNT, SET_CHECKSUM, STREAM_FLAGS, VALID_LENGTH,
};
use super::entry_type::{self, FILE_NAME, STREAM, is_benign};
use super::file_faults;
use super::set_fault::SetFault;
use super::timestamp::stamp;
use super::upcase::Upcase;
use crate::base::code;
use crate::base::codepage::{push_utf16, utf16_units};
use crate::base::units::Cluster;
use crate::volume::entry::forbidden_in;
use crate::volume::format::Slot;
use crate::volume::{Attributes, Entry, Kind};

// Where in the set its slots are.
const FILE_SLOT: usize = 0;
pub const STREAM_SLOT: usize = 1;
const FIRST_NAME_SLOT: usize = 2;

/// A stream extension and one name slot.
pub const MIN_SECONDARIES: usize = 2;

/// The most that the one byte of NameLength can say.
const MAX_NAME_UNITS: usize = u8::MAX as usize;

/// The name in a set, as far as its slots hold it. It lives on the stack.
pub struct StoredName {
    units: [u16; MAX_NAME_UNITS],
    len: usize,
}

impl StoredName {
    /// Takes any set, sound or not.
    #[inline]
    pub fn of(set: &[Slot]) -> Self {
        let mut name = Self {
            units: [0; MAX_NAME_UNITS],
            len: 0,
        };
        let Some(stream) = set.get(STREAM_SLOT) else {
            return name;
        };

        let length = usize::from(NAME_LENGTH.u8(stream));
        let parts = name.units[..length].chunks_mut(NAME_UNITS);
        for (part, slot) in parts.zip(&set[FIRST_NAME_SLOT..]) {
            if entry_type::of(slot) != FILE_NAME {
                break;
            }
            for (unit, stored) in part.iter_mut().zip(utf16_units(NAME_PART.bytes(slot))) {
                *unit = stored;
            }
            name.len += part.len();
        }
        name
    }

    #[inline]
    pub fn units(&self) -> &[u16] {
        &self.units[..self.len]
    }
}

/// Fills in `entry` from its `set`. One that cannot be used gets only what there is of its name.
pub fn decode(
    set: &[Slot],
    upcase: Option<&Upcase>,
    cluster_size: u64,
    entry: &mut Entry,
) -> Result<(), SetFault> {
    let name = StoredName::of(set);
    let is_valid_utf16 = push_utf16(name.units(), &mut entry.name);
    validate(set, name.len)?;

    let stream = &set[STREAM_SLOT];
    take_file_slot(&set[FILE_SLOT], entry);
    take_data(stream, entry);
    entry.has_long_name = true;
    entry.contiguous = STREAM_FLAGS.u64(stream) & NO_FAT_CHAIN != 0;
    entry.valid_size = VALID_LENGTH.u64(stream).min(entry.size);

    entry.flag_times();
    if let Some(upcase) = upcase {
        flag_hash(stream, upcase.hash(name.units()), entry);
    }
    flag_name(set, name.len, is_valid_utf16, entry);

    let stream_at = entry.slots[STREAM_SLOT];
    if let Some(finding) = file_faults::in_stream(stream, stream_at, cluster_size, entry) {
        entry.findings.push(finding);
    }
    let names = &set[FIRST_NAME_SLOT..][..name.len.div_ceil(NAME_UNITS)];
    file_faults::note_unused_bits(&set[FILE_SLOT], names, entry);
    Ok(())
}

/// `units_found` is how much of the name the set holds.
fn validate(set: &[Slot], units_found: usize) -> Result<(), SetFault> {
    let file = &set[FILE_SLOT];
    let announced = usize::from(SECONDARY_COUNT.u8(file));
    let present = set.len() - 1;
    if present != announced || present < MIN_SECONDARIES {
        return Err(SetFault::SecondaryCount { announced, present });
    }

    let stream = &set[STREAM_SLOT];
    if entry_type::of(stream) != STREAM {
        return Err(SetFault::NoStream {
            entry_type: stream[0],
        });
    }

    let due = set_checksum(set);
    let stored = SET_CHECKSUM.u16(file);
    if stored != due {
        return Err(SetFault::Checksum { due, stored });
    }

    let length = usize::from(NAME_LENGTH.u8(stream));
    if length == 0 || units_found < length {
        return Err(SetFault::NameLength { length });
    }

    // Only vendors' slots, which are benign, may follow the name (section 7.8).
    let after_name = &set[FIRST_NAME_SLOT + length.div_ceil(NAME_UNITS)..];
    match after_name.iter().find(|slot| !is_benign(slot)) {
        None => Ok(()),
        Some(slot) if entry_type::of(slot) == FILE_NAME => Err(SetFault::NameLength { length }),
        Some(slot) => Err(SetFault::UnknownCritical {
            entry_type: slot[0],
        }),
    }
}

#[inline]
fn take_file_slot(file: &Slot, entry: &mut Entry) {
    let attributes = ATTRIBUTES.u16(file);
    entry.attributes = Attributes(attributes);
    entry.kind = if attributes & ATTR_DIRECTORY == 0 {
        Kind::File
    } else {
        Kind::Dir
    };

    entry.created = stamp(
        CREATED.u32(file),
        CREATED_CENTIS.u8(file),
        CREATED_ZONE.u8(file),
    );
    entry.modified = stamp(
        MODIFIED.u32(file),
        MODIFIED_CENTIS.u8(file),
        MODIFIED_ZONE.u8(file),
    );
    entry.accessed = stamp(ACCESSED.u32(file), 0, ACCESSED_ZONE.u8(file));
}

/// Takes the place and size from a slot that owns clusters. The entry's kind must be set.
pub fn take_data(slot: &Slot, entry: &mut Entry) {
    entry.first_cluster = Cluster(FIRST_CLUSTER.u32(slot));
    entry.stored_size = DATA_LENGTH.u64(slot);
    entry.sized = true;
    entry.size = if entry.is_dir() { 0 } else { entry.stored_size };
}

fn flag_hash(stream: &Slot, due: u16, entry: &mut Entry) {
    let stored = NAME_HASH.u16(stream);
    if stored != due {
        let at = NAME_HASH.offset(entry.slots[STREAM_SLOT]);
        let finding = code::NAME_HASH
            .at(at, "the name's hash is not the one stored")
            .versus(format!("0x{due:04X}"), format!("0x{stored:04X}"));
        entry.findings.push(finding);
    }
}

/// The rules are those of section 7.7.3.
fn flag_name(set: &[Slot], length: usize, is_valid_utf16: bool, entry: &mut Entry) {
    let message = if let Some(c) = forbidden_in(&entry.name) {
        format!("the name holds the character '{c}'")
    } else if runs_on(set, length) {
        "the name goes on after its NameLength".to_owned()
    } else if !is_valid_utf16 {
        "the name holds half a surrogate pair".to_owned()
    } else if entry.name == "." || entry.name == ".." {
        "the name is reserved".to_owned()
    } else {
        return entry.flag_name_ends();
    };

    let finding = code::LONG_NAME.at(entry.offset, message);
    entry
        .findings
        .push(finding.versus("a valid name", &entry.name));
}

/// True if the last name slot has room after the name, and no NUL there.
fn runs_on(set: &[Slot], length: usize) -> bool {
    let used = length % NAME_UNITS;
    if used == 0 {
        return false;
    }

    let last = set.get(FIRST_NAME_SLOT + length / NAME_UNITS);
    last.is_some_and(|slot| utf16_units(NAME_PART.bytes(slot)).nth(used) != Some(0))
}

#[cfg(test)]
mod tests {
    use super::{Cluster, Entry, SetFault, Slot, code, decode, set_checksum};
    use crate::base::units::Offset;

    /// The set of a contiguous file of 100 bytes at cluster 9, without its checksum.
    fn set_for(name: &str) -> Vec<Slot> {
        let units: Vec<u16> = name.encode_utf16().collect();
        let mut set = vec![[0; 32]; 2];
        for part in units.chunks(15) {
            let mut slot = [0; 32];
            slot[0] = 0xC1;
            for (index, unit) in part.iter().enumerate() {
                slot[2 + 2 * index..][..2].copy_from_slice(&unit.to_le_bytes());
            }
            set.push(slot);
        }

        set[0][0] = 0x85;
        set[0][1] = u8::try_from(set.len() - 1).unwrap();
        set[1][..4].copy_from_slice(&[0xC0, 0x03, 0, u8::try_from(units.len()).unwrap()]);
        set[1][20] = 9;
        set[1][24] = 100;
        set
    }

    fn sealed(mut set: Vec<Slot>) -> Vec<Slot> {
        let sum = set_checksum(&set);
        set[0][2..4].copy_from_slice(&sum.to_le_bytes());
        set
    }

    fn read(set: &[Slot]) -> Result<Entry, SetFault> {
        let mut entry = Entry {
            slots: vec![Offset(0); set.len()],
            ..Entry::default()
        };
        decode(set, None, 4096, &mut entry)?;
        Ok(entry)
    }

    #[test]
    fn any_sound_set_is_read_back() {
        let mut random = fastrand::Rng::with_seed(9);
        for length in 1..=255 {
            let name: String = (0..length).map(|_| random.alphanumeric()).collect();
            let entry = read(&sealed(set_for(&name))).unwrap();

            assert_eq!(entry.name, name);
            assert_eq!(entry.first_cluster, Cluster(9));
            assert_eq!(entry.size, 100);
            assert!(entry.contiguous);
            assert!(entry.findings.is_empty());
        }
    }

    #[test]
    fn a_changed_byte_fails_the_checksum() {
        let mut set = sealed(set_for("a.txt"));
        set[1][24] = 101;
        assert!(matches!(read(&set), Err(SetFault::Checksum { .. })));
    }

    #[test]
    fn a_set_that_is_cut_short_is_refused() {
        let set = sealed(set_for("a name in two slots"));
        for present in 0..3 {
            let fault = SetFault::SecondaryCount {
                announced: 3,
                present,
            };
            assert_eq!(read(&set[..=present]).unwrap_err(), fault);
        }
    }

    #[test]
    fn the_name_slots_must_fit_the_length() {
        for length in [0, 15, 31] {
            let mut set = set_for("a name in two slots");
            set[1][3] = length;

            let fault = SetFault::NameLength {
                length: length.into(),
            };
            assert_eq!(read(&sealed(set)).unwrap_err(), fault);
        }
    }

    #[test]
    fn text_after_the_length_is_flagged_and_left_out() {
        let mut set = set_for("a.txt.exe");
        set[1][3] = 5;
        let entry = read(&sealed(set)).unwrap();

        assert_eq!(entry.name, "a.txt");
        assert_eq!(entry.findings[0].code, &code::LONG_NAME);
    }
}
