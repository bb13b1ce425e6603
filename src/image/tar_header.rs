//! The block before each member of a tar archive, as POSIX and the GNU tar manual give it.

use std::ops::Range;

use super::header::until_nul;

/// The size of a header. Data is padded to a multiple of it.
pub const BLOCK: usize = 512;

pub const SIZE: Range<usize> = 124..136;
pub const TYPE: usize = 156;
const NAME: Range<usize> = 0..100;
const CHECKSUM: Range<usize> = 148..156;
const MAGIC: Range<usize> = 257..263;
/// The folders of a long name. GNU tar, whose magic ends in a space, has other fields here.
const PREFIX: Range<usize> = 345..500;
const POSIX_MAGIC: &[u8] = b"ustar\0";
const GNU_MAGIC: &[u8] = b"ustar ";

/// In the first byte of a number: it is binary, as GNU tar writes sizes from 8 GiB on.
const BINARY: u8 = 0x80;

/// Headers from before POSIX have no magic, and a damaged one has no sound checksum.
pub fn starts_archive(head: &[u8]) -> bool {
    head.len() >= BLOCK && (matches!(&head[MAGIC], POSIX_MAGIC | GNU_MAGIC) || is_sound(head))
}

/// True if the checksum of this whole block holds. Old programs summed the bytes as signed.
pub fn is_sound(header: &[u8]) -> bool {
    let mut unsigned = 0;
    let mut signed = 0;
    for (at, &byte) in header[..BLOCK].iter().enumerate() {
        let byte = if CHECKSUM.contains(&at) { b' ' } else { byte };
        unsigned += u64::from(byte);
        signed += i64::from(byte.cast_signed());
    }

    let stated = number(&header[CHECKSUM]).filter(|&sum| sum > 0);
    stated.is_some_and(|sum| sum == unsigned || sum.cast_signed() == signed)
}

pub fn name(header: &[u8]) -> Vec<u8> {
    let name = until_nul(&header[NAME]);
    let prefix = until_nul(&header[PREFIX]);
    if &header[MAGIC] == POSIX_MAGIC && !prefix.is_empty() {
        [prefix, name].join(&b'/')
    } else {
        name.to_vec()
    }
}

/// The value of a numeric field. An empty one is 0.
pub fn number(field: &[u8]) -> Option<u64> {
    if let [BINARY, bytes @ ..] = field {
        let append = |value: u64, &byte| Some(value.checked_mul(256)? | u64::from(byte));
        return bytes.iter().try_fold(0, append);
    }

    match str::from_utf8(until_nul(field).trim_ascii()).ok()? {
        "" => Some(0),
        octal => u64::from_str_radix(octal, 8).ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_octal_or_binary() {
        assert_eq!(number(b" 000644 \0"), Some(0o644));
        assert_eq!(number(b"\x80\0\0\0\0\0\0\x02\x80\0\0\0"), Some(10 << 30));
        assert_eq!(number(b"\x80\x01\0\0\0\0\0\0\0\0\0\0"), None);
        assert_eq!(number(b"0009"), None);
    }
}
