//! One start of the firmware: it tries each device in turn, whatever its type, until the boot
//! manager picks a loader.

use anyhow::Result;

use super::codes::{BOOT_SECTOR, NO_LOADER, TABLE};
use super::devices::{self, Medium, Offer};
use super::loader::{self, Loader, Loaders};
use super::machine::{FOLDER, MACHINES, Machine, X64};
use super::mount::Mount;
use super::pe::Fate;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::check::profile::boot_sector;
use crate::disk::Disk;
use crate::volume::Volume;

/// A device that was offered.
struct Visit {
    start: Offset,
    /// Or why it was not mounted.
    loaders: Result<Loaders, Finding>,
}

pub struct Attempt {
    offer: Offer,
    visits: Vec<Visit>,
    /// Why firmware gets no further than these visits.
    pub hang: Option<Finding>,
}

impl Attempt {
    pub fn make(disk: &Disk, medium: Medium) -> Result<Self> {
        let offer = devices::offer(disk, medium)?;
        let mut hang = offer.hang.clone();
        let mut visits = Vec::new();
        let picked = disk.picked().map(|candidate| candidate.site.start);

        for &device in &offer.devices {
            if hang.is_some() {
                break;
            }
            if picked.is_some_and(|start| start != device.start) {
                continue;
            }

            let loaders = match Mount::open(&disk.image, device)? {
                Ok(mount) => Ok(loader::find_all(&mount)?),
                Err(refusal) => Err(refusal.objection.finding(refusal.code)),
            };
            if let Ok(loaders) = &loaders
                && loaders.hangs
            {
                hang = loaders.obstacle.clone();
            }
            let start = device.start;
            visits.push(Visit { start, loaders });
        }
        Ok(Self {
            offer,
            visits,
            hang,
        })
    }

    /// Every loader that firmware finds, in its order, each with the start of its volume.
    pub fn loaders(&self) -> impl Iterator<Item = (Offset, &Loader)> {
        self.visits.iter().flat_map(|visit| {
            let found = visit.loaders.iter().flat_map(|loaders| &loaders.found);
            found.map(|loader| (visit.start, loader))
        })
    }

    /// Where the volume starts that boots. A disk with a loader for x64 is judged by that machine,
    /// and any other by the first machine that it starts.
    pub fn booted(&self) -> Option<Offset> {
        if self.loaders().any(|(_, loader)| loader.machine == X64) {
            return self.booted_by(X64);
        }
        MACHINES
            .into_iter()
            .find_map(|machine| self.booted_by(machine))
    }

    fn booted_by(&self, machine: Machine) -> Option<Offset> {
        let is_picked = |loader: &Loader| {
            loader.machine == machine && !matches!(loader.fate, Fate::PassedOver(_))
        };
        let (start, picked) = self.loaders().find(|(_, loader)| is_picked(loader))?;
        picked.fate.is_start().then_some(start)
    }

    /// Why firmware cannot look into the folder of loaders on `volume`, if it cannot.
    pub fn obstacle(&self, volume: &Volume) -> Option<Finding> {
        let start = volume.geometry.start;
        let Some(visit) = self.visits.iter().find(|visit| visit.start == start) else {
            let unlisted = || TABLE.at(start, "EDK2 finds no partition here");
            return Some(
                self.offer
                    .why_withheld(start)
                    .cloned()
                    .unwrap_or_else(unlisted),
            );
        };

        let obstacle = match &visit.loaders {
            Ok(loaders) => loaders.obstacle.clone()?,
            Err(_) if !boot_sector::has_bootable_type(volume) => {
                boot_sector::wrong_type(volume, &BOOT_SECTOR, "UEFI firmware")
            }
            Err(_) if volume.backup_in_use.is_some() => only_backup(start),
            Err(why) => why.clone(),
        };
        Some(obstacle.of_partition(volume.partition))
    }

    /// Why firmware finds no loader on `volume`, if that has one for other readers.
    pub fn missed(&self, volume: &Volume) -> Option<Finding> {
        let is_file = |path: &String| {
            volume
                .entry_named(path)
                .is_some_and(|entry| !entry.is_dir())
        };
        let is_seen = self
            .loaders()
            .any(|(start, _)| start == volume.geometry.start);
        if is_seen || !MACHINES.map(Machine::loader_path).iter().any(is_file) {
            return None;
        }

        self.obstacle(volume).or_else(|| {
            let message = "EDK2 reads the directories differently and finds no loader; \
                           copy the files to a new volume";
            let finding = NO_LOADER.says(message).of_path(FOLDER);
            Some(finding.of_partition(volume.partition))
        })
    }
}

fn only_backup(start: Offset) -> Finding {
    let message = "the first boot sector is unusable and its backup is not tried; \
                   restore it from the backup";
    BOOT_SECTOR
        .at(start, message)
        .versus("a boot sector", "only its backup")
}
