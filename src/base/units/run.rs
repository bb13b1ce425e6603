//! Stretches of clusters. Chains are kept as lists of these, so a file in one piece costs the same
//! whatever its size.

use std::fmt;

use super::address::Cluster;

/// Consecutive clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    pub first: Cluster,
    pub count: u32,
}

impl Run {
    pub fn new(first: Cluster, count: u32) -> Self {
        Self { first, count }
    }

    /// Empty if `end` is not after `first`.
    pub fn between(first: Cluster, end: Cluster) -> Self {
        Self::new(first, end - first)
    }

    /// The first cluster after it.
    pub fn end(self) -> Cluster {
        self.first + self.count
    }

    /// Its last cluster, or `first` if it is empty.
    pub fn last(self) -> Cluster {
        self.first + self.count.saturating_sub(1)
    }

    pub fn contains(self, cluster: Cluster) -> bool {
        self.first <= cluster && cluster < self.end()
    }

    pub fn clusters(self) -> impl DoubleEndedIterator<Item = Cluster> {
        (self.first.0..self.end().0).map(Cluster)
    }

    /// Adds this run to the end of `runs`, as part of the last one if it follows on from it.
    pub fn append_to(self, runs: &mut Vec<Run>) {
        if self.count == 0 {
            return;
        }

        match runs.last_mut() {
            Some(last) if last.end() == self.first => last.count += self.count,
            _ => runs.push(self),
        }
    }
}

/// `0x3-0x7`, or `0x3` for a single cluster.
impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.count > 1 {
            write!(f, "{}-{}", self.first, self.last())
        } else {
            write!(f, "{}", self.first)
        }
    }
}

pub fn cluster_count(runs: &[Run]) -> u64 {
    runs.iter().map(|run| u64::from(run.count)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(first: u32, count: u32) -> Run {
        Run::new(Cluster(first), count)
    }

    #[test]
    fn the_end_is_outside_and_the_last_is_shown() {
        assert!(run(3, 5).contains(Cluster(7)));
        assert!(!run(3, 5).contains(Cluster(8)));
        assert_eq!(run(3, 5).to_string(), "0x3-0x7");
        assert_eq!(run(3, 1).to_string(), "0x3");
    }

    #[test]
    fn appending_joins_only_what_follows_on() {
        let mut runs = Vec::new();
        for next in [run(5, 2), run(20, 0), run(7, 1), run(3, 2)] {
            next.append_to(&mut runs);
        }

        assert_eq!(runs, [run(5, 3), run(3, 2)]);
        assert_eq!(cluster_count(&runs), 5);
    }
}
