//! 8.3 names and their checksum.
//!
//! The rules are those of fatgen103, "FAT Directory Structure" and "Name Limits and Character
//! Sets". These functions run for every entry of a listing, so they append to the caller's buffer.

use std::fmt::{self, Display};

use super::entry_fields::{DELETED, ESCAPED_E5, LOWER_CASE_BASE, LOWER_CASE_EXTENSION, NAME};
use crate::base::ascii::Draft;
use crate::base::codepage::{CodePage, unpadded};
use crate::volume::Kind;
use crate::volume::format::Slot;

/// A name as stored: the base and then the extension, each padded with spaces.
pub type RawName = [u8; NAME.width];

pub const BASE_WIDTH: usize = 8;

pub const DOT: RawName = *b".          ";
pub const DOT_DOT: RawName = *b"..         ";
pub const DELETED_DOT: RawName = *b"\xE5          ";
pub const DELETED_DOT_DOT: RawName = *b"\xE5.         ";

/// The bytes that a short name may hold. A space may not come first. What a byte outside ASCII
/// means is up to the code page, so each of those is allowed.
const ALLOWED: [bool; 256] = {
    let mut allowed = [false; 256];
    let mut byte = 0x80;
    while byte < allowed.len() {
        allowed[byte] = true;
        byte += 1;
    }

    let characters = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$%'-_@~`!(){}^#& ";
    let mut index = 0;
    while index < characters.len() {
        allowed[characters[index] as usize] = true;
        index += 1;
    }
    allowed
};

/// What is wrong with a short name or a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameFault {
    LowerCase(char),
    Forbidden(char),
    LeadingSpace,
}

impl Display for NameFault {
    /// A predicate, to follow the name.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LowerCase(c) => write!(f, "holds the lower-case letter '{c}'"),
            Self::Forbidden(c) => write!(f, "holds the character '{c}'"),
            Self::LeadingSpace => f.write_str("starts with a space"),
        }
    }
}

#[inline]
pub fn raw_name(slot: &Slot) -> &RawName {
    slot.first_chunk().unwrap_or(&[0; NAME.width])
}

/// True for `.` and `..`. Not for a deleted `.`, which looks like any deleted name of one letter.
#[inline]
pub fn is_dot(name: &RawName) -> bool {
    *name == DOT || *name == DOT_DOT || *name == DELETED_DOT_DOT
}

#[inline]
pub fn is_allowed(byte: u8) -> bool {
    ALLOWED[usize::from(byte)]
}

#[inline]
pub fn checksum_step(sum: u8, byte: u8) -> u8 {
    sum.rotate_right(1).wrapping_add(byte)
}

/// The sum that ties long-name slots to their short entry (fatgen103, "Organization and
/// Association of Short & Long Directory Entries").
#[inline]
pub fn checksum(name: &RawName) -> u8 {
    name.iter().fold(0, |sum, &byte| checksum_step(sum, byte))
}

/// The one first byte that gives `name` this checksum: each step of the sum can be undone.
pub fn first_byte(name: &RawName, checksum: u8) -> u8 {
    let undo_step = |sum: u8, &byte: &u8| sum.wrapping_sub(byte).rotate_left(1);
    name[1..].iter().rev().fold(checksum, undo_step)
}

fn unescaped(mut name: RawName) -> RawName {
    if name[0] == ESCAPED_E5 {
        name[0] = DELETED;
    }
    name
}

/// Appends `BASE.EXT`, and returns where in `text` the base ends.
#[inline]
pub fn decode(name: &RawName, codepage: CodePage, text: &mut String) -> usize {
    if name.is_ascii() && name[0] > b' ' {
        return decode_plain(name, text);
    }

    let name = unescaped(*name);
    let base = unpadded(&name[..BASE_WIDTH]);
    let extension = unpadded(&name[BASE_WIDTH..]);

    if base.is_empty() && extension.is_empty() {
        // A name of nothing but spaces keeps one, so that its path is not its directory's.
        text.push(' ');
    } else {
        codepage.decode_into(base, text);
    }
    let base_len = text.len();

    if !extension.is_empty() {
        text.push('.');
        codepage.decode_into(extension, text);
    }
    base_len
}

/// Nearly every name is ASCII, and is put together from pieces of a fixed length.
#[inline]
fn decode_plain(name: &RawName, text: &mut String) -> usize {
    let (base, extension) = name.split_at(BASE_WIDTH);
    let (base_len, extension_len) = (unpadded(base).len(), unpadded(extension).len());

    let mut draft = Draft::<16>::blank();
    draft.0[..BASE_WIDTH].copy_from_slice(base);
    draft.0[base_len] = b'.';
    draft.0[base_len + 1..][..extension.len()].copy_from_slice(extension);

    let dot_len = usize::from(extension_len > 0);
    let base_end = text.len() + base_len;
    draft.push_to(text, base_len + dot_len + extension_len);
    base_end
}

