//! A volume's clusters, gathered into the cells of a picture.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::base::units::{Cluster, Offset, Run, to_u32, to_usize};
use crate::base::watch::Watch;
use crate::locate::owners::{Claim, visit_claims};
use crate::volume::{FsType, State, Volume};

/// How many of the most fragmented files are named.
const MOST_FRAGMENTED: usize = 10;

/// In rising order of interest: a cell shows the last of these that any of its clusters is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Shade {
    Unknown,
    Free,
    Used,
    Directory,
    Fragmented,
    Lost,
    Bad,
    Highlighted,
}

#[derive(Default, Serialize, JsonSchema)]
pub struct Counts {
    pub free: u64,
    /// By files in one piece.
    pub used: u64,
    pub directory: u64,
    pub fragmented: u64,
    pub lost: u64,
    pub bad: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct Fragmented {
    pub path: String,
    pub fragments: u64,
    pub size: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct Grid {
    pub partition: Option<u32>,
    pub offset: Offset,
    pub fs_type: FsType,
    pub clusters: u32,
    pub cluster_size: u64,
    pub clusters_per_cell: u32,
    pub counts: Counts,
    pub most_fragmented: Vec<Fragmented>,
    pub highlighted: Option<String>,
    /// The first starts at cluster 2.
    pub cells: Vec<Shade>,
}

impl Grid {
    /// `cells` is the most that the picture has room for.
    pub(in crate::query) fn of(volume: &Volume, cells: u32, watch: &Watch) -> Result<Self> {
        let geometry = &volume.geometry;
        let clusters_per_cell = geometry.clusters.div_ceil(cells).max(1);
        let mut grid = Self {
            partition: volume.partition,
            offset: geometry.start,
            fs_type: geometry.fs_type,
            clusters: geometry.clusters,
            cluster_size: geometry.cluster_size(),
            clusters_per_cell,
            counts: Counts::default(),
            most_fragmented: Vec::new(),
            highlighted: None,
            cells: vec![Shade::Unknown; to_usize(geometry.clusters.div_ceil(clusters_per_cell))],
        };

        let claimed = visit_claims(volume, watch, |claim| grid.paint_claim(&claim))?;
        volume.scan_allocation(&mut |run, state| match state {
            State::Free => grid.paint(run, Shade::Free),
            State::Bad => grid.paint(run, Shade::Bad),
            State::Used => {
                for unclaimed in claimed.gaps(run) {
                    grid.paint(unclaimed, Shade::Lost);
                }
            }
        })?;
        Ok(grid)
    }

    pub(in crate::query) fn highlight(&mut self, path: &str, runs: &[Run]) {
        self.highlighted = Some(path.to_owned());
        for &run in runs {
            self.paint(run, Shade::Highlighted);
        }
    }

    pub fn first_cluster_of(&self, cell: usize) -> Cluster {
        Cluster::FIRST + to_u32(cell as u64 * u64::from(self.clusters_per_cell))
    }

    fn cell_of(&self, cluster: Cluster) -> usize {
        to_usize((cluster - Cluster::FIRST) / self.clusters_per_cell)
    }

    fn paint_claim(&mut self, claim: &Claim) {
        let fragments = claim.chain.runs.len() as u64;
        let shade = match claim.entry.filter(|entry| !entry.is_dir()) {
            None => Shade::Directory,
            Some(file) if fragments > 1 => {
                self.rank_fragmented(claim.path, fragments, file.size);
                Shade::Fragmented
            }
            Some(_) => Shade::Used,
        };

        for &run in &claim.chain.runs {
            self.paint(run, shade);
        }
    }

    /// Among equals, the file that was met first stays ahead.
    fn rank_fragmented(&mut self, path: &str, fragments: u64, size: u64) {
        let rank = self
            .most_fragmented
            .partition_point(|known| known.fragments >= fragments);
        if rank < MOST_FRAGMENTED {
            self.most_fragmented.insert(
                rank,
                Fragmented {
                    path: path.to_owned(),
                    fragments,
                    size,
                },
            );
            self.most_fragmented.truncate(MOST_FRAGMENTED);
        }
    }

    fn paint(&mut self, run: Run, shade: Shade) {
        let first = self.cell_of(run.first);
        let last = self.cell_of(run.last());
        for cell in self.cells.iter_mut().take(last + 1).skip(first) {
            *cell = shade.max(*cell);
        }

        let count = match shade {
            Shade::Free => &mut self.counts.free,
            Shade::Used => &mut self.counts.used,
            Shade::Directory => &mut self.counts.directory,
            Shade::Fragmented => &mut self.counts.fragmented,
            Shade::Lost => &mut self.counts.lost,
            Shade::Bad => &mut self.counts.bad,
            Shade::Unknown | Shade::Highlighted => return,
        };
        *count += u64::from(run.count);
    }
}
