//! The JSON of `stat`.

use schemars::JsonSchema;
use serde::Serialize;

use super::chain::RunInfo;
use super::entry::EntryInfo;
use super::field::FieldInfo;
use crate::advice;
use crate::base::units::{Lba, Offset};
use crate::layout::section::Record;
use crate::query::stat::Portrait;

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

impl<'a> From<&'a Portrait<'_>> for Stat<'a> {
    fn from(portrait: &'a Portrait) -> Self {
        let volume = portrait.volume;
        let entry = EntryInfo::new(&portrait.path, &portrait.entry, portrait.remains.as_ref());
        let runs = portrait.chain.runs.iter();
        Self {
            partition: volume.partition,
            entry_lba: entry.entry_offset.map(|offset| volume.lba(offset)),
            entry,
            clusters: portrait.chain.clusters(),
            runs: runs.map(|&run| RunInfo::new(volume, run)).collect(),
            slots: portrait.records.iter().map(SlotInfo::from).collect(),
        }
    }
}

impl From<&Record> for SlotInfo {
    fn from(record: &Record) -> Self {
        Self {
            offset: record.origin,
            description: advice::finding::headline(record),
            fields: record.fields.iter().map(Into::into).collect(),
        }
    }
}
