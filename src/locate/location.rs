//! What lies at a position of the disk.

use anyhow::Result;

use super::Atlas;
use crate::base::units::{Cluster, Extent, Offset};
use crate::disk::Candidate;
use crate::layout::section::Record;
use crate::partition::{Scheme, TablePart};
use crate::volume::{Node, Probe, Region, RegionKind, State, Volume};

/// What a cluster is used for.
#[derive(Clone, Debug)]
pub enum Use {
    /// `position` counts bytes from the start of the owner's chain.
    Owned {
        node: Box<Node>,
        position: u64,
        slack: bool,
    },
    Free,
    Bad,
    /// Marked as used, with no owner.
    Lost,
    /// Its FAT entry cannot be read.
    Unknown,
}

pub enum What<'d> {
    Table(TablePart),
    Unpartitioned,
    /// Inside a partition or image, and in no FAT volume. Holds what is there instead.
    Other(&'static str),
    DamagedBoot(&'d [Record]),
    Region(&'d Volume, Region),
    Cluster(&'d Volume, Cluster, Use),
}

/// A stretch of the disk that is all one thing.
pub struct Location<'d> {
    pub extent: Extent,
    pub partition: Option<u32>,
    pub what: What<'d>,
}

impl Atlas {
    /// The location that starts where `window` does, and ends with it at the latest.
    pub fn locate(&self, window: Extent) -> Result<Location<'_>> {
        let (disk, at) = (self.disk(), window.start);
        let candidate = disk.candidate_at(at);
        let forced = candidate.is_some() && disk.selection.offset.is_some();
        let near = disk.table.parts.iter().any(|part| part.extent.contains(at));
        // Only bytes outside every partition can be the backup GPT, which a stream must be read to its end for.
        let parts = if candidate.is_some() || near {
            disk.table.parts.clone()
        } else {
            disk.table.all_parts(&disk.image)?
        };
        let starts = disk
            .candidates
            .iter()
            .map(|each| each.site.start)
            .chain(parts.iter().map(|part| part.extent.start));
        let next = starts
            .filter(|&start| start > at)
            .min()
            .unwrap_or(window.end());
        let (end, what) = match (
            parts
                .iter()
                .find(|part| !forced && part.extent.contains(at)),
            candidate,
        ) {
            (Some(&part), _) => (part.extent.end(), What::Table(part)),
            (None, Some(candidate)) => self.in_candidate(candidate, window)?,
            (None, None) if disk.selection.offset.is_some() => {
                (next, What::Other("before the volume"))
            }
            (None, None) => (next, What::Unpartitioned),
        };
        let site = candidate
            .map(|candidate| candidate.site)
            .unwrap_or_default();
        let end = end
            .min(next)
            .min(site.limit.unwrap_or(end))
            .min(window.end());
        Ok(Location {
            extent: Extent::between(at, end),
            partition: site.partition,
            what,
        })
    }

    fn in_candidate<'d>(
        &'d self,
        candidate: &'d Candidate,
        window: Extent,
    ) -> Result<(Offset, What<'d>)> {
        let boot = Extent::new(candidate.site.start, 512);
        let volume = match self.disk().probe(candidate)? {
            Probe::Volume(volume) => volume,
            Probe::Damaged(_, records) if boot.contains(window.start) => {
                return Ok((boot.end(), What::DamagedBoot(records)));
            }
            Probe::Foreign(name) => return Ok((window.end(), What::Other(name))),
            _ if self.disk().table.scheme == Scheme::None => {
                return Ok((window.end(), What::Other("no known structure")));
            }
            _ => return Ok((window.end(), What::Other("no known file system"))),
        };
        match volume
            .regions()
            .into_iter()
            .find(|region| region.extent.contains(window.start))
        {
            Some(region) if region.kind == RegionKind::Data => {
                self.in_data(volume, window.take(region.extent.end() - window.start))
            }
            Some(region) => Ok((region.extent.end(), What::Region(volume, region))),
            None => Ok((window.end(), What::Other("past the end of the volume"))),
        }
    }

    fn in_data<'d>(&self, volume: &'d Volume, window: Extent) -> Result<(Offset, What<'d>)> {
        let geometry = &volume.geometry;
        let cluster_of = |offset| geometry.cluster_at(offset).unwrap_or(Cluster::FIRST);
        let (first, last) = (cluster_of(window.start), cluster_of(window.last()));
        let owners = self.owners(volume)?;
        if let Some(owner) = owners.get(volume, first)? {
            let position = owner.index * geometry.cluster_size()
                + (window.start - geometry.cluster_offset(first));
            let (end, usage) = Use::owned(
                &owner.node,
                position,
                Extent::between(window.start, geometry.run_extent(owner.run).end()),
            );
            return Ok((end, What::Cluster(volume, first, usage)));
        }
        let mut state_of = volume.states()?;
        let mut use_of = |cluster| {
            anyhow::Ok(match state_of(cluster)? {
                Some(State::Free) => Use::Free,
                Some(State::Bad) => Use::Bad,
                Some(State::Used) => Use::Lost,
                None => Use::Unknown,
            })
        };
        let (usage, mut end) = (use_of(first)?, first + 1);
        while end <= last && !owners.is_owned(end)? && use_of(end)?.name() == usage.name() {
            end = end + 1;
        }
        Ok((
            geometry.cluster_offset(end),
            What::Cluster(volume, first, usage),
        ))
    }
}

impl Use {
    /// The use of the start of `extent`, which lies `position` bytes into the node's chain, and where it ends.
    pub fn owned(node: &Node, position: u64, extent: Extent) -> (Offset, Self) {
        let size = node
            .entry
            .as_ref()
            .filter(|entry| !entry.is_dir())
            .map_or(u64::MAX, |entry| entry.size);
        let slack = position >= size;
        let end = if slack {
            extent.end()
        } else {
            extent.take(size - position).end()
        };
        (
            end,
            Self::Owned {
                node: Box::new(node.clone()),
                position,
                slack,
            },
        )
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Owned { slack: true, .. } => "slack",
            Self::Owned { node, .. } if node.is_dir() => "directory",
            Self::Owned { .. } => "file",
            Self::Free => "free",
            Self::Bad => "bad",
            Self::Lost => "lost",
            Self::Unknown => "unknown",
        }
    }
}

impl Location<'_> {
    /// `partition 1, cluster 0x2: directory /`.
    pub fn title(&self) -> String {
        let what = match &self.what {
            What::Table(part) => return part.name().to_owned(),
            What::Unpartitioned => "outside every partition".to_owned(),
            What::Other(name) => (*name).to_owned(),
            What::DamagedBoot(_) => "damaged boot sector".to_owned(),
            What::Region(_, region) => region.name.clone(),
            What::Cluster(
                _,
                cluster,
                Use::Owned {
                    node,
                    position,
                    slack,
                },
            ) => match slack {
                true => format!("cluster {cluster}: slack after the end of {}", node.shown()),
                false if node.is_dir() => format!("cluster {cluster}: directory {}", node.shown()),
                false => format!("cluster {cluster}: {} from byte {position}", node.shown()),
            },
            What::Cluster(_, cluster, usage) => format!("cluster {cluster}: {}", usage.name()),
        };
        self.partition
            .map_or(what.clone(), |index| format!("partition {index}, {what}"))
    }
}
