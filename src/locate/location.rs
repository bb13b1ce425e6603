//! What lies at a position of the disk: a table, a structure of a volume, a file, or nothing.

use anyhow::Result;

use super::Atlas;
use crate::base::units::{Cluster, Extent, Offset};
use crate::disk::{BOOT_RECORD, Candidate};
use crate::layout::section::Record;
use crate::partition::{PartKind, Scheme, TablePart};
use crate::volume::{Node, Probe, Region, RegionKind, State, Volume};

/// What a cluster is used for.
#[derive(Clone, Debug)]
pub enum Use {
    Owned {
        node: Box<Node>,
        /// Bytes from the start of the owner's chain.
        position: u64,
        /// The bytes lie after the end of the file.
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

/// What starts at a position, and where it ends if nothing else cuts it short.
struct Reach<'d> {
    what: What<'d>,
    end: Offset,
}

impl<'d> What<'d> {
    /// Its name in JSON.
    pub fn region_name(&self) -> &'static str {
        match self {
            What::Table(part) => match part.kind {
                PartKind::Mbr => "mbr",
                PartKind::Catalogue | PartKind::Esp => "table",
                PartKind::Ebr { .. } => "ebr",
                PartKind::GptHeader { .. } | PartKind::GptEntries { .. } => "gpt",
            },
            What::Unpartitioned => "unpartitioned",
            What::Other(_) => "other",
            What::DamagedBoot(_) => "boot",
            What::Cluster(_, _, usage) => usage.name(),
            What::Region(_, region) => match region.kind {
                RegionKind::Boot => "boot",
                RegionKind::BackupBoot => "backup-boot",
                RegionKind::FsInfo => "fsinfo",
                RegionKind::Header | RegionKind::Reserved => "reserved",
                RegionKind::Fat(_) => "fat",
                RegionKind::Root => "root",
                RegionKind::Data | RegionKind::Unused => "unused",
            },
        }
    }

    fn until(self, end: Offset) -> Reach<'d> {
        Reach { what: self, end }
    }
}

impl Atlas {
    /// The location that starts where `window` does, and ends with it at the latest.
    pub fn locate(&self, window: Extent) -> Result<Location<'_>> {
        let disk = self.disk();
        let at = window.start;
        let candidate = disk.candidate_at(at);
        let table_is_overruled = candidate.is_some() && disk.selection.offset.is_some();

        // Only bytes outside every partition can be the backup GPT, for which a stream must be
        // read to its end.
        let holds_position = |part: &&TablePart| part.extent.contains(at);
        let mut parts = disk.table.parts.clone();
        if candidate.is_none() && !parts.iter().any(|part| holds_position(&part)) {
            parts = disk.table.all_parts(&disk.image)?;
        }

        let reach = if !table_is_overruled && let Some(&part) = parts.iter().find(holds_position) {
            What::Table(part).until(part.extent.end())
        } else if let Some(candidate) = candidate {
            self.in_candidate(candidate, window)?
        } else if disk.selection.offset.is_some() {
            What::Other("before the volume").until(window.end())
        } else {
            What::Unpartitioned.until(window.end())
        };

        // Whatever starts inside it ends it, and so does the end of its partition.
        let site = candidate
            .map(|candidate| candidate.site)
            .unwrap_or_default();
        let site_starts = disk.candidates.iter().map(|each| each.site.start);
        let part_starts = parts.iter().map(|part| part.extent.start);
        let later_starts = site_starts.chain(part_starts).filter(|&start| start > at);
        let end = later_starts
            .chain(site.limit)
            .fold(reach.end.min(window.end()), Offset::min);

