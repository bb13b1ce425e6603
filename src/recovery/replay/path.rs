//! The clusters that a writer takes when some are in its way.

use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, to_u32};
use crate::recovery::budget::{Budget, search_cost};

/// The fewest clusters that are searched at a time: one word of a `ClusterSet`.
const MIN_WINDOW: u32 = 64;

/// The stretch of a volume that a file is laid out in.
pub struct Course<'a> {
    pub blocked: &'a ClusterSet,
    /// The first cluster that the volume does not have.
    pub end: Cluster,
    pub budget: &'a Budget,
}

impl Course<'_> {
    /// `prefix` and the clusters after it that are not blocked, `count` in all. There are fewer if
    /// the volume or the budget ends first. `prefix` must not be longer than `count`.
    pub fn path(&self, prefix: Run, count: u64) -> Vec<Run> {
        let mut runs = vec![prefix];
        let mut missing = count - u64::from(prefix.count);
        let mut next = prefix.end();

        while missing > 0 && next < self.end {
            self.budget.spend(1 + search_cost(missing));
            if self.budget.is_exhausted() {
                break;
            }

            let width = to_u32(missing).max(MIN_WINDOW).min(self.end - next);
            let window = Run::new(next, width);
            for gap in self.blocked.gaps(window) {
                let taken = Run::new(gap.first, gap.count.min(to_u32(missing)));
                taken.append_to(&mut runs);
                missing -= u64::from(taken.count);
            }
            next = window.end();
        }
        runs
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::to_usize;

    const END: Cluster = Cluster(1000);

    fn run(first: u32, count: u32) -> Run {
        Run::new(Cluster(first), count)
    }

    fn path(prefix: Run, count: u64, blocked: &ClusterSet, budget: &Budget) -> Vec<Run> {
        let course = Course {
            blocked,
            end: END,
            budget,
        };
        course.path(prefix, count)
    }

    #[test]
    fn the_prefix_is_kept_even_where_it_is_blocked() {
        let blocked = ClusterSet::from_iter([run(10, 2), run(13, 4)]);
        let runs = path(run(10, 2), 5, &blocked, &Budget::default());
        assert_eq!(runs, [run(10, 3), run(17, 2)]);
    }

    #[test]
    fn an_exhausted_budget_leaves_only_the_prefix() {
        let runs = path(run(10, 1), 5, &ClusterSet::default(), &Budget::of(1));
        assert_eq!(runs, [run(10, 1)]);
    }

    #[test]
    fn agrees_with_taking_one_cluster_at_a_time() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..300 {
            let blocked: ClusterSet = (0..random.usize(..20))
                .map(|_| run(random.u32(2..END.0), random.u32(1..100)))
                .collect();
            let prefix = run(random.u32(2..END.0 - 5), random.u32(1..5));
            let count = u64::from(prefix.count) + random.u64(..400);

            let runs = path(prefix, count, &blocked, &Budget::default());

            let rest = Run::between(prefix.end(), END).clusters();
            let free = rest.filter(|&cluster| !blocked.contains(cluster));
            let expected = prefix.clusters().chain(free).take(to_usize(count));
            assert!(runs.iter().flat_map(|run| run.clusters()).eq(expected));
            assert!(runs.windows(2).all(|pair| pair[0].end() < pair[1].first));
        }
    }
}
