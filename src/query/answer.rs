//! A value together with what limits it.

use super::caveat::Caveat;
use crate::locate::Failure;

/// A question that failed keeps its caveats too: which volume was read, say, may be the very reason
/// why a path is not there.
#[must_use = "an answer's caveats must reach the user"]
pub struct Answer<T> {
    value: Result<T, Failure>,
    caveats: Vec<Caveat>,
}

impl<T> Answer<T> {
    /// Runs `work`, which adds caveats as it meets them.
    pub(super) fn gather(work: impl FnOnce(&mut Vec<Caveat>) -> Result<T, Failure>) -> Self {
        let mut caveats = Vec::new();
        let value = work(&mut caveats);
        Self { value, caveats }
    }

    /// The only way to the value, so that nobody gets it without being handed the caveats.
    pub fn open(self, mut take: impl FnMut(Caveat)) -> Result<T, Failure> {
        for caveat in self.caveats {
            take(caveat);
        }
        self.value
    }
}
