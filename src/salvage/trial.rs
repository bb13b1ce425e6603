//! Holds one layout of a file to its judge.

use super::allowance::Allowance;
use super::grid::SECTOR;
use super::space::Space;
use crate::base::units::{Cluster, Run, to_u32, to_usize};
use crate::content::{DEEP_FALL, Format, Judge, Proof, Verdict};
use crate::image::{BULK, Buffer};

/// How many clusters past its expected place a file's index is looked for.
const INDEX_REACH: usize = 1 << 17;
/// What a look at one such place costs, in bytes fed.
const INDEX_LOOK: u64 = 512;

pub struct Trial {
    /// As far as the file goes, or as far as it was fed.
    pub runs: Vec<Run>,
    /// Never `Open`.
    pub verdict: Verdict,
    pub extension: &'static str,
    pub proven: u64,
    /// A header gave its length, so it did not merely stop.
    pub is_length_stated: bool,
    /// What each cluster added to the judge's support.
    pub gains: Vec<f32>,
}

impl Trial {
    /// Feeds the judge one cluster after another, until it has made up its mind.
    pub fn along(
        space: &Space,
        mut judge: Box<dyn Judge>,
        clusters: impl Iterator<Item = Cluster>,
        allowance: &Allowance,
    ) -> Self {
        let mut runs = Vec::new();
        let mut gains = Vec::new();
        let mut verdict = Verdict::Open;
        let mut window = Window::default();

        for cluster in clusters {
            let bytes = window.cluster(space, cluster);
            if bytes.is_empty() || !allowance.spend(space.grid.cluster_size) {
                break;
            }

            let before = judge.support();
            verdict = judge.feed(bytes);
            gains.push(gain_since(before, &*judge));
            Run::new(cluster, 1).append_to(&mut runs);
            if verdict != Verdict::Open {
                break;
            }
        }

        if verdict == Verdict::Open {
            verdict = judge.finish();
        }
        if let Verdict::Complete { len, .. } = verdict {
            let count = space.grid.clusters_for(len);
            runs = first_clusters(&runs, count);
            gains.truncate(to_usize(count));
        }
        Self {
            runs,
            verdict,
            extension: judge.extension(),
            proven: judge.proven(),
            is_length_stated: judge.stated_length().is_some(),
            gains,
        }
    }

    /// Its length and proof, if it is complete and nothing in it speaks of foreign bytes.
    pub fn passed(&self) -> Option<(u64, Proof)> {
        let Verdict::Complete { len, proof } = self.verdict else {
            return None;
        };
        // A picture may have a sharp edge. That its decoding came out even weighs more.
        let is_smooth = proof >= Proof::Decoding || self.deepest_fall() < DEEP_FALL;
        (is_smooth && len > 0).then_some((len, proof))
    }

    /// True if the support does not fall after any jump. A checksum leaves no doubt anyway.
    pub fn has_sound_seams(&self) -> bool {
        /// Evidence of a wrong turn can come a cluster late.
        const CLUSTERS_WEIGHED: usize = 2;
        /// A last few bytes can give a slightly wrong impression.
        const TOLERANCE: f32 = -3.0;

        if matches!(
            self.verdict,
            Verdict::Complete {
                proof: Proof::Checksum,
                ..
            }
        ) {
            return true;
        }

        let mut seam = 0;
        for run in &self.runs {
            seam += to_usize(run.count);
            let after: f32 = self.gains.iter().skip(seam).take(CLUSTERS_WEIGHED).sum();
            if after < TOLERANCE {
                return false;
            }
        }
        true
    }

    fn deepest_fall(&self) -> f64 {
        let mut fall = 0f64;
        let mut deepest = 0f64;
        for &gain in &self.gains {
            fall = (fall - f64::from(gain)).max(0.0);
            deepest = deepest.max(fall);
        }
        deepest
    }
}

#[expect(clippy::cast_possible_truncation, reason = "evidence needs few digits")]
fn gain_since(before: f64, judge: &dyn Judge) -> f32 {
    (judge.support() - before) as f32
}

pub fn clusters_of(runs: &[Run]) -> impl Iterator<Item = Cluster> {
    runs.iter().flat_map(|run| run.clusters())
}

