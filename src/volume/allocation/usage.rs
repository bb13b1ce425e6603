//! The states that a cluster can be in, and totals of them.

use crate::base::units::{Cluster, Run};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Free,
    /// Marked so, whether or not any file owns it.
    Used,
    Bad,
}

/// How many clusters are in each state.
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
    /// Runs must come in order, for `first_bad` to be the first.
    pub fn add(&mut self, run: Run, state: State) {
        let count = u64::from(run.count);
        match state {
            State::Free => self.free += count,
            State::Used => self.used += count,
            State::Bad => {
                self.bad += count;
                self.first_bad.get_or_insert(run.first);
            }
        }
    }

    /// All that were counted: fewer than the volume has if the image ends inside the table.
    pub fn known(self) -> u64 {
        self.free + self.used + self.bad
    }
}
