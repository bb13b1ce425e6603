//! A progress bar on standard error. It is drawn only on a terminal, and only once the work has
//! taken a while.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::base::watch::{Stage, Watch, Watcher};

/// Work that is done by then never shows a bar.
const DELAY: Duration = Duration::from_millis(200);

fn is_shown() -> bool {
    std::io::stderr().is_terminal()
}

/// Draws each stage of long work. Where no bar would be seen, nobody watches.
pub fn watch() -> Watch {
    if is_shown() {
        Watch::new(Arc::new(Stages::default()))
    } else {
        Watch::default()
    }
}

/// Takes the count of bytes unpacked, and shows it until it is dropped.
pub fn unpacking_meter() -> Box<dyn Fn(u64) + Sync> {
    if !is_shown() {
        return Box::new(|_| {});
    }
    let bar = Bar::new("unpacking", None);
    Box::new(move |done| bar.set(done))
}

/// It clears its line when it is dropped.
struct Bar {
    bar: ProgressBar,
    began: Instant,
}

impl Bar {
    fn new(label: &'static str, total: Option<u64>) -> Self {
        let (bar, template) = match total {
            Some(total) => (
                ProgressBar::new(total),
                "{prefix} [{wide_bar}] {bytes}/{total_bytes}, {eta} left",
            ),
            None => (
                ProgressBar::no_length(),
                "{prefix} {bytes}, {bytes_per_sec}",
            ),
        };
        let style = ProgressStyle::with_template(template)
            .unwrap_or_else(|_| ProgressStyle::default_bar())
            .progress_chars("=> ");

        Self {
            bar: bar
                .with_style(style)
                .with_prefix(label)
                .with_finish(ProgressFinish::AndClear),
            began: Instant::now(),
        }
    }

    fn set(&self, done: u64) {
        if self.began.elapsed() > DELAY {
            self.bar.set_position(done);
        }
    }
}

/// The bar of the stage under way. Stages do not nest.
#[derive(Default)]
struct Stages(Mutex<Option<Bar>>);

impl Stages {
    fn current(&self) -> MutexGuard<'_, Option<Bar>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Watcher for Stages {
    fn begin(&self, stage: Stage, total: Option<u64>) {
        let label = match stage {
            Stage::Checking => "checking",
            Stage::Comparing => "comparing",
            Stage::SeekingVolumes => "volumes",
            Stage::SeekingDirectories => "directories",
            Stage::Extracting => "extracting",
            Stage::Searching => "searching",
            Stage::Surveying => "reading",
            Stage::Judging => "judging",
            Stage::Weaving => "text",
        };
        *self.current() = Some(Bar::new(label, total));
    }

    fn advance(&self, _stage: Stage, done: u64) {
        if let Some(bar) = &*self.current() {
            bar.set(done);
        }
    }

    fn end(&self, _stage: Stage) {
        *self.current() = None;
    }
}
