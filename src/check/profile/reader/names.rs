//! What the readers of FAT directories have in common.

use super::chain::Placement;
use super::listing::{Directory, Listed, Slot};
use crate::base::codepage::{CodePage, unpadded};
use crate::check::profile::Objection;
use crate::volume::{FsType, dirent, short_name_checksum};

pub type RawName = [u8; 11];

/// The attributes of a long-name slot.
pub const LONG_NAME: u8 = 0x0F;
/// The part of a short name that comes before its extension.
pub const BASE_LEN: usize = 8;
/// The most slots that a long name has.
const MAX_LONG_SLOTS: usize = 20;
/// What Microsoft's specification keeps out of a long name, besides control characters.
const FORBIDDEN: &str = "\"*:<>?\\|";

pub const RENAME: &str = "rename it";
pub const COPY_AGAIN: &str = "copy it to the volume again";

impl Directory<'_> {
    /// The slots that are neither deleted, nor a label, nor part of a long name.
    pub fn short_slots(&self) -> impl Iterator<Item = (usize, &Slot)> {
        let is_short = |slot: &Slot| {
            slot[0] != dirent::DELETED && dirent::ATTRIBUTES.u8(slot) & dirent::ATTR_LABEL == 0
        };
        let slots = self.slots.bytes.iter().enumerate();
        slots.filter(move |(_, slot)| is_short(slot))
    }

    /// The entry in a short slot. The high word of its cluster counts only on FAT32.
    pub fn entry(&self, index: usize, keys: impl IntoIterator<Item = String>) -> Listed {
        let slot = &self.slots.bytes[index];
        let first = match self.fs_type {
            FsType::Fat32 => both_cluster_words(slot),
            _ => dirent::CLUSTER_LOW.u32(slot),
        };
        Listed {
            index,
            keys: keys.into_iter().collect(),
            is_directory: dirent::ATTRIBUTES.u8(slot) & dirent::ATTR_DIRECTORY != 0,
            data: Placement::chained(first, dirent::SIZE.u64(slot)),
            flaw: None,
        }
    }

    /// The entry for a reader that has an [`exact_short_name`], or none.
    pub fn short_or_long(
        &self,
        index: usize,
        long: Option<String>,
        short: Option<String>,
        reader: &str,
    ) -> Listed {
        let entry = self.entry(index, long.into_iter().chain(short));
        if !entry.keys.is_empty() {
            return entry;
        }
        let problem =
            format!("its short name has a small letter or a sign that {reader} never seeks");
        entry.flawed(Objection::new(problem).mended_by(COPY_AGAIN))
    }

    /// All the units in the long-name slots before a short one, if those are in order, have its
    /// checksum and are each of the kind that the reader `takes`.
    pub fn long_units(&self, index: usize, takes: fn(&Slot) -> bool) -> Option<Vec<u16>> {
        let checksum = short_name_checksum(&raw_name(&self.slots.bytes[index]));
        let before = self.slots.bytes[..index].iter().rev().take(MAX_LONG_SLOTS);

        let mut units = Vec::new();
        for (number, slot) in (1..).zip(before) {
            let order = dirent::ORDER.u8(slot);
            let is_next = order & !dirent::LAST_SLOT == number;
            if !is_next || !takes(slot) || dirent::CHECKSUM.u8(slot) != checksum {
                return None;
            }

            units.extend(dirent::units(slot));
            if order & dirent::LAST_SLOT != 0 {
                return Some(units);
            }
        }
        None
    }

    /// The same as text. Only a zero ends it: padding does not.
    pub fn long_name(&self, index: usize, takes: fn(&Slot) -> bool) -> Option<String> {
        self.long_units(index, takes).as_deref().map(until_zero)
    }
}

pub fn is_long(slot: &Slot) -> bool {
    dirent::ATTRIBUTES.u8(slot) == LONG_NAME
}

pub fn is_long_without_cluster(slot: &Slot) -> bool {
    is_long(slot) && dirent::LONG_CLUSTER.u16(slot) == 0
}

pub fn both_cluster_words(slot: &Slot) -> u32 {
    dirent::CLUSTER_HIGH.u32(slot) << u16::BITS | dirent::CLUSTER_LOW.u32(slot)
}

pub fn until_zero(units: &[u16]) -> String {
    let name = units.split(|&unit| unit == dirent::TERMINATOR).next();
    String::from_utf16_lossy(name.unwrap_or_default())
}

