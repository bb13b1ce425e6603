//! Why a deleted entry has its rating.

use std::fmt::{self, Display};

use crate::base::units::Cluster;
use crate::base::words::counted;
use crate::volume::TOO_DEEP;

/// `Display` gives a clause about the entry, such as `its cluster is free`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    /// No step has looked at the entry yet.
    Pending,
    /// Nothing speaks against its clusters.
    Supported(Support),
    /// Nothing speaks against its clusters, and its last sector bears them out.
    Confirmed(Support),
    Doubted(Doubt),
    Lost(Loss),
}

/// What the clusters of a likely entry rest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    NoData,
    /// A directory whose entries were found.
    Entries {
        clusters: u64,
    },
    /// An exFAT entry that needs no chain.
    Contiguous,
    /// The copy is counted from 0.
    Chain {
        copy: u32,
    },
    /// Its format has a checksum, or can be decoded, and that proves them.
    Content,
    FreeCluster,
    FreeRun,
    AroundOthers {
        fragments: u64,
    },
}

/// Why an entry's clusters are uncertain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    TooDeep,
    /// The end marker of a directory was not found.
    DirectoryUnended,

    StartOutsideVolume {
        stored: Cluster,
    },
    HighWordGone {
        best: Cluster,
        rival: Cluster,
    },
    StartHoldsDirectory,
    StartHoldsOtherFormat {
        extension: &'static str,
    },
    StartIsBlank,

    ContentBroken {
        extension: &'static str,
    },
    ContentEndsEarly {
        extension: &'static str,
    },
    TextBroken,

    BudgetExhausted,
    VolumeEndsFirst,
    EndIsWrong,
    EndFoundBySize,
    EndUnconfirmed,
    /// Its end fits, but only by leaving out clusters that may have been its own.
    DetourContested {
        fragments: u64,
    },
    DetourUnconfirmed {
        fragments: u64,
    },

    UsedWithoutOwner {
        cluster: Cluster,
    },
    PastImageEnd,
    /// Another deleted entry has the cluster too, and nothing shows which had it last.
    Shared {
        cluster: Cluster,
        rival: String,
    },
    ClusterSizeUnproven,
    LaterVolumeMayHaveUsed {
        cluster: Cluster,
    },
}

/// What became of the clusters of an overwritten entry. An owner is given by its path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Loss {
    /// A directory's first cluster holds something else.
    EntriesGone {
        cluster: Cluster,
    },
    ToDeletedDirectory {
        owner: String,
    },
    ToDeletedEntry {
        cluster: Cluster,
        owner: String,
    },
    ToLiveEntry {
        cluster: Cluster,
        owner: String,
    },
    /// The volume that was formatted over this one has a structure or a file there.
    ToLaterVolume {
        cluster: Cluster,
    },
    /// The live owner looks like the same file under another name.
    ToNewName {
        cluster: Cluster,
        owner: String,
    },
}

impl Loss {
    /// What had the clusters next, where that is known.
    pub fn owner(&self) -> Option<&str> {
        match self {
            Self::EntriesGone { .. } | Self::ToLaterVolume { .. } => None,
            Self::ToDeletedDirectory { owner }
            | Self::ToDeletedEntry { owner, .. }
            | Self::ToLiveEntry { owner, .. }
            | Self::ToNewName { owner, .. } => Some(owner),
        }
    }
}

impl Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pending => Ok(()),
            Self::Supported(support) => support.fmt(f),
            Self::Confirmed(support) => {
                write!(f, "{support}, and its data ends where its size says")
            }
            Self::Doubted(doubt) => doubt.fmt(f),
            Self::Lost(loss) => loss.fmt(f),
        }
    }
}

