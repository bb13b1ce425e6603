//! Follows a chain through the FAT, a run at a time.

use anyhow::Result;

use super::loop_guard::LoopGuard;
use super::{Chain, End};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, to_u32};
use crate::volume::table::TableReader;
use crate::volume::{Entry, Geometry, Link, Volume};

/// How far a run is followed before it is checked against the clusters seen, which bounds the work
/// wasted on a chain that joins another.
const STRIDE: u32 = 512;

/// Consecutive clusters of a chain, and what the FAT has after them.
struct Stretch {
    run: Run,
    sequel: Sequel,
}

enum Sequel {
    GoesOnAt(Cluster),
    Ends(End),
}

impl TableReader<'_> {
    /// Follows the FAT from `first` into `chain`, whose buffer is reused, and stops at a `taken`
    /// cluster. An `Err` means that the FAT could not be read.
    pub fn follow(
        &mut self,
        first: Cluster,
        taken: Option<&ClusterSet>,
        chain: &mut Chain,
    ) -> Result<()> {
        chain.runs.clear();
        chain.unlinked = false;
        chain.end = self.follow_links(first, taken, &mut chain.runs)?;
        Ok(())
    }

    /// The same for the clusters that an entry owns.
    pub fn follow_entry(
        &mut self,
        entry: &Entry,
        taken: Option<&ClusterSet>,
        chain: &mut Chain,
    ) -> Result<()> {
        let geometry = &self.volume.geometry;
        let is_empty = entry.first_cluster == Cluster::NONE && entry.sized;
        let is_unlinked = entry.contiguous && geometry.has(entry.first_cluster);
        if !is_empty && !is_unlinked {
            return self.follow(entry.first_cluster, taken, chain);
        }

        chain.runs.clear();
        chain.unlinked = is_unlinked;
        chain.end = if is_unlinked {
            take_consecutive(geometry, entry, taken, &mut chain.runs)
        } else {
            End::Mark
        };
        Ok(())
    }

    #[inline]
    fn follow_links(
        &mut self,
        first: Cluster,
        taken: Option<&ClusterSet>,
        runs: &mut Vec<Run>,
    ) -> Result<End> {
        if first < Cluster::FIRST {
            return Ok(End::Reserved(first.0));
        }
        if !self.volume.geometry.has(first) {
            return Ok(End::OutOfRange(first.0));
        }

        let mut guard = LoopGuard::default();
        let mut start = first;
        loop {
            let Stretch { run, sequel } = self.stretch_from(start)?;
            let repeat = guard.first_repeat(runs, run);
            if let Some(end) = append_until_collision(run, repeat, taken, runs) {
                return Ok(end);
            }

            match sequel {
                Sequel::GoesOnAt(next) => start = next,
                Sequel::Ends(end) => return Ok(end),
            }
        }
    }

    #[inline]
    fn stretch_from(&mut self, start: Cluster) -> Result<Stretch> {
        let volume = self.volume;

        // Nearly every link leads to the next cluster, so this loop does not work out meanings.
        let mut last = start;
        let mut raw = self.raw(last)?;
        while raw == Some((last + 1).0) && last - start < STRIDE && volume.geometry.has(last + 1) {
            last = last + 1;
            raw = self.raw(last)?;
        }

        // A cluster is part of the chain only if its own entry says that it is in use.
        let ends_before_last = |end| Stretch {
            run: Run::between(start, last),
            sequel: Sequel::Ends(end),
        };
        let Some(raw) = raw else {
            return Ok(ends_before_last(End::Cut(last)));
        };
        let value = raw & volume.geometry.fs_type.mask();
        let sequel = match volume.meaning(raw) {
            Link::Free => return Ok(ends_before_last(End::Free(last))),
            Link::Bad => return Ok(ends_before_last(End::Bad(last))),
            Link::Next(next) => Sequel::GoesOnAt(next),
            Link::End => Sequel::Ends(End::Mark),
            Link::Reserved => Sequel::Ends(End::Reserved(value)),
            Link::OutOfRange => Sequel::Ends(End::OutOfRange(value)),
        };

        let run = Run::between(start, last + 1);
        Ok(Stretch { run, sequel })
    }
}

/// Adds the clusters of an entry that has no links: as many as its size takes, from its first on.
fn take_consecutive(
    geometry: &Geometry,
    entry: &Entry,
    taken: Option<&ClusterSet>,
    runs: &mut Vec<Run>,
) -> End {
    let volume_end = geometry.all_clusters().end();
    let room = volume_end - entry.first_cluster;
    let wanted = geometry.clusters_for(entry.stored_size);
    let run = Run::new(entry.first_cluster, to_u32(wanted).min(room));

    if let Some(end) = append_until_collision(run, None, taken, runs) {
        end
    } else if wanted > u64::from(room) {
        End::OutOfRange(volume_end.0)
    } else {
        End::Mark
    }
}

/// Adds the part of `run` that comes before `repeat` and before any `taken` cluster. If that is not
/// all of it, returns how the chain ends there.
fn append_until_collision(
    run: Run,
    repeat: Option<Cluster>,
    taken: Option<&ClusterSet>,
    runs: &mut Vec<Run>,
) -> Option<End> {
    let unrepeated = Run::between(run.first, repeat.unwrap_or(run.end()));
    if let Some(shared) = taken.and_then(|taken| taken.first_present(unrepeated)) {
        Run::between(run.first, shared).append_to(runs);
        return Some(End::Joins(shared));
    }

    unrepeated.append_to(runs);
    repeat.map(End::Loop)
}

impl Volume {
    /// The chain that starts at a cluster, in the FAT being read.
    pub fn chain_from(&self, first: Cluster) -> Result<Chain> {
        let mut chain = Chain::default();
        self.table().follow(first, None, &mut chain)?;
        Ok(chain)
    }

