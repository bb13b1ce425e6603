//! From a place to a file or directory that may be deleted.

use std::sync::Arc;

use super::Inspection;
use super::caveat::Caveat;
use crate::base::units::Cluster;
use crate::locate::place::Place;
use crate::locate::{Absence, Failure, Namesake, orphan_path};
use crate::recovery::{Lister, Recovery, Remains, topmost};
use crate::volume::{Chain, Entry, Node, Volume};

/// What a path may name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefer {
    /// Only what is live.
    LiveOnly,
    /// What is deleted, unless a live directory has the path.
    Deleted,
}

pub(super) struct Target<'d> {
    pub volume: &'d Volume,
    pub node: Node,
    prefer: Prefer,
    /// Present if deleted entries were asked for, or the node is one.
    recovery: Option<Arc<Recovery>>,
}

impl Inspection {
    pub(super) fn target<'d>(
        &self,
        volume: &'d Volume,
        place: &Place,
        prefer: Prefer,
    ) -> Result<Target<'d>, Failure> {
        let found = self.atlas.node_at(volume, place);
        if let Place::Path(path) = place
            && prefer == Prefer::Deleted
        {
            let recovery = self.recovery(volume, &[])?;
            let node = deleted_or_live(path, &recovery.with_path(volume, path), found)?;
            return Ok(Target {
                volume,
                node,
                prefer,
                recovery: Some(recovery),
            });
        }

        let node = found?;
        let orphan = ownerless_cluster(volume, &node);
        let is_live = orphan.is_none() && node.entry.as_ref().is_none_or(Entry::is_live);
        if is_live && prefer == Prefer::LiveOnly {
            return Ok(Target {
                volume,
                node,
                prefer,
                recovery: None,
            });
        }

        let orphans = match orphan {
            Some(cluster) => vec![topmost(volume, cluster), cluster],
            None => Vec::new(),
        };
        let recovery = self.recovery(volume, &orphans)?;

        // Recovery may know the path that leads to it.
        let known = node.entry.as_ref().and_then(|entry| recovery.get(entry));
        let node = known.map_or(node, Remains::node);
        Ok(Target {
            volume,
            node,
            prefer,
            recovery: Some(recovery),
        })
    }
}

/// Picks among the deleted entries that have a path and the `live` one.
fn deleted_or_live(
    path: &str,
    deleted: &[&Remains],
    live: Result<Node, Failure>,
) -> Result<Node, Failure> {
    if live.as_ref().is_ok_and(Node::is_dir) {
        return live;
    }

    match deleted {
        [] => live,
        [only] => Ok(only.node()),
        several => {
            let namesake = |remains: &&Remains| Namesake {
                entry: remains.entry.offset,
                rating: remains.rating.name(),
            };
            let entries = several.iter().map(namesake).collect();
            Err(Absence::Ambiguous {
                path: path.to_owned(),
                entries,
            }
            .into())
        }
    }
}

/// The directory cluster that holds the node's entry, or that the node stands for, if no live
/// directory owns that.
fn ownerless_cluster(volume: &Volume, node: &Node) -> Option<Cluster> {
    let entry = node.entry.as_ref()?;
    let cluster = if entry.slots.is_empty() {
        entry.first_cluster
    } else {
        volume.geometry.cluster_at(entry.offset)?
    };
    node.path
        .starts_with(&orphan_path(cluster))
        .then_some(cluster)
}

impl Target<'_> {
    /// `None` for what a live directory lists.
    pub fn remains(&self) -> Option<&Remains> {
        self.recovery.as_ref()?.get(self.node.entry.as_ref()?)
    }

    /// The caveat that its clusters are inferred, if they are.
    pub fn inference(&self) -> Option<Caveat> {
        let remains = self.remains()?;
        Some(Caveat::Inferred {
            path: remains.path.clone(),
            deleted: remains.deleted,
            inference: remains.into(),
        })
    }

    /// `None` for a root directory that has a region of its own.
    pub fn chain(&self) -> anyhow::Result<Option<Chain>> {
        match self.remains() {
            Some(remains) => Ok(Some(Chain {
                runs: remains.runs.clone(),
                ..Chain::default()
            })),
            None => self.volume.chain_of_node(&self.node),
        }
    }

    /// A walk of the node, which must be a directory.
    pub fn lister(&self) -> Lister<'_> {
        let with_deleted = self.prefer == Prefer::Deleted;
        Lister::new(
            self.volume,
            &self.node,
            self.recovery.as_deref(),
            with_deleted,
        )
    }
}
