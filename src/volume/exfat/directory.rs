//! From slots to entries. A file is a set of slots under one checksum.

use super::entry_fields::*;
use super::{BITMAP_NAME, ExFat, UPCASE_NAME};
use crate::base::code;
use crate::base::codepage::{push_utf16, utf16_units};
use crate::base::finding::Finding;
use crate::base::units::{Cluster, is_zero};
use crate::base::words::counted;
use crate::volume::entry::forbidden_in;
use crate::volume::slots::Slots;
use crate::volume::{Attributes, Entry, Include, Kind, Life};

const DIRECTORY: u16 = 0x10;
const MAX_SET: usize = 256;

impl ExFat {
    pub(super) fn read_entry(&self, slots: &mut Slots, entry: &mut Entry) -> bool {
        let mut set = std::mem::take(&mut slots.scratch);
        let found = loop {
            if !gather(slots, entry, &mut set) {
                break false;
            }
            entry.life = match set[0][0] {
                END => Life::Deleted,
                kind if kind & IN_USE == 0 => Life::Deleted,
                _ if slots.ended => Life::Remnant,
                _ => Life::Live,
            };
            if slots.include.takes(entry.life) {
                self.decode(&set, slots, entry);
                break true;
            }
        };
        slots.scratch = set;
        found
    }

    fn decode(&self, set: &[[u8; 32]], slots: &mut Slots, entry: &mut Entry) {
        let (first, at) = (&set[0], entry.offset);
        let fault = match first[0] | IN_USE {
            _ if first[0] == END => None,
            FILE => self.decode_file(set, slots.volume.geometry.cluster_size(), entry),
            LABEL if LABEL_LENGTH.u8(first) > 11 => Some(malformed(
                entry,
                "a label of more than 11 characters",
                "at most 11",
                LABEL_LENGTH.u8(first),
            )),
            LABEL => {
                let units: Vec<_> = utf16_units(LABEL_TEXT.bytes(first))
                    .take(LABEL_LENGTH.u8(first).into())
                    .collect();
                push_utf16(&units, &mut entry.name);
                entry.kind = if units.is_empty() || !entry.is_live() {
                    Kind::Stray
                } else {
                    Kind::Label
                };
                None
            }
            kind @ (BITMAP | UPCASE) if entry.is_live() && slots.in_root => {
                entry.name.push_str(if kind == BITMAP {
                    BITMAP_NAME
                } else {
                    UPCASE_NAME
                });
                entry.kind = Kind::System;
                take_data(first, entry);
                entry.valid_size = entry.size;
                None
            }
            kind if kind & (BENIGN | SECONDARY) == BENIGN => None,
            kind if kind & SECONDARY != 0 => Some(malformed(
                entry,
                "secondary entries that follow no file entry",
                "a file entry first",
                format!("0x{kind:02X}"),
            )),
            kind => Some(malformed(
                entry,
                "a critical entry of a type that does not belong here",
                "a known type",
                format!("0x{kind:02X}"),
            )),
        };
        if entry.kind == Kind::Label && !slots.in_root {
            entry.findings.push(
                code::ODD_ENTRY
                    .at(at, "a label outside the root directory")
                    .versus("a label in the root", "one below it"),
            );
        }
        if !entry.is_live() {
            entry.findings.clear();
        } else if let Some(fault) = fault {
            slots.skipped.get_or_insert_with(|| fault.clone());
            entry.findings.push(fault);
        }
    }

