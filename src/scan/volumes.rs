//! Tries every sector of a disk as a boot sector.

use std::collections::HashSet;
use std::ops::ControlFlow;

use anyhow::Result;

use crate::base::units::{Extent, Offset, to_usize};
use crate::base::watch::Stage;
use crate::disk::Disk;
use crate::image::{BULK, Buffer};
use crate::locate::Atlas;
use crate::volume::{
    MAX_LANDMARKS, Probe, RegionKind, Site, Volume, is_landmark, may_start_volume, probe_stated,
};

/// The smallest sector that disks have, so no volume starts between two multiples of it.
const STEP: u64 = 512;
/// More than any real disk holds. An image made of boot sectors would otherwise take for ever.
const MAX_VOLUMES: usize = 256;
/// A cut container can claim any size, all of it unreadable.
const MAX_UNREADABLE: u64 = 4 << 30;

/// Why a part of the disk was not searched.
#[derive(Clone, Debug)]
pub enum Gap {
    /// The first read that failed. The search went on after it.
    Unreadable {
        why: String,
    },
    TooMuchUnreadable {
        stopped_at: Offset,
        bytes: u64,
    },
    TooManyVolumes {
        stopped_at: Offset,
        limit: usize,
    },
    /// The search for volumes without a boot sector failed.
    Inference {
        why: String,
    },
    /// The search for a volume's directories failed.
    Directories {
        volume: String,
        why: String,
    },
}

#[derive(Default)]
pub struct Found {
    /// Those that a table lists too, in disk order.
    pub volumes: Vec<Volume>,
    /// The sectors from which other volumes can be inferred, in disk order.
    pub landmarks: Vec<Offset>,
    pub gaps: Vec<Gap>,
}

impl Found {
    /// Where the search gave up on what cannot be read, if it did.
    pub fn given_up_at(&self) -> Option<Offset> {
        self.gaps.iter().find_map(|gap| match gap {
            Gap::TooMuchUnreadable { stopped_at, .. } => Some(*stopped_at),
            _ => None,
        })
    }
}

struct Search<'d> {
    disk: &'d Disk,
    found: Found,
    /// The backup boot sectors of the volumes found, which start no volume of their own.
    backups: HashSet<Offset>,
    unreadable_bytes: u64,
}

/// Every volume that starts within the disk's scope.
pub fn volumes(atlas: &Atlas) -> Result<Found> {
    let disk = atlas.disk();
    let scope = disk.scope()?;
    let progress = atlas.watch().begin(Stage::SeekingVolumes, Some(scope.len));
    let mut search = Search {
        disk,
        found: Found::default(),
        backups: HashSet::new(),
        unreadable_bytes: 0,
    };

    let mut buffer = Buffer::default();
    let mut at = scope.start;
    loop {
        at = disk.image.next_varied(at).floor(scope.start, STEP).max(at);
        let block = Extent::between(at, scope.end()).take(BULK);
        if block.len == 0 || search.try_block(block, &mut buffer)?.is_break() {
            return Ok(search.found);
        }

        at = block.end();
        progress.reach(at - scope.start)?;
    }
}

impl Search<'_> {
    /// Breaks at a limit.
    fn try_block(&mut self, block: Extent, buffer: &mut Buffer) -> Result<ControlFlow<()>> {
        if self.unreadable_bytes >= MAX_UNREADABLE {
            self.found.gaps.push(Gap::TooMuchUnreadable {
                stopped_at: block.start,
                bytes: self.unreadable_bytes,
            });
            return Ok(ControlFlow::Break(()));
        }

        let bytes = match self.disk.image.read_bulk(block, buffer) {
            Ok(bytes) => bytes,
            Err(error) => {
                if self.unreadable_bytes == 0 {
                    self.found.gaps.push(Gap::Unreadable {
                        why: format!("{error:#}"),
                    });
                }
                self.unreadable_bytes += block.len;
                return Ok(ControlFlow::Continue(()));
            }
        };

        for (sector, bytes) in block.pieces(STEP).zip(bytes.chunks_exact(to_usize(STEP))) {
            if is_landmark(bytes) && self.found.landmarks.len() < MAX_LANDMARKS {
                self.found.landmarks.push(sector.start);
            }
            if may_start_volume(bytes) && self.try_sector(sector.start)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn try_sector(&mut self, offset: Offset) -> Result<ControlFlow<()>> {
        if self.backups.contains(&offset) {
            return Ok(ControlFlow::Continue(()));
        }
        let Some(volume) = volume_by(self.disk, offset)? else {
            return Ok(ControlFlow::Continue(()));
        };
        if self.found.volumes.len() == MAX_VOLUMES {
            self.found.gaps.push(Gap::TooManyVolumes {
                stopped_at: offset,
                limit: MAX_VOLUMES,
            });
            return Ok(ControlFlow::Break(()));
        }

        self.backups.extend(backup_of(&volume));
        let start = volume.geometry.start;
        if self
            .found
            .volumes
            .iter()
            .all(|known| known.geometry.start != start)
        {
            self.found.volumes.push(volume);
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// The volume whose boot sector, or backup of it, lies at `offset`.
pub fn volume_by(disk: &Disk, offset: Offset) -> Result<Option<Volume>> {
    let Some(volume) = open_at(disk, offset)? else {
        return Ok(None);
    };
    if volume.backup_in_use.is_some() {
        return Ok(None);
    }
    if volume.fat_begins_well() {
        return Ok(Some(volume));
    }

    // No FAT lies where this sector says, so it may be the backup of a volume that starts earlier.
    if let Some(backup) = backup_of(&volume)
        && let Some(start) = offset.0.checked_sub(backup - offset)
        && let Some(earlier) = open_at(disk, Offset(start))?
        && (earlier.fat_begins_well() || earlier.backup_in_use.is_none())
    {
        return Ok(Some(earlier));
    }

    // Without a FAT to bear it out, only a flawless boot sector counts.
    Ok(volume.findings.is_empty().then_some(volume))
}

fn open_at(disk: &Disk, start: Offset) -> Result<Option<Volume>> {
    let site = Site {
        start,
        disk_sector_size: Some(disk.table.sector_size),
        ..Site::default()
    };
    match probe_stated(&disk.image, site, disk.selection.reading)? {
        Probe::Volume(volume) => Ok(Some(*volume)),
        _ => Ok(None),
    }
}

fn backup_of(volume: &Volume) -> Option<Offset> {
    let regions = volume.regions();
    let backup = regions
        .iter()
        .find(|region| region.kind == RegionKind::BackupBoot)?;
    Some(backup.extent.start)
}
