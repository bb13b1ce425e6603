use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::entry::RecoveryInfo;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Lba, Run};
use crate::volume::{End, Link, Volume};

#[derive(Serialize, JsonSchema)]
pub struct RunInfo {
    pub first: Cluster,
    pub count: u32,
    pub lba: Lba,
}

impl RunInfo {
    pub fn new(volume: &Volume, run: Run) -> Self {
        Self {
            first: run.first,
            count: run.count,
            lba: volume.cluster_lba(run.first),
        }
    }
}

/// What follows the runs of a chain.
#[derive(Serialize, JsonSchema)]
pub struct ChainSummary<'a> {
    pub clusters: u64,
    pub fragments: u64,
    /// `end-of-chain`, `loop`, `free`, `bad`, `reserved` or `out-of-range`; `unreadable` where the FAT is cut.
    pub end: &'static str,
    /// The owner, if there is one.
    pub path: Option<String>,
    pub size: Option<u64>,
    /// Null where there is no size to compare with.
    pub fits_size: Option<bool>,
    /// False if the clusters are not linked in the FAT.
    pub fat_chain: bool,
    pub findings: Vec<Finding>,
    #[serde(flatten)]
    pub recovery: Option<RecoveryInfo<'a>>,
    #[serde(skip)]
    pub end_text: String,
    #[serde(skip)]
    pub fit_text: Option<String>,
}

pub fn end_name(end: End) -> &'static str {
    match end {
        End::Mark => "end-of-chain",
        End::Loop(_) | End::Joins(_) => "loop",
        End::Free(_) => "free",
        End::Bad(_) => "bad",
        End::Reserved(_) => "reserved",
        End::OutOfRange(_) => "out-of-range",
        End::Cut(_) => "unreadable",
    }
}

/// One cluster and its FAT entry.
pub struct ChainLink {
    /// From 1. `None` for the cluster at which a chain breaks.
    pub index: Option<u64>,
    pub cluster: Cluster,
    /// Counted from the start of the volume.
    pub fat_sector: u64,
    pub fat_lba: Lba,
    /// Counted from the start of `fat_lba`.
    pub byte_in_sector: u64,
    pub raw_text: String,
    pub meaning: String,
    pub sound: bool,
    pub data_lba: Lba,
}

impl ChainLink {
    pub fn read(volume: &Volume, index: Option<u64>, cluster: Cluster) -> Result<Self> {
        let (entry, raw) = (
            volume.entry_extent(cluster).start,
            volume.table().raw(cluster)?,
        );
        let (within, link) = (
            entry - volume.geometry.start,
            raw.map(|raw| volume.meaning(raw)),
        );
        Ok(Self {
            index,
            cluster,
            fat_sector: within / volume.geometry.sector_size,
            fat_lba: volume.lba(entry),
            byte_in_sector: entry.0 % volume.disk_sector_size,
            raw_text: raw.map_or("?".to_owned(), |raw| volume.raw_text(raw)),
            meaning: link.map_or("unreadable".to_owned(), |link| link.to_string()),
            sound: matches!(link, Some(Link::Next(_) | Link::End)),
            data_lba: volume.cluster_lba(cluster),
        })
    }
}

impl super::Streamed for RunInfo {
    const KEY: &'static str = "runs";
    type End = ChainSummary<'static>;
}
