//! From a place to a file or directory that may be deleted.

use anyhow::{Result, bail};

use super::{Recovery, Remains};
use crate::analysis::place::Place;
use crate::analysis::resolve::{self, orphan_path};
use crate::base::Absent;
use crate::base::units::Cluster;
use crate::base::words::some_of;
use crate::disk::Disk;
use crate::volume::{Chain, Content, Entry, Node, Volume};

const MAX_ANCESTORS: usize = 2048;

/// What a path may name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prefer {
    /// Only what is live.
    LiveOnly,
    /// What is deleted, unless a live directory has the path.
    Deleted,
}

pub struct Target {
    pub node: Node,
    /// Present if deleted entries were asked for, or the node is one.
    pub recovery: Option<Recovery>,
}

impl Target {
    pub fn find(disk: &Disk, volume: &Volume, place: &Place, prefer: Prefer) -> Result<Self> {
        let found = resolve::node(disk, volume, place);
        if let (Place::Path(path), Prefer::Deleted) = (place, prefer) {
            let recovery = Recovery::of(volume, &[])?;
            let node = match (&recovery.with_path(volume, path)[..], found) {
                (_, Ok(node)) if node.is_dir() => node,
                ([], found) => found?,
                ([only], _) => only.node(),
                (several, _) => {
                    let places = several.iter().map(|each| {
                        format!("entry:{} ({})", each.entry.offset, each.rating.name())
                    });
                    bail!(Absent(format!(
                        "{} deleted entries have the path {path}; pick one: {}",
                        several.len(),
                        some_of(places, 8)
                    )))
                }
            };
            return Ok(Self {
                node,
                recovery: Some(recovery),
            });
        }
        let node = found?;
        let orphan = node
            .entry
            .as_ref()
            .and_then(|entry| ownerless_cluster(volume, &node, entry));
        if orphan.is_none()
            && prefer == Prefer::LiveOnly
            && node.entry.as_ref().is_none_or(Entry::is_live)
        {
            return Ok(Self {
                node,
                recovery: None,
            });
        }
        let recovery = Recovery::of(
            volume,
            &orphan.map_or(Vec::new(), |cluster| {
                vec![topmost(volume, cluster), cluster]
            }),
        )?;
        let known = node
            .entry
            .as_ref()
            .and_then(|entry| recovery.get(entry))
            .map(Remains::node);
        Ok(Self {
            node: known.unwrap_or(node),
            recovery: Some(recovery),
        })
    }

    pub fn remains(&self) -> Option<&Remains> {
        self.recovery.as_ref()?.get(self.node.entry.as_ref()?)
    }

    /// `None` for a root directory that has a region of its own.
    pub fn chain(&self, volume: &Volume) -> Result<Option<Chain>> {
        match self.remains() {
            Some(remains) => Ok(Some(Chain {
                runs: remains.runs.clone(),
                ..Chain::default()
            })),
            None => volume.chain_of_node(&self.node),
        }
    }
}

/// The directory cluster that holds the entry, or that it stands for, if no live directory owns that.
fn ownerless_cluster(volume: &Volume, node: &Node, entry: &Entry) -> Option<Cluster> {
    let cluster = if entry.slots.is_empty() {
        entry.first_cluster
    } else {
        volume.geometry.cluster_at(entry.offset)?
    };
    node.path
        .starts_with(&orphan_path(cluster))
        .then_some(cluster)
}

/// Follows `..` entries up. Starting from the top brings in the most files as evidence.
fn topmost(volume: &Volume, cluster: Cluster) -> Cluster {
    let parent = |&cluster: &Cluster| {
        volume
            .directory_start(cluster)?
            .parent
            .filter(|&parent| volume.directory_start(parent).is_some())
    };
    let is_free = |&cluster: &Cluster| {
        matches!(
            volume.table().link(cluster),
            Ok(Some(crate::volume::Link::Free))
        )
    };
    std::iter::successors(Some(cluster), |cluster| parent(cluster).filter(is_free))
        .take(MAX_ANCESTORS)
        .last()
        .unwrap_or(cluster)
}

impl Remains {
    pub fn node(&self) -> Node {
        Node {
            path: self.path.clone(),
            entry: Some(self.entry.clone()),
        }
    }

    pub fn content(&self, volume: &Volume) -> Content {
        volume.content_in(&self.entry, &self.runs)
    }

    /// `likely: its cluster is free`.
    pub fn verdict(&self) -> String {
        format!("{}: {}", self.rating.name(), self.reason)
    }
}

impl Recovery {
    /// A `?` that stands for a lost first letter matches any, and so does a `…` for the lost end of a long name.
    pub fn with_path(&self, volume: &Volume, path: &str) -> Vec<&Remains> {
        let wanted: Vec<_> = path
            .strip_prefix("::")
            .unwrap_or(path)
            .split(['/', '\\'])
            .filter(|name| !matches!(*name, "" | "."))
            .map(|name| volume.folded(name))
            .collect();
        let fits = |name: &str, wanted: &String| {
            let name = volume.folded(name);
            let around =
                |(start, end): (&str, &str)| wanted.starts_with(start) && wanted.contains(end);
            name == *wanted
                || name.rsplit_once('…').is_some_and(around)
                || (name.starts_with('?') && name.chars().skip(1).eq(wanted.chars().skip(1)))
        };
        let has_path = |remains: &&Remains| {
            let (parent, entry) = (
                remains
                    .path
                    .strip_suffix(&remains.entry.name)
                    .unwrap_or_default(),
                &remains.entry,
            );
            wanted.split_last().is_some_and(|(name, above)| {
                let parents: Vec<_> = parent.split('/').filter(|name| !name.is_empty()).collect();
                (fits(&entry.name, name)
                    || fits(&entry.short_name, name)
                    || may_be_cut_from(volume, entry, name))
                    && parents.len() == above.len()
                    && parents
                        .iter()
                        .zip(above)
                        .all(|(name, wanted)| fits(name, wanted))
            })
        };
        self.all
            .iter()
            .filter(|remains| remains.entry.has_path())
            .filter(has_path)
            .collect()
    }
}

/// A long name that fills its last slot shows no sign of having lost its end. The short name still has the
/// start of the whole name's extension.
fn may_be_cut_from(volume: &Volume, entry: &Entry, folded: &str) -> bool {
    let extension = |name: &str| {
        name.rsplit_once('.')
            .unwrap_or_default()
            .1
            .chars()
            .take(3)
            .collect::<String>()
    };
    entry.has_long_name
        && entry.name.encode_utf16().count().is_multiple_of(13)
        && entry.short_name.contains('~')
        && folded.starts_with(&volume.folded(&entry.name))
        && extension(folded) == extension(&entry.short_name)
}
