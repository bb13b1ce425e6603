//! How far a job has come, as its thread tells the one that draws.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::base::watch::{Stage, Watcher};
use crate::render;
use crate::tui::terminal;

/// How much of a stream is unpacked, while that goes on. Else 0.
static UNPACKED: AtomicU64 = AtomicU64::new(0);

/// The job that is most worth showing.
#[derive(Clone, Debug)]
pub struct Activity {
    pub doing: &'static str,
    pub elapsed: Duration,
    /// In bytes. Either is 0 where it is not known.
    pub done: u64,
    pub total: u64,
    pub can_cancel: bool,
}

#[derive(Default)]
pub(super) struct Meter {
    done: AtomicU64,
    total: AtomicU64,
    is_cancelled: AtomicBool,
}

impl Meter {
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    pub fn activity(&self, doing: &'static str, elapsed: Duration, can_cancel: bool) -> Activity {
        let activity = Activity {
            doing,
            elapsed,
            done: self.done.load(Relaxed),
            total: self.total.load(Relaxed),
            can_cancel,
        };

        // A job that counts no bytes of its own is waiting for these.
        match UNPACKED.load(Relaxed) {
            unpacked if unpacked > 0 && activity.done == 0 => Activity {
                doing: "unpacking",
                done: unpacked,
                total: 0,
                ..activity
            },
            _ => activity,
        }
    }
}

impl Watcher for Meter {
    fn begin(&self, _: Stage, total: Option<u64>) {
        self.done.store(0, Relaxed);
        self.total.store(total.unwrap_or(0), Relaxed);
    }

    fn advance(&self, _: Stage, done: u64) {
        self.done.store(done, Relaxed);
    }

    fn end(&self, stage: Stage) {
        self.begin(stage, None);
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

/// The commands' own bar would draw across the screen, so it serves only until that is taken.
pub fn unpacking_meter() -> Box<dyn Fn(u64) + Sync> {
    struct Unpacking;

    impl Unpacking {
        fn reach(&self, done: u64) {
            UNPACKED.store(done, Relaxed);
        }
    }

    impl Drop for Unpacking {
        fn drop(&mut self) {
            self.reach(0);
        }
    }

    if !terminal::is_held() {
        return render::progress::unpacking_meter();
    }
    let unpacking = Unpacking;
    Box::new(move |done| unpacking.reach(done))
}
