//! Which clusters are free, used or bad.
//!
//! On FAT the table says all three. exFAT has a bitmap for free and used, and still marks bad
//! clusters in the table.

mod joiner;
mod usage;

use anyhow::Result;

use super::table::MEDIA_ENTRY;
use super::{Link, Volume};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Extent, Offset, Run, slice};
use crate::image::{BULK, Buffer};
use joiner::{Joiner, state_in_bitmap};
pub use usage::{State, Usage};

/// A scan reads a FAT in pieces of this many entries, which at 32 bits make one bulk read.
pub const PIECE: u32 = 32 << 10;

impl Volume {
    pub fn usage(&self) -> Result<Usage> {
        let mut usage = Usage::default();
        self.scan_allocation(&mut |run, state| usage.add(run, state))?;
        Ok(usage)
    }

    /// Visits every cluster in order, in the longest runs of one state. Stops early where the image
    /// does.
    pub fn scan_allocation(&self, visit: &mut dyn FnMut(Run, State)) -> Result<()> {
        self.scan_allocation_knowing(&|_| false, visit)
    }

    /// The same, for a caller who has seen some pieces of the FAT to be blank already. `is_blank`
    /// is asked about runs that start at a multiple of [`PIECE`].
    pub fn scan_allocation_knowing(
        &self,
        is_blank: &dyn Fn(Run) -> bool,
        visit: &mut dyn FnMut(Run, State),
    ) -> Result<()> {
        if !self.geometry.has_fat() {
            self.scan_without_fat(visit);
            return Ok(());
        }
        match self.format.bitmap(self)? {
            Some(bitmap) => self.scan_bitmap(&bitmap, visit),
            None => self.scan_table(is_blank, visit),
        }
    }

    /// A function that tells the state of any one cluster: `None` where that cannot be read.
    pub fn states(&self) -> Result<impl FnMut(Cluster) -> Result<Option<State>>> {
        let bitmap = self
            .format
            .bitmap(self)?
            .filter(|_| self.geometry.has_fat());
        let mut table = self.table();

        Ok(move |cluster| {
            let in_table = table.link(cluster)?.map(state_in_table);
            match &bitmap {
                Some(bitmap) if in_table != Some(State::Bad) => self.read_bit(bitmap, cluster),
                _ => Ok(in_table),
            }
        })
    }

    /// The byte that says whether a cluster is in use.
    pub fn allocation_offset(&self, cluster: Cluster) -> Offset {
        if let Ok(Some(bitmap)) = self.format.bitmap(self)
            && let Some(byte) = byte_in_bitmap(&bitmap, cluster)
        {
            return byte.start;
        }
        self.entry_extent(cluster).start
    }

    /// Agrees with what the table reads as: all is free but the root's first cluster.
    fn scan_without_fat(&self, visit: &mut dyn FnMut(Run, State)) {
        let all = self.geometry.all_clusters();
        let root = match self.geometry.root_cluster() {
            Some(root) => Run::new(root, 1),
            None => Run::new(all.first, 0),
        };
        let parts = [
            (Run::between(all.first, root.first), State::Free),
            (root, State::Used),
            (Run::between(root.end(), all.end()), State::Free),
        ];
        for (run, state) in parts.into_iter().filter(|(run, _)| run.count > 0) {
            visit(run, state);
        }
    }

    fn scan_table(
        &self,
        is_blank: &dyn Fn(Run) -> bool,
        visit: &mut dyn FnMut(Run, State),
    ) -> Result<()> {
        let all = self.geometry.all_clusters();
        let mut joiner = Joiner::new(all, MEDIA_ENTRY, visit);
        let mut buffer = Buffer::default();

        while joiner.position() < all.end() {
            let first = joiner.position();
            let piece = Run::new(first, PIECE.min(all.end() - first));
            if is_blank(piece) {
                joiner.push(piece.count, State::Free);
                continue;
            }
            if let Some(count) = self.entries_in_hole(piece) {
                joiner.push(count, State::Free);
                continue;
            }

            let extent = self.geometry.entries_extent(self.fat, piece);
            let bytes = self.read_bulk(extent, &mut buffer)?;
            joiner.push_entries(self.geometry.fs_type, bytes);
            if (bytes.len() as u64) < extent.len {
                break;
            }
        }

        joiner.finish();
        Ok(())
    }

    /// If this piece of the FAT lies in a hole of the image, how many entries from its first on
    /// need no reading. The count keeps the scan at the start of a piece.
    fn entries_in_hole(&self, piece: Run) -> Option<u32> {
        let extent = self.geometry.entries_extent(self.fat, piece);
        let own_end = self.limit.unwrap_or(self.geometry.extent().end());
        let hole_end = self.image.next_data(extent.start).min(own_end);
        if hole_end < extent.end() {
            return None;
        }

        let entries = self.geometry.entry_at(self.fat, hole_end) - piece.first;
        let in_whole_pieces = entries / PIECE * PIECE;
        Some(in_whole_pieces.max(piece.count))
    }

    fn scan_bitmap(&self, bitmap: &[Extent], visit: &mut dyn FnMut(Run, State)) -> Result<()> {
        let bad = self.bad_clusters()?;
        let mut visit_parts = |run, state| split_at_bad(run, state, &bad, visit);

        let all = self.geometry.all_clusters();
        let mut joiner = Joiner::new(all, Cluster::FIRST, &mut visit_parts);
        let mut buffer = Buffer::default();

        let needed = slice(bitmap, 0, u64::from(all.count).div_ceil(8));
        for piece in needed.into_iter().flat_map(|extent| extent.pieces(BULK)) {
            let bytes = self.read_bulk(piece, &mut buffer)?;
            joiner.push_bits(bytes);
            if (bytes.len() as u64) < piece.len {
                break;
            }
        }

        joiner.finish();
        Ok(())
    }