    /// Returns why the set cannot be used, if it cannot.
    fn decode_file(
        &self,
        set: &[[u8; 32]],
        cluster_size: u64,
        entry: &mut Entry,
    ) -> Option<Finding> {
        let (file, mut units, mut len) = (&set[0], [0; 255], 0);
        for (unit, kept) in name_units(set).zip(&mut units) {
            (*kept, len) = (unit, len + 1);
        }
        let valid_text = push_utf16(&units[..len], &mut entry.name);
        if let Some(fault) = set_fault(set, len, entry) {
            return Some(fault);
        }
        let (stream, attributes, at) = (&set[1], ATTRIBUTES.u16(file), entry.offset);
        (entry.kind, entry.attributes, entry.has_long_name) = (
            if attributes & DIRECTORY != 0 {
                Kind::Dir
            } else {
                Kind::File
            },
            Attributes(attributes),
            true,
        );
        take_data(stream, entry);
        entry.contiguous = STREAM_FLAGS.u8(stream) & NO_FAT_CHAIN != 0;
        entry.valid_size = VALID_LENGTH.u64(stream).min(entry.size);
        entry.created = stamp(
            CREATED.u64(file),
            CREATED_CENTIS.u8(file),
            CREATED_ZONE.u8(file),
        );
        entry.modified = stamp(
            MODIFIED.u64(file),
            MODIFIED_CENTIS.u8(file),
            MODIFIED_ZONE.u8(file),
        );
        entry.accessed = stamp(ACCESSED.u64(file), 0, ACCESSED_ZONE.u8(file));
        entry.flag_times();
        if let Some(due) = self
            .upcase()
            .map(|table| table.hash(&units[..len]))
            .filter(|&due| due != NAME_HASH.u16(stream))
        {
            let finding = code::NAME_HASH.at(
                NAME_HASH.offset(entry.slots[1]),
                "the name's hash is not the one stored",
            );
            entry.findings.push(finding.versus(
                format!("0x{due:04X}"),
                format!("0x{:04X}", NAME_HASH.u16(stream)),
            ));
        }
        let flaw = match forbidden_in(&entry.name) {
            Some(c) => Some(format!("holds the character '{c}'")),
            None if runs_on(set, len) => Some("goes on after its NameLength".to_owned()),
            None if !valid_text => Some("holds half a surrogate pair".to_owned()),
            None => matches!(entry.name.as_str(), "." | "..").then(|| "is reserved".to_owned()),
        };
        entry.findings.extend(flaw.map(|flaw| {
            code::LONG_NAME
                .at(at, format!("the name {flaw}"))
                .versus("a valid name", &entry.name)
        }));
        let (valid, stored) = (VALID_LENGTH.u64(stream), entry.stored_size);
        if valid > stored {
            let finding = code::VALID_LENGTH.at(
                VALID_LENGTH.offset(entry.slots[1]),
                format!("ValidDataLength is {valid}, more than its size of {stored}"),
            );
            entry
                .findings
                .push(finding.versus(format!("at most {stored}"), valid));
        } else if entry.is_dir() && !stored.is_multiple_of(cluster_size) {
            entry.findings.push(
                code::ODD_ENTRY
                    .at(
                        at,
                        format!(
                            "a directory of {}, not whole clusters",
                            counted(stored, "byte")
                        ),
                    )
                    .versus(format!("a multiple of {cluster_size}"), stored),
            );
        } else if stored == 0 && entry.contiguous {
            entry.findings.push(
                code::ODD_ENTRY
                    .at(at, "it is empty, yet marked NoFatChain")
                    .versus("the flag clear", "the flag set"),
            );
        }
        None
    }
}

/// True if the last name entry has room after the name, and no NUL there.
fn runs_on(set: &[[u8; 32]], len: usize) -> bool {
    let (last, used) = (set.get(2 + len / NAME_UNITS), len % NAME_UNITS);
    used > 0 && last.is_some_and(|slot| utf16_units(NAME_PART.bytes(slot)).nth(used) != Some(0))
}

fn take_data(slot: &[u8; 32], entry: &mut Entry) {
    (entry.first_cluster, entry.stored_size, entry.sized) = (
        Cluster(FIRST_CLUSTER.u32(slot)),
        DATA_LENGTH.u64(slot),
        true,
    );
    entry.size = if entry.is_dir() { 0 } else { entry.stored_size };
}

