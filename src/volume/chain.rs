//! Cluster chains, held as runs.

use anyhow::Result;

use super::table::TableReader;
use super::{Entry, Link, Volume};
use crate::base::advice::Advice;
use crate::base::cluster_set::ClusterSet;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset, Run, cluster_count, to_u32};
use crate::base::words::counted;

/// How far a run is followed before it is checked against the clusters seen, which bounds the work wasted on
/// a chain that joins another.
const STRIDE: u32 = 512;
/// Up to this many runs, searching them is cheaper than keeping a set.
const FEW_RUNS: usize = 32;

/// Why a chain stops. The cluster that it names is not part of the chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum End {
    #[default]
    Mark,
    Loop(Cluster),
    Free(Cluster),
    Bad(Cluster),
    Reserved(u32),
    OutOfRange(u32),
    /// The image ends before this cluster's FAT entry.
    Cut(Cluster),
    /// The cluster is among those that the caller said were taken.
    Joins(Cluster),
}

#[derive(Clone, Debug, Default)]
pub struct Chain {
    pub runs: Vec<Run>,
    pub end: End,
    /// The entry says that the clusters are consecutive, and the FAT holds nothing for them.
    pub unlinked: bool,
}

impl Chain {
    pub fn clusters(&self) -> u64 {
        cluster_count(&self.runs)
    }

    pub fn last(&self) -> Option<Cluster> {
        self.runs.last().map(|run| run.last())
    }

    /// Adds the part of `run` before the first cluster that is taken. True if that is all of it.
    fn extend(&mut self, run: Run, repeat: Option<Cluster>, taken: Option<&ClusterSet>) -> bool {
        let joins = taken.and_then(|taken| taken.first_present(run));
        let stop = repeat.into_iter().chain(joins).min();
        Run::between(run.first, stop.unwrap_or(run.end())).append_to(&mut self.runs);
        if let Some(stop) = stop {
            self.end = if repeat == Some(stop) {
                End::Loop(stop)
            } else {
                End::Joins(stop)
            };
        }
        stop.is_none()
    }
}

/// Finds where a run repeats a cluster of the chain so far.
#[derive(Default)]
struct LoopGuard {
    furthest: Cluster,
    seen: Option<ClusterSet>,
}

impl LoopGuard {
    fn repeat(&mut self, earlier: &[Run], run: Run) -> Option<Cluster> {
        let forward = run.first >= self.furthest;
        self.furthest = self.furthest.max(run.end());
        if self.seen.is_none() && forward {
            return None;
        }
        if self.seen.is_none() && earlier.len() <= FEW_RUNS {
            let shared = earlier
                .iter()
                .filter(|old| old.first < run.end() && run.first < old.end());
            return shared.map(|old| old.first.max(run.first)).min();
        }
        let seen = self.seen.get_or_insert_with(|| {
            let mut seen = ClusterSet::default();
            earlier.iter().for_each(|&old| seen.insert(old));
            seen
        });
        let repeat = seen.first_present(run);
        seen.insert(run);
        repeat
    }
}

