//! What makes one reader differ from another.

use super::boot::Boot;
use super::chain::Links;
use super::layout::Layout;
use super::listing::{Directory, Listed};
use super::subject::{Device, Subject};
use crate::check::profile::Objection;
use crate::disk::Disk;
use crate::volume::FsType;

/// A step of a reader, which may be its last.
pub type Step<T> = Result<T, Halt>;

pub enum Halt {
    Objects(Objection),
    /// The image could not be read, which is no verdict.
    Failed(anyhow::Error),
}

impl From<Objection> for Halt {
    fn from(objection: Objection) -> Self {
        Self::Objects(objection)
    }
}

impl From<anyhow::Error> for Halt {
    fn from(error: anyhow::Error) -> Self {
        Self::Failed(error)
    }
}

/// Separates a reader's objection from a failure of this program.
pub fn settled<T>(step: Step<T>) -> anyhow::Result<Result<T, Objection>> {
    match step {
        Ok(value) => Ok(Ok(value)),
        Err(Halt::Objects(objection)) => Ok(Err(objection)),
        Err(Halt::Failed(error)) => Err(error),
    }
}

/// The one volume that a reader takes when it is not told which.
pub struct Choice {
    /// Its place among the subjects.
    pub index: usize,
    pub remark: Option<String>,
}

/// What some readers do and others do not.
#[derive(Clone, Copy, Default)]
pub struct Habits {
    /// It follows a directory's chain to the end before it reads an entry.
    pub measures_directories: bool,
    /// The same for a file, whatever its size.
    pub measures_files: bool,
    /// An end marker is only a free slot to it.
    pub reads_past_end_marker: bool,
    /// It gives what the clusters of an exFAT file hold beyond ValidDataLength.
    pub ignores_valid_length: bool,
    /// How much of a directory it reads, if it has a limit.
    pub most_directory_bytes: Option<u64>,
}

/// The methods are in the order in which a reader gets to them.
pub trait Driver: Links {
    /// Its name in a sentence.
    fn title(&self) -> &'static str;

    /// `None` if the user names the volume, so that each is judged. There is at least one subject.
    fn choose(&self, _disk: &Disk, _subjects: &[Subject]) -> anyhow::Result<Option<Choice>> {
        Ok(None)
    }

    /// The stretch of the disk in which it finds the volume.
    fn find(&self, disk: &Disk, subject: &Subject) -> Step<Device>;

    fn mount(&self, boot: &Boot) -> Step<Layout>;

    fn habits(&self, fs_type: FsType) -> Habits;

    /// The entries of a directory, as a search for a name meets them.
    fn list(&self, directory: &Directory) -> Result<Vec<Listed>, Objection>;

    /// What it looks for among the keys of those entries when it is given `name`.
    fn key(&self, name: &str) -> Result<String, Objection>;
}
