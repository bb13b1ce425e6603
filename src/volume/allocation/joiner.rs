//! Turns the entries of a FAT, or the bits of a bitmap, into the longest runs of one state.
//!
//! A large volume has hundreds of millions of clusters, mostly in long runs. So whole blocks are
//! tested first, and only a mixed one is taken apart.

use super::usage::State;
use crate::base::units::{Cluster, Run, is_zero, to_u32, to_usize};
use crate::volume::{FsType, decode};

/// Entries that are tested together. Even, so that a block of 12-bit entries starts on a byte.
const BLOCK_ENTRIES: usize = 64;

/// Bytes of a bitmap whose eight clusters are alike.
const ALL_FREE: u8 = 0x00;
const ALL_USED: u8 = 0xFF;

/// Is told the states of clusters in order, and passes each run on once it is complete.
pub struct Joiner<'a> {
    /// What lies outside these is dropped: a FAT's first two entries, and padding at the end.
    clusters: Run,
    /// The run that is still growing starts here, and ends before `next`.
    run_start: Cluster,
    run_state: State,
    next: Cluster,
    visit: &'a mut dyn FnMut(Run, State),
}

impl<'a> Joiner<'a> {
    /// The first state that is pushed will be that of `start`.
    pub fn new(clusters: Run, start: Cluster, visit: &'a mut dyn FnMut(Run, State)) -> Self {
        Self {
            clusters,
            run_start: start,
            run_state: State::Free,
            next: start,
            visit,
        }
    }

    /// The first cluster whose state has not been pushed.
    pub fn position(&self) -> Cluster {
        self.next
    }

    /// Takes `count` more clusters.
    #[inline]
    pub fn push(&mut self, count: u32, state: State) {
        if state != self.run_state {
            self.pass_on();
            self.run_start = self.next;
            self.run_state = state;
        }
        self.next = self.next + count;
    }

    /// Takes the FAT entries in `bytes`, which start at an even entry.
    pub fn push_entries(&mut self, fs_type: FsType, bytes: &[u8]) {
        let marks = Marks::of(fs_type);
        let bits = fs_type.entry_bits();

        for block in bytes.chunks(BLOCK_ENTRIES * to_usize(bits) / 8) {
            let count = to_u32(block.len() as u64 * 8 / bits);
            if is_zero(block) {
                self.push(count, State::Free);
            } else if is_known_all_used(fs_type, marks, block) {
                self.push(count, State::Used);
            } else {
                for raw in (0..).map_while(|index| decode(fs_type, block, index)) {
                    self.push(1, marks.state(raw));
                }
            }
        }
    }

    /// Takes a bit a cluster, the lowest of each byte first.
    pub fn push_bits(&mut self, bytes: &[u8]) {
        let are_one_run = |a: &u8, b: &u8| a == b && matches!(*a, ALL_FREE | ALL_USED);

        for group in bytes.chunk_by(are_one_run) {
            let count = to_u32(group.len() as u64 * 8);
            match group[0] {
                ALL_FREE => self.push(count, State::Free),
                ALL_USED => self.push(count, State::Used),
                mixed => {
                    for bit in 0..u8::BITS {
                        self.push(1, state_in_bitmap(mixed, bit));
                    }
                }
            }
        }
    }

    /// Passes on the last run.
    pub fn finish(mut self) {
        self.pass_on();
    }

    fn pass_on(&mut self) {
        let first = self.run_start.max(self.clusters.first);
        let end = self.next.min(self.clusters.end());
        if first < end {
            (self.visit)(Run::between(first, end), self.run_state);
        }
    }
}

/// What one bit of a bitmap's byte says.
#[inline]
pub fn state_in_bitmap(byte: u8, bit: u32) -> State {
    if (byte >> bit) & 1 == 0 {
        State::Free
    } else {
        State::Used
    }
}

/// What it takes to tell an entry's state, looked up once and not for each entry.
#[derive(Clone, Copy)]
struct Marks {
    mask: u32,
    bad: u32,
}

impl Marks {
    fn of(fs_type: FsType) -> Self {
        Self {
            mask: fs_type.mask(),
            bad: fs_type.bad_mark(),
        }
    }

    /// Has no branch, so that a loop over it vectorises.
    #[inline]
    fn is_used(self, raw: u32) -> bool {
        let value = raw & self.mask;
        (value != 0) & (value != self.bad)
    }

    #[inline]
    fn state(self, raw: u32) -> State {
        if self.is_used(raw) {
            State::Used
        } else if raw & self.mask == 0 {
            State::Free
        } else {
            State::Bad
        }
    }
}

/// Folds, as `all` would stop early and so not vectorise. A FAT12 is too small to be worth a test.
#[inline]
fn is_known_all_used(fs_type: FsType, marks: Marks, block: &[u8]) -> bool {
    let and_used = |all: bool, raw: u32| all & marks.is_used(raw);
    match fs_type {
        FsType::Fat12 => false,
        FsType::Fat16 => {
            let (entries, _) = block.as_chunks();
            let values = entries.iter().map(|&entry| u16::from_le_bytes(entry));
            values.map(u32::from).fold(true, and_used)
        }
        FsType::Fat32 | FsType::ExFat => {
            let (entries, _) = block.as_chunks();
            let values = entries.iter().map(|&entry| u32::from_le_bytes(entry));
            values.fold(true, and_used)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runs_of(
        clusters: u32,
        start: u32,
        feed: impl FnOnce(&mut Joiner),
    ) -> Vec<(u32, u32, State)> {
        let mut runs = Vec::new();
        let mut visit = |run: Run, state| runs.push((run.first.0, run.count, state));
        let mut joiner = Joiner::new(
            Run::new(Cluster::FIRST, clusters),
            Cluster(start),
            &mut visit,
        );
        feed(&mut joiner);
        joiner.finish();
        runs
    }

    #[test]
    fn bits_join_across_bytes_and_pieces_and_padding_is_dropped() {
        let runs = runs_of(36, 2, |joiner| {
            joiner.push_bits(&[0b1100_0001, 0xFF]);
            joiner.push_bits(&[0xFF, 0x00, 0b1111_0000]);
        });

        let due = [
            (2, 1, State::Used),
            (3, 5, State::Free),
            (8, 18, State::Used),
            (26, 12, State::Free),
        ];
        assert_eq!(runs, due);
    }

    #[test]
    fn the_top_bits_of_fat32_do_not_make_a_cluster_used() {
        let entries = [u32::MAX, u32::MAX, 0xF000_0000, 0xFFFF_FFF7, 5];
        let bytes = entries.map(u32::to_le_bytes).concat();
        let runs = runs_of(3, 0, |joiner| joiner.push_entries(FsType::Fat32, &bytes));

        let due = [(2, 1, State::Free), (3, 1, State::Bad), (4, 1, State::Used)];
        assert_eq!(runs, due);
    }
}