impl Display for Support {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NoData => f.write_str("it holds no data"),
            Self::Entries { clusters } => {
                write!(f, "its entries lie in {}", counted(clusters, "cluster"))
            }
            Self::Contiguous => f.write_str("its entry says that its clusters are consecutive"),
            Self::Chain { copy } => write!(f, "its chain survives in FAT {}", copy + 1),
            Self::Content => f.write_str("its content is valid from end to end"),
            Self::FreeCluster => f.write_str("its cluster is free"),
            Self::FreeRun => f.write_str("its clusters are consecutive and free"),
            Self::AroundOthers { fragments } => {
                let fragments = counted(fragments, "fragment");
                write!(f, "it lies in {fragments} around other files")
            }
        }
    }
}

impl Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooDeep => write!(f, "it {TOO_DEEP}"),
            Self::DirectoryUnended => {
                f.write_str("its last known cluster is full, so more entries may lie elsewhere")
            }

            Self::StartOutsideVolume { stored } => {
                write!(f, "its first cluster, {stored}, is not one of this volume")
            }
            Self::HighWordGone { best, rival } => write!(
                f,
                "the high word of its first cluster is gone: {best} is the best guess, \
                 {rival} the next"
            ),
            Self::StartHoldsDirectory => f.write_str("its first cluster now holds a directory"),
            Self::StartHoldsOtherFormat { extension } => {
                write!(f, "its first bytes are those of a .{extension} file")
            }
            Self::StartIsBlank => f.write_str("its first sector is blank: it may have been erased"),

            Self::ContentBroken { extension } => {
                write!(f, "these clusters do not make a valid .{extension} file")
            }
            Self::ContentEndsEarly { extension } => write!(
                f,
                "a .{extension} file ends in these clusters long before its size"
            ),
            Self::TextBroken => f.write_str("other data than text lies in these clusters"),

            Self::BudgetExhausted => {
                f.write_str("the volume has too many deleted clusters to weigh them all")
            }
            Self::VolumeEndsFirst => {
                f.write_str("the volume ends before enough free clusters are found")
            }
            Self::EndIsWrong => f.write_str(
                "its data does not end where its size says: it was moved about or written over",
            ),
            Self::EndFoundBySize => f.write_str(
                "it went around clusters that no entry accounts for; its end was found by its size",
            ),
            Self::EndUnconfirmed => f.write_str(
                "its clusters are free, but files here are fragmented and nothing confirms \
                 where it ends",
            ),
            Self::DetourContested { fragments } => write!(
                f,
                "its end is found, but other deleted files compete for the clusters of its {}",
                counted(*fragments, "fragment")
            ),
            Self::DetourUnconfirmed { fragments } => write!(
                f,
                "other files lie in its way, and nothing confirms this guess of {}",
                counted(*fragments, "fragment")
            ),

            Self::UsedWithoutOwner { cluster } => write!(
                f,
                "cluster {cluster} is marked as used or bad, though no file owns it"
            ),
            Self::PastImageEnd => f.write_str("its clusters lie past the end of the image"),
            Self::Shared { cluster, rival } => {
                write!(
                    f,
                    "the deleted {rival} may have had cluster {cluster} after it"
                )
            }
            Self::LaterVolumeMayHaveUsed { cluster } => {
                write!(
                    f,
                    "the volume that was made since may have used cluster {cluster}"
                )
            }
            Self::ClusterSizeUnproven => f.write_str(
                "nothing shows that the volume had this cluster size when it was written",
            ),
        }
    }
}

impl Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EntriesGone { cluster } => {
                write!(f, "cluster {cluster} no longer holds its entries")
            }
            Self::ToLaterVolume { cluster } => {
                write!(f, "the volume that was made since uses cluster {cluster}")
            }
            Self::ToDeletedDirectory { owner } => {
                write!(f, "its cluster holds the entries of {owner}")
            }
            Self::ToDeletedEntry { cluster, owner } => {
                write!(
                    f,
                    "cluster {cluster} was taken later by {owner}, now deleted too"
                )
            }
            Self::ToLiveEntry { cluster, owner } => {
                write!(f, "cluster {cluster} now belongs to {owner}")
            }
            Self::ToNewName { cluster, owner } => write!(
                f,
                "cluster {cluster} now belongs to {owner}, which it may have been renamed to"
            ),
        }
    }
}
