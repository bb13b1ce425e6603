use schemars::JsonSchema;
use serde::Serialize;

use super::chain::RunInfo;
use super::entry::EntryInfo;
use super::field::FieldInfo;
use crate::base::units::{Lba, Offset};
use crate::layout::section::Record;

#[derive(Serialize, JsonSchema)]
pub struct Stat<'a> {
    #[serde(flatten)]
    pub entry: EntryInfo<'a>,
    pub partition: Option<u32>,
    pub entry_lba: Option<Lba>,
    pub clusters: u64,
    pub runs: Vec<RunInfo>,
    pub slots: Vec<SlotInfo>,
}

#[derive(Serialize, JsonSchema)]
pub struct SlotInfo {
    pub offset: Offset,
    pub description: Option<String>,
    pub fields: Vec<FieldInfo>,
}

impl From<&Record> for SlotInfo {
    fn from(record: &Record) -> Self {
        Self {
            offset: record.origin,
            description: crate::advice::finding::headline(record),
            fields: record.fields.iter().map(Into::into).collect(),
        }
    }
}
