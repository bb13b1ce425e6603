//! Finds where a chain comes back to a cluster of its own, at little cost for one that is sound.

use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run};

/// Up to this many runs, searching them is cheaper than keeping a set.
const FEW_RUNS: usize = 32;

/// Watches one chain, and must be shown each of its runs in turn.
#[derive(Default)]
pub struct LoopGuard {
    /// No cluster from here on has been seen.
    furthest: Cluster,
    /// Built only once a chain of many runs turns back.
    seen: Option<ClusterSet>,
}

impl LoopGuard {
    /// The first cluster of `run` that is in `earlier`, the chain so far.
    pub fn first_repeat(&mut self, earlier: &[Run], run: Run) -> Option<Cluster> {
        let goes_forward = run.first >= self.furthest;
        self.furthest = self.furthest.max(run.end());

        if self.seen.is_none() {
            if goes_forward {
                return None;
            }
            if earlier.len() <= FEW_RUNS {
                return first_shared(earlier, run);
            }
        }

        let seen = self
            .seen
            .get_or_insert_with(|| earlier.iter().copied().collect());
        let repeat = seen.first_present(run);
        seen.insert(run);
        repeat
    }
}

fn first_shared(earlier: &[Run], run: Run) -> Option<Cluster> {
    earlier
        .iter()
        .filter(|old| old.first < run.end() && run.first < old.end())
        .map(|old| old.first.max(run.first))
        .min()
}
