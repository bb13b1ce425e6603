//! A bound on the work of one recovery.
//!
//! Each deleted entry can claim gigabytes, and a volume can hold millions of them. Work is counted
//! and not timed, so that one image always gives the same answer.

use std::cell::Cell;

/// The work allowed for one volume. Real volumes need a small part of it.
const ALLOWANCE: u64 = 400_000_000;

/// What it costs to read from a cluster.
pub const READ_COST: u64 = 100;

/// A `ClusterSet` is searched a word at a time, so one unit pays for this many of its clusters.
const SEARCHED_PER_UNIT: u64 = 16;

/// What it costs to look through so many consecutive clusters of a `ClusterSet`.
pub fn search_cost(clusters: u64) -> u64 {
    clusters / SEARCHED_PER_UNIT
}

/// The work that is left, in units of about one step along a chain.
pub struct Budget {
    left: Cell<u64>,
}

impl Default for Budget {
    fn default() -> Self {
        Self::of(ALLOWANCE)
    }
}

impl Budget {
    pub fn of(units: u64) -> Self {
        Self {
            left: Cell::new(units),
        }
    }

    /// Takes the cost, or all that is left. Whether to stop is for the caller to ask.
    pub fn spend(&self, cost: u64) {
        self.left.set(self.left.get().saturating_sub(cost));
    }

    /// Once this is true it stays true.
    pub fn is_exhausted(&self) -> bool {
        self.left.get() == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_unit_exhausts_it_for_good() {
        let budget = Budget::of(10);
        budget.spend(9);
        assert!(!budget.is_exhausted());

        budget.spend(1);
        assert!(budget.is_exhausted());

        budget.spend(u64::MAX);
        assert!(budget.is_exhausted());
    }
}
