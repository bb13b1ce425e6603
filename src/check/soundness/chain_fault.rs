//! What is wrong with the chain of one file or directory.

use anyhow::Result;

use crate::base::cluster_set::ClusterSet;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Run;
use crate::volume::{Chain, Entry, Join, Volume};

pub enum ChainFault {
    /// It gets its words only when it is reported, since naming the other owner is costly.
    CrossLink(Join),
    Other(Finding),
}

impl ChainFault {
    /// Runs for every entry, and allocates nothing for a sound one.
    #[inline]
    pub fn of(volume: &Volume, entry: &Entry, chain: &Chain) -> Option<Self> {
        match volume.join_in(chain, entry.offset) {
            Some(join) => Some(Self::CrossLink(join)),
            None => volume.fault_of(entry, chain).map(Self::Other),
        }
    }

    /// The fault that kept a walk from reading a directory whole. `entry` is `None` for the root.
    ///
    /// A walk tells of a cross-link by a finding, so the chain is followed again to the shared
    /// cluster to have it as data.
    pub fn met_by_walk(volume: &Volume, entry: Option<&Entry>, fault: Finding) -> Result<Self> {
        if fault.code == &code::CHAIN_CROSS_LINK
            && let Some(entry) = entry
            && let Some(cluster) = fault.cluster
        {
            let shared = ClusterSet::from_iter([Run::new(cluster, 1)]);
            let mut chain = Chain::default();
            volume
                .table()
                .follow_entry(entry, Some(&shared), &mut chain)?;
            if let Some(join) = volume.join_in(&chain, entry.offset) {
                return Ok(Self::CrossLink(join));
            }
        }
        Ok(Self::Other(fault))
    }

    /// True if it only says that something lies past the end of the image or the partition. The
    /// volume has one finding for ending early, which stands for all of these.
    pub fn is_past_end(&self) -> bool {
        let past_end = [&code::IMAGE_TRUNCATED, &code::VOLUME_EXCEEDS_PARTITION];
        matches!(self, Self::Other(fault) if past_end.contains(&fault.code))
    }
}
