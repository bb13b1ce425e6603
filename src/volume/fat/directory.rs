//! From slots to entries.

use super::Fat;
use super::entry_fields::*;
use super::long_name::{Fault, LongName};
use super::short_name::{self, RawName};
use crate::base::advice::Advice;
use crate::base::code;
use crate::base::time::Stamp;
use crate::base::units::{Cluster, Offset, is_zero};
use crate::base::words::counted;
use crate::volume::slots::Slots;
use crate::volume::{Attributes, Entry, Include, Kind, Life};

const LABEL: u8 = 0x08;
const DIRECTORY: u8 = 0x10;
/// Set by Linux patches that write no short name; fsck.fat honours it.
const NO_SHORT_NAME: u8 = 0x20;

fn raw_name(slot: &[u8; 32]) -> RawName {
    slot.first_chunk().copied().unwrap_or_default()
}

fn is_dot(name: &RawName) -> bool {
    matches!(name[0], b'.' | DELETED) && matches!(&name[1..], b".         ")
        || name == b".          "
}

fn flag_long_name(entry: &mut Entry, (message, due, found): Fault) {
    entry.findings.push(
        code::LONG_NAME
            .at(entry.slots[0], message)
            .versus(due, found),
    );
}

impl Fat {
    pub(super) fn read_entry(&self, slots: &mut Slots, entry: &mut Entry) -> bool {
        while self.read_any(slots, entry) {
            if slots.ended && entry.is_live() {
                entry.life = Life::Remnant;
            }
            if slots.include.takes(entry.life) {
                return true;
            }
        }
        false
    }

    #[inline]
    pub(super) fn first_cluster(&self, slot: &[u8; 32]) -> Cluster {
        Cluster(
            if self.wide {
                CLUSTER_HIGH.u32(slot) << 16
            } else {
                0
            } | CLUSTER_LOW.u32(slot),
        )
    }

    fn read_any(&self, slots: &mut Slots, entry: &mut Entry) -> bool {
        entry.reset();
        let mut long = LongName::new();
        while let Some((at, slot)) = slots.peek() {
            let deleted = slot[0] == DELETED;
            if slot[0] == END {
                if !long.is_empty() {
                    break;
                }
                if slots.include == Include::Live {
                    slots.finish();
                    break;
                }
                slots.advance();
                if !std::mem::replace(&mut slots.ended, true) || !is_zero(&slot) {
                    entry.offset = at;
                    entry.slots.push(at);
                    return true;
                }
                slots.skip_blank();
            } else if is_long(&slot) {
                if !long.continues_with(&slot) {
                    break;
                }
                long.push(&slot);
                entry.slots.push(at);
                slots.advance();
            } else {
                // A tool that knows no long names deletes only the short entry, and leaves live orphans.
                let foreign = if deleted {
                    long.lost_byte(&raw_name(&slot)).is_none()
                } else {
                    long.is_deleted()
                };
                let left_behind = deleted && !long.is_deleted() && slots.include != Include::All;
                if !long.is_empty() && (foreign || left_behind) {
                    break;
                }
                entry.slots.push(at);
                slots.advance();
                self.decode(at, &slot, &long, slots.in_root, entry);
                return true;
            }
        }
        if !long.is_empty() {
            orphan(&long, entry);
        }
        !long.is_empty()
    }

    fn decode(
        &self,
        at: Offset,
        slot: &[u8; 32],
        long: &LongName,
        in_root: bool,
        entry: &mut Entry,
    ) {
        let (attributes, mut name) = (ATTRIBUTES.u8(slot), raw_name(slot));
        entry.offset = at;
        entry.attributes = Attributes(attributes.into());
        entry.kind = match attributes & (LABEL | DIRECTORY) {
            LABEL => Kind::Label,
            _ if is_dot(&name) => Kind::Dot,
            DIRECTORY
                if name == *b"\xE5          "
                    && self.first_cluster(slot).0 != 0
                    && at.0.is_multiple_of(512)
                    && !in_root =>
            {
                Kind::Dot
            }
            0 => Kind::File,
            _ => Kind::Dir,
        };
        entry.first_cluster = self.first_cluster(slot);
        entry.sized = attributes & DIRECTORY == 0;
        entry.stored_size = SIZE.u64(slot);
        entry.size = if entry.sized { entry.stored_size } else { 0 };
        entry.valid_size = entry.size;
        entry.created = Stamp {
            centiseconds: CREATED_CENTIS.u8(slot),
            ..Stamp::new(CREATED_DATE.u16(slot), CREATED_TIME.u16(slot))
        };
        entry.modified = Stamp::new(WRITTEN_DATE.u16(slot), WRITTEN_TIME.u16(slot));
        entry.accessed = Stamp::day(ACCESSED_DATE.u16(slot));
        if name[0] == DELETED {
            entry.life = Life::Deleted;
            name[0] = long.lost_byte(&name).unwrap_or(b'?');
        }
        self.decode_names(name, CASE.u8(slot), long, entry);
        if entry.is_live() && entry.kind != Kind::Dot {
            self.flag(name, in_root, entry);
        }
        if CASE.u8(slot) & NO_SHORT_NAME != 0
            && entry.is_live()
            && !entry.has_long_name
            && entry.findings.is_empty()
        {
            let message = "bit 5 of DIR_NTRes says that it has only a long name, but it has none";
            entry.findings.push(
                code::ODD_ENTRY
                    .at(CASE.offset(at), message)
                    .versus("bit 5 clear", format!("0x{:02X}", CASE.u8(slot))),
            );
        }
    }

