//! Looks for volumes that no table lists and directories that no parent lists.

use crate::base::words::size;
use std::collections::HashSet;

use anyhow::Result;

use crate::base::units::{Cluster, Extent, Offset, Run};
use crate::image::BULK;
use crate::locate::Atlas as Disk;
use crate::locate::owners::{Claim, visit_claims};
use crate::recovery::{Rating, Recovery};
use crate::volume::{
    Entry, Event, Include, Probe, RegionKind, Site, Volume, Walk, may_start_volume, probe,
};

const SECTOR: u64 = 512;
/// More than any real disk holds. An image made of boot sectors would otherwise take for ever.
const MAX_VOLUMES: usize = 256;
/// A cut container can claim any size, all of it unreadable.
const MAX_UNREADABLE: u64 = 4 << 30;

pub struct Found {
    pub volumes: Vec<Volume>,
    /// Why part of the disk was not searched.
    pub gaps: Vec<String>,
    /// Where the search gave up on what cannot be read, if it did.
    pub given_up: Option<Offset>,
}

fn open_at(disk: &Disk, start: Offset) -> Result<Option<Box<Volume>>> {
    let site = Site {
        start,
        disk_sector_size: Some(disk.table.sector_size),
        ..Site::default()
    };
    Ok(
        if let Probe::Volume(volume) = probe(&disk.image, site, disk.selection.reading)? {
            Some(volume)
        } else {
            None
        },
    )
}

/// The volume whose boot sector, or backup of it, lies at `offset`.
fn volume_by(disk: &Disk, offset: Offset) -> Result<Option<Box<Volume>>> {
    let Some(volume) = open_at(disk, offset)?.filter(|volume| volume.backup_in_use.is_none())
    else {
        return Ok(None);
    };
    let backup = volume
        .regions()
        .into_iter()
        .find(|region| region.kind == RegionKind::BackupBoot);
    let distance = backup
        .map(|region| region.extent.start - offset)
        .filter(|&distance| distance <= offset.0);
    if !volume.fat_begins_well()
        && let Some(distance) = distance
        && let Some(earlier) = open_at(disk, offset.back(distance))?
        && (earlier.fat_begins_well() || earlier.backup_in_use.is_none())
    {
        return Ok(Some(earlier));
    }
    Ok((volume.fat_begins_well() || volume.findings.is_empty()).then_some(volume))
}

/// `advance` is told how far the search has come.
pub fn volumes(disk: &Disk, within: Extent, advance: &dyn Fn(u64)) -> Result<Found> {
    let (mut found, mut buffer, mut at) = (
        Found {
            volumes: Vec::new(),
            gaps: Vec::new(),
            given_up: None,
        },
        Vec::new(),
        within.start,
    );
    let (mut backups, mut unreadable) = (HashSet::new(), 0);
    loop {
        at = disk
            .image
            .next_varied(at)
            .floor(within.start, SECTOR)
            .max(at);
        if at >= within.end() {
            return Ok(found);
        } else if unreadable >= MAX_UNREADABLE {
            found.gaps.push(format!(
                "stopped at byte {at} after {} that cannot be read",
                size(unreadable)
            ));
            return Ok(Found {
                given_up: Some(at),
                ..found
            });
        }
        let block = Extent::between(at, within.end()).take(BULK);
        let bytes = disk
            .image
            .read_bulk(block, &mut buffer)
            .unwrap_or_else(|error| {
                unreadable += block.len;
                found.gaps.extend(
                    found
                        .gaps
                        .is_empty()
                        .then(|| format!("{error:#}; what cannot be read is passed over")),
                );
                &[]
            });
        for (sector, _) in block
            .pieces(SECTOR)
            .zip(bytes.as_chunks::<512>().0)
            .filter(|(_, bytes)| may_start_volume(*bytes))
        {
            if backups.contains(&sector.start) {
                continue;
            }
            let Some(volume) = volume_by(disk, sector.start)? else {
                continue;
            };
            if found.volumes.len() == MAX_VOLUMES {
                found.gaps.push(format!(
                    "stopped at byte {} after {MAX_VOLUMES} volumes",
                    sector.start
                ));
                return Ok(found);
            }
            backups.extend(
                volume
                    .regions()
                    .iter()
                    .filter(|region| region.kind == RegionKind::BackupBoot)
                    .map(|region| region.extent.start),
            );
            if found
                .volumes
                .iter()
                .all(|known| known.geometry.start != volume.geometry.start)
            {
                found.volumes.push(*volume);
            }
        }
        at = block.end();
        advance(at - within.start);
    }
}

pub struct Orphan {
    pub cluster: Cluster,
    pub parent: Option<Cluster>,
    /// The files and directories in its first cluster.
    pub entries: Vec<Entry>,
}

/// Looks no further than `until`.
pub fn directories(
    disk: &Disk,
    volume: &Volume,
    until: Option<Offset>,
    advance: &dyn Fn(u64),
) -> Result<Vec<Orphan>> {
    let (geometry, end) = (
        &volume.geometry,
        volume
            .readable_end()?
            .min(until.unwrap_or(Offset(u64::MAX))),
    );
    let mut known = visit_claims(volume, &Default::default(), |_: Claim| ())?;
    let recovery = Recovery::build(disk, volume, &[])?;
    let deleted = recovery
        .all
        .iter()
        .filter(|remains| remains.entry.is_dir() && remains.rating != Rating::Overwritten);
    deleted
        .flat_map(|remains| &remains.runs)
        .for_each(|&run| known.insert(run));
    let (mut starts, mut at) = (Vec::new(), geometry.data_start);
    while let Some(first) = geometry
        .cluster_at(volume.image.next_varied(at))
        .filter(|&first| geometry.cluster_offset(first) < end)
    {
        let stretch = Run::between(first, (first + 256).min(geometry.all_clusters().end()));
        starts.extend(
            known
                .gaps(stretch)
                .flat_map(Run::clusters)
                .filter_map(|cluster| Some((cluster, volume.directory_start(cluster)?.parent))),
        );
        at = geometry.run_extent(stretch).end();
        advance(at - geometry.start);
    }
    // Those whose parent is not among them go first, and take in all that they list.
    let all: HashSet<_> = starts.iter().map(|&(cluster, _)| cluster).collect();
    starts.sort_by_key(|&(cluster, parent)| {
        (parent.is_some_and(|parent| all.contains(&parent)), cluster)
    });
    let recovery = Recovery::build(
        disk,
        volume,
        &starts
            .iter()
            .map(|&(cluster, _)| cluster)
            .collect::<Vec<_>>(),
    )?;
    let tops: HashSet<_> = recovery
        .all
        .iter()
        .filter(|remains| remains.entry.slots.is_empty())
        .map(|remains| remains.entry.first_cluster)
        .collect();
    starts.retain(|(cluster, _)| tops.contains(cluster));
    starts.sort_unstable();
    let orphan = |(cluster, parent)| {
        let (mut walk, mut entries) = (
            Walk::of_extents(
                volume,
                "/?",
                vec![geometry.cluster_extent(cluster)],
                Include::All,
            ),
            Vec::new(),
        );
        while let Some(Event::Entry) = walk.next() {
            entries.extend(walk.entry.has_path().then(|| walk.entry.clone()));
        }
        Orphan {
            cluster,
            parent,
            entries,
        }
    };
    Ok(starts.into_iter().map(orphan).collect())
}
