//! All that reads the disk for the browser: the jobs that the state orders, and their replies.

mod lists;
mod perform;
mod progress;
mod runner;

use std::path::PathBuf;
use std::sync::Arc;

use super::text::Note;
use crate::locate::place::Place;
use crate::query::Answer;
use crate::query::browse::{
    Arrival, Branch, Fork, Gaze, Handle, Outline, Preview, Sight, Study, VolumeId,
};
use crate::query::map::Grid;
pub use lists::{Found, Scope, Search, Target};
#[cfg(test)]
pub use perform::perform;
pub use progress::{Activity, unpacking_meter};
pub use runner::{Report, Runner};

/// Each does one job at a time, and a new job takes the place of the last. They are in the order in
/// which their progress is worth showing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    Export,
    Go,
    Panel,
    Task,
    Tree,
    Study,
    Look,
    Outline,
    Marks,
}

pub enum Order {
    Start(Job),
    Cancel(Lane),
}

pub enum Job {
    Branches(Fork),
    Look(Gaze),
    Outline(Handle),
    /// Follows the chains of some rows of the tree, each given with a number of the asker's.
    Marks(Vec<(usize, Handle)>),
    Go(Place, Option<VolumeId>),
    Study {
        study: Study,
        /// The user asked for it, whatever it takes.
        may_unpack: bool,
    },
    Check,
    Search(Search),
    Undelete(VolumeId),
    Map {
        volume: VolumeId,
        cells: u32,
        lit: Option<Handle>,
    },
    Preview(Handle),
    Extract {
        handle: Handle,
        into: PathBuf,
        verifies: bool,
    },
}

impl Job {
    pub fn lane(&self) -> Lane {
        match self {
            Self::Branches(_) => Lane::Tree,
            Self::Look(_) => Lane::Look,
            Self::Outline(_) => Lane::Outline,
            Self::Marks(_) => Lane::Marks,
            Self::Go(..) => Lane::Go,
            Self::Study { .. } => Lane::Study,
            Self::Check | Self::Search(_) | Self::Undelete(_) => Lane::Task,
            Self::Map { .. } | Self::Preview(_) => Lane::Panel,
            Self::Extract { .. } => Lane::Export,
        }
    }

    /// What to call it while it runs.
    pub fn doing(&self) -> &'static str {
        match self {
            Self::Branches(_) => "listing",
            Self::Look(_) | Self::Outline(_) | Self::Marks(_) | Self::Preview(_) => "reading",
            Self::Go(..) => "looking it up",
            Self::Study {
                study: Study::Owners(_),
                ..
            } => "finding owners",
            Self::Study { .. } | Self::Undelete(_) => "rating deleted files",
            Self::Check => "checking",
            Self::Search(_) => "searching",
            Self::Map { .. } => "mapping",
            Self::Extract { .. } => "extracting",
        }
    }
}

/// Every job ends with one of these but `Found`.
pub enum Reply {
    Branches(Told<Vec<Branch>>),
    Sight(Box<Told<Sight>>),
    Outline(Told<Arc<Outline>>),
    /// Each number, and whether that chain is at fault.
    Marks(Vec<(usize, bool)>),
    Arrival(Told<Arrival>),
    Studied(Told<()>),
    /// More rows of the list that is being made.
    Found(Vec<Found>),
    /// The list is whole. The value sums it up.
    Listed(Told<String>),
    Map(Told<Grid>),
    Preview(Told<Preview>),
    /// The value says what was written.
    Extracted(Told<String>),
}

impl Reply {
    pub fn lane(&self) -> Lane {
        match self {
            Self::Branches(_) => Lane::Tree,
            Self::Sight(_) => Lane::Look,
            Self::Outline(_) => Lane::Outline,
            Self::Marks(_) => Lane::Marks,
            Self::Arrival(_) => Lane::Go,
            Self::Studied(_) => Lane::Study,
            Self::Found(_) | Self::Listed(_) => Lane::Task,
            Self::Map(_) | Self::Preview(_) => Lane::Panel,
            Self::Extracted(_) => Lane::Export,
        }
    }

    pub fn is_last(&self) -> bool {
        !matches!(self, Self::Found(_))
    }
}

/// An answer in words. If there is no value, the first note says why.
pub struct Told<T> {
    pub value: Option<T>,
    pub notes: Vec<Note>,
}

impl<T> Told<T> {
    /// Runs `work`, which passes each answer that it gets through [`accept`].
    fn gather(work: impl FnOnce(&mut Vec<Note>) -> Option<T>) -> Self {
        let mut notes = Vec::new();
        let value = work(&mut notes);
        Self { value, notes }
    }

    fn of(answer: Answer<T>) -> Self {
        Self::gather(|notes| accept(answer, notes))
    }
}

/// A hostile disk can give a caveat for each of its entries.
const MAX_NOTES: usize = 200;

/// Adds each caveat that is not there yet, and puts any failure first.
fn accept<T>(answer: Answer<T>, notes: &mut Vec<Note>) -> Option<T> {
    let value = answer.open(|caveat| {
        if notes.len() < MAX_NOTES {
            let note = Note::of_caveat(&caveat).filter(|note| !notes.contains(note));
            notes.extend(note);
        }
    });
    value
        .map_err(|failure| notes.insert(0, Note::of_failure(&failure)))
        .ok()
}
