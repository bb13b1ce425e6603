//! Which clusters are free, used or bad, as runs.

use anyhow::Result;

use super::table::decode;
use super::{FsType, Link, Volume};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Extent, Offset, Run, is_zero, slice, to_u32, to_usize};
use crate::image::BULK;

/// Entries that are tested together, in a loop without branches.
const BLOCK: usize = 64;
/// A scan reads a FAT in pieces of this many entries.
pub const PIECE: u32 = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Free,
    Used,
    Bad,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub free: u64,
    pub used: u64,
    pub bad: u64,
    pub first_bad: Option<Cluster>,
    /// How far a stored count may be off because of faults that are reported already.
    pub doubtful: u64,
}

impl Usage {
    pub fn add(&mut self, run: Run, state: State) {
        *match state {
            State::Free => &mut self.free,
            State::Used => &mut self.used,
            State::Bad => &mut self.bad,
        } += u64::from(run.count);
        if state == State::Bad {
            self.first_bad.get_or_insert(run.first);
        }
    }

    /// Fewer than the volume has if the image ends inside the table.
    pub fn known(self) -> u64 {
        self.free + self.used + self.bad
    }
}

/// Joins neighbours of one state, and drops what is not a cluster of the volume.
pub struct Runs<'a> {
    clusters: Run,
    open: (Cluster, State),
    pub at: Cluster,
    visit: &'a mut dyn FnMut(Run, State),
}

impl<'a> Runs<'a> {
    pub fn new(clusters: Run, at: Cluster, visit: &'a mut dyn FnMut(Run, State)) -> Self {
        Self {
            clusters,
            open: (at, State::Free),
            at,
            visit,
        }
    }

    #[inline]
    pub fn push(&mut self, count: u32, state: State) {
        if state != self.open.1 {
            self.close();
            self.open = (self.at, state);
        }
        self.at = self.at + count;
    }

    pub fn close(&mut self) {
        let run = Run::between(
            self.open.0.max(self.clusters.first),
            self.at.min(self.clusters.end()),
        );
        if run.count > 0 {
            (self.visit)(run, self.open.1);
        }
    }

    /// Takes the entries in `bytes`, which start at an even entry.
    pub fn push_entries(&mut self, fs_type: FsType, bytes: &[u8]) {
        let (mask, bad) = (fs_type.mask(), fs_type.bad_mark());
        let used = |raw: u32| (raw & mask != 0) & (raw & mask != bad);
        for block in bytes.chunks(BLOCK * to_usize(fs_type.entry_bits()) / 8) {
            let count = to_u32(block.len() as u64 * 8 / fs_type.entry_bits());
            let all_used = || match fs_type {
                FsType::Fat12 => false,
                FsType::Fat16 => block
                    .as_chunks()
                    .0
                    .iter()
                    .fold(true, |all, &e| all & used(u16::from_le_bytes(e).into())),
                _ => block
                    .as_chunks()
                    .0
                    .iter()
                    .fold(true, |all, &e| all & used(u32::from_le_bytes(e))),
            };
            if is_zero(block) {
                self.push(count, State::Free);
            } else if all_used() {
                self.push(count, State::Used);
            } else {
                for raw in (0..).map_while(|index| decode(fs_type, block, index)) {
                    self.push(
                        1,
                        if used(raw) {
                            State::Used
                        } else if raw & mask == 0 {
                            State::Free
                        } else {
                            State::Bad
                        },
                    );
                }
            }
        }
    }
}

fn bitmap_byte(bitmap: &[Extent], cluster: Cluster) -> Option<Extent> {
    slice(bitmap, u64::from(cluster - Cluster::FIRST) / 8, 1).pop()
}

impl Volume {
    /// Visits every cluster in order, in the longest runs of one state. Stops early where the image does.
    pub fn scan_allocation(&self, visit: &mut dyn FnMut(Run, State)) -> Result<()> {
        self.scan_allocation_knowing(&|_| false, visit)
    }

    /// The same, for a caller who has seen some pieces of the FAT to be blank already.
    pub fn scan_allocation_knowing(
        &self,
        is_blank: &dyn Fn(Run) -> bool,
        visit: &mut dyn FnMut(Run, State),
    ) -> Result<()> {
        match self.format.bitmap(self)? {
            Some(bitmap) => self.scan_bitmap(&bitmap, visit),
            None => self.scan_table(is_blank, visit),
        }
    }

