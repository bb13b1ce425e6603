//! A bound on the bytes that judges are fed, so that no disk can make a search endless.

use std::sync::atomic::{AtomicU64, Ordering};

/// Threads may share it.
pub struct Allowance(AtomicU64);

impl Allowance {
    pub fn of(bytes: u64) -> Self {
        Self(AtomicU64::new(bytes))
    }

    /// False, and nothing is left, if there is not that much.
    pub fn spend(&self, bytes: u64) -> bool {
        let take = |left: u64| Some(left.saturating_sub(bytes));
        let before = self
            .0
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, take);
        before.is_ok_and(|left| left >= bytes)
    }

    pub fn is_spent(&self) -> bool {
        self.0.load(Ordering::Relaxed) == 0
    }
}
