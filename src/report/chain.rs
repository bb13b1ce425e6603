//! The JSON of `chain`.

use schemars::JsonSchema;
use serde::Serialize;

use super::Streamed;
use super::entry::RecoveryInfo;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Lba, Run};
use crate::query::chain::{Evidence, FollowedChain};
use crate::volume::{End, Volume};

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
    #[doc = "`end-of-chain`, `loop`, `free`, `bad`, `reserved` or `out-of-range`; \
             `unreadable` where the FAT is cut."]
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
}

impl<'a> From<&'a FollowedChain<'_>> for ChainSummary<'a> {
    fn from(followed: &'a FollowedChain) -> Self {
        let chain = &followed.chain;
        let fit = followed.fit();
        let mut summary = Self {
            clusters: chain.clusters(),
            fragments: chain.runs.len() as u64,
            end: end_name(chain.end),
            path: followed.owner.as_ref().map(|node| node.shown().to_owned()),
            size: fit.map(|fit| fit.size),
            fits_size: fit.map(|fit| fit.clusters_held == fit.clusters_needed),
            fat_chain: !chain.unlinked,
            findings: Vec::from_iter(followed.fault().cloned()),
            recovery: None,
        };

        if let Evidence::Inferred(remains) = &followed.evidence {
            // Deletion frees a chain, so a guessed one runs into free clusters at once.
            if !remains.recorded && !chain.runs.is_empty() {
                summary.end = "free";
            }
            summary.fat_chain = remains.recorded && !remains.entry.contiguous;
            summary.recovery = Some(RecoveryInfo::from(&**remains));
        }
        summary
    }
}

fn end_name(end: End) -> &'static str {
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

impl Streamed for RunInfo {
    const KEY: &'static str = "runs";
    type End = ChainSummary<'static>;
}
