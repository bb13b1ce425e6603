//! From a place to a file or directory that may be deleted.

use anyhow::{Result, bail};

use crate::base::Absent;
use crate::base::units::Cluster;
use crate::base::words::some_of;
use crate::locate::Atlas as Disk;
use crate::locate::place::Place;
use crate::locate::resolve::{self, orphan_path};
use crate::recovery::{Recovery, Remains, topmost};
use crate::volume::{Chain, Entry, Node, Volume};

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
            let recovery = Recovery::build(disk, volume, &[])?;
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
        let recovery = Recovery::build(
            disk,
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