    fn bad_clusters(&self) -> Result<ClusterSet> {
        let mut bad = ClusterSet::default();
        self.scan_table(&|_| false, &mut |run, state| {
            if state == State::Bad {
                bad.insert(run);
            }
        })?;
        Ok(bad)
    }

    /// What the bitmap says of a cluster. `None` where it, or the image, ends first.
    fn read_bit(&self, bitmap: &[Extent], cluster: Cluster) -> Result<Option<State>> {
        let Some(extent) = byte_in_bitmap(bitmap, cluster) else {
            return Ok(None);
        };

        let bit = (cluster - Cluster::FIRST) % u8::BITS;
        let bytes = self.read(extent)?;
        Ok(bytes.first().map(|&byte| state_in_bitmap(byte, bit)))
    }
}

fn state_in_table(link: Link) -> State {
    match link {
        Link::Free => State::Free,
        Link::Bad => State::Bad,
        Link::Next(_) | Link::End | Link::Reserved | Link::OutOfRange => State::Used,
    }
}

/// Where a cluster's bit is. The bitmap's first bit is that of cluster 2.
fn byte_in_bitmap(bitmap: &[Extent], cluster: Cluster) -> Option<Extent> {
    let byte = (cluster - Cluster::FIRST) / u8::BITS;
    slice(bitmap, byte.into(), 1).pop()
}

/// Visits the parts of a run in order: those in `bad` as bad, and the others in the given state.
fn split_at_bad(run: Run, state: State, bad: &ClusterSet, visit: &mut dyn FnMut(Run, State)) {
    let mut next = run.first;
    for good in bad.gaps(run) {
        if next < good.first {
            visit(Run::between(next, good.first), State::Bad);
        }
        visit(good, state);
        next = good.end();
    }

    if next < run.end() {
        visit(Run::between(next, run.end()), State::Bad);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::FsType;
    use crate::volume::testing::{BAD, Builder, END};

    fn run(first: u32, count: u32) -> Run {
        Run::new(Cluster(first), count)
    }

    fn scan(volume: &Volume) -> Vec<(Run, State)> {
        let mut runs = Vec::new();
        let mut visit = |run, state| runs.push((run, state));
        volume.scan_allocation(&mut visit).unwrap();
        runs
    }

    #[test]
    fn a_scan_gives_the_longest_runs_of_what_was_written() {
        let mut random = fastrand::Rng::with_seed(12);
        let marks = [(State::Used, END), (State::Bad, BAD), (State::Free, 0)];

        for fs_type in [FsType::Fat12, FsType::Fat16, FsType::Fat32] {
            let mut builder = Builder::new(fs_type);
            let all = builder.open().geometry.all_clusters();
            let mut due = Vec::new();
            let mut next = all.first;
            let mut kind = 0;
            while next < all.end() {
                let (state, mark) = marks[kind];
                let longest = match state {
                    State::Free => all.count / 10,
                    _ => random.choice([3, 200]).unwrap(),
                };
                let run = Run::new(next, random.u32(1..=longest).min(all.end() - next));
                if state != State::Free {
                    for cluster in run.clusters() {
                        builder.link(cluster.0, mark);
                    }
                }
                due.push((run, state));
                next = run.end();
                kind = (kind + random.usize(1..marks.len())) % marks.len();
            }

            let volume = builder.open();
            assert_eq!(scan(&volume), due);

            let mut state_of = volume.states().unwrap();
            for (run, state) in due {
                assert_eq!(state_of(run.last()).unwrap(), Some(state));
            }
        }
    }

    #[test]
    fn a_cluster_beyond_blank_pieces_is_found() {
        let far = 3 * PIECE + 7;
        let mut builder = Builder::with_clusters(FsType::Fat32, 5 * PIECE);
        let usage = builder.link(far, BAD).open().usage().unwrap();

        assert_eq!(usage.first_bad, Some(Cluster(far)));
        assert_eq!(usage.used, 1);
        assert_eq!(usage.known(), u64::from(5 * PIECE));
    }

    #[test]
    fn clusters_past_the_end_of_the_image_are_not_called_free() {
        let mut builder = Builder::new(FsType::Fat16);
        let cut = builder.open().entry_extent(Cluster(10)).start;
        let volume = builder.cut_at(cut).open();

        assert_eq!(scan(&volume), [(run(2, 8), State::Free)]);
        assert_eq!(volume.states().unwrap()(Cluster(10)).unwrap(), None);
    }

    #[test]
    fn bad_clusters_cut_a_run_of_the_bitmap() {
        let bad = ClusterSet::from_iter([run(2, 3), run(7, 1), run(9, 5)]);
        let mut parts = Vec::new();
        let mut visit = |run, state| parts.push((run, state));
        split_at_bad(run(4, 6), State::Used, &bad, &mut visit);

        let due = [
            (run(4, 1), State::Bad),
            (run(5, 2), State::Used),
            (run(7, 1), State::Bad),
            (run(8, 1), State::Used),
            (run(9, 1), State::Bad),
        ];
        assert_eq!(parts, due);
    }
}
