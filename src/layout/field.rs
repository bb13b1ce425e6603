//! One field of a structure: where it is and how to decode it.

use super::section::{Annotation, Value};
use crate::base::codepage::{CodePage, unpadded, utf16};
use crate::base::units::{Extent, Offset, is_zero};
use crate::base::words::{counted, grouped, hex_and_decimal, hex_bytes};

/// What a field is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Name,
    Attributes,
    Time,
    Placement,
    Size,
    Serial,
    Label,
    Geometry,
    Partition,
    Code,
    /// Worked out from other fields: a checksum, a hash or a count.
    Derived,
    Reserved,
    Other,
}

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

#[derive(Clone, Copy)]
pub struct Field {
    /// As the specification has it.
    pub name: &'static str,
    pub at: usize,
    pub width: usize,
    pub role: Role,
    pub decode: Decode,
}

/// Declares a constant for each field, and a table of them all.
macro_rules! fields {
    ($(#[$doc:meta])* $table:ident { $($id:ident = $name:literal, $at:expr, $width:expr, $role:ident, $decode:expr;)* }) => {
        $(pub const $id: $crate::layout::field::Field = $crate::layout::field::Field {
            name: $name,
            at: $at,
            width: $width,
            role: $crate::layout::field::Role::$role,
            decode: {
                use $crate::layout::field::Decode::*;
                $decode
            },
        };)*
        $(#[$doc])*
        pub const $table: &[$crate::layout::field::Field] = &[$($id),*];
    };
}
pub(crate) use fields;

impl Field {
    /// Empty if the structure is cut short before the field ends.
    #[inline]
    pub fn bytes(self, structure: &[u8]) -> &[u8] {
        structure
            .get(self.at..self.at + self.width)
            .unwrap_or_default()
    }

    #[inline]
    fn low_bytes<const N: usize>(self, structure: &[u8]) -> [u8; N] {
        let (bytes, mut low) = (self.bytes(structure), [0; N]);
        let len = bytes.len().min(N);
        low[..len].copy_from_slice(&bytes[..len]);
        low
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

    pub const fn shifted(self, by: usize) -> Self {
        Self {
            at: self.at + by,
            ..self
        }
    }

    pub const fn spanning(self, from: usize, to: usize) -> Self {
        Self {
            at: from,
            width: to - from,
            ..self
        }
    }

    pub fn annotate(self, structure: &[u8], origin: Offset, codepage: CodePage) -> Annotation {
        let (bytes, number) = (self.bytes(structure), self.u64(structure));
        let numeric = |meaning: String| (Value::Number(number), meaning);
        let quoted = |text: String| (Value::Text(text.clone()), format!("\"{text}\""));
        let worded = |text: String| (Value::Text(text.clone()), text);
        let (value, meaning) = match self.decode {
            Decode::Count => numeric(grouped(number)),
            Decode::Address => numeric(hex_and_decimal(number)),
            Decode::Hex => numeric(format!("0x{number:0digits$X}", digits = self.width * 2)),
            Decode::Number(word) => numeric(word(number)),
            Decode::Text => quoted(codepage.decode(unpadded(bytes))),
            Decode::Utf16 if bytes.iter().all(|&byte| byte == 0xFF) => {
                (Value::Text(String::new()), "padding".to_owned())
            }
            Decode::Utf16 => quoted(utf16(bytes)),
            Decode::Guid => worded(guid(bytes)),
            Decode::Bytes(word) => worded(word(bytes)),
            Decode::Opaque if is_zero(bytes) => worded("zero".to_owned()),
            Decode::Opaque if bytes.len() <= 4 => worded(hex_bytes(bytes)),
            Decode::Opaque => worded(counted(bytes.len() as u64, "byte")),
        };
        let extent = Extent::new(self.offset(origin), self.width as u64);
        Annotation {
            extent,
            name: self.name.into(),
            role: self.role,
            raw: bytes.to_vec(),
            value,
            meaning,
            half: None,
        }
    }
}

/// A GUID, whose first three groups are stored little-endian.
pub fn guid(bytes: &[u8]) -> String {
    const GROUPS: [&[usize]; 5] = [
        &[3, 2, 1, 0],
        &[5, 4],
        &[7, 6],
        &[8, 9],
        &[10, 11, 12, 13, 14, 15],
    ];
    let digits = |&at: &usize| format!("{:02X}", bytes.get(at).unwrap_or(&0));
    GROUPS
        .map(|group| group.iter().map(digits).collect::<String>())
        .join("-")
}

/// `0x22 hidden, archive`: a value and the names of its set bits.
pub fn flags(value: u64, names: &[(u64, &str)]) -> String {
    let set: Vec<_> = names
        .iter()
        .filter(|(bit, _)| value & bit != 0)
        .map(|(_, name)| *name)
        .collect();
    format!("0x{value:02X} {}", set.join(", "))
        .trim_end()
        .to_owned()
}

/// The last two bytes of an MBR or boot sector.
pub const SIGNATURE: Field = Field {
    name: "Signature",
    at: 0x1FE,
    width: 2,
    role: Role::Other,
    decode: Decode::Number(|word| {
        if word == 0xAA55 {
            "55 AA, present"
        } else {
            "missing: 55 AA is due"
        }
        .to_owned()
    }),
};

pub fn is_signed(sector: &[u8]) -> bool {
    SIGNATURE.u16(sector) == 0xAA55
}
