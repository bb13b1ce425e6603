//! The JSON of `hexdump`.

use schemars::JsonSchema;
use serde::Serialize;

use super::Streamed;
use super::field::{FieldInfo, hex_digits};
use crate::base::units::Offset;
use crate::layout::section::Value;
use crate::query::hexdump::{DumpTotals, Piece};

/// What follows the fields of a dump.
#[derive(Serialize, JsonSchema)]
pub struct DumpEnd {
    /// The first byte that was asked for.
    pub offset: Option<Offset>,
    /// How many bytes were read.
    pub length: u64,
    pub complete: bool,
}

impl From<DumpTotals> for DumpEnd {
    fn from(totals: DumpTotals) -> Self {
        Self {
            offset: totals.first,
            length: totals.bytes_read,
            complete: totals.complete,
        }
    }
}

impl Streamed for FieldInfo {
    const KEY: &'static str = "fields";
    type End = DumpEnd;
}

/// Bytes without structure are one field, named for what they are.
pub fn fields_of(piece: &Piece) -> Vec<FieldInfo> {
    let section = &piece.section;
    let fields: Vec<_> = section.fields().map(FieldInfo::from).collect();
    if !fields.is_empty() {
        return fields;
    }

    vec![FieldInfo {
        offset: section.start,
        length: section.extent().len,
        name: if piece.is_slack { "slack" } else { "data" }.to_owned(),
        raw: hex_digits(&section.bytes),
        value: Value::Text(piece.description.clone()),
        meaning: piece.description.clone(),
    }]
}
