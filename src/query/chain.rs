//! A cluster chain: where it runs, how it ends, and whether it fits its owner.

use anyhow::Result;

use super::{Answer, Caveat, Inspection, Prefer};
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Lba, Run};
use crate::locate::Absence;
use crate::locate::place::{Place, Structure};
use crate::recovery::Remains;
use crate::volume::{Chain, End, Link, Node, Volume};

/// A chain up to this long is never folded.
const UNFOLDED: u64 = 24;
/// A run needs this many clusters before folding its middle saves a row.
const SHORTEST_FOLDED_RUN: u32 = 4;

/// A chain, or the part of one from some cluster on.
pub struct FollowedChain<'d> {
    pub volume: &'d Volume,
    pub chain: Chain,
    pub owner: Option<Node>,
    /// How many of the owner's clusters come before this part.
    pub skipped: u64,
    pub evidence: Evidence,
}

/// What the chain is known from.
pub enum Evidence {
    /// The FAT, or an entry that says that its clusters are consecutive.
    Live {
        /// Why it does not end in an end mark.
        broken: Option<Box<Finding>>,
        /// The first thing wrong with it or with its owner's whole chain.
        fault: Option<Box<Finding>>,
    },
    Inferred(Box<Remains>),
}

/// How the chain's length compares with its owner's size.
#[derive(Clone, Copy)]
pub struct Fit {
    pub size: u64,
    pub clusters_needed: u64,
    pub clusters_held: u64,
}

/// One line of the chain's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Row {
    /// `number` counts from 1.
    Cluster { number: u64, cluster: Cluster },
    /// So many clusters, each of which leads to the next.
    Fold(u32),
    /// The cluster that the chain leads to, and that cannot be part of it.
    Stop(Cluster),
}

/// A cluster's FAT entry, and where that and the cluster's data lie.
pub struct LinkSite {
    pub cluster: Cluster,
    /// Counted from the start of the volume.
    pub fat_sector: u64,
    pub fat_lba: Lba,
    /// Counted from the start of `fat_lba`.
    pub byte_in_sector: u64,
    /// `None` where the image ends before the entry.
    pub raw: Option<u32>,
    pub role: LinkRole,
    pub data_lba: Lba,
}

/// What a FAT entry does for the chain.
#[derive(Clone, Copy)]
pub enum LinkRole {
    Says(Link),
    /// It leads back to this earlier cluster.
    Loops(Cluster),
    /// The clusters are consecutive by their directory entry, so it means nothing.
    Unused,
    Unreadable,
}

impl Inspection {
    /// A cluster, sector or byte starts the chain there. Any other place gives its owner's whole.
    pub fn chain(&self, place: &Place, prefer: Prefer) -> Answer<FollowedChain<'_>> {
        Answer::gather(|caveats| {
            let volume = self.volume_for(place, caveats)?;
            if !volume.geometry.has_fat() {
                return Err(lost_fat(volume).into());
            }
            if let Some(cluster) = self.atlas.cluster_of(volume, place)? {
                return Ok(self.chain_from_cluster(volume, cluster, caveats)?);
            }

            let target = self.target(volume, place, prefer, caveats)?;
            let Some(chain) = target.chain()? else {
                return Err(Absence::RootHasNoChain(volume.geometry.fs_type).into());
            };
            let fault = self.judge(&target, caveats)?;
            let evidence = match target.remains() {
                Some(remains) => Evidence::Inferred(Box::new(remains.clone())),
                None => Evidence::live(volume, &chain, Some(&target.node), fault),
            };
            Ok(FollowedChain {
                volume,
                chain,
                owner: Some(target.node),
                skipped: 0,
                evidence,
            })
        })
    }

    fn chain_from_cluster<'d>(
        &self,
        volume: &'d Volume,
        cluster: Cluster,
        caveats: &mut Vec<Caveat>,
    ) -> Result<FollowedChain<'d>> {
        let Some(owner) = self.atlas.owner(volume, cluster)? else {
            return ownerless_chain(volume, cluster, caveats);
        };

        let chain = match volume.chain_of_node(&owner.node)? {
            Some(whole) if whole.unlinked => Chain {
                runs: vec![owner.run],
                ..whole
            },
            _ => volume.chain_from(cluster)?,
        };
        let fault = self.judge_live(volume, &owner.node, caveats)?;
        let evidence = Evidence::live(volume, &chain, Some(&owner.node), fault);
        Ok(FollowedChain {
            volume,
            chain,
            owner: Some(owner.node),
            skipped: owner.index,
            evidence,
        })
    }
}

fn lost_fat(volume: &Volume) -> Absence {
    Absence::NoStructure {
        structure: Structure::Fat,
        volume: volume.title(),
        fs_type: volume.geometry.fs_type,
    }
}

