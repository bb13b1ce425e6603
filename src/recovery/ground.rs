//! Step 1: the volume as it is now, against which every guess is made.

use anyhow::Result;

use super::budget::Budget;
use super::evidence::Evidence;
use crate::base::cluster_set::ClusterSet;
use crate::base::units::Run;
use crate::base::watch::Watch;
use crate::locate::owners::{Claim, visit_claims};
use crate::volume::{State, Volume};

/// What all the later steps read, and the limits that they work under.
pub struct Ground<'v> {
    pub volume: &'v Volume,
    /// Held by live files and directories.
    pub live: ClusterSet,
    /// Not free: live, lost or bad.
    pub used: ClusterSet,
    /// The first clusters of live files and directories.
    pub starts: ClusterSet,
    /// Some live file is in pieces. Directories do not count, since they grow bit by bit.
    pub has_fragmented_file: bool,
    pub evidence: Evidence<'v>,
    pub budget: &'v Budget,
    pub watch: &'v Watch,
}

impl<'v> Ground<'v> {
    /// Walks every live directory and reads the whole allocation table.
    pub fn survey(volume: &'v Volume, budget: &'v Budget, watch: &'v Watch) -> Result<Self> {
        let mut evidence = Evidence::new(volume, budget);
        let mut starts = ClusterSet::default();
        let mut has_fragmented_file = false;

        let live = visit_claims(volume, watch, |Claim { entry, chain, .. }| {
            if let Some(run) = chain.runs.first() {
                starts.insert(Run::new(run.first, 1));
            }
            if let Some(entry) = entry {
                evidence.learn_from(entry, &chain.runs);
                has_fragmented_file |= chain.runs.len() > 1 && !entry.is_dir();
            }
        })?;

        let mut used = live.clone();
        volume.scan_allocation(&mut |run, state| {
            if state != State::Free {
                used.insert(run);
            }
        })?;

        Ok(Self {
            volume,
            live,
            used,
            starts,
            has_fragmented_file,
            evidence,
            budget,
            watch,
        })
    }
}
