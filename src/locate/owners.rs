//! Which live file or directory holds a cluster.
//!
//! A FAT leads only from an entry to its clusters. The way back takes a walk of every directory,
//! whose result is kept in an index of a few dozen bytes a file.

use std::collections::HashMap;

use anyhow::{Context, Result, bail};

use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Extent, Offset, Run, to_u32, to_usize};
use crate::base::watch::Watch;
use crate::volume::{Chain, End, Entry, Event, Include, Node, SLOT, Volume, Walk};

/// The root or a live entry, with the clusters that it is the first to claim.
pub struct Claim<'w> {
    /// Empty for the root.
    pub path: &'w str,
    /// `None` for the root.
    pub entry: Option<&'w Entry>,
    /// It stops before the first cluster that an earlier claim has.
    pub chain: &'w Chain,
}

/// Visits every claim, depth first in disk order, and returns all the clusters claimed.
pub fn visit_claims(
    volume: &Volume,
    watch: &Watch,
    mut visit: impl FnMut(Claim),
) -> Result<ClusterSet> {
    let mut claimed = ClusterSet::default();
    let mut chain = Chain::default();
    let mut table = volume.table();

    if let Some(root) = volume.geometry.root_cluster() {
        table.follow(root, None, &mut chain)?;
        for &run in &chain.runs {
            claimed.insert(run);
        }
        visit(Claim {
            path: "",
            entry: None,
            chain: &chain,
        });
    }

    let mut walk = Walk::of_root(volume, Include::Live);
    while let Some(event) = walk.next() {
        watch.proceed()?;
        if !matches!(event, Event::Entry) || !walk.entry.owns_clusters() {
            continue;
        }

        table.follow_entry(&walk.entry, Some(&claimed), &mut chain)?;
        for &run in &chain.runs {
            claimed.insert(run);
        }
        visit(Claim {
            path: &walk.path,
            entry: Some(&walk.entry),
            chain: &chain,
        });

        if walk.entry.is_dir() {
            walk.enter();
        }
    }
    Ok(claimed)
}

/// The clusters at which one chain runs into another.
pub(super) fn find_joins(volume: &Volume, watch: &Watch) -> Result<ClusterSet> {
    let mut joins = ClusterSet::default();
    if volume.surely_has_no_cross_link(watch)? {
        return Ok(joins);
    }

    // What cannot be read cannot be shown to cross, and is reported by whatever needs it.
    let _ = visit_claims(volume, watch, |claim| {
        if let End::Joins(cluster) = claim.chain.end {
            joins.insert(Run::new(cluster, 1));
        }
    });

    watch.proceed()?;
    Ok(joins)
}

/// The answer to "whose is this cluster?".
pub struct Owner {
    pub node: Node,
    /// From the cluster that was asked about to the end of its run.
    pub run: Run,
    /// That cluster's place in the chain, from 0.
    pub index: u64,
}

/// The files and directories that have a cluster which an earlier one has too.
pub struct Rivals {
    pub paths: Vec<String>,
    /// False if there were too many crossed chains to follow them all.
    pub complete: bool,
}

/// How many clusters and bytes of paths are gone through in search of rivals. Thousands of entries
/// that all name one long chain would otherwise take minutes.
const MAX_FOLLOWED: u64 = 32 << 20;

/// One run of one owner's chain.
struct Holding {
    run: Run,
    /// An index into `Owners::holders`.
    holder: u32,
    /// How many of the owner's clusters come before the run.
    before: u32,
}

/// Where an owner's entry lies. It is decoded again when asked for, since a decoded entry is
/// twenty times this size.
struct Holder {
    first_slot: Offset,
    /// 0 for the root, which has no entry.
    slots: u32,
    /// An index into `Owners::directories`, or `ROOT`.
    parent: u32,
}

/// Stands for the root where a directory's index is due.
const ROOT: u32 = u32::MAX;

struct Directory {
    name: Box<str>,
    parent: u32,
}

/// The index of one volume's owners.
#[derive(Default)]
pub struct Owners {
    /// In the order of their clusters. No two overlap.
    holdings: Vec<Holding>,
    holders: Vec<Holder>,
    /// The slots of the few holders whose entry straddles two fragments of its directory.
    scattered: HashMap<u32, Vec<Offset>>,
    directories: Vec<Directory>,
    /// The holders whose chains run into an earlier one.
    intruders: Vec<u32>,
    /// Why the walk stopped early. The owners that it had found by then still stand.
    gap: Option<String>,
}

/// A directory that the walk is inside.
struct Ancestor {
    index: u32,
    path_len: usize,
}

impl Owners {
    pub(super) fn build(volume: &Volume, watch: &Watch) -> Result<Self> {
        let mut owners = Self::default();
        let mut ancestors = Vec::new();
        let walked = visit_claims(volume, watch, |claim| owners.add(&claim, &mut ancestors));

        watch.proceed()?;
        owners.gap = walked.err().map(|error| format!("{error:#}"));
        owners.holdings.sort_unstable_by_key(|holding| holding.run);
        Ok(owners)
    }

