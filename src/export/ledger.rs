//! The account of an extraction: how much was written, and what became of each file or directory
//! that was not simply copied.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};

use schemars::JsonSchema;
use serde::Serialize;

use super::folder::WriteError;
use super::names::NameChange;
use crate::base::finding::Finding;
use crate::query::Weight;
use crate::query::extract::Standing;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// Written whole, under another name.
    Renamed,
    /// Written from an inference that is rated likely.
    Recovered,
    /// Written from an inference that is not, or from a chain that is in doubt.
    Doubtful,
    /// Only part could be read.
    Damaged,
    NotWritten,
}

impl Outcome {
    pub fn weight(self) -> Weight {
        match self {
            Self::Renamed | Self::Recovered => Weight::Note,
            Self::Doubtful | Self::Damaged => Weight::Doubt,
            Self::NotWritten => Weight::Failure,
        }
    }
}

pub struct Notice {
    /// On the disk. Empty for the root.
    pub path: String,
    pub host_path: PathBuf,
    pub is_file: bool,
    pub cause: Cause,
}

pub enum Cause {
    Renamed(NameChange),
    /// Any standing but a sound one.
    Standing(Standing),
    Damaged(Box<Finding>),
    NotWritten(WriteError),
}

impl Notice {
    pub fn outcome(&self) -> Outcome {
        match &self.cause {
            Cause::Renamed(_) => Outcome::Renamed,
            Cause::Standing(Standing::Sound | Standing::Recovered(_)) => Outcome::Recovered,
            Cause::Standing(Standing::Guessed(_) | Standing::Doubtful(_)) => Outcome::Doubtful,
            Cause::Standing(Standing::Withheld(_)) | Cause::Damaged(_) => Outcome::Damaged,
            Cause::NotWritten(_) => Outcome::NotWritten,
        }
    }
}

/// The files whose time the host would not set.
pub struct Untimed {
    pub files: u64,
    pub first_error: io::Error,
}

#[derive(Default)]
pub struct Extraction {
    pub files: u64,
    pub directories: u64,
    pub bytes: u64,
    /// `None` if every file got its time.
    pub untimed: Option<Untimed>,
    /// The mildest first.
    pub notices: Vec<Notice>,
}

/// An extraction under way. Every thread adds to it.
#[derive(Default)]
pub struct Ledger {
    files: AtomicU64,
    directories: AtomicU64,
    bytes: AtomicU64,
    notices: Mutex<Vec<Notice>>,
    untimed: Mutex<Option<Untimed>>,
    disk_is_full: AtomicBool,
}

impl Ledger {
    pub fn count_file(&self, bytes: u64) {
        self.files.fetch_add(1, Relaxed);
        self.bytes.fetch_add(bytes, Relaxed);
    }

    pub fn count_directory(&self) {
        self.directories.fetch_add(1, Relaxed);
    }

    pub fn count_untimed(&self, first_error: io::Error) {
        let mut untimed = self.untimed.lock().unwrap_or_else(PoisonError::into_inner);
        untimed
            .get_or_insert(Untimed {
                files: 0,
                first_error,
            })
            .files += 1;
    }

    /// Nothing more is worth trying then.
    pub fn disk_is_full(&self) -> bool {
        self.disk_is_full.load(Relaxed)
    }

    /// A full disk is told once, however many writers run into it.
    pub fn add(&self, notice: Notice) {
        if let Cause::NotWritten(error) = &notice.cause
            && error.is_disk_full()
            && self.disk_is_full.swap(true, Relaxed)
        {
            return;
        }
        self.notices
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(notice);
    }

    /// Sorts the notices, since the order in which threads add them is chance.
    pub fn close(self) -> Extraction {
        let mut notices = self
            .notices
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        notices.sort_by(|a, b| order_of(a).cmp(&order_of(b)));

        Extraction {
            files: self.files.into_inner(),
            directories: self.directories.into_inner(),
            bytes: self.bytes.into_inner(),
            untimed: self
                .untimed
                .into_inner()
                .unwrap_or_else(PoisonError::into_inner),
            notices,
        }
    }
}

fn order_of(notice: &Notice) -> impl Ord {
    (notice.outcome(), &notice.path, notice.host_path.as_os_str())
}
