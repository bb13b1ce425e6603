//! The Raspberry Pi, by model, after its documentation.
//!
//! Each model's boot is followed from file to file: `firmware` has the bootloader's part, and
//! `system` the kernel's. The ROMs and loaders are closed, so a model will boot only where the
//! documents say so, will not only where something is surely lacking, and otherwise may.

mod attempt;
mod autoboot;
mod board;
mod codes;
mod concern;
mod config;
mod firmware;
mod flaw;
mod place;
mod system;
mod verdict;

use anyhow::Result;

use super::boot_sector;
use crate::base::finding::Finding;
use crate::disk::Disk;
use crate::volume::Volume;
use attempt::Attempt;
use autoboot::Autoboot;
use board::{Board, Loader};
pub use codes::CODES;
use codes::NO_MODEL;
use concern::{Concern, Doubt};
use flaw::Role;
pub use verdict::Chance;
use verdict::Outlook;

/// The volumes that the firmware may boot from.
struct Card<'d> {
    disk: &'d Disk,
    first: &'d Volume,
    later: Vec<&'d Volume>,
    autoboot: Autoboot<'d>,
}

/// How one model fares, for those who ask about it by name.
pub struct Prospect {
    pub name: &'static str,
    pub generation: u8,
    pub chance: Chance,
    pub reason: String,
}

pub fn check(disk: &Disk) -> Result<Vec<Finding>> {
    let Some(card) = Card::of(disk)? else {
        return Ok(vec![no_fat_volume(&stated_volumes(disk)?)]);
    };

    let outlooks = card.outlooks()?;
    let mut findings = card.autoboot.faults;
    findings.extend(verdict::findings(&outlooks));
    Ok(findings)
}

pub fn prospects(disk: &Disk) -> Result<Vec<Prospect>> {
    let prospect = |board: &Board, chance, reason| Prospect {
        name: board.name,
        generation: board.generation,
        chance,
        reason,
    };
    let Some(card) = Card::of(disk)? else {
        let hopeless = |board| {
            prospect(
                board,
                Chance::WillNot,
                "the disk has no FAT volume that it reads".to_owned(),
            )
        };
        return Ok(board::ALL.iter().map(hopeless).collect());
    };

    let outlooks = card.outlooks()?.into_iter();
    Ok(outlooks
        .map(|each| prospect(each.board, each.chance(), each.reason()))
        .collect())
}

/// Without a boot sector, the ROM sees no volume.
fn stated_volumes(disk: &Disk) -> Result<Vec<&Volume>> {
    let mut all = disk.volumes()?;
    all.retain(|volume| volume.inferred.is_none());
    Ok(all)
}

/// `others` are the volumes that there are instead.
fn no_fat_volume(others: &[&Volume]) -> Finding {
    match others.first() {
        Some(other) => boot_sector::wrong_type(other, &NO_MODEL, "the Raspberry Pi's ROM"),
        None => NO_MODEL.says("the disk has no FAT volume; make one with mkfs.fat"),
    }
}

impl<'d> Card<'d> {
    fn of(disk: &'d Disk) -> Result<Option<Self>> {
        let mut volumes = stated_volumes(disk)?;
        volumes.retain(|volume| boot_sector::has_bootable_type(volume));
        let Some((&first, later)) = volumes.split_first() else {
            return Ok(None);
        };

        let autoboot = autoboot::read(disk, first)?;
        Ok(Some(Self {
            disk,
            first,
            later: later.to_vec(),
            autoboot,
        }))
    }

    fn outlooks(&self) -> Result<Vec<Outlook<'d>>> {
        board::ALL.iter().map(|board| self.outlook(board)).collect()
    }

    fn outlook(&self, board: &'static Board) -> Result<Outlook<'d>> {
        let mut outlook = match self.autoboot.target {
            Some(target) => self.outlook_from(board, target)?,
            None => self.outlook_from_any(board)?,
        };
        if self.autoboot.is_doubtful {
            outlook.concerns.push(Concern::Doubt(Doubt::Autoboot));
        }
        Ok(outlook)
    }

    /// That from the first volume that lacks nothing, or else from the very first.
    fn outlook_from_any(&self, board: &'static Board) -> Result<Outlook<'d>> {
        let from_first = self.outlook_from(board, self.first)?;
        if from_first.chance() != Chance::WillNot {
            return Ok(from_first);
        }

        let is_tried = |volume| firmware::looks_bootable(&Attempt::new(board, volume, false));
        let mut has_failed_before = is_tried(self.first);
        for &volume in &self.later {
            let mut outlook = self.outlook_from(board, volume)?;
            if outlook.chance() == Chance::WillNot {
                has_failed_before |= is_tried(volume);
                continue;
            }

            if has_failed_before {
                outlook.concerns.push(Concern::Doubt(Doubt::EarlierVolume));
            }
            return Ok(outlook);
        }
        Ok(from_first)
    }

    /// Tries without and with the filters that an image cannot decide.
    fn outlook_from(&self, board: &'static Board, volume: &'d Volume) -> Result<Outlook<'d>> {
        let without = self.attempt(board, volume, false)?;
        let with = self.attempt(board, volume, true)?;
        if without.chance() == with.chance() {
            return Ok(without);
        }

        let mut hopeful = if without.chance() == Chance::WillNot {
            with
        } else {
            without
        };
        hopeful.concerns.insert(0, Concern::Doubt(Doubt::Filter));
        Ok(hopeful)
    }

    fn attempt(
        &self,
        board: &'static Board,
        volume: &'d Volume,
        passes_unknown: bool,
    ) -> Result<Outlook<'d>> {
        let mut attempt = Attempt::new(board, volume, passes_unknown);

        // The ROM knows no `autoboot.txt`. It is `bootcode.bin` that goes on to another volume.
        if board.loader == Loader::Bootcode {
            attempt.volume = self.first;
            if self.autoboot.target.is_none() && !attempt.has(firmware::BOOTCODE) {
                attempt.volume = volume;
            }
            attempt.need(firmware::BOOTCODE, Role::Bootcode)?;
        }
        let starts_from = attempt.volume;

        attempt.volume = volume;
        if !attempt.has_failed() {
            firmware::boot(&mut attempt)?;
        }

        let mut concerns = attempt.concerns;
        concerns.extend(place::concerns(self.disk, starts_from, board.loader)?);
        Ok(Outlook {
            board,
            volume,
            concerns,
        })
    }
}
