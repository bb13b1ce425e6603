//! A set of clusters whose memory follows the clusters that are in it, not the size of the volume.
//!
//! It is a bitmap in pages, each allocated when its first cluster goes in. Everything works on
//! runs, a word at a time, since a check passes every cluster of a volume through such a set.

use super::units::{Cluster, Run, to_usize};

const CLUSTERS_PER_WORD: u32 = u64::BITS;
/// Makes a page 4 KiB, so that a stray cluster costs little.
const WORDS_PER_PAGE: u32 = 512;

type Page = [u64; WORDS_PER_PAGE as usize];

#[derive(Clone, Default)]
pub struct ClusterSet {
    pages: Vec<Option<Box<Page>>>,
}

/// The part of a run that lies in one word of the bitmap.
#[derive(Clone, Copy)]
struct Bits {
    /// Counted from the start of the whole bitmap.
    word: u32,
    mask: u64,
}

impl Bits {
    /// `count` is at least 1, and does not reach past the word that holds `first`.
    #[inline]
    fn new(first: Cluster, count: u32) -> Self {
        let ones = u64::MAX >> (CLUSTERS_PER_WORD - count);
        Self {
            word: first.0 / CLUSTERS_PER_WORD,
            mask: ones << (first.0 % CLUSTERS_PER_WORD),
        }
    }

    /// Cuts a run up at the borders of words.
    #[inline]
    fn of(run: Run) -> impl Iterator<Item = Self> {
        let mut next = run.first.0;
        let end = run.end().0;
        std::iter::from_fn(move || {
            if next == end {
                return None;
            }
            let room = CLUSTERS_PER_WORD - next % CLUSTERS_PER_WORD;
            let count = room.min(end - next);
            let bits = Self::new(Cluster(next), count);
            next += count;
            Some(bits)
        })
    }

    #[inline]
    fn page(self) -> usize {
        to_usize(self.word / WORDS_PER_PAGE)
    }

    #[inline]
    fn word_in_page(self) -> usize {
        to_usize(self.word % WORDS_PER_PAGE)
    }

    /// The lowest cluster whose bit is set in `chosen`, a selection from this word.
    #[inline]
    fn lowest(self, chosen: u64) -> Option<Cluster> {
        if chosen == 0 {
            return None;
        }
        Some(Cluster(self.word * CLUSTERS_PER_WORD) + chosen.trailing_zeros())
    }
}

impl ClusterSet {
    #[inline]
    pub fn insert(&mut self, run: Run) {
        for bits in Bits::of(run) {
            if self.pages.len() <= bits.page() {
                self.pages.resize(bits.page() + 1, None);
            }
            let page = self.pages[bits.page()].get_or_insert_with(|| Box::new([0; _]));
            page[bits.word_in_page()] |= bits.mask;
        }
    }

    pub fn remove(&mut self, run: Run) {
        for bits in Bits::of(run) {
            if let Some(Some(page)) = self.pages.get_mut(bits.page()) {
                page[bits.word_in_page()] &= !bits.mask;
            }
        }
    }

    #[inline]
    pub fn contains(&self, cluster: Cluster) -> bool {
        self.present(Bits::new(cluster, 1)) != 0
    }

    #[cfg(test)]
    pub fn len(&self) -> u64 {
        let words = self.pages.iter().flatten().flat_map(|page| page.iter());
        words.map(|word| u64::from(word.count_ones())).sum()
    }

    /// How many of the run's clusters are in the set.
    pub fn count_in(&self, run: Run) -> u64 {
        Bits::of(run)
            .map(|bits| u64::from(self.present(bits).count_ones()))
            .sum()
    }

    /// The first of the run's clusters that is in the set.
    #[inline]
    pub fn first_present(&self, run: Run) -> Option<Cluster> {
        Bits::of(run).find_map(|bits| bits.lowest(self.present(bits)))
    }

    /// The parts of `run` that are not in the set, in order and each as long as it can be.
    pub fn gaps(&self, run: Run) -> impl Iterator<Item = Run> {
        let end = run.end();
        let mut next = run.first;
        std::iter::from_fn(move || {
            let first = self.first_absent(Run::between(next, end))?;
            next = self.first_present(Run::between(first, end)).unwrap_or(end);
            Some(Run::between(first, next))
        })
    }

    /// The parts of `run` that are in the set, in order and each as long as it can be.
    pub fn runs(&self, run: Run) -> impl Iterator<Item = Run> {
        let end = run.end();
        let mut next = run.first;
        std::iter::from_fn(move || {
            let first = self.first_present(Run::between(next, end))?;
            next = self.first_absent(Run::between(first, end)).unwrap_or(end);
            Some(Run::between(first, next))
        })
    }

    #[inline]
    pub fn first_absent(&self, run: Run) -> Option<Cluster> {
        Bits::of(run).find_map(|bits| bits.lowest(bits.mask & !self.present(bits)))
    }

    /// Those of the bits whose clusters are in the set.
    #[inline]
    fn present(&self, bits: Bits) -> u64 {
        match self.pages.get(bits.page()) {
            Some(Some(page)) => page[bits.word_in_page()] & bits.mask,
            _ => 0,
        }
    }
}

impl FromIterator<Run> for ClusterSet {
    fn from_iter<I: IntoIterator<Item = Run>>(runs: I) -> Self {
        let mut set = Self::default();
        for run in runs {
            set.insert(run);
        }
        set
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    const CLUSTERS_PER_PAGE: u32 = WORDS_PER_PAGE * CLUSTERS_PER_WORD;

    /// A run near the border between two pages.
    fn random_run(random: &mut fastrand::Rng) -> Run {
        let first = random.u32(1..4) * CLUSTERS_PER_PAGE - 400 + random.u32(..800);
        Run::new(Cluster(first), random.u32(..200))
    }

    #[test]
    fn agrees_with_a_plain_set() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut set = ClusterSet::default();
        let mut plain = BTreeSet::new();

        for _ in 0..500 {
            let run = random_run(&mut random);
            if random.bool() {
                set.insert(run);
                plain.extend(run.clusters());
            } else {
                set.remove(run);
                plain.retain(|&cluster| !run.contains(cluster));
            }

            let probe = random_run(&mut random);
            let present: Vec<_> = plain.range(probe.first..probe.end()).copied().collect();
            assert_eq!(set.contains(probe.first), plain.contains(&probe.first));
            assert_eq!(set.first_present(probe), present.first().copied());
            assert_eq!(set.count_in(probe), present.len() as u64);

            let mut gaps = Vec::new();
            for cluster in probe.clusters().filter(|cluster| !plain.contains(cluster)) {
                Run::new(cluster, 1).append_to(&mut gaps);
            }
            assert_eq!(set.gaps(probe).collect::<Vec<_>>(), gaps);
        }
        assert_eq!(set.len(), plain.len() as u64);
    }

    #[test]
    fn a_run_past_the_highest_number_is_cut_and_takes_one_page() {
        let set = ClusterSet::from_iter([Run::new(Cluster(u32::MAX - 3), 10)]);

        assert_eq!(set.len(), 3);
        assert_eq!(set.pages.iter().flatten().count(), 1);
    }
}