pub fn raw_name(slot: &Slot) -> RawName {
    slot.first_chunk().copied().unwrap_or_default()
}

/// With the byte that stands for 0xE5 put back.
pub fn unescaped_name(slot: &Slot) -> RawName {
    let mut name = raw_name(slot);
    if name[0] == dirent::ESCAPED_E5 {
        name[0] = dirent::DELETED;
    }
    name
}

/// `BASE.EXT`, each part up to a zero and without the spaces after it.
pub fn dotted(slot: &Slot) -> Vec<u8> {
    dotted_until(slot, |byte| byte == 0)
}

/// The same for a reader to which other bytes end a part.
pub fn dotted_until(slot: &Slot, ends_part: fn(u8) -> bool) -> Vec<u8> {
    let name = unescaped_name(slot);
    let (base, extension) = name.split_at(BASE_LEN);
    let [base, extension] = [base, extension].map(|part| {
        let kept = part.split(|&byte| ends_part(byte)).next();
        unpadded(kept.unwrap_or_default())
    });

    if extension.is_empty() {
        base.to_vec()
    } else {
        [base, b".", extension].concat()
    }
}

/// The short name for a reader that makes one from the name that it is given, and compares bytes.
/// `None` if no name gives these bytes.
pub fn exact_short_name(slot: &Slot, codepage: CodePage) -> Option<String> {
    let name = codepage.decode(&dotted_until(slot, |_| false));
    let is_never_made = |c: char| c.is_ascii_lowercase() || "+,;=[]".contains(c);
    let has_dot = raw_name(slot).contains(&b'.');
    (!has_dot && !name.contains(is_never_made)).then(|| upper(&name))
}

/// In capitals, one character for each, as a table of UTF-16 units gives it.
pub fn upper(name: &str) -> String {
    let capital = |c: char| {
        let mut capitals = c.to_uppercase();
        match (capitals.next(), capitals.next()) {
            (Some(only), None) => only,
            _ => c,
        }
    };
    name.chars().map(capital).collect()
}

/// Each byte as the character of that number, for a reader that knows only bytes.
pub fn byte_key(bytes: &[u8]) -> String {
    let small = |byte: &u8| char::from(byte.to_ascii_lowercase());
    bytes.iter().map(small).collect()
}

/// For a reader that refuses the characters that the specification forbids.
pub fn require_legal(name: &str, reader: &str) -> Result<(), Objection> {
    match name.chars().find(|&c| c < ' ' || FORBIDDEN.contains(c)) {
        Some(c) => {
            Err(Objection::new(format!("{reader} takes no {c:?} in a name")).mended_by(RENAME))
        }
        None => Ok(()),
    }
}

/// For a reader that drops some `endings` from the name that it is given, but not from the disk's.
pub fn require_plain_end(name: &str, endings: &[char], reader: &str) -> Result<(), Objection> {
    match name.chars().last().filter(|last| endings.contains(last)) {
        Some(last) => {
            let problem = format!("{reader} drops the final {last:?} from a name that it seeks");
            Err(Objection::new(problem).mended_by(RENAME))
        }
        None => Ok(()),
    }
}

/// The flaw of a short name beyond ASCII, for a reader that knows no code page.
pub fn undecoded(reader: &str) -> Objection {
    let problem = format!("{reader} does not decode a short name beyond ASCII");
    Objection::new(problem).mended_by("rename it in ASCII")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slot(name: &RawName) -> Slot {
        let mut slot = Slot::default();
        slot[..name.len()].copy_from_slice(name);
        slot
    }

    #[test]
    fn a_part_ends_where_the_reader_says() {
        assert_eq!(dotted(&slot(b"A B     TXT")), b"A B.TXT");
        assert_eq!(dotted(&slot(b"\x05          ")), b"\xE5");
        assert_eq!(dotted_until(&slot(b"A B     TXT"), |b| b == b' '), b"A.TXT");
    }

    #[test]
    fn no_name_gives_a_short_one_in_small_letters() {
        let exact = |name| exact_short_name(&slot(name), CodePage::default());
        assert_eq!(exact(b"CAF\x90    TXT").unwrap(), "CAFÉ.TXT");
        assert_eq!(exact(b"cafe    TXT"), None);
        assert_eq!(exact(b"A+B     TXT"), None);
    }

    #[test]
    fn a_letter_with_two_capitals_stays() {
        assert_eq!(upper("Grüße"), "GRÜßE");
    }
}
