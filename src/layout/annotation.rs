//! A field as one disk has it: its place, its bytes, its value and the words for that value.

use std::borrow::Cow;

use schemars::JsonSchema;
use serde::Serialize;

use super::field::{Decode, Field, Role, guid};
use crate::base::codepage::{CodePage, unpadded, utf16};
use crate::base::units::{Extent, Offset, is_zero};
use crate::base::words::{counted, grouped, hex_and_decimal, hex_bytes};

/// An opaque field that is wider than this is only measured.
const MOST_OPAQUE_BYTES_SHOWN: usize = 4;
/// In a field that is wider than this, changed bytes are only counted.
const MOST_CHANGED_BYTES_SHOWN: usize = 16;
/// What fills a long-name slot after the end of the name.
const UTF16_PADDING: u8 = 0xFF;

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Value {
    Number(u64),
    Text(String),
}

/// The half byte that a 12-bit field leaves to its neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Half {
    LowOfFirst,
    HighOfLast,
}

/// A field of this disk, decoded.
#[derive(Clone, Debug)]
pub struct Annotation {
    pub extent: Extent,
    /// The identifier of its [`Field`], or one such as `FAT[0x2]` for a cell of a table.
    pub name: Cow<'static, str>,
    pub role: Role,
    pub raw: Vec<u8>,
    /// The value as a program reads it.
    pub value: Value,
    /// The value as a person reads it.
    pub meaning: String,
    pub half: Option<Half>,
}

impl Annotation {
    /// True if this was decoded from `field`, wherever this structure has that field.
    pub fn is_of(&self, field: Field) -> bool {
        self.name == field.name
    }

    /// 0 for a field that holds text.
    pub fn number(&self) -> u64 {
        match self.value {
            Value::Number(number) => number,
            Value::Text(_) => 0,
        }
    }

    /// `1 → 2`, for a field whose bytes are known to differ in `other`.
    ///
    /// Words can drop detail, as `420 bytes` does for boot code. Where both sides of the arrow
    /// would read the same, the bytes are shown instead.
    pub fn change_to(&self, other: &Self) -> String {
        if self.meaning == other.meaning {
            self.change_in_bytes(other)
        } else {
            format!("{} → {}", self.meaning, other.meaning)
        }
    }

    fn change_in_bytes(&self, other: &Self) -> String {
        if self.raw.len() <= MOST_CHANGED_BYTES_SHOWN {
            return format!("{} → {}", hex_bytes(&self.raw), hex_bytes(&other.raw));
        }

        let pairs = self.raw.iter().zip(&other.raw);
        let changed = pairs.filter(|(ours, theirs)| ours != theirs).count();
        counted(changed as u64, "other byte")
    }
}

impl Field {
    /// Decodes the field from a structure that starts at `origin`.
    pub fn annotate(self, structure: &[u8], origin: Offset, codepage: CodePage) -> Annotation {
        let Decoded { value, meaning } = Decoded::of(self, structure, codepage);
        Annotation {
            extent: Extent::new(self.offset(origin), self.width as u64),
            name: self.name.into(),
            role: self.role,
            raw: self.bytes(structure).to_vec(),
            value,
            meaning,
            half: None,
        }
    }
}

struct Decoded {
    value: Value,
    meaning: String,
}

impl Decoded {
    fn of(field: Field, structure: &[u8], codepage: CodePage) -> Self {
        let bytes = field.bytes(structure);
        let number = field.u64(structure);

        match field.decode {
            Decode::Count => Self::number(number, grouped(number)),
            Decode::Address => Self::number(number, hex_and_decimal(number)),
            Decode::Hex => Self::number(number, field.hex(number)),
            Decode::Number(word) => Self::number(number, word(number)),
            Decode::Text => Self::quoted(codepage.decode(unpadded(bytes))),
            Decode::Utf16 => Self::utf16(bytes),
            Decode::Guid => Self::worded(guid(bytes)),
            Decode::Bytes(word) => Self::worded(word(bytes)),
            Decode::Opaque => Self::worded(opaque(bytes)),
        }
    }

    fn number(number: u64, meaning: String) -> Self {
        Self {
            value: Value::Number(number),
            meaning,
        }
    }

    /// Text that is on the disk.
    fn quoted(text: String) -> Self {
        Self {
            meaning: format!("\"{text}\""),
            value: Value::Text(text),
        }
    }

    /// Words about what is on the disk.
    fn worded(words: String) -> Self {
        Self {
            value: Value::Text(words.clone()),
            meaning: words,
        }
    }

    fn utf16(bytes: &[u8]) -> Self {
        if bytes.iter().all(|&byte| byte == UTF16_PADDING) {
            return Self {
                value: Value::Text(String::new()),
                meaning: "padding".to_owned(),
            };
        }
        Self::quoted(utf16(bytes))
    }
}

fn opaque(bytes: &[u8]) -> String {
    if is_zero(bytes) {
        "zero".to_owned()
    } else if bytes.len() <= MOST_OPAQUE_BYTES_SHOWN {
        hex_bytes(bytes)
    } else {
        counted(bytes.len() as u64, "byte")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn annotate(decode: Decode, bytes: &[u8]) -> Annotation {
        let field = Field {
            name: "Example",
            at: 0,
            width: bytes.len(),
            role: Role::Other,
            decode,
        };
        field.annotate(bytes, Offset(0), CodePage::default())
    }

    #[test]
    fn one_number_has_a_wording_for_each_use() {
        let bytes = [0xE8, 0x03];
        assert_eq!(annotate(Decode::Count, &bytes).number(), 1_000);
        assert_eq!(annotate(Decode::Count, &bytes).meaning, "1,000");
        assert_eq!(annotate(Decode::Address, &bytes).meaning, "0x3E8 (1000)");
        assert_eq!(annotate(Decode::Hex, &bytes).meaning, "0x03E8");
    }

    #[test]
    fn text_is_quoted_without_its_padding() {
        assert_eq!(annotate(Decode::Text, b"A B  ").meaning, "\"A B\"");
        assert_eq!(annotate(Decode::Utf16, b"A\0\0\0\xFF\xFF").meaning, "\"A\"");
        assert_eq!(annotate(Decode::Utf16, &[0xFF; 4]).meaning, "padding");
    }

    #[test]
    fn opaque_bytes_are_shown_only_if_they_are_few() {
        assert_eq!(annotate(Decode::Opaque, &[0; 4]).meaning, "zero");
        assert_eq!(annotate(Decode::Opaque, &[1; 4]).meaning, "01 01 01 01");
        assert_eq!(annotate(Decode::Opaque, &[1; 5]).meaning, "5 bytes");
    }

    #[test]
    fn a_change_that_words_would_hide_is_given_in_bytes() {
        let change = |decode, before: &[u8], after: &[u8]| {
            annotate(decode, before).change_to(&annotate(decode, after))
        };
        assert_eq!(change(Decode::Count, &[1], &[2]), "1 → 2");
        assert_eq!(change(Decode::Text, b"A ", b"A\0"), "41 20 → 41 00");
        assert_eq!(change(Decode::Opaque, &[1; 17], &[2; 17]), "17 other bytes");
    }
}