    /// The clusters that a live entry owns, by the FAT being read.
    pub fn chain_of(&self, entry: &Entry) -> Result<Chain> {
        let mut chain = Chain::default();
        self.table().follow_entry(entry, None, &mut chain)?;
        Ok(chain)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{HashMap, HashSet};

    use super::*;
    use crate::volume::FsType;
    use crate::volume::testing::{BAD, Builder, END, SECTOR};

    const TYPES: [FsType; 3] = [FsType::Fat12, FsType::Fat16, FsType::Fat32];

    fn run(first: u32, count: u32) -> Run {
        Run::new(Cluster(first), count)
    }

    /// Follows one link at a time, and remembers every cluster.
    fn follow_naively(links: &HashMap<u32, u32>, first: u32, taken: &ClusterSet) -> Chain {
        let mut chain = Chain::default();
        let mut seen = HashSet::new();
        let mut at = first;
        chain.end = loop {
            let cluster = Cluster(at);
            let link = links.get(&at).copied().unwrap_or(0);
            if link == 0 {
                break End::Free(cluster);
            } else if link == BAD {
                break End::Bad(cluster);
            } else if !seen.insert(at) {
                break End::Loop(cluster);
            } else if taken.contains(cluster) {
                break End::Joins(cluster);
            }

            run(at, 1).append_to(&mut chain.runs);
            match link {
                END => break End::Mark,
                1 => break End::Reserved(1),
                next => at = next,
            }
        };
        chain
    }

    /// Up to 100 short runs, in order or not, that share no cluster.
    fn random_clusters(random: &mut fastrand::Rng) -> Vec<u32> {
        let mut starts: Vec<_> = (1..=random.u32(1..100)).map(|place| place * 4).collect();
        if random.bool() {
            random.shuffle(&mut starts);
        }
        let lengthen = |start| start..start + random.u32(1..=4);
        starts.into_iter().flat_map(lengthen).collect()
    }

    #[test]
    fn agrees_with_a_naive_follower() {
        let mut random = fastrand::Rng::with_seed(11);
        let mut chain = Chain::default();
        let mut kinds_of_end = HashSet::new();

        for _ in 0..200 {
            let clusters = random_clusters(&mut random);
            let anywhere = random.u32(4..400);
            let back = *random.choice(&clusters).unwrap();
            let ending = random.choice([END, 0, 1, BAD, anywhere, back]).unwrap();
            let targets = clusters[1..].iter().copied().chain([ending]);
            let links: HashMap<_, _> = clusters.iter().copied().zip(targets).collect();

            let mut builder = Builder::new(random.choice(TYPES).unwrap());
            for (&cluster, &link) in &links {
                builder.link(cluster, link);
            }
            let volume = builder.open();

            for taken_count in [0, 3] {
                let taken = ClusterSet::from_iter([run(random.u32(4..400), taken_count)]);
                let due = follow_naively(&links, clusters[0], &taken);
                let first = Cluster(clusters[0]);
                volume
                    .table()
                    .follow(first, Some(&taken), &mut chain)
                    .unwrap();

                assert_eq!(chain.runs, due.runs);
                assert_eq!(chain.end, due.end);
                kinds_of_end.insert(std::mem::discriminant(&due.end));
            }
        }
        assert_eq!(kinds_of_end.len(), 6);
    }

    #[test]
    fn a_run_longer_than_the_stride_is_one_run() {
        let clusters = Vec::from_iter(5..5 + 3 * STRIDE);
        let volume = Builder::new(FsType::Fat16).chain(&clusters).open();
        let chain = volume.chain_from(Cluster(5)).unwrap();

        assert_eq!(chain.runs, [run(5, 3 * STRIDE)]);
        assert_eq!(chain.end, End::Mark);
    }

    #[test]
    fn a_chain_stays_within_the_volume() {
        let mut builder = Builder::with_clusters(FsType::Fat12, 10);
        let volume = builder.chain(&[10, 11, 12]).open();
        let from = |first| volume.chain_from(Cluster(first)).unwrap();

        assert_eq!(from(10).runs, [run(10, 2)]);
        assert_eq!(from(10).end, End::OutOfRange(12));
        assert_eq!(from(12).end, End::OutOfRange(12));
        assert_eq!(from(1).end, End::Reserved(1));
    }

    #[test]
    fn a_chain_stops_where_the_image_does() {
        let mut builder = Builder::new(FsType::Fat16);
        let cut = builder.open().entry_extent(Cluster(7)).start;
        let volume = builder.chain(&[5, 6, 7]).cut_at(cut).open();
        let chain = volume.chain_from(Cluster(5)).unwrap();

        assert_eq!(chain.runs, [run(5, 2)]);
        assert_eq!(chain.end, End::Cut(Cluster(7)));
    }

    #[test]
    fn a_contiguous_entry_takes_its_length_from_its_size() {
        let volume = Builder::with_clusters(FsType::Fat12, 10).open();
        let chain_for = |first, stored_size| {
            let entry = Entry {
                first_cluster: Cluster(first),
                stored_size,
                sized: true,
                contiguous: true,
                ..Entry::default()
            };
            volume.chain_of(&entry).unwrap()
        };

        let fitting = chain_for(9, 2 * SECTOR + 1);
        assert_eq!(fitting.runs, [run(9, 3)]);
        assert_eq!(fitting.end, End::Mark);
        assert!(fitting.unlinked);

        let too_long = chain_for(9, u64::MAX);
        assert_eq!(too_long.runs, [run(9, 3)]);
        assert_eq!(too_long.end, End::OutOfRange(12));

        let empty = chain_for(0, 0);
        assert_eq!(empty.runs, []);
        assert_eq!(empty.end, End::Mark);
    }
}
