//! The one judgement of a file's clusters. Every question that uses them takes its caveats from
//! here, so that no two commands can disagree on whether a file is whole.

use anyhow::Result;

use super::target::Target;
use super::{Caveat, Inspection};
use crate::base::finding::Finding;
use crate::base::units::Cluster;
use crate::volume::{Node, Volume};

impl Inspection {
    /// Adds why the target's clusters may be wrong or incomplete, and returns the damage among
    /// that.
    pub(super) fn judge(
        &self,
        target: &Target,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Option<Finding>> {
        if let Some(inference) = target.inference() {
            caveats.push(inference);
            return Ok(None);
        }
        self.judge_live(target.volume, &target.node, caveats)
    }

    /// The same for what a live directory lists.
    pub(super) fn judge_live(
        &self,
        volume: &Volume,
        node: &Node,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Option<Finding>> {
        let fault = damage_of(volume, node)?;
        match &fault {
            Some(fault) => caveats.push(Caveat::Damage(fault.clone())),
            None => caveats.extend(self.chain_doubt(volume, node)?),
        }
        Ok(fault)
    }

    /// Why the clusters of a sound chain may still not be the node's.
    pub(super) fn chain_doubt(&self, volume: &Volume, node: &Node) -> Result<Option<Caveat>> {
        let root = volume
            .geometry
            .root_cluster()
            .map(|first| volume.directory_at(first));
        let entry = node.entry.as_ref().or(root.as_ref());
        let Some(entry) = entry.filter(|entry| entry.owns_clusters()) else {
            return Ok(None);
        };

        let doubt = self.atlas.doubt_about(volume, entry)?;
        Ok(doubt.map(|doubt| Caveat::DoubtfulChain {
            path: node.shown().to_owned(),
            doubt,
        }))
    }

    /// The paths of a cluster's owners but the first, with a caveat if there are any.
    pub(super) fn other_owners(
        &self,
        volume: &Volume,
        cluster: Cluster,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Vec<String>> {
        let owners = self.atlas.owners(volume)?;
        let rivals = owners.rivals(volume, cluster)?;
        if rivals.paths.is_empty() && rivals.complete {
            return Ok(Vec::new());
        }

        let first = owners
            .get(volume, cluster)?
            .map(|owner| owner.node.shown().to_owned());
        let paths = first.into_iter().chain(rivals.paths.clone()).collect();
        caveats.push(Caveat::SharedCluster {
            cluster,
            paths,
            complete: rivals.complete,
        });
        Ok(rivals.paths)
    }
}

/// The first thing that keeps a live node's chain from giving all its bytes, and no others.
fn damage_of(volume: &Volume, node: &Node) -> Result<Option<Finding>> {
    if node
        .entry
        .as_ref()
        .is_some_and(|entry| !entry.owns_clusters())
    {
        return Ok(None);
    }
    let Some(chain) = volume.chain_of_node(node)? else {
        return Ok(None);
    };

    let mut fault = match &node.entry {
        Some(entry) => volume.content(entry)?.fault,
        None => volume.break_in(&chain, volume.geometry.start),
    };
    if fault.is_none() {
        fault = volume.missing_data(node, &chain)?;
    }
    Ok(fault.map(|fault| fault.of_path(&node.path)))
}
