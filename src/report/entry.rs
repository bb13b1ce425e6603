use std::borrow::Cow;

use serde::{Serialize, Serializer};

use crate::base::finding::Finding;
use crate::base::time::Moment;
use crate::base::units::{Cluster, Offset};
use crate::volume::{Attributes, Entry, Kind};

#[derive(Serialize)]
pub struct EntryInfo<'a> {
    pub path: &'a str,
    pub name: &'a str,
    pub short_name: Option<&'a str>,
    /// `file`, `dir` or `label`. Only `stat` can meet a `stray` slot.
    pub kind: &'static str,
    pub size: u64,
    /// 0 where the entry has no cluster.
    pub first_cluster: Cluster,
    pub attributes: Attributes,
    pub created: Option<Moment>,
    pub modified: Option<Moment>,
    pub accessed: Option<Moment>,
    pub deleted: bool,
    /// Null for a directory that has no entry, as the root.
    pub entry_offset: Option<Offset>,
    pub findings: Cow<'a, [Finding]>,
}

impl<'a> EntryInfo<'a> {
    pub fn new(path: &'a str, entry: &'a Entry) -> Self {
        Self {
            path,
            name: &entry.name,
            short_name: Some(&*entry.short_name).filter(|name| !name.is_empty()),
            kind: match entry.kind {
                Kind::File => "file",
                Kind::Dir | Kind::Dot => "dir",
                Kind::Label => "label",
                Kind::Stray => "stray",
            },
            size: entry.size,
            first_cluster: entry.first_cluster,
            attributes: entry.attributes,
            created: entry.created.moment(),
            modified: entry.modified.moment(),
            accessed: entry.accessed.moment(),
            deleted: !entry.is_live(),
            entry_offset: (!entry.slots.is_empty()).then_some(entry.offset),
            findings: Cow::Borrowed(&entry.findings),
        }
    }
}

impl Serialize for Attributes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.names())
    }
}

/// What follows the entries of a listing.
#[derive(Default, Serialize)]
pub struct ListingEnd {
    pub files: u64,
    pub directories: u64,
    pub bytes: u64,
    /// False if a directory could not be read whole.
    pub complete: bool,
}