impl TableReader<'_> {
    /// Follows the FAT from `first` into `chain`, whose buffer is reused, and stops at a `taken` cluster.
    pub fn follow(
        &mut self,
        first: Cluster,
        taken: Option<&ClusterSet>,
        chain: &mut Chain,
    ) -> Result<()> {
        chain.runs.clear();
        chain.unlinked = false;
        if !self.volume.geometry.has(first) {
            chain.end = if first.0 < 2 {
                End::Reserved(first.0)
            } else {
                End::OutOfRange(first.0)
            };
            return Ok(());
        }
        let (mut guard, mut start) = (LoopGuard::default(), first);
        loop {
            let mut at = start;
            let mut raw = self.raw(at)?;
            while raw == Some((at + 1).0) && at - start < STRIDE && self.volume.geometry.has(at + 1)
            {
                at = at + 1;
                raw = self.raw(at)?;
            }
            let value = raw.unwrap_or(0) & self.volume.geometry.fs_type.mask();
            let link = raw.map(|raw| self.volume.meaning(raw));
            let owned = !matches!(link, None | Some(Link::Free | Link::Bad));
            let run = Run::between(start, at + u32::from(owned));
            let repeat = guard.repeat(&chain.runs, run);
            if !chain.extend(run, repeat, taken) {
                return Ok(());
            }
            chain.end = match link {
                Some(Link::Next(next)) => {
                    start = next;
                    continue;
                }
                Some(Link::End) => End::Mark,
                Some(Link::Free) => End::Free(at),
                Some(Link::Bad) => End::Bad(at),
                Some(Link::Reserved) => End::Reserved(value),
                Some(Link::OutOfRange) => End::OutOfRange(value),
                None => End::Cut(at),
            };
            return Ok(());
        }
    }

    /// The clusters that an entry owns.
    pub fn follow_entry(
        &mut self,
        entry: &Entry,
        taken: Option<&ClusterSet>,
        chain: &mut Chain,
    ) -> Result<()> {
        let (geometry, first) = (&self.volume.geometry, entry.first_cluster);
        let empty = first.0 == 0 && entry.sized;
        if !(empty || entry.contiguous && geometry.has(first)) {
            return self.follow(first, taken, chain);
        }
        chain.runs.clear();
        (chain.end, chain.unlinked) = (End::Mark, !empty);
        if !empty {
            let (wanted, end) = (
                geometry.clusters_for(entry.stored_size),
                geometry.all_clusters().end(),
            );
            if wanted > u64::from(end - first) {
                chain.end = End::OutOfRange(end.0);
            }
            chain.extend(
                Run::new(first, to_u32(wanted).min(end - first)),
                None,
                taken,
            );
        }
        Ok(())
    }
}

impl Volume {
    pub fn chain_from(&self, first: Cluster) -> Result<Chain> {
        let mut chain = Chain::default();
        self.table().follow(first, None, &mut chain)?;
        Ok(chain)
    }

    pub fn chain_of(&self, entry: &Entry) -> Result<Chain> {
        let mut chain = Chain::default();
        self.table().follow_entry(entry, None, &mut chain)?;
        Ok(chain)
    }

    /// Why the chain does not end in an end mark. `origin` is the entry or field that gave its first cluster.
    pub fn break_in(&self, chain: &Chain, origin: Offset) -> Option<Finding> {
        if chain.end == End::Mark {
            return None;
        }
        let last = chain.last();
        let link = last
            .filter(|_| !chain.unlinked)
            .map_or(origin, |last| self.entry_extent(last).start);
        let from = last.map_or("the chain starts at".to_owned(), |last| {
            format!("cluster {last:#} leads to")
        });
        // A run that goes on into a cluster points at that cluster's own entry; a jump, at the link.
        let marked = |cluster: Cluster, how: &str| {
            let follows_on = last.is_none_or(|last| last + 1 == cluster);
            let offset = if follows_on {
                self.entry_extent(cluster).start
            } else {
                link
            };
            let finding = code::CHAIN_BROKEN.at(
                offset,
                format!("{from} cluster {cluster:#}, which is marked {how}"),
            );
            finding
                .versus("a cluster in use", format!("a {how} cluster"))
                .of_cluster(cluster)
        };
        let impossible = |value: u32, what: &str| {
            let finding =
                code::CHAIN_BROKEN.at(link, format!("{from} {}, which is {what}", Cluster(value)));
            let range = format!("a cluster in {}", self.geometry.all_clusters());
            finding
                .versus(range, Cluster(value))
                .of_cluster(last.unwrap_or(Cluster(value)))
        };
        Some(match chain.end {
            End::Mark => return None,
            End::Free(cluster) => marked(cluster, "free"),
            End::Bad(cluster) => marked(cluster, "bad"),
            End::Reserved(value) => impossible(value, "a reserved value"),
            End::OutOfRange(value) => impossible(value, "past the last cluster"),
            End::Loop(cluster) => code::CHAIN_LOOP
                .at(
                    link,
                    format!("{from} cluster {cluster:#} again: the chain loops"),
                )
                .versus("a new cluster or an end mark", cluster)
                .of_cluster(last.unwrap_or(cluster)),
            End::Joins(_) => self.join_in(chain, origin)?.finding(None),
            End::Cut(cluster) => self
                .cut_at(
                    self.entry_extent(cluster).last(),
                    &format!("the FAT entry of cluster {cluster:#}"),
                )
                .of_cluster(cluster),
        })
    }