fn ownerless_chain<'d>(
    volume: &'d Volume,
    first: Cluster,
    caveats: &mut Vec<Caveat>,
) -> Result<FollowedChain<'d>> {
    let chain = volume.chain_from(first)?;
    let mut fault = volume.break_in(&chain, volume.geometry.start);
    if fault.is_none() {
        // No size bounds its data, just as none does the root's.
        fault = volume.missing_data(&Node::root(), &chain)?;
    }
    caveats.extend(fault.clone().map(Caveat::Damage));

    let evidence = Evidence::live(volume, &chain, None, fault);
    Ok(FollowedChain {
        volume,
        chain,
        owner: None,
        skipped: 0,
        evidence,
    })
}

impl Evidence {
    fn live(volume: &Volume, chain: &Chain, owner: Option<&Node>, fault: Option<Finding>) -> Self {
        let entry = owner.and_then(|node| node.entry.as_ref());
        let origin = entry.map_or(volume.geometry.start, |entry| entry.offset);
        Self::Live {
            broken: volume.break_in(chain, origin).map(Box::new),
            fault: fault.map(Box::new),
        }
    }
}

impl FollowedChain<'_> {
    pub fn fault(&self) -> Option<&Finding> {
        match &self.evidence {
            Evidence::Live { fault, .. } => fault.as_deref(),
            Evidence::Inferred(_) => None,
        }
    }

    /// `None` where there is no size to compare with.
    pub fn fit(&self) -> Option<Fit> {
        let entry = self.owner.as_ref()?.entry.as_ref()?;
        let size = match self.evidence {
            Evidence::Live { .. } if entry.sized => entry.stored_size,
            Evidence::Inferred(_) if !entry.is_dir() => entry.size,
            _ => return None,
        };
        Some(Fit {
            size,
            clusters_needed: self.volume.geometry.clusters_for(size),
            clusters_held: self.skipped + self.chain.clusters(),
        })
    }

    fn stop(&self) -> Option<Cluster> {
        match self.chain.end {
            End::Free(cluster) | End::Bad(cluster) | End::Cut(cluster) => Some(cluster),
            _ => None,
        }
    }

    /// The highest cluster that has a row, if any has.
    pub fn highest(&self) -> Option<Cluster> {
        self.chain
            .runs
            .iter()
            .map(|run| run.last())
            .chain(self.stop())
            .max()
    }

    /// With `may_fold`, a long chain shows only the ends of each run.
    pub fn rows(&self, may_fold: bool) -> impl Iterator<Item = Row> {
        let folds = may_fold && self.chain.clusters() > UNFOLDED;
        let mut before = self.skipped;
        let of_runs = self.chain.runs.iter().flat_map(move |&run| {
            let rows = rows_of_run(run, before, folds);
            before += u64::from(run.count);
            rows
        });
        of_runs.chain(self.stop().map(Row::Stop))
    }

    pub fn link_site(&self, cluster: Cluster) -> Result<LinkSite> {
        let volume = self.volume;
        let entry = volume.entry_extent(cluster).start;
        let raw = volume.table().raw(cluster)?;

        Ok(LinkSite {
            cluster,
            fat_sector: (entry - volume.geometry.start) / volume.geometry.sector_size,
            fat_lba: volume.lba(entry),
            byte_in_sector: entry.0 % volume.disk_sector_size,
            raw,
            role: self.role_of(cluster, raw),
            data_lba: volume.cluster_lba(cluster),
        })
    }

    fn role_of(&self, cluster: Cluster, raw: Option<u32>) -> LinkRole {
        if self.chain.unlinked {
            return LinkRole::Unused;
        }
        if let End::Loop(again) = self.chain.end
            && Some(cluster) == self.chain.last()
        {
            return LinkRole::Loops(again);
        }
        raw.map_or(LinkRole::Unreadable, |raw| {
            LinkRole::Says(self.volume.meaning(raw))
        })
    }
}

/// `before` is how many clusters of the chain come before the run.
fn rows_of_run(run: Run, before: u64, folds: bool) -> impl Iterator<Item = Row> {
    let row = move |nth: u32| Row::Cluster {
        number: before + u64::from(nth) + 1,
        cluster: run.first + nth,
    };

    let is_folded = folds && run.count >= SHORTEST_FOLDED_RUN;
    let leading = if is_folded { 1 } else { run.count };
    let rest = is_folded.then(|| [Row::Fold(run.count - 2), row(run.count - 1)]);
    (0..leading).map(row).chain(rest.into_iter().flatten())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fold_stands_for_exactly_the_rows_that_it_hides() {
        for count in 1..10 {
            let run = Run::new(Cluster(100), count);
            let all: Vec<_> = rows_of_run(run, 7, false).collect();
            let folded: Vec<_> = rows_of_run(run, 7, true).collect();

            let clusters_in = |row: &Row| {
                if let Row::Fold(hidden) = row {
                    *hidden
                } else {
                    1
                }
            };
            assert_eq!(folded.iter().map(clusters_in).sum::<u32>(), count);
            assert!(folded.len() <= 3);
            assert_eq!(
                folded.first(),
                Some(&Row::Cluster {
                    number: 8,
                    cluster: Cluster(100)
                })
            );
            assert_eq!(folded.last(), all.last());
        }
    }
}
