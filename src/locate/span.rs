//! The bytes that a place stands for.

use super::Atlas;
use super::failure::{Absence, Failure};
use super::place::{Place, Structure};
use super::resolve::require_cluster;
use crate::base::units::{Extent, Offset};
use crate::disk::{BOOT_RECORD, Disk};
use crate::partition::{PartKind, Scheme, TablePart};
use crate::volume::{Node, Probe, RegionKind, SLOT, Volume};

/// The part of a GPT entry that has fields.
const GPT_ENTRY: u64 = 128;

pub enum Span<'d> {
    /// Consecutive bytes, as many as suit the place. More may be asked for.
    Disk(Extent),
    /// The place names a file or directory of this volume, which may be a deleted one.
    File(&'d Volume),
    /// The slots of a directory entry.
    Entry(Box<Node>),
}

impl Atlas {
    /// `chosen` gives the selected volume, and is called only for places that need one.
    pub fn span<'d>(
        &'d self,
        place: &Place,
        chosen: impl FnOnce() -> anyhow::Result<&'d Volume>,
    ) -> Result<Span<'d>, Failure> {
        let disk = self.disk();
        if let Some(offset) = self.offset_of(place) {
            self.require_on_disk(offset)?;
            return match place {
                Place::Entry(_) => self.entry_span(offset),
                _ => Ok(Span::Disk(Extent::new(offset, disk.table.sector_size))),
            };
        }

        let extent = match *place {
            Place::Structure(Structure::Mbr) => mbr(disk)?,
            Place::Structure(Structure::Gpt) => gpt(disk)?,
            Place::Structure(Structure::Boot) => boot_sector(disk, chosen())?,
            Place::Structure(
                structure @ (Structure::FsInfo | Structure::BackupBoot | Structure::Fat),
            ) => first_sector_of(chosen()?, structure)?,
            Place::Cluster(cluster) => {
                let volume = chosen()?;
                volume
                    .geometry
                    .cluster_extent(require_cluster(volume, cluster)?)
            }
            _ => return Ok(Span::File(chosen()?)),
        };
        Ok(Span::Disk(extent))
    }

    /// Where there is no entry, the slot that would hold one is still worth showing.
    fn entry_span(&self, offset: Offset) -> Result<Span<'_>, Failure> {
        let volume = self.volume_at(offset)?;
        match self.node_at(volume, &Place::Entry(offset)) {
            Ok(node) => Ok(Span::Entry(Box::new(node))),
            Err(Failure::Absent(_)) => {
                let slot = offset.floor(volume.geometry.start, SLOT);
                Ok(Span::Disk(Extent::new(slot, SLOT)))
            }
            Err(failure) => Err(failure),
        }
    }
}

fn mbr(disk: &Disk) -> Result<Extent, Failure> {
    let has_mbr = matches!(disk.table.scheme, Scheme::Mbr | Scheme::Gpt) || disk.table.self_entry;
    if !has_mbr {
        return Err(Absence::NoMbr {
            disk: disk.name.clone(),
        }
        .into());
    }
    Ok(Extent::new(Offset(0), BOOT_RECORD))
}

/// The header, and the entries up to the last in use where they follow it.
fn gpt(disk: &Disk) -> Result<Extent, Failure> {
    let header_among = |parts: &[TablePart]| {
        let header = parts
            .iter()
            .find(|part| matches!(part.kind, PartKind::GptHeader { .. }));
        header.map(|part| part.extent)
    };

    // The backup lies at the far end, so it is looked for only if there is no other header.
    let mut parts = disk.table.parts.clone();
    if header_among(&parts).is_none() {
        parts = disk.table.all_parts(&disk.image)?;
    }
    let Some(header) = header_among(&parts) else {
        return Err(Absence::NoGpt {
            disk: disk.name.clone(),
        }
        .into());
    };

    let Some(array) = parts.iter().find(|part| part.extent.start == header.end()) else {
        return Ok(header);
    };
    let entries = disk
        .table
        .partitions
        .iter()
        .map(|partition| partition.entry);
    let last_entry = entries.filter(|&entry| array.extent.contains(entry)).max();
    let end = last_entry.map_or(header.end(), |entry| entry + GPT_ENTRY);
    Ok(Extent::between(header.start, end))
}

/// A boot sector that is too damaged to open its volume is the one most worth seeing.
fn boot_sector(disk: &Disk, chosen: anyhow::Result<&Volume>) -> Result<Extent, Failure> {
    let error = match chosen {
        Ok(volume) => return Ok(volume.geometry.sectors(0, 1)),
        Err(error) => error,
    };

    let damaged = disk
        .selected()
        .find(|candidate| matches!(disk.probe(candidate), Ok(Probe::Damaged(..))));
    match damaged {
        Some(candidate) => Ok(Extent::new(candidate.site.start, disk.table.sector_size)),
        None => Err(error.into()),
    }
}

fn first_sector_of(volume: &Volume, structure: Structure) -> Result<Extent, Failure> {
    let kind = match structure {
        Structure::FsInfo => RegionKind::FsInfo,
        Structure::BackupBoot => RegionKind::BackupBoot,
        _ => RegionKind::Fat(volume.fat),
    };
    match volume
        .regions()
        .into_iter()
        .find(|region| region.kind == kind)
    {
        Some(region) => Ok(region.extent.take(volume.geometry.sector_size)),
        None => Err(Absence::NoStructure {
            structure,
            volume: volume.title(),
            fs_type: volume.geometry.fs_type,
        }
        .into()),
    }
}
