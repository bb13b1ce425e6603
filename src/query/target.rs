//! From a place to a file or directory that may be deleted.

use std::sync::Arc;

use super::Inspection;
use super::caveat::Caveat;
use super::choice::Placed;
use crate::base::units::{Cluster, Extent};
use crate::locate::place::Place;
use crate::locate::{Absence, Failure, Namesake, orphan_at_start_of, orphan_path};
use crate::recovery::{Lister, Recovery, Remains, topmost};
use crate::volume::{Chain, Entry, Node, Trail, Volume};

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
    pub(super) fn target_of<'d>(
        &'d self,
        placed: &Placed<'d>,
        prefer: Prefer,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Target<'d>, Failure> {
        let volume = self.volume_of(placed, caveats)?;
        self.target_in(volume, placed, prefer, caveats)
    }

    /// The same where the place's volume is known.
    pub(super) fn target_in<'d>(
        &self,
        volume: &'d Volume,
        placed: &Placed,
        prefer: Prefer,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Target<'d>, Failure> {
        match &placed.matched {
            Some(node) => self.target_of_node(volume, Node::clone(node), prefer),
            None => self.target(volume, &placed.place, prefer, caveats),
        }
    }

    /// Adds a caveat for each name on a path that another entry has too.
    pub(super) fn target<'d>(
        &self,
        volume: &'d Volume,
        place: &Place,
        prefer: Prefer,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Target<'d>, Failure> {
        match place {
            Place::Path(path) => self.target_by_path(volume, path, prefer, caveats),
            _ => self.target_of_node(volume, self.atlas.node_at(volume, place)?, prefer),
        }
    }

    fn target_by_path<'d>(
        &self,
        volume: &'d Volume,
        path: &str,
        prefer: Prefer,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Target<'d>, Failure> {
        let live = volume.find(path);

        // A listing of a directory that no parent lists prints such paths, so they must lead back.
        let orphan = orphan_at_start_of(path)
            .filter(|&cluster| live.is_err() && volume.holds_directory(cluster));
        let recovery = match (orphan, prefer) {
            (Some(cluster), _) => Some(self.recovery_around(volume, cluster)?),
            (None, Prefer::Deleted) => Some(self.recovery(volume, &[])?),
            (None, Prefer::LiveOnly) => None,
        };

        let names_live_directory = live.as_ref().is_ok_and(|trail| trail.node.is_dir());
        let namesakes = match &recovery {
            Some(recovery) if !names_live_directory => recovery.with_path(volume, path),
            _ => Vec::new(),
        };
        let node = match namesakes[..] {
            [] => end_of(volume, live?, caveats),
            [only] => only.node(),
            _ => return Err(ambiguity(path, &namesakes).into()),
        };
        Ok(Target {
            volume,
            node,
            prefer,
            recovery,
        })
    }

    fn target_of_node<'d>(
        &self,
        volume: &'d Volume,
        node: Node,
        prefer: Prefer,
    ) -> Result<Target<'d>, Failure> {
        let is_live = node.entry.as_ref().is_none_or(Entry::is_live);
        let recovery = match ownerless_cluster(volume, &node) {
            Some(cluster) => self.recovery_around(volume, cluster)?,
            None if is_live && prefer == Prefer::LiveOnly => {
                return Ok(Target {
                    volume,
                    node,
                    prefer,
                    recovery: None,
                });
            }
            None => self.recovery(volume, &[])?,
        };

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

    /// The recovery that takes in a directory cluster which no live directory owns.
    fn recovery_around(&self, volume: &Volume, cluster: Cluster) -> anyhow::Result<Arc<Recovery>> {
        self.recovery(volume, &[topmost(volume, cluster), cluster])
    }
}

/// Readers differ in which of two entries of one name they take, so each such step gets a caveat.
pub(super) fn twins_on(volume: &Volume, trail: &Trail, caveats: &mut Vec<Caveat>) {
    let children = trail.parents.iter().skip(1).chain([&trail.node]);
    for (directory, child) in trail.parents.iter().zip(children) {
        if let Some(entry) = &child.entry
            && let Some(other) = volume.twin_of(directory, entry)
        {
            caveats.push(Caveat::Twin {
                path: child.path.clone(),
                taken: entry.offset,
                other,
            });
        }
    }
}

fn end_of(volume: &Volume, trail: Trail, caveats: &mut Vec<Caveat>) -> Node {
    twins_on(volume, &trail, caveats);
    trail.node
}

fn ambiguity(path: &str, namesakes: &[&Remains]) -> Absence {
    let namesake = |remains: &&Remains| Namesake {
        entry: remains.entry.offset,
        rating: remains.rating.name(),
    };
    Absence::Ambiguous {
        path: path.to_owned(),
        entries: namesakes.iter().map(namesake).collect(),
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
        self.remains_of(self.node.entry.as_ref()?)
    }

    /// The same for an entry at or below it.
    pub fn remains_of(&self, entry: &Entry) -> Option<&Remains> {
        self.recovery.as_ref()?.get(entry)
    }

    /// The caveat that its clusters are inferred, if they are.
    pub fn inference(&self) -> Option<Caveat> {
        self.remains().map(Caveat::inferred)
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

    /// Every byte that it holds, slack included.
    pub fn extents(&self) -> anyhow::Result<Vec<Extent>> {
        match self.remains() {
            Some(remains) => Ok(self.volume.geometry.extents(&remains.runs)),
            None => self.volume.extents_of(&self.node),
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