    /// Where the chain runs into another, if it does. `origin` is as for `break_in`.
    pub fn join_in(&self, chain: &Chain, origin: Offset) -> Option<Join> {
        let End::Joins(cluster) = chain.end else {
            return None;
        };
        let from = chain.last();
        let link = from
            .filter(|_| !chain.unlinked)
            .map_or(origin, |last| self.entry_extent(last).start);
        Some(Join {
            link,
            from,
            cluster,
        })
    }

    /// A break in the entry's chain, or else a length that does not fit its size.
    pub fn fault_of(&self, entry: &Entry, chain: &Chain) -> Option<Finding> {
        self.break_in(chain, entry.offset).or_else(|| {
            let (needed, has) = (
                self.geometry.clusters_for(entry.stored_size),
                chain.clusters(),
            );
            (entry.sized && needed != has).then(|| {
                let (size, needed, has) = (
                    counted(entry.stored_size, "byte"),
                    counted(needed, "cluster"),
                    counted(has, "cluster"),
                );
                let end = chain.last().map_or(String::new(), |last| {
                    format!(" and ends at cluster {last:#}")
                });
                let message =
                    format!("a size of {size} takes {needed}, but the chain has {has}{end}");
                let finding = code::CHAIN_SIZE_MISMATCH
                    .at(entry.offset, message)
                    .versus(needed, has);
                Finding {
                    cluster: chain.last(),
                    ..finding
                }
            })
        })
    }

    /// The finding for `what`, at `offset`, lying past the end of the partition or the image.
    pub fn cut_at(&self, offset: Offset, what: &str) -> Finding {
        if self.limit.is_some_and(|limit| offset >= limit) {
            let start = self.geometry.start;
            let message = format!("{what} lies past the end of the partition");
            code::VOLUME_EXCEEDS_PARTITION
                .at(offset, message)
                .advising(Advice::IgnorePartitionEnd { start })
        } else {
            code::IMAGE_TRUNCATED.at(
                offset,
                format!("{what} lies past the end of the image, which is cut short"),
            )
        }
    }

    /// The same for a byte of the data area or the root directory.
    pub fn data_cut_at(&self, offset: Offset) -> Finding {
        match self.geometry.cluster_at(offset) {
            Some(cluster) => self
                .cut_at(offset, &format!("cluster {cluster:#}"))
                .of_cluster(cluster),
            None => self.cut_at(offset, &format!("byte {offset}")),
        }
    }
}

/// The place at which a chain runs into a cluster that another has.
#[derive(Clone, Copy, Debug)]
pub struct Join {
    /// The FAT entry or directory entry that leads there.
    pub link: Offset,
    /// The chain's last cluster of its own.
    pub from: Option<Cluster>,
    pub cluster: Cluster,
}

impl Join {
    /// `other` is the path of the cluster's first owner, where that is known.
    pub fn finding(self, other: Option<&str>) -> Finding {
        let from = self.from.map_or("the chain starts at".to_owned(), |last| {
            format!("cluster {last:#} leads to")
        });
        let shared = other.map_or("has another owner".to_owned(), |other| {
            format!("also belongs to {other}")
        });
        let message = format!("{from} cluster {:#}, which {shared}", self.cluster);
        code::CHAIN_CROSS_LINK
            .at(self.link, message)
            .versus("one owner", "two")
            .of_cluster(self.cluster)
    }
}
