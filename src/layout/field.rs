//! One field of a structure: where it is, how to read it, and how it is put into words.

use crate::base::units::{Extent, Offset};
use crate::base::words::joined;

/// What a field is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Name,
    Attributes,
    Time,
    /// Which clusters hold the data.
    Placement,
    Size,
    Serial,
    Label,
    Geometry,
    Partition,
    /// Instructions for the processor.
    Code,
    /// Worked out from other fields: a checksum, a hash or a count.
    Derived,
    Reserved,
    Other,
}

/// How a field's bytes are shown.
#[derive(Clone, Copy)]
pub enum Decode {
    /// A quantity, in decimal.
    Count,
    /// A sector or cluster, in hex and decimal.
    Address,
    /// A bit pattern, in hex of the field's width.
    Hex,
    /// Padded text in the OEM code page.
    Text,
    Utf16,
    Guid,
    /// Bytes that mean nothing to a reader.
    Opaque,
    /// A number with its own wording.
    Number(fn(u64) -> String),
    /// Bytes that decode to text.
    Bytes(fn(&[u8]) -> String),
}

/// A field as a format defines it, apart from any disk.
///
/// Numbers are little-endian. A field that the structure does not hold whole reads as 0, and one
/// that is wider than the type asked for gives its low bytes.
#[derive(Clone, Copy)]
pub struct Field {
    /// The specification's identifier, such as `BPB_RootClus`. It says which field this is, as
    /// `at` and `width` cannot: some fields move or shrink from one variant of a format to another.
    pub name: &'static str,
    /// Bytes from the start of the structure.
    pub at: usize,
    pub width: usize,
    pub role: Role,
    pub decode: Decode,
}