    /// A bitmap does not tell bad clusters from used ones; the FAT still does.
    fn scan_bitmap(&self, bitmap: &[Extent], visit: &mut dyn FnMut(Run, State)) -> Result<()> {
        let (all, mut bad, mut buffer) = (
            self.geometry.all_clusters(),
            ClusterSet::default(),
            Vec::new(),
        );
        self.scan_table(&|_| false, &mut |run, state| {
            if state == State::Bad {
                bad.insert(run);
            }
        })?;
        let mut split = |run: Run, state| {
            let mut at = run.first;
            for good in bad.gaps(run).chain([Run::new(run.end(), 0)]) {
                [(Run::between(at, good.first), State::Bad), (good, state)]
                    .into_iter()
                    .filter(|(run, _)| run.count > 0)
                    .for_each(|(run, state)| visit(run, state));
                at = good.end();
            }
        };
        let mut runs = Runs::new(all, Cluster::FIRST, &mut split);
        for piece in slice(bitmap, 0, u64::from(all.count).div_ceil(8))
            .into_iter()
            .flat_map(|extent| extent.pieces(BULK))
        {
            let bytes = self.read_bulk(piece, &mut buffer)?;
            for same in bytes.chunk_by(|a, b| a == b && matches!(a, 0 | 0xFF)) {
                match same[0] {
                    0 | 0xFF => runs.push(
                        to_u32(same.len() as u64 * 8),
                        if same[0] == 0 {
                            State::Free
                        } else {
                            State::Used
                        },
                    ),
                    byte => (0..8).for_each(|bit| {
                        runs.push(
                            1,
                            if byte >> bit & 1 == 0 {
                                State::Free
                            } else {
                                State::Used
                            },
                        )
                    }),
                }
            }
            if (bytes.len() as u64) < piece.len {
                break;
            }
        }
        runs.close();
        Ok(())
    }

    fn scan_table(
        &self,
        is_blank: &dyn Fn(Run) -> bool,
        visit: &mut dyn FnMut(Run, State),
    ) -> Result<()> {
        let (geometry, mut buffer) = (&self.geometry, Vec::new());
        let end = geometry.all_clusters().end();
        let mut runs = Runs::new(geometry.all_clusters(), Cluster(0), visit);
        while runs.at < end {
            let wanted = Run::new(runs.at, PIECE.min(end - runs.at));
            if is_blank(wanted) {
                runs.push(wanted.count, State::Free);
                continue;
            }
            let extent = geometry.entries_extent(self.fat, wanted);
            let data = self
                .image
                .next_data(extent.start)
                .min(self.limit.unwrap_or(geometry.extent().end()));
            if data >= extent.end() {
                let whole_steps = (geometry.entry_at(self.fat, data) - runs.at) / PIECE * PIECE;
                runs.push(whole_steps.max(wanted.count), State::Free);
                continue;
            }
            let bytes = self.read_bulk(extent, &mut buffer)?;
            runs.push_entries(geometry.fs_type, bytes);
            if (bytes.len() as u64) < extent.len {
                break;
            }
        }
        runs.close();
        Ok(())
    }

    /// The byte that says whether a cluster is in use.
    pub fn allocation_offset(&self, cluster: Cluster) -> Offset {
        let in_bitmap = self
            .format
            .bitmap(self)
            .ok()
            .flatten()
            .and_then(|bitmap| bitmap_byte(&bitmap, cluster));
        in_bitmap.unwrap_or(self.entry_extent(cluster)).start
    }

    /// Tells the state of one cluster after another: `None` where that cannot be read.
    pub fn states(&self) -> Result<impl FnMut(Cluster) -> Result<Option<State>>> {
        let (bitmap, mut table) = (self.format.bitmap(self)?, self.table());
        Ok(move |cluster| {
            let in_use = match (table.link(cluster)?, &bitmap) {
                (Some(Link::Bad), _) => return Ok(Some(State::Bad)),
                (link, None) => link.map(|link| link != Link::Free),
                (_, Some(bitmap)) => {
                    let byte = bitmap_byte(bitmap, cluster)
                        .map(|byte| self.read(byte))
                        .transpose()?;
                    byte.and_then(|byte| {
                        Some(byte.first()? >> ((cluster - Cluster::FIRST) % 8) & 1 != 0)
                    })
                }
            };
            Ok(in_use.map(|in_use| if in_use { State::Used } else { State::Free }))
        })
    }

    pub fn usage(&self) -> Result<Usage> {
        let mut usage = Usage::default();
        self.scan_allocation(&mut |run, state| usage.add(run, state))?;
        Ok(usage)
    }
}
