//! The values in a file of expectations that are more than a TOML string or number.

use std::fmt;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer};

use crate::base::words::parse_size;
use crate::volume::FsType;

const FS_TYPES: [FsType; 4] = [FsType::Fat12, FsType::Fat16, FsType::Fat32, FsType::ExFat];
const SHA256_BYTES: usize = 32;

/// A type of file system, written by its name in any case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct TypeName(pub FsType);

impl TryFrom<String> for TypeName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let is_named = |fs_type: &FsType| fs_type.name().eq_ignore_ascii_case(text.trim());
        match FS_TYPES.into_iter().find(is_named) {
            Some(fs_type) => Ok(Self(fs_type)),
            None => Err(format!(
                "fs_type is \"{text}\"; it can be FAT12, FAT16, FAT32 or exFAT"
            )),
        }
    }
}

/// A generation of the Raspberry Pi, by its number. The Zeros are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "i64")]
pub struct Generation(pub u8);

impl TryFrom<i64> for Generation {
    type Error = String;

    fn try_from(number: i64) -> Result<Self, String> {
        match u8::try_from(number) {
            Ok(known @ 0..=5) => Ok(Self(known)),
            _ => Err(format!(
                "there is no Raspberry Pi {number}; give 1 to 5, or 0 for the Zeros"
            )),
        }
    }
}

/// A SHA-256 digest, written in hex of either case and shown in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Sha256Sum(pub [u8; SHA256_BYTES]);

impl TryFrom<String> for Sha256Sum {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match from_hex(text.trim()) {
            Some(bytes) => Ok(Self(bytes)),
            None => Err(format!(
                "sha256 needs 64 hex digits, and \"{text}\" is not that"
            )),
        }
    }
}

fn from_hex(digits: &str) -> Option<[u8; SHA256_BYTES]> {
    let is_hex = digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    if !is_hex || digits.len() != 2 * SHA256_BYTES {
        return None;
    }

    let mut bytes = [0; SHA256_BYTES];
    for (index, byte) in bytes.iter_mut().enumerate() {
        let pair = &digits[2 * index..][..2];
        *byte = u8::from_str_radix(pair, 16).ok()?;
    }
    Some(bytes)
}

impl fmt::Display for Sha256Sum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for byte in self.0 {
            write!(f, "{byte:02x}")?;
        }
        Ok(())
    }
}

/// A number of bytes, written as a number or as a string with a unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub u64);

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(SizeVisitor)
    }
}

struct SizeVisitor;

impl Visitor<'_> for SizeVisitor {
    type Value = Size;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number of bytes, or a size such as \"4MiB\"")
    }

    fn visit_i64<E: de::Error>(self, bytes: i64) -> Result<Size, E> {
        u64::try_from(bytes)
            .map(Size)
            .map_err(|_| E::custom("a size cannot be negative"))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Size, E> {
        parse_size(text).map(Size).map_err(E::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read<T: de::DeserializeOwned>(value: impl Into<toml::Value>) -> Option<T> {
        T::deserialize(value.into()).ok()
    }

    #[test]
    fn a_type_is_named_in_any_case() {
        assert_eq!(read(" EXFAT "), Some(TypeName(FsType::ExFat)));
        assert_eq!(read("fat16"), Some(TypeName(FsType::Fat16)));
        assert_eq!(read::<TypeName>("FAT"), None);
    }

    #[test]
    fn a_size_is_a_number_or_has_a_unit() {
        assert_eq!(read(4096), Some(Size(4096)));
        assert_eq!(read("4MiB"), Some(Size(4_194_304)));
        assert_eq!(read::<Size>(-1), None);
        assert_eq!(read::<Size>(1.5), None);
    }

    #[test]
    fn a_digest_survives_being_written_in_either_case() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let sum = Sha256Sum(std::array::from_fn(|_| random.u8(..)));
            assert_eq!(read(sum.to_string()), Some(sum));
            assert_eq!(read(sum.to_string().to_uppercase()), Some(sum));
        }
    }

    #[test]
    fn a_digest_has_64_hex_digits_and_nothing_else() {
        for text in [
            "a".repeat(63),
            "a".repeat(65),
            "+a".repeat(32),
            "é".repeat(32),
        ] {
            assert_eq!(read::<Sha256Sum>(text), None);
        }
    }
}
