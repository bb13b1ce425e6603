//! The two ways in which a question can go unanswered.

use crate::base::units::{Cluster, Lba, Offset, Run};
use crate::base::watch::Cancelled;
use crate::volume::{FsType, NotFound};

use super::place::Structure;

#[derive(Debug)]
pub enum Failure {
    /// The image was read, and what was asked for is not there.
    Absent(Box<Absence>),
    /// The work could not go on.
    Stopped(anyhow::Error),
}

impl From<Absence> for Failure {
    fn from(absence: Absence) -> Self {
        Self::Absent(Box::new(absence))
    }
}

impl From<NotFound> for Failure {
    fn from(cause: NotFound) -> Self {
        Absence::Path(cause).into()
    }
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        Self::Stopped(error)
    }
}

impl From<Cancelled> for Failure {
    fn from(cancelled: Cancelled) -> Self {
        Self::Stopped(cancelled.into())
    }
}

/// Why a place names nothing, or nothing that the question can be asked of.
#[derive(Clone, Debug)]
pub enum Absence {
    Path(NotFound),
    NoMatch {
        pattern: String,
    },
    /// Several deleted entries have the path.
    Ambiguous {
        path: String,
        entries: Vec<Namesake>,
    },
    PastEnd {
        last_byte: Offset,
        last_lba: Lba,
    },
    InNoVolume(Offset),
    InNoCluster(Offset),
    /// `location` describes what is there instead.
    InNoDirectory {
        offset: Offset,
        location: String,
    },
    FreeSlot(Offset),
    NoSuchCluster {
        cluster: Cluster,
        volume: String,
        clusters: Run,
    },
    Unowned(Cluster),
    NoMbr {
        disk: String,
    },
    NoGpt {
        disk: String,
    },
    NoStructure {
        structure: Structure,
        volume: String,
        fs_type: FsType,
    },
    /// An entry such as a label, where a file is due. `noun` says what it is.
    NotAFile {
        name: String,
        noun: &'static str,
    },
    IsDirectory {
        path: String,
    },
    /// A FAT12 or FAT16 root, where a chain is due.
    RootHasNoChain(FsType),
    /// An empty file, where bytes are due.
    NoClusters {
        path: String,
    },
    /// A deleted entry, where one that a driver can reach is due.
    Deleted {
        path: String,
    },
    /// The wrapping fails its checksum, so no file that comes out of it can be trusted.
    Corrupt {
        disk: String,
        why: String,
    },
}

/// One of several deleted entries with the same path.
#[derive(Clone, Copy, Debug)]
pub struct Namesake {
    pub entry: Offset,
    /// The name of its rating.
    pub rating: &'static str,
}
