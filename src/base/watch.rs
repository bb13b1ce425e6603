//! How long work reports its progress and learns that it is no longer wanted.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A kind of long work. Progress is counted in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Checking,
    Comparing,
    SeekingVolumes,
    SeekingDirectories,
    Extracting,
    Searching,
    /// Reading the space that no live file explains.
    Surveying,
    /// Holding lost files to their formats.
    Judging,
    /// Linking clusters of text.
    Weaving,
}

/// Whoever waits for the work. It is called from any thread that takes part, and often.
pub trait Watcher: Send + Sync {
    /// `total` is `None` where it is not known ahead.
    fn begin(&self, stage: Stage, total: Option<u64>);

    fn advance(&self, stage: Stage, done: u64);

    /// Follows each `begin`, however the stage ends.
    fn end(&self, stage: Stage);

    /// Once this is true it must stay true.
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// The work was stopped at its watcher's wish.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

impl fmt::Display for Cancelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cancelled")
    }
}

impl std::error::Error for Cancelled {}

/// The working side's handle on a [`Watcher`]. The default has nobody watching.
#[derive(Clone, Default)]
pub struct Watch(Option<Arc<dyn Watcher>>);

impl Watch {
    pub fn new(watcher: Arc<dyn Watcher>) -> Self {
        Self(Some(watcher))
    }

    /// False if nobody would see progress, so that a total is not worth working out.
    pub fn is_watched(&self) -> bool {
        self.0.is_some()
    }

    /// Every loop whose length the disk decides calls this.
    #[inline]
    pub fn proceed(&self) -> Result<(), Cancelled> {
        match &self.0 {
            Some(watcher) if watcher.is_cancelled() => Err(Cancelled),
            _ => Ok(()),
        }
    }

    /// The stage lasts until the returned value is dropped.
    pub fn begin(&self, stage: Stage, total: Option<u64>) -> Progress<'_> {
        if let Some(watcher) = &self.0 {
            watcher.begin(stage, total);
        }
        Progress {
            watch: self,
            stage,
            done: AtomicU64::new(0),
        }
    }
}

/// A stage under way. Threads may share it.
pub struct Progress<'w> {
    watch: &'w Watch,
    stage: Stage,
    done: AtomicU64,
}

impl Progress<'_> {
    /// Says how many bytes are done in all.
    pub fn reach(&self, done: u64) -> Result<(), Cancelled> {
        if let Some(watcher) = &self.watch.0 {
            watcher.advance(self.stage, done);
        }
        self.watch.proceed()
    }

    /// Says how many more bytes are done.
    pub fn add(&self, bytes: u64) -> Result<(), Cancelled> {
        if !self.watch.is_watched() {
            return Ok(());
        }
        let before = self.done.fetch_add(bytes, Ordering::Relaxed);
        self.reach(before.saturating_add(bytes))
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if let Some(watcher) = &self.watch.0 {
            watcher.end(self.stage);
        }
    }
}
