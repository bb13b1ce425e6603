//! Which file or directory holds a cluster.

use std::ops::ControlFlow;

use anyhow::Result;

use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run};
use crate::volume::{Chain, Entry, Event, Include, Node, Volume, Walk};

/// Visits the root and every live entry that owns clusters, with its path and its chain up to the first
/// cluster that an earlier one owns. Returns the clusters that were claimed.
pub fn visit_owners(
    volume: &Volume,
    mut visit: impl FnMut(&str, Option<&Entry>, &Chain) -> ControlFlow<()>,
) -> Result<ClusterSet> {
    let (mut claimed, mut chain, mut table) =
        (ClusterSet::default(), Chain::default(), volume.table());
    if let Some(root) = volume.geometry.root_cluster() {
        table.follow(root, None, &mut chain)?;
        chain.runs.iter().for_each(|&run| claimed.insert(run));
        if visit("", None, &chain).is_break() {
            return Ok(claimed);
        }
    }
    let mut walk = Walk::of_root(volume, Include::Live);
    while let Some(event) = walk.next() {
        if !matches!(event, Event::Entry) || !walk.entry.owns_clusters() {
            continue;
        }
        table.follow_entry(&walk.entry, Some(&claimed), &mut chain)?;
        chain.runs.iter().for_each(|&run| claimed.insert(run));
        if visit(&walk.path, Some(&walk.entry), &chain).is_break() {
            break;
        }
        if walk.entry.is_dir() {
            walk.enter();
        }
    }
    Ok(claimed)
}

struct Holding {
    run: Run,
    node: usize,
    /// How many of the owner's clusters come before the run.
    before: u64,
}

#[derive(Default)]
pub struct Owners {
    nodes: Vec<Node>,
    holdings: Vec<Holding>,
}

pub struct Owner<'o> {
    pub node: &'o Node,
    /// From the cluster that was asked about to the end of its run.
    pub run: Run,
    /// That cluster's place in the chain, from 0.
    pub index: u64,
}

impl Owners {
    /// The owners of the `wanted` clusters. The walk stops once all are found.
    pub fn of(volume: &Volume, wanted: &ClusterSet) -> Result<Self> {
        let (mut owners, mut missing) = (Self::default(), wanted.len());
        visit_owners(volume, |path, entry, chain| {
            let (mut before, held) = (0, owners.holdings.len());
            for &run in &chain.runs {
                let found = wanted.count_in(run);
                if found > 0 {
                    owners.holdings.push(Holding {
                        run,
                        node: owners.nodes.len(),
                        before,
                    });
                    missing -= found;
                }
                before += u64::from(run.count);
            }
            if owners.holdings.len() > held {
                owners.nodes.push(Node {
                    path: path.to_owned(),
                    entry: entry.cloned(),
                });
            }
            if missing == 0 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        owners.holdings.sort_unstable_by_key(|holding| holding.run);
        Ok(owners)
    }

    pub fn of_run(volume: &Volume, wanted: Run) -> Result<Self> {
        Self::of(volume, &ClusterSet::from_iter([wanted]))
    }

    pub fn get(&self, cluster: Cluster) -> Option<Owner<'_>> {
        let holding = self.holdings.get(
            self.holdings
                .partition_point(|holding| holding.run.end() <= cluster),
        )?;
        holding.run.contains(cluster).then(|| Owner {
            node: &self.nodes[holding.node],
            run: Run::between(cluster, holding.run.end()),
            index: holding.before + u64::from(cluster - holding.run.first),
        })
    }
}
