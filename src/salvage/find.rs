//! A file that was found, with what speaks for it or against it.

use schemars::JsonSchema;
use serde::Serialize;

use crate::base::time::Stamp;
use crate::base::units::{Extent, Offset, truncate};
use crate::content::Proof;
use crate::recovery::Reason;
use crate::volume::Entry;

#[derive(Clone, Debug)]
pub struct Find {
    /// Its bytes, in order and cut to its size. There is at least one.
    pub extents: Vec<Extent>,
    /// By its content, if that is known.
    pub extension: Option<&'static str>,
    pub origin: Option<Origin>,
    pub source: Source,
    pub partition: Option<u32>,
    pub standing: Standing,
}

impl Find {
    pub fn start(&self) -> Offset {
        self.extents
            .first()
            .map(|extent| extent.start)
            .unwrap_or_default()
    }

    pub fn size(&self) -> u64 {
        self.extents.iter().map(|extent| extent.len).sum()
    }

    /// How many of its first bytes are taken to be its own.
    pub(super) fn proven(&self) -> u64 {
        match self.standing {
            Standing::Doubtful(Doubt::BreaksOff { proven }) => proven,
            Standing::Doubtful(Doubt::Unchecked | Doubt::Overlaps) => self.extents[0].len,
            _ => self.size(),
        }
    }

    pub(super) fn proven_extents(&self) -> Vec<Extent> {
        let mut extents = self.extents.clone();
        truncate(&mut extents, self.proven());
        extents
    }

    /// Its name's extension in lower case, or else that of its content. Empty if it has neither.
    pub fn kind(&self) -> String {
        let own = self
            .origin
            .as_ref()
            .and_then(|origin| origin.name().rsplit_once('.'));
        let extension = own.map(|(_, extension)| extension).or(self.extension);
        extension.unwrap_or_default().to_lowercase()
    }

    /// True if its name or its content has this extension, in any case.
    pub fn is_of_type(&self, extension: &str) -> bool {
        let wanted = extension.to_lowercase();
        let usual = match wanted.as_str() {
            "jpeg" => "jpg",
            "tiff" => "tif",
            other => other,
        };
        self.kind() == wanted || self.extension == Some(usual)
    }

    pub fn is_whole(&self) -> bool {
        matches!(self.standing, Standing::Whole(_))
    }
}

/// What its directory entry says.
#[derive(Clone, Debug)]
pub struct Origin {
    /// From the root, or from a directory that no parent lists. A name may hold any character.
    pub path: String,
    /// How many bytes at the end of the path are its own name.
    name_len: usize,
    pub modified: Stamp,
}

impl Origin {
    pub fn of(path: &str, entry: &Entry) -> Self {
        Self {
            path: path.to_owned(),
            name_len: entry.name.len(),
            modified: entry.modified,
        }
    }

    pub fn name(&self) -> &str {
        self.split().1
    }

    pub fn folder(&self) -> &str {
        self.split().0
    }

    /// A damaged name may hold a slash, so the last one need not be where the name starts.
    fn split(&self) -> (&str, &str) {
        let name_start = self.path.len().saturating_sub(self.name_len);
        self.path
            .split_at_checked(name_start)
            .unwrap_or(("", &self.path))
    }
}

/// What led to it, the most telling first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    /// A live entry whose chain or size is damaged, or whose volume has no boot sector.
    LiveEntry,
    DeletedEntry,
    /// An entry in a directory that no parent lists.
    OrphanEntry,
    /// A chain that no entry owns.
    LostChain,
    /// Its content alone.
    Signature,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Standing {
    Whole(Evidence),
    Doubtful(Doubt),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// A judge of its format passed it from end to end.
    Content(Proof),
    /// Its lines run on from cluster to cluster, and stop where they should.
    Lines,
    /// Its format is not known. This is what undelete says for its clusters.
    Undelete(Reason),
    /// Its chain is sound, and fits its size.
    Chain,
    /// Its chain is gone, but it lies in one piece that ends where its size says.
    Padding,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Its content is right for so many bytes, and no way on from there was found.
    BreaksOff { proven: u64 },
    /// It passes its judge, but little shows that its fragments belong together.
    WeakSeam,
    /// Only its headers could be checked, and nothing else bears its clusters out.
    Unchecked,
    /// Another file that was found has some of its clusters.
    Overlaps,
    /// Its entry counts bytes after the end of its content, which nothing can check.
    Trailer,
    /// Its lines could go on elsewhere, or do not stop where its size says.
    LinesUnsure,
    /// Among its clusters, which nothing can check, is one of another kind than the rest.
    OtherData,
    /// Text without an entry: it may be only a part of a file.
    LooseText,
    /// It does not start as its name calls for.
    NotItsContent,
    /// Its chain is gone, and nothing bears out the free clusters that were taken in its place.
    ChainGone,
    /// Some of its bytes could not be read.
    Unreadable,
    /// A chain of unknown content, taken to the end of its last cluster.
    LengthUnknown,
    /// Its format is not known. This is what undelete says against its clusters.
    Undelete(Reason),
}
