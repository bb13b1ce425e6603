//! The JSON of a decoded field, as `hexdump`, `stat`, `whatis` and `explain` give it.

use schemars::JsonSchema;
use serde::Serialize;

use crate::base::units::Offset;
use crate::layout::section::{Annotation, Value};

#[derive(Serialize, JsonSchema)]
pub struct FieldInfo {
    pub offset: Offset,
    pub length: u64,
    pub name: String,
    /// The bytes in disk order, as hex digits.
    pub raw: String,
    pub value: Value,
    /// The value as a person reads it.
    pub meaning: String,
}

/// `EB5890`.
pub fn hex_digits(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789ABCDEF"[usize::from(nibble)]);
    bytes
        .iter()
        .flat_map(|byte| [digit(byte >> 4), digit(byte & 0xF)])
        .collect()
}

impl From<&Annotation> for FieldInfo {
    fn from(field: &Annotation) -> Self {
        Self {
            offset: field.extent.start,
            length: field.extent.len,
            name: field.name.to_string(),
            raw: hex_digits(&field.raw),
            value: field.value.clone(),
            meaning: field.meaning.clone(),
        }
    }
}
