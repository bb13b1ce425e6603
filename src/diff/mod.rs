//! Why two disks differ. Files and their entries are compared by name; every other byte by where it lies.

mod bytes;
mod entries;
mod headers;
mod shift;
mod tree;

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::disk::Disk;
use crate::layout::field::Role;
use crate::locate::Atlas;
use crate::volume::Volume;
pub use shift::Shift;
use tree::Tree;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Added,
    Removed,
    Content,
    Name,
    Attributes,
    Timestamp,
    Order,
    Placement,
    Serial,
    Label,
    Geometry,
    Partition,
    BootCode,
    Slack,
    FreeSpace,
    Other,
}

impl Kind {
    /// Its name, and the usual cause.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Added => ("added", "only in the second"),
            Self::Removed => ("removed", "only in the first"),
            Self::Content => ("content", "files with other bytes"),
            Self::Name => ("name", "other letter case or short names"),
            Self::Attributes => ("attributes", "other attribute bits"),
            Self::Timestamp => ("timestamp", "other times; fix them with SOURCE_DATE_EPOCH"),
            Self::Order => (
                "order",
                "the same entries in another order; sort before copying",
            ),
            Self::Placement => ("placement", "the same files in other clusters or slots"),
            Self::Serial => ("serial", "another volume serial; fix it with mkfs.fat -i"),
            Self::Label => ("label", "another volume label"),
            Self::Geometry => ("geometry", "another size of image, or another format"),
            Self::Partition => ("partition", "another partition table"),
            Self::BootCode => ("boot-code", "other boot code"),
            Self::Slack => (
                "slack",
                "other bytes after files' ends, or in unused entries",
            ),
            Self::FreeSpace => (
                "free-space",
                "other bytes in free clusters; start from zeros",
            ),
            Self::Other => ("other", "bytes of no other kind"),
        }
    }

    fn of_role(role: Role) -> Self {
        match role {
            Role::Name => Self::Name,
            Role::Attributes => Self::Attributes,
            Role::Time => Self::Timestamp,
            Role::Placement => Self::Placement,
            Role::Serial => Self::Serial,
            Role::Label => Self::Label,
            Role::Geometry => Self::Geometry,
            Role::Partition => Self::Partition,
            Role::Code => Self::BootCode,
            Role::Size | Role::Derived | Role::Reserved | Role::Other => Self::Other,
        }
    }
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Difference {
    pub kind: Kind,
    pub path: Option<String>,
    pub partition: Option<u32>,
    /// In the first disk, unless the thing is only in the second.
    pub offset: Option<Offset>,
    pub detail: String,
}

impl Difference {
    fn new(kind: Kind, offset: Option<Offset>, detail: impl Into<String>) -> Self {
        Self {
            kind,
            path: None,
            partition: None,
            offset,
            detail: detail.into(),
        }
    }
}

#[derive(Default)]
pub struct Comparison {
    pub differences: Vec<Difference>,
    /// Damage that kept something from being compared.
    pub doubts: Vec<Finding>,
    /// How many entries had their modification time moved by each number of seconds.
    shifts: HashMap<i64, u64>,
    /// Differences that are worth telling only if none of these kinds is there to explain them.
    echoes: Vec<(Difference, &'static [Kind])>,
    /// The partition being compared.
    partition: Option<u32>,
}

/// The kinds that move clusters or slots, and so change counts, hints and dot entries too.
const REALLOCATING: &[Kind] = &[
    Kind::Added,
    Kind::Removed,
    Kind::Content,
    Kind::Placement,
    Kind::Geometry,
];

impl Comparison {
    fn push(&mut self, difference: Difference) {
        self.differences.push(Difference {
            partition: self.partition,
            ..difference
        });
    }

    fn echo(&mut self, difference: Difference, causes: &'static [Kind]) {
        self.echoes.push((
            Difference {
                partition: self.partition,
                ..difference
            },
            causes,
        ));
    }

    fn finish(mut self) -> Self {
        let present: std::collections::HashSet<_> = self
            .differences
            .iter()
            .map(|each| (each.kind, each.partition))
            .collect();
        for (echo, causes) in std::mem::take(&mut self.echoes) {
            if !causes
                .iter()
                .any(|&kind| present.contains(&(kind, echo.partition)))
            {
                self.differences.push(echo);
            }
        }
        self.differences.sort_by_key(|difference| difference.kind);
        self
    }
}

/// Volumes pair by partition number, except that a lone volume on each side pairs with the other, and a bare
/// one with the other disk's first.
fn pairs<'d>(first: &'d Disk, second: &'d Disk) -> Result<Vec<[Option<&'d Volume>; 2]>> {
    let (ours, mut theirs) = (first.volumes()?, second.volumes()?);
    let lone = (ours.len() == 1 && theirs.len() == 1)
        || ours
            .iter()
            .chain(&theirs)
            .any(|volume| volume.partition.is_none());
    let mut pairs = Vec::new();
    for volume in ours {
        let index = theirs
            .iter()
            .position(|other| lone || other.partition == volume.partition);
        pairs.push([Some(volume), index.map(|index| theirs.remove(index))]);
    }
    pairs.extend(theirs.into_iter().map(|volume| [None, Some(volume)]));
    Ok(pairs)
}

pub fn disks(atlases: [&Atlas; 2], content_only: bool) -> Result<Comparison> {
    let [first, second] = atlases.map(Atlas::disk);
    let mut comparison = Comparison::default();
    let first_difference = if content_only {
        None
    } else {
        bytes::first_difference(first, second)?
    };
    if !content_only && first_difference.is_none() {
        return Ok(comparison);
    }
    let mut covered = bytes::Covered::default();
    for pair in pairs(first, second)? {
        comparison.partition = pair[0].or(pair[1]).and_then(|volume| volume.partition);
        let trees = pair.map(|volume| volume.map_or_else(Tree::empty, Tree::of_volume));
        entries::compare(&trees, content_only, &mut comparison)?;
        if content_only {
            comparison
                .doubts
                .extend(trees.into_iter().flat_map(|tree| tree.faults));
        } else {
            covered.add(&trees, pair);
            if let [Some(ours), Some(theirs)] = pair {
                headers::compare(ours, theirs, &mut comparison)?;
            }
        }
    }
    if let Some(offset) = first_difference {
        bytes::classify(atlases, offset, &covered, &mut comparison)?;
        if comparison.differences.is_empty() && comparison.echoes.is_empty() {
            comparison.push(Difference::new(
                Kind::Other,
                Some(offset),
                format!("byte {offset} differs"),
            ));
        }
    }
    Ok(comparison.finish())
}

pub fn against_directory(_atlas: &Atlas, volume: &Volume, directory: &Path) -> Result<Comparison> {
    let mut comparison = Comparison {
        partition: volume.partition,
        ..Comparison::default()
    };
    let trees = [Tree::of_volume(volume), Tree::of_host(directory)?];
    entries::compare(&trees, true, &mut comparison)?;
    comparison
        .doubts
        .extend(trees.into_iter().flat_map(|tree| tree.faults));
    Ok(comparison.finish())
}