pub fn runs_of(clusters: impl Iterator<Item = Cluster>) -> Vec<Run> {
    let mut runs = Vec::new();
    for cluster in clusters {
        Run::new(cluster, 1).append_to(&mut runs);
    }
    runs
}

pub fn first_clusters(runs: &[Run], mut count: u64) -> Vec<Run> {
    let mut first = Vec::new();
    for run in runs {
        let taken = run.count.min(to_u32(count));
        Run::new(run.first, taken).append_to(&mut first);
        count -= u64::from(taken);
    }
    first
}

/// A judge for the file at `start`, which knows the file's index if that lies at its end.
pub fn judge_for(
    space: &Space,
    format: &Format,
    start: Cluster,
    allowance: &Allowance,
) -> Box<dyn Judge> {
    /// A header that points to an index lies within this many bytes of the start.
    const HEADER_REACH: u64 = 256 << 10;

    if !format.may_end_in_index {
        return (format.judge)();
    }

    let mut scout = (format.judge)();
    let mut buffer = Buffer::default();
    let headers = to_usize(space.grid.clusters_for(HEADER_REACH));
    for cluster in space.onward(start).take(headers) {
        // Fed a little at a time, it tells of the index before foreign bytes can break it.
        for sector in space
            .read(Run::new(cluster, 1), &mut buffer)
            .chunks(to_usize(SECTOR))
        {
            let verdict = scout.feed(sector);
            if let Some(position) = scout.index_ahead() {
                return with_index(space, &*scout, start, position, allowance)
                    .unwrap_or_else(format.judge);
            }
            if verdict != Verdict::Open {
                return (format.judge)();
            }
        }
    }
    (format.judge)()
}

/// Whatever the fragments, the index lies as far into its cluster as its position says. So only one
/// place in each cluster is tried, from where it would be if there were none.
fn with_index(
    space: &Space,
    scout: &dyn Judge,
    start: Cluster,
    position: u64,
    allowance: &Allowance,
) -> Option<Box<dyn Judge>> {
    let size = space.grid.cluster_size;
    let earliest = start + to_u32(position / size);
    let later = std::iter::successors(space.next_with_data(earliest), |&cluster| {
        space.next_with_data(cluster + 1)
    });

    // An allocator that reaches the end of the disk goes on from its start.
    let wrapped = std::iter::successors(space.next_with_data(Cluster::FIRST), |&cluster| {
        space.next_with_data(cluster + 1)
    });
    let in_first_cluster = (earliest == start).then_some(start);
    let candidates = in_first_cluster
        .into_iter()
        .chain(later)
        .chain(wrapped.take_while(|&cluster| cluster < earliest));

    for cluster in candidates.take(INDEX_REACH) {
        if !allowance.spend(INDEX_LOOK) {
            break;
        }
        if let Some(judge) = scout.with_index(&mut space.reader(cluster, position % size)) {
            return Some(judge);
        }
    }
    None
}

/// Reads ahead as long as clusters are asked for in a row, and more the longer that lasts.
#[derive(Default)]
pub struct Window {
    held: Option<Run>,
    bytes: Buffer,
}

impl Window {
    /// Short where the image ends, and empty where it cannot be read.
    pub fn cluster(&mut self, space: &Space, cluster: Cluster) -> &[u8] {
        let size = space.grid.cluster_size;
        let held = match self.held {
            Some(held) if held.contains(cluster) => held,
            previous => {
                let in_a_row = previous
                    .filter(|held| held.end() == cluster)
                    .map_or(0, |held| held.count);
                let most = to_u32(BULK / size).max(1);
                self.load(space, Run::new(cluster, (2 * in_a_row).clamp(1, most)))
            }
        };

        let len = self.bytes.len();
        let start = to_usize(u64::from(cluster - held.first) * size).min(len);
        &self.bytes[start..(start + to_usize(size)).min(len)]
    }

    fn load(&mut self, space: &Space, mut run: Run) -> Run {
        space.read(run, &mut self.bytes);

        // A bad sector further on must not cost this cluster.
        if self.bytes.is_empty() && run.count > 1 {
            run.count = 1;
            space.read(run, &mut self.bytes);
        }
        self.held = Some(run);
        run
    }
}