/// Appends a label, whose eleven bytes are one piece of text.
pub fn decode_label(name: RawName, codepage: CodePage, text: &mut String) {
    codepage.decode_into(unpadded(&unescaped(name)), text);
}

/// Appends a name from `decode`, in the letter case that the entry's `CASE` byte asks for.
pub fn apply_case(short: &str, base_len: usize, case: u8, text: &mut String) {
    let mut append = |part: &str, lower_case_bit: u8| {
        if case & lower_case_bit == 0 {
            text.push_str(part);
        } else {
            text.extend(part.chars().flat_map(char::to_lowercase));
        }
    };

    let (base, extension) = short.split_at(base_len);
    append(base, LOWER_CASE_BASE);
    append(extension, LOWER_CASE_EXTENSION);
}

/// What is wrong with the name of an entry of this `kind`.
#[inline]
pub fn fault(name: &RawName, codepage: CodePage, kind: Kind) -> Option<NameFault> {
    // Nearly every name is sound, and a loop that cannot stop early is the quicker.
    let all_allowed = name.iter().fold(true, |all, &byte| all & is_allowed(byte));
    if all_allowed && name[0] != b' ' {
        return None;
    }

    // The second byte of a double-byte character may be anything, so only the text can tell.
    fault_in_text(&unescaped(*name), codepage, kind)
}

fn fault_in_text(name: &RawName, codepage: CodePage, kind: Kind) -> Option<NameFault> {
    // Labels are written in lower case, and padded with NULs, too often to call either a fault.
    let is_label = kind == Kind::Label;
    let text = codepage.decode(if is_label { unpadded(name) } else { name });

    for c in text.chars() {
        if c.is_ascii_lowercase() {
            if !is_label {
                return Some(NameFault::LowerCase(c));
            }
        } else if u8::try_from(c).is_ok_and(|byte| !is_allowed(byte)) {
            return Some(NameFault::Forbidden(c));
        }
    }
    text.starts_with(' ').then_some(NameFault::LeadingSpace)
}

#[cfg(test)]
mod tests {
    use super::{CodePage, Kind, NameFault, RawName};
    use super::{apply_case, checksum, decode, fault, first_byte};

    fn shown(name: &RawName, case: u8) -> String {
        let mut short = String::new();
        let base_len = decode(name, CodePage::default(), &mut short);
        let mut text = String::new();
        apply_case(&short, base_len, case, &mut text);
        text
    }

    #[test]
    fn padding_goes_and_a_dot_comes() {
        assert_eq!(shown(b"FOO     BAR", 0), "FOO.BAR");
        assert_eq!(shown(b"FOO        ", 0), "FOO");
        assert_eq!(shown(b"A B     C  ", 0), "A B.C");
        assert_eq!(shown(b"           ", 0), " ");
    }

    #[test]
    fn a_leading_05_stands_for_e5() {
        assert_eq!(shown(b"\x05X         ", 0), "σX");
    }

    #[test]
    fn base_and_extension_have_a_case_bit_each() {
        assert_eq!(shown(b"README  TXT", 0x08), "readme.TXT");
        assert_eq!(shown(b"README  TXT", 0x10), "README.txt");
        assert_eq!(shown(b"README  TXT", 0x18), "readme.txt");
    }

    #[test]
    fn faults_name_the_first_bad_character() {
        let of_file = |name: &RawName| fault(name, CodePage::default(), Kind::File);

        assert_eq!(of_file(b"OK~1    TXT"), None);
        assert_eq!(of_file(b"Ab+     TXT"), Some(NameFault::LowerCase('b')));
        assert_eq!(of_file(b"A+b     TXT"), Some(NameFault::Forbidden('+')));
        assert_eq!(of_file(b" A      TXT"), Some(NameFault::LeadingSpace));
    }

    #[test]
    fn a_label_may_have_lower_case_and_nul_padding() {
        assert_eq!(
            fault(b"My disk\0\0\0\0", CodePage::default(), Kind::Label),
            None
        );
    }

    #[test]
    fn the_second_byte_of_a_character_is_not_judged_alone() {
        let name = *b"\x83\\      TXT";

        assert_eq!(fault(&name, "932".parse().unwrap(), Kind::File), None);
        assert!(fault(&name, CodePage::default(), Kind::File).is_some());
    }

    #[test]
    fn the_checksum_of_the_worked_example() {
        assert_eq!(checksum(b"THISIS~1   "), 0xA6);
    }

    #[test]
    fn the_checksum_gives_any_first_byte_back() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..1000 {
            let name: RawName = std::array::from_fn(|_| random.u8(..));
            let mut deleted = name;
            deleted[0] = 0xE5;

            assert_eq!(first_byte(&deleted, checksum(&name)), name[0]);
        }
    }
}
