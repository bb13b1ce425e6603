//! Everything that can qualify an answer, and how much each weighs.

use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};
use crate::locate::doubts::ChainDoubt;
use crate::recovery::{Rating, Remains};
use crate::salvage::Shortfall;
use crate::scan::Gap;

/// How far a caveat or a failure takes an answer from being whole, the least first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weight {
    /// Worth knowing. The answer stands.
    #[default]
    Note,
    /// The answer may be wrong or incomplete.
    Doubt,
    /// The image was read, and the answer is no.
    No,
    /// The job was not done.
    Failure,
}

/// How sure it is where a file lies that no live directory lists.
#[derive(Clone, Debug)]
pub struct Inference {
    pub rating: Rating,
    pub reason: String,
}

impl From<&Remains> for Inference {
    fn from(remains: &Remains) -> Self {
        Self {
            rating: remains.rating,
            reason: remains.reason.to_string(),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Caveat {
    /// Other partitions hold volumes too. `reading` is the title of the one that was taken.
    OtherVolumes {
        reading: String,
        others: Vec<u32>,
    },
    /// A partition was passed over, since its boot sector cannot be used.
    DamagedVolume {
        reading: String,
        partition: u32,
        fault: Finding,
    },
    /// A backup stood in, or there is room for another reading of the volume.
    Guess(Finding),
    /// Nothing bears out the volume's geometry.
    DoubtfulGeometry(Finding),
    /// The table is ignored, so a profile's rules for it cannot be applied.
    TableRulesSkipped,

    /// The clusters of a deleted or unlisted file are inferred.
    Inferred {
        path: String,
        deleted: bool,
        inference: Inference,
    },
    /// No entry gives the length of a chain, so it is taken from the content.
    Unsized {
        path: String,
        inference: Inference,
    },
    /// A position stood for the whole of the file that owns it.
    OwnerTaken {
        path: String,
    },
    /// Two entries have the path.
    Twin {
        path: String,
        taken: Offset,
        other: Offset,
    },
    DoubtfulChain {
        path: String,
        doubt: ChainDoubt,
    },
    /// These live files and directories all have the cluster, and more may unless it is `complete`.
    SharedCluster {
        cluster: Cluster,
        paths: Vec<String>,
        complete: bool,
    },
    /// A file or directory has no bytes to show.
    Empty {
        path: String,
    },

    /// Something is odd about an entry, and the form of the answer has no room to say so.
    Oddity(Finding),
    /// Damage cut the answer short.
    Damage(Finding),
    /// A file's bytes stopped short of its size, or its chain does not fit that.
    Incomplete {
        path: String,
        fault: Option<Finding>,
        given: u64,
        size: u64,
    },
    /// A read failed.
    Unreadable {
        why: String,
    },
    /// The image ends at this byte, inside what was asked for.
    ImageEnds(Offset),
    /// The allocation table of the volume with this title cannot be read whole.
    UsageUnknown {
        volume: String,
    },
    /// The image ends inside an allocation table that a picture is drawn from.
    PictureIncomplete,
    /// The partition table breaks off.
    PartitionsMissing(Finding),
    NotSearched(Gap),
    /// A search for text or bytes left a part out.
    NotAllSearched {
        why: String,
    },
    NotAllRecovered(Shortfall),
    /// Nothing is left of the data of so many lost files.
    DataGone {
        entries: u64,
    },
    /// So many recovered files are doubtful. The answer says which.
    DoubtfulFiles(u64),
    /// No file was found, but for so many of other types than were asked for.
    NothingRecovered {
        unwanted: u64,
    },
    /// A partition with another file system was not searched for lost files.
    LeftAlone {
        partition: u32,
        holds: &'static str,
    },
    /// The checksum of a wrapping of this format lies past what was unpacked.
    ChecksumUnreached(&'static str),
    CorruptWrapping {
        disk: String,
        why: String,
    },

    /// A doubt that does not touch the answer, such as whose the bytes are that a dump shows.
    Aside(Box<Caveat>),

    /// The answer itself is no: a check failed, or two disks differ.
    Refuted,
}

impl Caveat {
    pub(super) fn inferred(remains: &Remains) -> Self {
        Self::Inferred {
            path: remains.path.clone(),
            deleted: remains.deleted,
            inference: remains.into(),
        }
    }

    pub fn weight(&self) -> Weight {
        match self {
            Self::OtherVolumes { .. }
            | Self::DamagedVolume { .. }
            | Self::Guess(_)
            | Self::TableRulesSkipped
            | Self::OwnerTaken { .. }
            | Self::Twin { .. }
            | Self::Empty { .. }
            | Self::Oddity(_)
            | Self::Aside(_)
            | Self::DataGone { .. }
            | Self::LeftAlone { .. }
            | Self::ChecksumUnreached(_) => Weight::Note,

            Self::Inferred { inference, .. } | Self::Unsized { inference, .. } => {
                match inference.rating {
                    Rating::Likely => Weight::Note,
                    Rating::Uncertain | Rating::Overwritten => Weight::Doubt,
                }
            }

            Self::DoubtfulGeometry(_)
            | Self::DoubtfulChain { .. }
            | Self::SharedCluster { .. }
            | Self::Damage(_)
            | Self::Incomplete { .. }
            | Self::Unreadable { .. }
            | Self::ImageEnds(_)
            | Self::UsageUnknown { .. }
            | Self::PictureIncomplete
            | Self::PartitionsMissing(_)
            | Self::NotSearched(_)
            | Self::NotAllSearched { .. }
            | Self::NotAllRecovered(_)
            | Self::DoubtfulFiles(_)
            | Self::CorruptWrapping { .. } => Weight::Doubt,

            Self::Refuted | Self::NothingRecovered { .. } => Weight::No,
        }
    }

    /// True if it says what was read, and so belongs before the answer. The rest say where the
    /// answer falls short, and belong after it.
    pub fn is_premise(&self) -> bool {
        matches!(
            self,
            Self::OtherVolumes { .. }
                | Self::DamagedVolume { .. }
                | Self::Guess(_)
                | Self::DoubtfulGeometry(_)
                | Self::TableRulesSkipped
                | Self::Inferred { .. }
                | Self::Unsized { .. }
                | Self::OwnerTaken { .. }
                | Self::Twin { .. }
                | Self::DoubtfulChain { .. }
                | Self::Empty { .. }
        )
    }
}
