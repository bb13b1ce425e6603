//! A set of clusters whose memory follows the clusters that are in it, not the size of the volume.

use super::units::{Cluster, Run, to_usize};

const WORDS_PER_PAGE: usize = 512;
const CLUSTERS_PER_PAGE: u32 = 512 * 64;

#[derive(Clone, Default)]
pub struct ClusterSet {
    pages: Vec<Option<Box<[u64; WORDS_PER_PAGE]>>>,
}

/// For each word that a run touches: the run's first cluster in it, and the mask of its bits there.
fn words(run: Run) -> impl Iterator<Item = (u32, u64)> {
    let (mut at, end) = (run.first.0, run.end().0);
    std::iter::from_fn(move || {
        let (first, bits) = (at, (64 - at % 64).min(end - at));
        at += bits;
        (bits > 0).then(|| (first, (u64::MAX >> (64 - bits)) << (first % 64)))
    })
}

impl ClusterSet {
    #[inline]
    pub fn insert(&mut self, run: Run) {
        for (at, mask) in words(run) {
            let page = to_usize(at / CLUSTERS_PER_PAGE);
            if self.pages.len() <= page {
                self.pages.resize(page + 1, None);
            }
            let page = self.pages[page].get_or_insert_with(|| Box::new([0; WORDS_PER_PAGE]));
            page[to_usize(at / 64) % WORDS_PER_PAGE] |= mask;
        }
    }

    pub fn remove(&mut self, run: Run) {
        for (at, mask) in words(run) {
            if let Some(Some(page)) = self.pages.get_mut(to_usize(at / CLUSTERS_PER_PAGE)) {
                page[to_usize(at / 64) % WORDS_PER_PAGE] &= !mask;
            }
        }
    }

    #[inline]
    fn word(&self, at: u32) -> u64 {
        match self.pages.get(to_usize(at / CLUSTERS_PER_PAGE)) {
            Some(Some(page)) => page[to_usize(at / 64) % WORDS_PER_PAGE],
            _ => 0,
        }
    }

    #[inline]
    pub fn contains(&self, cluster: Cluster) -> bool {
        self.word(cluster.0) >> (cluster.0 % 64) & 1 != 0
    }

    pub fn len(&self) -> u64 {
        self.pages
            .iter()
            .flatten()
            .flat_map(|page| page.iter())
            .map(|word| u64::from(word.count_ones()))
            .sum()
    }

    pub fn count_in(&self, run: Run) -> u64 {
        words(run)
            .map(|(at, mask)| u64::from((self.word(at) & mask).count_ones()))
            .sum()
    }

    #[inline]
    pub fn first_present(&self, run: Run) -> Option<Cluster> {
        self.find(run, 0)
    }

    /// The parts of `run` that are not in the set.
    pub fn gaps(&self, mut run: Run) -> impl Iterator<Item = Run> {
        std::iter::from_fn(move || {
            let first = self.find(run, u64::MAX)?;
            let end = self
                .first_present(Run::between(first, run.end()))
                .unwrap_or(run.end());
            run = Run::between(end, run.end());
            Some(Run::between(first, end))
        })
    }

    #[inline]
    fn find(&self, run: Run, flip: u64) -> Option<Cluster> {
        words(run).find_map(|(at, mask)| {
            let wanted = (self.word(at) ^ flip) & mask;
            (wanted != 0).then(|| Cluster(at / 64 * 64 + wanted.trailing_zeros()))
        })
    }
}

impl FromIterator<Run> for ClusterSet {
    fn from_iter<I: IntoIterator<Item = Run>>(runs: I) -> Self {
        let mut set = Self::default();
        runs.into_iter().for_each(|run| set.insert(run));
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_plain_set() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut set, mut plain) = (ClusterSet::default(), std::collections::BTreeSet::new());
        for _ in 0..300 {
            let probe = Run::new(Cluster(random.u32(..200_000)), random.u32(..4_000));
            assert_eq!(
                set.first_present(probe),
                plain.range(probe.first..probe.end()).next().copied()
            );
            assert_eq!(
                set.count_in(probe),
                plain.range(probe.first..probe.end()).count() as u64
            );
            assert!(
                set.gaps(probe)
                    .flat_map(Run::clusters)
                    .eq(probe.clusters().filter(|c| !plain.contains(c)))
            );
            let run = Run::new(Cluster(random.u32(..200_000)), random.u32(..200));
            set.insert(run);
            plain.extend(run.clusters());
        }
        assert_eq!(set.len(), plain.len() as u64);
    }
}
