//! The bytes that a place stands for.

use anyhow::{Result, bail};

use super::place::{Place, Structure};
use super::resolve;
use crate::base::Absent;
use crate::base::units::{Extent, Offset};
use crate::locate::Atlas as Disk;
use crate::partition::{PartKind, Scheme};
use crate::volume::{Node, Probe, RegionKind, SLOT, Volume};

pub enum Span<'d> {
    /// Consecutive bytes, as many as suit the place. More may be asked for.
    Disk(Extent),
    /// A file or directory, in the order of its chain.
    Node(&'d Volume, Box<Node>),
    Entry(Box<Node>),
}

/// `volume` gives the selected volume, and is called only for places that need one.
pub fn span<'d>(
    disk: &'d Disk,
    place: &Place,
    volume: impl FnOnce() -> Result<&'d Volume>,
) -> Result<Span<'d>> {
    let sector = |start: Offset| Span::Disk(Extent::new(start, disk.table.sector_size));
    if let Some(offset) = place.offset(disk) {
        resolve::require_on_disk(disk, offset)?;
        if !matches!(place, Place::Entry(_)) {
            return Ok(sector(offset));
        }
        let volume = resolve::volume_at(disk, offset)?;
        return Ok(match resolve::node(disk, volume, place) {
            Ok(node) => Span::Entry(Box::new(node)),
            Err(error) if error.is::<Absent>() => {
                Span::Disk(Extent::new(offset.floor(volume.geometry.start, SLOT), SLOT))
            }
            Err(error) => return Err(error),
        });
    }
    match *place {
        Place::Structure(Structure::Mbr)
            if !matches!(disk.table.scheme, Scheme::Mbr | Scheme::Gpt)
                && !disk.table.self_entry =>
        {
            bail!(Absent(format!(
                "{} has no MBR; its first sector is lba:0",
                disk.name
            )))
        }
        Place::Structure(Structure::Mbr) => Ok(Span::Disk(Extent::new(Offset(0), 512))),
        Place::Structure(Structure::Gpt) => gpt(disk),
        Place::Structure(Structure::Boot) => match (volume(), damaged_boot(disk)) {
            (Ok(volume), _) => Ok(Span::Disk(volume.geometry.sectors(0, 1))),
            (Err(error), damaged) => damaged.map(sector).ok_or(error),
        },
        Place::Structure(structure) => in_volume(volume()?, structure),
        Place::Cluster(cluster) => {
            let volume = volume()?;
            let extent = volume
                .geometry
                .cluster_extent(resolve::require_cluster(volume, cluster)?);
            Ok(Span::Disk(extent))
        }
        _ => {
            let volume = volume()?;
            Ok(Span::Node(
                volume,
                Box::new(resolve::node(disk, volume, place)?),
            ))
        }
    }
}

fn damaged_boot(disk: &Disk) -> Option<Offset> {
    let damaged = disk
        .selected()
        .find(|candidate| matches!(disk.probe(candidate), Ok(Probe::Damaged(..))));
    damaged.map(|candidate| candidate.site.start)
}

/// The header, and the entries up to the last in use where they follow it.
fn gpt(disk: &Disk) -> Result<Span<'_>> {
    let is_header = |kind| matches!(kind, PartKind::GptHeader { .. });
    let near = disk.table.parts.iter().any(|part| is_header(part.kind));
    let parts = if near {
        disk.table.parts.clone()
    } else {
        disk.table.all_parts(&disk.image)?
    };
    let Some(header) = parts
        .iter()
        .find(|part| is_header(part.kind))
        .map(|part| part.extent)
    else {
        bail!(Absent(format!("{} has no GPT", disk.name)));
    };
    let following = parts
        .iter()
        .find(|part| part.extent.start == header.end())
        .map(|part| part.extent);
    let entries = disk
        .table
        .partitions
        .iter()
        .map(|partition| partition.entry);
    let last = entries
        .filter(|&entry| following.is_some_and(|array| array.contains(entry)))
        .max();
    Ok(Span::Disk(Extent::between(
        header.start,
        last.map_or(header.end(), |entry| entry + 128),
    )))
}

fn in_volume(volume: &Volume, structure: Structure) -> Result<Span<'_>> {
    let (kind, name) = match structure {
        Structure::FsInfo => (RegionKind::FsInfo, "FSInfo sector"),
        Structure::BackupBoot => (RegionKind::BackupBoot, "backup boot sector"),
        Structure::Fat => (RegionKind::Fat(volume.fat), "FAT"),
        _ => return Ok(Span::Node(volume, Box::new(Node::root()))),
    };
    match volume
        .regions()
        .into_iter()
        .find(|region| region.kind == kind)
    {
        Some(region) => Ok(Span::Disk(region.extent.take(volume.geometry.sector_size))),
        None => bail!(Absent(format!(
            "{} is {} and has no {name}",
            volume.title(),
            volume.geometry.fs_type.name()
        ))),
    }
}