/// Declares a constant for each field, and a table of them all.
///
/// A row reads `CONSTANT = "identifier", at, width, Role, Decode;`.
macro_rules! fields {
    (
        $(#[$doc:meta])*
        $table:ident {
            $($id:ident = $name:literal, $at:expr, $width:expr, $role:ident, $decode:expr;)*
        }
    ) => {
        $(pub const $id: $crate::layout::field::Field = $crate::layout::field::Field {
            name: $name,
            at: $at,
            width: $width,
            role: $crate::layout::field::Role::$role,
            decode: {
                #[allow(unused_imports, reason = "a row uses only one of them")]
                use $crate::layout::field::Decode::{
                    Address, Bytes, Count, Guid, Hex, Number, Opaque, Text, Utf16,
                };
                $decode
            },
        };)*

        $(#[$doc])*
        pub const $table: &[$crate::layout::field::Field] = &[$($id),*];
    };
}
pub(crate) use fields;

// The readers are inlined so that, for a constant field, each becomes a single load. Directories
// are decoded through them.
impl Field {
    /// Where it lies on the disk, in a structure that starts at `origin`.
    pub fn extent_in(&self, origin: Offset) -> Extent {
        Extent::new(origin + self.at as u64, self.width as u64)
    }

    /// Empty if the structure is cut short before the field ends.
    #[inline]
    pub fn bytes(self, structure: &[u8]) -> &[u8] {
        let end = self.at + self.width;
        structure.get(self.at..end).unwrap_or_default()
    }

    #[inline]
    pub fn u8(self, structure: &[u8]) -> u8 {
        u8::from_le_bytes(self.low_bytes(structure))
    }

    #[inline]
    pub fn u16(self, structure: &[u8]) -> u16 {
        u16::from_le_bytes(self.low_bytes(structure))
    }

    #[inline]
    pub fn u32(self, structure: &[u8]) -> u32 {
        u32::from_le_bytes(self.low_bytes(structure))
    }

    #[inline]
    pub fn u64(self, structure: &[u8]) -> u64 {
        u64::from_le_bytes(self.low_bytes(structure))
    }

    /// Where the field lies, in a structure that starts at `origin`.
    pub fn offset(self, origin: Offset) -> Offset {
        origin + self.at as u64
    }

    /// The same field, `by` bytes further on.
    pub const fn shifted(self, by: usize) -> Self {
        Self {
            at: self.at + by,
            ..self
        }
    }

    /// The same field, over the bytes `from..to` of its structure.
    pub const fn spanning(self, from: usize, to: usize) -> Self {
        Self {
            at: from,
            width: to - from,
            ..self
        }
    }

    /// A number in hex, with as many digits as the field has: `0x002A`.
    pub(super) fn hex(self, number: u64) -> String {
        let digits = 2 * self.width;
        format!("0x{number:0digits$X}")
    }

    /// The field's first `N` bytes, filled up with zeros.
    #[inline]
    fn low_bytes<const N: usize>(self, structure: &[u8]) -> [u8; N] {
        let bytes = self.bytes(structure);
        let len = bytes.len().min(N);

        let mut low = [0; N];
        low[..len].copy_from_slice(&bytes[..len]);
        low
    }
}

/// A GUID, whose first three groups are stored little-endian. Missing bytes count as zeros.
pub fn guid(bytes: &[u8]) -> String {
    /// The stored bytes of each group, in the order in which they are written.
    const GROUPS: [&[usize]; 5] = [
        &[3, 2, 1, 0],
        &[5, 4],
        &[7, 6],
        &[8, 9],
        &[10, 11, 12, 13, 14, 15],
    ];

    let digits = |&index: &usize| format!("{:02X}", bytes.get(index).unwrap_or(&0));
    let groups = GROUPS.map(|group| joined(group.iter().map(digits), ""));
    groups.join("-")
}

/// `0x22 hidden, archive`: a value and the names of its set bits.
pub fn flags(value: u64, names: &[(u64, &str)]) -> String {
    let set: Vec<_> = names
        .iter()
        .filter(|(bit, _)| value & bit != 0)
        .map(|(_, name)| *name)
        .collect();

    if set.is_empty() {
        format!("0x{value:02X}")
    } else {
        format!("0x{value:02X} {}", set.join(", "))
    }
}

/// The bytes 55 AA.
const SIGNATURE_WORD: u64 = 0xAA55;

/// Bytes 510 and 511 of an MBR or boot sector, however large the sector is.
pub const SIGNATURE: Field = Field {
    name: "Signature",
    at: 0x1FE,
    width: 2,
    role: Role::Other,
    decode: Decode::Number(signature),
};

fn signature(word: u64) -> String {
    if word == SIGNATURE_WORD {
        "55 AA, present".to_owned()
    } else {
        "missing: 55 AA is due".to_owned()
    }
}

/// True if the sector has 55 AA as its [`SIGNATURE`].
pub fn is_signed(sector: &[u8]) -> bool {
    SIGNATURE.u64(sector) == SIGNATURE_WORD
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_widened_or_cut_to_the_type_asked_for() {
        let field = SIGNATURE.spanning(1, 4);
        let structure = [0xFF, 0x01, 0x02, 0x03, 0xFF];

        assert_eq!(field.u8(&structure), 0x01);
        assert_eq!(field.u16(&structure), 0x0201);
        assert_eq!(field.u64(&structure), 0x03_0201);
        assert_eq!(field.shifted(1).u32(&structure), 0xFF_0302);
    }

    #[test]
    fn a_field_that_is_cut_short_is_absent() {
        let mut sector = [0; 512];
        sector[510..].copy_from_slice(&[0x55, 0xAA]);

        assert!(is_signed(&sector));
        assert!(SIGNATURE.bytes(&sector[..511]).is_empty());
        assert_eq!(SIGNATURE.u8(&sector[..511]), 0);
    }

    #[test]
    fn a_guid_is_in_mixed_byte_order() {
        let efi_system = b"\x28\x73\x2A\xC1\x1F\xF8\xD2\x11\xBA\x4B\x00\xA0\xC9\x3E\xC9\x3B";
        assert_eq!(guid(efi_system), "C12A7328-F81F-11D2-BA4B-00A0C93EC93B");
    }

    #[test]
    fn only_set_bits_with_names_are_named() {
        let names = [(1, "one"), (2, "two"), (4, "four")];
        assert_eq!(flags(0x0D, &names), "0x0D one, four");
        assert_eq!(flags(0x08, &names), "0x08");
    }
}