    fn add(&mut self, claim: &Claim, ancestors: &mut Vec<Ancestor>) {
        let name = claim.entry.map_or("", |entry| &entry.name);
        let parent_len = claim.path.len().saturating_sub(name.len() + 1);
        while ancestors
            .pop_if(|last| last.path_len > parent_len)
            .is_some()
        {}
        let parent = ancestors.last().map_or(ROOT, |ancestor| ancestor.index);

        if claim.entry.is_some_and(Entry::is_dir) {
            ancestors.push(Ancestor {
                index: to_u32(self.directories.len() as u64),
                path_len: claim.path.len(),
            });
            self.directories.push(Directory {
                name: name.into(),
                parent,
            });
        }

        let intrudes = matches!(claim.chain.end, End::Joins(_));
        if claim.chain.runs.is_empty() && !intrudes {
            return;
        }
        let slots = claim.entry.map_or(&[][..], |entry| &entry.slots);
        let holder = self.add_holder(slots, parent);
        if intrudes {
            self.intruders.push(holder);
        }

        let mut before = 0;
        for &run in &claim.chain.runs {
            self.holdings.push(Holding {
                run,
                holder,
                before,
            });
            before += run.count;
        }
    }

    fn add_holder(&mut self, slots: &[Offset], parent: u32) -> u32 {
        let index = to_u32(self.holders.len() as u64);
        if slots.windows(2).any(|pair| pair[0] + SLOT != pair[1]) {
            self.scattered.insert(index, slots.to_vec());
        }
        self.holders.push(Holder {
            first_slot: slots.first().copied().unwrap_or_default(),
            slots: to_u32(slots.len() as u64),
            parent,
        });
        index
    }

    /// Quicker than `get`, since it reads nothing.
    pub fn is_owned(&self, cluster: Cluster) -> Result<bool> {
        Ok(self.holding(cluster)?.is_some())
    }

    /// `volume` must be the one that the index was built from.
    pub fn get(&self, volume: &Volume, cluster: Cluster) -> Result<Option<Owner>> {
        let Some(holding) = self.holding(cluster)? else {
            return Ok(None);
        };
        Ok(Some(Owner {
            node: self.node(volume, holding.holder)?,
            run: Run::between(cluster, holding.run.end()),
            index: u64::from(holding.before) + u64::from(cluster - holding.run.first),
        }))
    }

    /// The owners of a cluster besides the one that `get` gives.
    pub fn rivals(&self, volume: &Volume, cluster: Cluster) -> Result<Rivals> {
        let first_holder = self.holding(cluster)?.map(|holding| holding.holder);
        let mut paths = Vec::new();
        let mut followed = 0;

        for &holder in &self.intruders {
            if followed > MAX_FOLLOWED {
                return Ok(Rivals {
                    paths,
                    complete: false,
                });
            }

            let node = self.node(volume, holder)?;
            let chain = volume.chain_of_node(&node)?.unwrap_or_default();
            followed += chain.clusters() + node.path.len() as u64;
            if Some(holder) != first_holder && chain.runs.iter().any(|run| run.contains(cluster)) {
                paths.push(node.path);
            }
        }
        Ok(Rivals {
            paths,
            complete: true,
        })
    }

    fn holding(&self, cluster: Cluster) -> Result<Option<&Holding>> {
        let position = self
            .holdings
            .partition_point(|holding| holding.run.end() <= cluster);
        match (self.holdings.get(position), &self.gap) {
            (Some(holding), _) if holding.run.contains(cluster) => Ok(Some(holding)),
            (_, Some(why)) => bail!("{why}"),
            (_, None) => Ok(None),
        }
    }

    fn node(&self, volume: &Volume, index: u32) -> Result<Node> {
        let holder = &self.holders[to_usize(index)];
        if holder.slots == 0 {
            return Ok(Node::root());
        }

        let extents = match self.scattered.get(&index) {
            Some(slots) => slots.iter().map(|&slot| Extent::new(slot, SLOT)).collect(),
            None => vec![Extent::new(
                holder.first_slot,
                u64::from(holder.slots) * SLOT,
            )],
        };
        let mut walk =
            Walk::of_extents(volume, &self.path_of(holder.parent), extents, Include::Live);
        walk.next()
            .filter(|event| matches!(event, Event::Entry))
            .with_context(|| {
                format!(
                    "the entry at byte {} can no longer be read",
                    holder.first_slot
                )
            })?;
        Ok(Node {
            path: walk.path,
            entry: Some(walk.entry),
        })
    }

    fn path_of(&self, mut directory: u32) -> String {
        let mut names = Vec::new();
        while let Some(known) = self.directories.get(to_usize(directory)) {
            names.push(&*known.name);
            directory = known.parent;
        }
        names.iter().rev().flat_map(|name| ["/", name]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, ROOT};

    #[test]
    fn every_cluster_leads_back_to_the_path_and_place_that_it_was_given_to() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut free: Vec<u32> = (3..200).collect();
        random.shuffle(&mut free);

        let mut builder = Builder::new(FsType::Fat16);
        let mut directories = vec![(ROOT, String::new())];
        let mut given = HashMap::new();
        for number in 0..30 {
            let (parent, parent_path) = directories[random.usize(..directories.len())].clone();
            let name = format!("N{number}");
            let path = format!("{parent_path}/{name}");

            let is_directory = random.bool();
            let count = if is_directory { 1 } else { random.usize(1..6) };
            let clusters = free.split_off(free.len() - count);
            if is_directory {
                builder.directory(parent, &name, clusters[0]);
                directories.push((clusters[0], path.clone()));
            } else {
                builder.file(parent, &name, &clusters, &vec![1; count * 512]);
            }
            for (index, cluster) in (0u64..).zip(clusters) {
                given.insert(cluster, (path.clone(), index));
            }
        }

        let volume = builder.open();
        let owners = Owners::build(&volume, &Watch::default()).unwrap();
        for cluster in 2..200 {
            let owner = owners.get(&volume, Cluster(cluster)).unwrap();
            let found = owner.map(|owner| (owner.node.path, owner.index));
            assert_eq!(found.as_ref(), given.get(&cluster), "cluster {cluster}");
        }
    }
}
