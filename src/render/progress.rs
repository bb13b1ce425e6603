//! A progress bar on standard error. It is drawn only on a terminal, and only once the work has taken a while.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const DELAY: Duration = Duration::from_millis(200);

pub struct Progress {
    bar: Option<ProgressBar>,
    done: AtomicU64,
    began: Instant,
}

impl Progress {
    pub fn is_shown() -> bool {
        std::io::stderr().is_terminal()
    }

    pub fn bytes(what: &'static str, total: Option<u64>) -> Self {
        let bar = Self::is_shown().then(|| {
            let template = if total.is_some() {
                "{prefix} [{wide_bar}] {bytes}/{total_bytes}, {eta} left"
            } else {
                "{prefix} {bytes}, {bytes_per_sec}"
            };
            let style = ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_bar())
                .progress_chars("=> ");
            total
                .map_or_else(ProgressBar::no_length, ProgressBar::new)
                .with_style(style)
                .with_prefix(what)
                .with_finish(ProgressFinish::AndClear)
        });
        Self {
            bar,
            done: AtomicU64::new(0),
            began: Instant::now(),
        }
    }

    pub fn set(&self, done: u64) {
        if let Some(bar) = self.bar.as_ref().filter(|_| self.began.elapsed() > DELAY) {
            bar.set_position(done);
        }
    }

    pub fn add(&self, bytes: u64) {
        if self.bar.is_some() {
            self.set(self.done.fetch_add(bytes, Ordering::Relaxed) + bytes);
        }
    }
}