        Ok(Location {
            extent: Extent::between(at, end),
            partition: site.partition,
            what: reach.what,
        })
    }

    fn in_candidate<'d>(&'d self, candidate: &'d Candidate, window: Extent) -> Result<Reach<'d>> {
        let disk = self.disk();
        let boot_sector = Extent::new(candidate.site.start, BOOT_RECORD);
        let content = match disk.probe(candidate)? {
            Probe::Volume(volume) => return self.in_volume(volume, window),
            Probe::Damaged(_, records) if boot_sector.contains(window.start) => {
                return Ok(What::DamagedBoot(records).until(boot_sector.end()));
            }
            Probe::Foreign(name) => name,
            _ if disk.table.scheme == Scheme::None => "no known structure",
            _ => "no known file system",
        };
        Ok(What::Other(content).until(window.end()))
    }

    fn in_volume<'d>(&self, volume: &'d Volume, window: Extent) -> Result<Reach<'d>> {
        let holds_position = |region: &Region| region.extent.contains(window.start);
        let Some(region) = volume.regions().into_iter().find(holds_position) else {
            return Ok(What::Other("past the end of the volume").until(window.end()));
        };

        let end = region.extent.end();
        if region.kind == RegionKind::Data {
            self.in_data(volume, window.take(end - window.start))
        } else {
            Ok(What::Region(volume, region).until(end))
        }
    }

    /// `window` lies wholly in the data area.
    fn in_data<'d>(&self, volume: &'d Volume, window: Extent) -> Result<Reach<'d>> {
        let geometry = &volume.geometry;
        let first = geometry.cluster_at(window.start).unwrap_or(Cluster::FIRST);
        let last = geometry.cluster_at(window.last()).unwrap_or(Cluster::FIRST);

        let owners = self.owners(volume)?;
        if let Some(owner) = owners.get(volume, first)? {
            let within_cluster = window.start - geometry.cluster_offset(first);
            let position = owner.index * geometry.cluster_size() + within_cluster;
            let rest_of_run = Extent::between(window.start, geometry.run_extent(owner.run).end());
            let location = Location::in_node(volume, first, owner.node, position, rest_of_run);
            return Ok(location.what.until(location.extent.end()));
        }

        let mut state_of = volume.states()?;
        let state = state_of(first)?;
        let mut end = first + 1;
        while end <= last && !owners.is_owned(end)? && state_of(end)? == state {
            end = end + 1;
        }

        let usage = match state {
            Some(State::Free) => Use::Free,
            Some(State::Bad) => Use::Bad,
            Some(State::Used) => Use::Lost,
            None => Use::Unknown,
        };
        Ok(What::Cluster(volume, first, usage).until(geometry.cluster_offset(end)))
    }
}

impl Use {
    pub const FILE: &str = "file";

    /// Its name in JSON and in text.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Owned { slack: true, .. } => "slack",
            Self::Owned { node, .. } if node.is_dir() => "directory",
            Self::Owned { .. } => Self::FILE,
            Self::Free => "free",
            Self::Bad => "bad",
            Self::Lost => "lost",
            Self::Unknown => "unknown",
        }
    }
}

impl<'d> Location<'d> {
    /// The start of `extent`, which lies in `cluster` and `position` bytes into the node's chain.
    /// It stops where the file does, since slack is another thing.
    pub fn in_node(
        volume: &'d Volume,
        cluster: Cluster,
        node: Node,
        position: u64,
        extent: Extent,
    ) -> Self {
        let size = match &node.entry {
            Some(entry) if !entry.is_dir() => entry.size,
            _ => u64::MAX,
        };
        let slack = position >= size;

        let usage = Use::Owned {
            node: Box::new(node),
            position,
            slack,
        };
        Self {
            extent: if slack {
                extent
            } else {
                extent.take(size - position)
            },
            partition: volume.partition,
            what: What::Cluster(volume, cluster, usage),
        }
    }

    /// `partition 1, cluster 0x2: directory /`.
    pub fn title(&self) -> String {
        let what = match &self.what {
            What::Table(part) => return part.name().to_owned(),
            What::Unpartitioned => "outside every partition".to_owned(),
            What::Other(name) => (*name).to_owned(),
            What::DamagedBoot(_) => "damaged boot sector".to_owned(),
            What::Region(_, region) => region.name.clone(),
            What::Cluster(_, cluster, usage) => format!("cluster {cluster}: {}", describe(usage)),
        };
        match self.partition {
            Some(index) => format!("partition {index}, {what}"),
            None => what,
        }
    }
}

fn describe(usage: &Use) -> String {
    let Use::Owned {
        node,
        position,
        slack,
    } = usage
    else {
        return usage.name().to_owned();
    };

    let path = node.shown();
    if *slack {
        format!("slack after the end of {path}")
    } else if node.is_dir() {
        format!("directory {path}")
    } else {
        format!("{path} from byte {position}")
    }
}
