//! The JSON of a directory entry, as `ls` and `stat` give it.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Serialize, Serializer};

use super::Streamed;
use crate::base::finding::Finding;
use crate::base::time::Moment;
use crate::base::units::{Cluster, Offset};
use crate::query::ls::{Algorithm, Row, Totals};
use crate::recovery::{Rating, Remains};
use crate::volume::{Attributes, Entry, Kind};

#[derive(Serialize, JsonSchema)]
pub struct EntryInfo<'a> {
    pub path: &'a str,
    pub name: &'a str,
    pub short_name: Option<&'a str>,
    /// `file`, `dir` or `label`. Only `stat` can meet a `stray` slot or a `system` table.
    pub kind: &'static str,
    pub size: u64,
    /// 0 where the entry has no cluster. For a deleted file, with the high word that was inferred.
    pub first_cluster: Cluster,
    pub attributes: Attributes,
    pub created: Option<Moment>,
    pub modified: Option<Moment>,
    pub accessed: Option<Moment>,
    pub deleted: bool,
    /// Null for a directory that has no entry, as the root.
    pub entry_offset: Option<Offset>,
    pub findings: &'a [Finding],
    #[serde(flatten)]
    pub recovery: Option<RecoveryInfo<'a>>,
}

/// Only for an entry whose clusters are inferred.
#[derive(Serialize, JsonSchema)]
pub struct RecoveryInfo<'a> {
    pub recovery: Rating,
    pub reason: String,
    pub new_owner: Option<&'a str>,
}

impl<'a> From<&'a Remains> for RecoveryInfo<'a> {
    fn from(remains: &'a Remains) -> Self {
        Self {
            recovery: remains.rating,
            reason: remains.reason.to_string(),
            new_owner: remains.new_owner.as_deref(),
        }
    }
}

impl<'a> EntryInfo<'a> {
    pub fn new(path: &'a str, entry: &'a Entry, remains: Option<&'a Remains>) -> Self {
        let inferred_start = remains.and_then(|remains| remains.runs.first());
        Self {
            path,
            name: &entry.name,
            short_name: (!entry.short_name.is_empty()).then_some(&entry.short_name),
            kind: kind_name(entry.kind),
            size: entry.size,
            first_cluster: inferred_start.map_or(entry.first_cluster, |run| run.first),
            attributes: entry.attributes,
            created: entry.created.moment(),
            modified: entry.modified.moment(),
            accessed: entry.accessed.moment(),
            deleted: remains.map_or(!entry.is_live(), |remains| remains.deleted),
            entry_offset: (!entry.slots.is_empty()).then_some(entry.offset),
            findings: &entry.findings,
            recovery: remains.map(RecoveryInfo::from),
        }
    }
}

fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::File => "file",
        Kind::Dir | Kind::Dot => "dir",
        Kind::Label => "label",
        Kind::Stray => "stray",
        Kind::System => "system",
    }
}

impl Serialize for Attributes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.names())
    }
}

impl JsonSchema for Attributes {
    fn schema_name() -> Cow<'static, str> {
        "Attributes".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let every_name: Vec<_> = Self(u16::MAX).names().collect();
        json_schema!({ "type": "array", "items": { "enum": every_name } })
    }
}

/// What follows the entries of a listing.
#[derive(Serialize, JsonSchema)]
pub struct ListingEnd {
    pub files: u64,
    pub directories: u64,
    pub bytes: u64,
    /// Deleted entries, which the other counts leave out.
    pub deleted_entries: u64,
    /// False if a directory could not be read whole.
    pub complete: bool,
}

impl From<Totals> for ListingEnd {
    fn from(totals: Totals) -> Self {
        Self {
            files: totals.files,
            directories: totals.directories,
            bytes: totals.bytes,
            deleted_entries: totals.deleted,
            complete: !totals.has_gaps,
        }
    }
}

/// An entry of a listing. A hash is there if it was asked for, and is null for what is no file or
/// cannot be read whole.
#[derive(Serialize, JsonSchema)]
pub struct ListedEntry<'a> {
    #[serde(flatten)]
    pub entry: EntryInfo<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<Option<&'a str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha1: Option<Option<&'a str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub md5: Option<Option<&'a str>>,
}

impl<'a> ListedEntry<'a> {
    pub fn new(row: &Row<'a>, hash: Option<Algorithm>) -> Self {
        let digest = |algorithm| (hash == Some(algorithm)).then_some(row.digest);
        Self {
            entry: EntryInfo::new(row.path, row.entry, row.remains),
            sha256: digest(Algorithm::Sha256),
            sha1: digest(Algorithm::Sha1),
            md5: digest(Algorithm::Md5),
        }
    }
}

impl Streamed for ListedEntry<'_> {
    const KEY: &'static str = "entries";
    type End = ListingEnd;
}