fn malformed(entry: &Entry, what: &str, due: &str, found: impl std::fmt::Display) -> Finding {
    code::ENTRY_SET
        .at(
            entry.offset,
            format!("entry:{} is skipped: {what}", entry.offset),
        )
        .versus(due, found)
}

/// `name_len` is how many units of the name the set holds.
fn set_fault(set: &[[u8; 32]], name_len: usize, entry: &Entry) -> Option<Finding> {
    let (announced, present) = (usize::from(SECONDARY_COUNT.u8(&set[0])), set.len() - 1);
    if present != announced || present < 2 {
        return Some(malformed(
            entry,
            "it has the wrong number of secondary entries",
            &format!("{announced}, and 2 or more"),
            present,
        ));
    } else if set[1][0] | IN_USE != STREAM {
        return Some(malformed(
            entry,
            "no stream extension follows it",
            "0xC0",
            format!("0x{:02X}", set[1][0]),
        ));
    }
    let (length, stored, sum) = (
        usize::from(NAME_LENGTH.u8(&set[1])),
        SET_CHECKSUM.u16(&set[0]),
        set_checksum(set),
    );
    if stored != sum {
        Some(
            malformed(
                entry,
                "it fails its checksum",
                &format!("0x{sum:04X}"),
                format!("0x{stored:04X}"),
            )
            .recoded(&code::ENTRY_CHECKSUM),
        )
    } else if length == 0
        || name_len < length
        || set[2 + length.div_ceil(NAME_UNITS)..]
            .iter()
            .any(|slot| slot[0] & BENIGN == 0)
    {
        Some(malformed(
            entry,
            "its name entries do not fit its NameLength",
            &format!("{length} characters, and 1 or more"),
            "other entries",
        ))
    } else {
        None
    }
}

/// Takes the next slot and the secondary ones that belong with it. A wrong count never swallows a neighbour.
fn gather(slots: &mut Slots, entry: &mut Entry, set: &mut Vec<[u8; 32]>) -> bool {
    entry.reset();
    set.clear();
    if slots.ended {
        slots.skip_blank();
    }
    let Some((at, first)) = slots.peek() else {
        return false;
    };
    if first[0] == END && slots.include == Include::Live {
        slots.finish();
        return false;
    }
    slots.ended |= first[0] == END;
    entry.offset = at;
    let has_count = first[0] | IN_USE == FILE || first[0] & (BENIGN | SECONDARY) == BENIGN;
    let is_short = first[0] == FILE && SECONDARY_COUNT.u8(&first) < 2;
    let most = if first[0] & SECONDARY != 0 || is_short {
        MAX_SET
    } else if has_count {
        1 + usize::from(SECONDARY_COUNT.u8(&first))
    } else {
        1
    };
    let belongs = |slot: &[u8; 32]| slot[0] & (IN_USE | SECONDARY) == first[0] & IN_USE | SECONDARY;
    while set.len() < most
        && let Some((at, slot)) = slots
            .peek()
            .filter(|(_, slot)| set.is_empty() || belongs(slot))
    {
        set.push(slot);
        entry.slots.push(at);
        slots.advance();
    }
    true
}

/// Every slot in use has a known type, and some file's entry is followed by its stream extension.
pub fn looks_like_directory(bytes: &[u8]) -> bool {
    let kinds: Vec<_> = bytes
        .as_chunks::<32>()
        .0
        .iter()
        .take_while(|slot| !is_zero(*slot))
        .map(|slot| slot[0] | IN_USE)
        .collect();
    let is_known = |kind: &u8| {
        [
            BITMAP, UPCASE, LABEL, FILE, GUID, STREAM, FILE_NAME, 0xA1, 0xE0, 0xE1,
        ]
        .contains(kind)
    };
    kinds.iter().all(is_known)
        && kinds
            .windows(3)
            .any(|kinds| kinds == [FILE, STREAM, FILE_NAME])
}