    fn decode_names(&self, name: RawName, case: u8, long: &LongName, entry: &mut Entry) {
        if entry.kind == Kind::Label {
            short_name::decode_label(name, self.codepage, &mut entry.short_name);
            return entry.name.push_str(&entry.short_name);
        }
        let base_len = short_name::decode(name, self.codepage, &mut entry.short_name);
        if !long.is_empty() {
            let valid = long.write(&mut entry.name);
            if !entry.is_live() {
                entry.has_long_name = true;
                return mark_if_partial(long, base_len, entry);
            }
            let Some((why, due, found)) = long.mismatch(&name) else {
                entry.has_long_name = true;
                let unpaired = || {
                    (
                        "the long name holds half a surrogate pair".into(),
                        "UTF-16".into(),
                        "a lone half".into(),
                    )
                };
                if let Some(flaw) = long.flaw(&entry.name).or_else(|| (!valid).then(unpaired)) {
                    flag_long_name(entry, flaw);
                }
                return;
            };
            flag_long_name(
                entry,
                (
                    format!("the long name \"{}\" is not used: {why}", entry.name),
                    due,
                    found,
                ),
            );
            entry.name.clear();
        }
        short_name::apply_case(&entry.short_name, base_len, case, &mut entry.name);
    }

    fn flag(&self, name: RawName, in_root: bool, entry: &mut Entry) {
        let is_label = entry.kind == Kind::Label;
        if let Some(why) = short_name::fault(name, self.codepage, is_label) {
            let what = if is_label { "label" } else { "short name" };
            let finding = code::BAD_SHORT_NAME.at(
                entry.offset,
                format!("the {what} \"{}\" {why}", entry.short_name),
            );
            entry
                .findings
                .push(finding.versus("letters, digits and $%'-_@~`!(){}^#&", &entry.short_name));
        }
        entry.flag_times();
        let odd = match entry.kind {
            Kind::Label if entry.first_cluster.0 != 0 || entry.size != 0 => {
                let found = format!(
                    "{} from cluster {}",
                    counted(entry.size, "byte"),
                    entry.first_cluster
                );
                Some((format!("a label that owns {found}"), "no data", found))
            }
            Kind::Label if !in_root => Some((
                "a label outside the root directory".to_owned(),
                "a label in the root",
                "one below it".to_owned(),
            )),
            Kind::Dir if entry.attributes.0 & u16::from(LABEL) != 0 => Some((
                "marked both as a directory and as a label".to_owned(),
                "one of them",
                "both".to_owned(),
            )),
            Kind::Dir if entry.stored_size != 0 => {
                let found = counted(entry.stored_size, "byte");
                Some((
                    format!("a directory with a size of {found}"),
                    "0 bytes",
                    found,
                ))
            }
            _ if entry.attributes.0 & 0xC0 != 0 => {
                let found = format!("0x{:02X}", entry.attributes.0);
                Some((
                    format!("the attributes {found} have a reserved bit set"),
                    "bits 6 and 7 clear",
                    found,
                ))
            }
            _ => None,
        };
        if let Some((message, due, found)) = odd {
            let mut finding = code::ODD_ENTRY.at(entry.offset, message).versus(due, found);
            if is_label && (entry.first_cluster.0 != 0 || entry.size != 0) {
                finding = finding.advising(Advice::ReadLabelData {
                    entry: entry.offset,
                });
            }
            entry.findings.push(finding);
        }
    }
}

/// A later entry may have taken the first slots of a deleted name, which hold its end.
fn mark_if_partial(long: &LongName, base_len: usize, entry: &mut Entry) {
    let extension = &entry.short_name[base_len..];
    if !long.is_terminated()
        && !extension.is_empty()
        && !entry.name.to_uppercase().contains(extension)
    {
        entry.name = format!("{}…{}", entry.name, extension.to_lowercase());
    }
}

fn orphan(long: &LongName, entry: &mut Entry) {
    entry.offset = entry.slots[0];
    long.write(&mut entry.name);
    if long.is_deleted() {
        entry.life = Life::Deleted;
    } else {
        let message = "a long name that no short entry follows".to_owned();
        flag_long_name(
            entry,
            (message, "a short entry".to_owned(), "none".to_owned()),
        );
    }
}

/// Strict enough that file data hardly ever passes: every slot up to the end marker must be well formed.
pub fn looks_like_directory(bytes: &[u8]) -> bool {
    let plausible = |slot: &[u8; 32]| {
        if is_long(slot) {
            let ordered = slot[0] == DELETED || (1..=20).contains(&(slot[0] & !LAST_SLOT));
            return ordered && LONG_TYPE.u8(slot) == 0 && LONG_CLUSTER.u16(slot) == 0;
        }
        let (name, attributes) = (raw_name(slot), ATTRIBUTES.u8(slot));
        let named = name[0] != b' '
            && name[1..].iter().all(|&byte| byte >= 0x20 && byte != b'.')
            && (name[0] > 0x20 || name[0] == ESCAPED_E5);
        let dated = !Stamp::new(WRITTEN_DATE.u16(slot), WRITTEN_TIME.u16(slot)).is_impossible();
        let sized = attributes & DIRECTORY == 0 || SIZE.u32(slot) == 0;
        (named || is_dot(&name))
            && attributes & 0xC0 == 0
            && CASE.u8(slot) & !0x18 == 0
            && dated
            && sized
    };
    let mut used = bytes
        .as_chunks::<32>()
        .0
        .iter()
        .take_while(|slot| !is_zero(*slot))
        .peekable();
    used.peek().is_some() && used.all(plausible)
}
