//! 8.3 names and their checksum.

use super::entry_fields::{DELETED, ESCAPED_E5};
use crate::base::codepage::{CodePage, unpadded};

pub type RawName = [u8; 11];

/// The ASCII characters that a short name may hold. A space may not come first.
const ALLOWED: [bool; 128] = {
    let (mut allowed, mut at) = ([false; 128], 0);
    let all = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$%'-_@~`!(){}^#& ";
    while at < all.len() {
        allowed[all[at] as usize] = true;
        at += 1;
    }
    allowed
};

#[inline]
pub fn is_allowed(byte: u8) -> bool {
    ALLOWED
        .get(usize::from(byte))
        .is_none_or(|&allowed| allowed)
}

#[inline]
pub fn checksum_step(sum: u8, byte: u8) -> u8 {
    sum.rotate_right(1).wrapping_add(byte)
}

#[inline]
pub fn checksum(name: &[u8]) -> u8 {
    name.iter().fold(0, |sum, &byte| checksum_step(sum, byte))
}

/// The one first byte that gives `name` this checksum: each step of the sum can be undone.
pub fn first_byte(name: &RawName, checksum: u8) -> u8 {
    name[1..]
        .iter()
        .rev()
        .fold(checksum, |sum, &byte| sum.wrapping_sub(byte).rotate_left(1))
}

fn unescaped(mut name: RawName) -> RawName {
    if name[0] == ESCAPED_E5 {
        name[0] = DELETED;
    }
    name
}

/// Appends `BASE.EXT`, and returns the length of the base in `text`.
#[inline]
pub fn decode(name: RawName, codepage: CodePage, text: &mut String) -> usize {
    let name = unescaped(name);
    let (base, extension) = (unpadded(&name[..8]), unpadded(&name[8..]));
    // A name of nothing but spaces keeps one, so that its path is not its directory's.
    codepage.decode_into(
        if base.is_empty() && extension.is_empty() {
            b" "
        } else {
            base
        },
        text,
    );
    let base_len = text.len();
    if !extension.is_empty() {
        text.push('.');
        codepage.decode_into(extension, text);
    }
    base_len
}

pub fn decode_label(name: RawName, codepage: CodePage, text: &mut String) {
    codepage.decode_into(unpadded(&unescaped(name)), text);
}

/// Appends the name in the letter case that Windows NT's two flags ask for.
pub fn apply_case(short: &str, base_len: usize, flags: u8, text: &mut String) {
    let (base, extension) = short.split_at(base_len);
    for (part, flag) in [(base, 0x08), (extension, 0x10)] {
        match flags & flag {
            0 => text.push_str(part),
            _ => text.extend(part.chars().flat_map(char::to_lowercase)),
        }
    }
}

/// What is wrong with a name. The second byte of a double-byte character may be anything, so bytes that look
/// wrong are judged again as decoded text.
#[inline]
pub fn fault(name: RawName, codepage: CodePage, is_label: bool) -> Option<String> {
    let name = unescaped(name);
    if name[0] != b' ' && name.iter().fold(true, |all, &byte| all & is_allowed(byte)) {
        return None;
    }
    let text = codepage.decode(if is_label { unpadded(&name) } else { &name });
    let allowed =
        |c: char| !c.is_ascii() || is_allowed(c as u8) || (is_label && c.is_ascii_lowercase());
    match text.chars().find(|&c| !allowed(c)) {
        Some(c) if c.is_ascii_lowercase() => Some(format!("holds the lower-case letter '{c}'")),
        Some(c) => Some(format!("holds the character '{c}'")),
        None => text
            .starts_with(' ')
            .then(|| "starts with a space".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checksum_gives_the_first_byte_back() {
        assert_eq!(checksum(b"THISIS~1   "), 0xA6);
        assert_eq!(first_byte(b"\xE5HISIS~1   ", 0xA6), b'T');
    }
}
