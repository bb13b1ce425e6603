//! Volumes that no boot sector states: those that have lost it, and those from before a format.

use anyhow::Result;

use crate::base::units::{Extent, Offset};
use crate::disk::Disk;
use crate::locate::Atlas;
use crate::volume::{Probe, Site, Volume, implied_by, probe};

/// The volumes in `area` that these sectors imply, other than `current` and any that has a boot
/// sector. One whose directories lie inside another volume is a former one.
///
/// `landmarks` are the sectors for which `is_landmark` held, in disk order. Besides them, only the
/// stretch before each volume's data is read.
pub fn inferred_in(
    atlas: &Atlas,
    area: Extent,
    current: Option<&Volume>,
    landmarks: &[Offset],
) -> Result<Vec<Volume>> {
    atlas.watch().proceed()?;
    let disk = atlas.disk();
    let site = Site {
        limit: Some(area.end()),
        ..site_at(disk, area.start)
    };
    implied_by(
        &disk.image,
        site,
        disk.selection.reading,
        current,
        landmarks,
    )
}

/// An inferred volume, and how a command reaches it.
pub struct Reached {
    pub volume: Volume,
    pub route: Route,
}

/// What to select so as to open a volume.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub partition: Option<u32>,
    pub start: Offset,
    /// Where its data starts, if it takes a search of the site to find it.
    pub search: Option<Offset>,
}

impl Route {
    /// For a volume that opens at its start.
    pub fn to(volume: &Volume) -> Self {
        Self {
            partition: volume.partition,
            start: volume.geometry.start,
            search: None,
        }
    }
}

/// Every inferred volume in the disk's scope but those that their partitions open as. `stated` are
/// the volumes that were found by their boot sectors.
pub fn inferred(atlas: &Atlas, stated: &[Volume], landmarks: &[Offset]) -> Result<Vec<Reached>> {
    let disk = atlas.disk();
    let mut reached: Vec<Reached> = Vec::new();

    for (area, current) in areas(disk, stated)? {
        let first = landmarks.partition_point(|&at| at < area.start);
        let end = landmarks.partition_point(|&at| at < area.end());
        let mut volumes = Vec::new();
        if first < end {
            volumes = inferred_in(atlas, area, current, &landmarks[first..end])?;
        }
        if volumes.is_empty() && current.is_none() && area.len > 0 {
            volumes.extend(inferred_at_start(disk, area));
        }

        for volume in volumes {
            let mut known = stated.iter().chain(reached.iter().map(|it| &it.volume));
            if !known.any(|other| other.shares_grid_with(&volume)) {
                let route = route_to(disk, &volume, area)?;
                reached.push(Reached { volume, route });
            }
        }
    }
    Ok(reached)
}

/// The selected partitions, the volumes outside them, and what is left between all those.
fn areas<'v>(disk: &'v Disk, stated: &'v [Volume]) -> Result<Vec<(Extent, Option<&'v Volume>)>> {
    let scope = disk.scope()?;
    let mut areas = Vec::new();
    for candidate in disk.selected() {
        if let Some(limit) = candidate.site.limit {
            let extent = Extent::between(candidate.site.start, limit.min(scope.end()));
            areas.push((extent, disk.volume_of(candidate)?));
        }
    }
    for volume in stated {
        let extent = volume.geometry.extent();
        if !areas.iter().any(|(area, _)| area.contains(extent.start)) {
            areas.push((extent, Some(volume)));
        }
    }

    let mut covered: Vec<_> = areas.iter().map(|&(area, _)| area).collect();
    covered.push(Extent::new(scope.end(), 0));
    covered.sort_by_key(|area| area.start);
    let mut at = scope.start;
    for area in covered {
        areas.push((Extent::between(at, area.start), None));
        at = at.max(area.end());
    }
    Ok(areas)
}

/// A volume that has lost its FATs and has no subdirectory leaves no landmark.
fn inferred_at_start(disk: &Disk, area: Extent) -> Option<Volume> {
    let site = Site {
        limit: Some(area.end()),
        ..site_at(disk, area.start)
    };
    // What cannot be read has been reported by the pass.
    match probe(&disk.image, site, disk.selection.reading) {
        Ok(Probe::Volume(volume)) if volume.inferred.is_some() => Some(*volume),
        _ => None,
    }
}

fn route_to(disk: &Disk, volume: &Volume, area: Extent) -> Result<Route> {
    let own_site = site_at(disk, volume.geometry.start);
    if !volume.is_former()
        && let Probe::Volume(opened) = probe(&disk.image, own_site, disk.selection.reading)?
        && opened.shares_grid_with(volume)
        && opened.geometry.has_fat() == volume.geometry.has_fat()
    {
        return Ok(Route {
            partition: own_site.partition,
            ..Route::to(volume)
        });
    }

    Ok(Route {
        partition: site_at(disk, area.start).partition,
        start: area.start,
        search: Some(volume.geometry.data_start),
    })
}

/// The partition that starts here, or else the site that an offset would select.
fn site_at(disk: &Disk, start: Offset) -> Site {
    let mut sites = disk.candidates.iter().map(|candidate| candidate.site);
    sites.find(|site| site.start == start).unwrap_or(Site {
        start,
        disk_sector_size: Some(disk.table.sector_size),
        ..Site::default()
    })
}
