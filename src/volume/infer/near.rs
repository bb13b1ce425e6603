//! The volume whose remains lie close to the start of a site.

use std::ops::ControlFlow;

use anyhow::Result;

use super::choice::{Budget, Choice, choose};
use super::grid::{self, Grid};
use super::landmark::SECTOR;
use super::marks::{Keep, Marks, Seen, each_sector};
use super::plan::Setting;
use super::{exfat_plans, fat_plans};
use crate::base::units::{Extent, Offset, is_zero};
use crate::image::Image;
use crate::volume::{FsType, Reading, Site, Volume, exfat, fat};

/// How much is read of a site that shows no FAT. Cards align their data to 4 MiB.
const NEAR: u64 = 5 << 20;
/// How much is read past the first directory, or past a part of a narrow FAT.
const FOLLOWING: u64 = 2 << 20;
/// So many bytes that are not blank and show no run of links end the search through a FAT.
const MAX_UNLIKE_FAT: u64 = 1 << 20;
/// Two FATs of a 2 TiB volume with clusters of 32 KiB.
const LARGEST_FATS: u64 = 512 << 20;
/// The boot regions of exFAT at the largest sector size. One that is left there is no other
/// volume's.
const OWN_BOOT_REGIONS: u64 = 24 * 4096;

/// `None` unless the evidence leaves one answer. It reads a few MiB, and on through any FAT.
pub fn infer_near(image: &Image, site: Site, reading: Reading) -> Result<Option<Volume>> {
    let Some((choice, setting)) = choose_near(image, site, reading, &Budget::default())? else {
        return Ok(None);
    };
    choice.open(setting, None)
}

pub(super) fn choose_near<'i>(
    image: &'i Image,
    site: Site,
    reading: Reading,
    budget: &Budget,
) -> Result<Option<(Choice, Setting<'i>)>> {
    let marks = marks_from(image, site);
    let has_fat_or_dots = !marks.tables.is_empty() || marks.dots.len() > 1;
    let is_promising = (marks.has_entries() && has_fat_or_dots)
        || marks.has_telling_root
        || !marks.exfat_roots.is_empty();
    if !is_promising {
        return Ok(None);
    }

    // Only now, since a stream has to be unpacked to its end for its size.
    let end = match site.limit {
        Some(limit) => limit,
        None => Offset(image.size()?),
    };
    let setting = Setting {
        image,
        site,
        end,
        reading,
    };

    let choice = match choose_with_fat(setting, &marks, budget)? {
        Some(choice) => Some(choice),
        None => choose_without_fat(setting, &marks, budget)?,
    };
    Ok(choice.map(|choice| (choice, setting)))
}

fn choose_with_fat(setting: Setting, marks: &Marks, budget: &Budget) -> Result<Option<Choice>> {
    let mut grids = grid::agreed_by(&marks.dots);
    let first_dot = marks.dots.first().copied();
    if let Some(dot) = first_dot.filter(|&dot| !grids.iter().any(|grid| grid.has(dot))) {
        grids.extend(Grid::all_through(dot));
    }

    let mut plans = Vec::new();
    for grid in grids {
        plans.extend(fat_plans::with_fat(setting, marks, grid)?);
    }
    for &(at, tables) in &marks.exfat_roots {
        let bare = exfat_plans::without_fat(setting.image, marks, at, tables)?;
        plans.extend(exfat_plans::with_fat(setting, marks, &bare));
    }
    let by_dots = choose(setting, &plans, &marks.dots, budget)?;

    // A root that comes before the one found belongs to a later format, which left the rest.
    let first_listing = marks.listings.first();
    let is_earliest = |choice: &Choice| {
        let fats_end = choice
            .plan
            .fats
            .map(|it| it.start + u64::from(it.count) * it.len);
        first_listing.is_none_or(|&listing| Some(listing) >= fats_end)
    };
    if by_dots.as_ref().is_some_and(is_earliest) {
        return Ok(by_dots);
    }
    choose(
        setting,
        &fat_plans::by_root(setting, marks)?,
        &marks.dots,
        budget,
    )
}

fn choose_without_fat(setting: Setting, marks: &Marks, budget: &Budget) -> Result<Option<Choice>> {
    let mut plans = Vec::new();
    for grid in grid::agreed_by(&marks.dots) {
        plans.push(fat_plans::without_fat(setting, grid, &marks.dots, &|_| {
            true
        })?);
    }
    for &(at, tables) in &marks.exfat_roots {
        plans.extend(exfat_plans::without_fat(setting.image, marks, at, tables)?);
    }
    if let Some(&root_start) = marks.listings.first()
        && plans.is_empty()
        && marks.has_telling_root
    {
        plans = fat_plans::by_root_alone(setting, root_start)?;
    }
    choose(setting, &plans, &marks.dots, budget)
}

/// Stops at another volume's boot sector, since what follows is that volume's.
fn marks_from(image: &Image, site: Site) -> Marks {
    let limit = site.limit.unwrap_or(Offset(u64::MAX));
    let near_end = site.start + NEAR;
    let mut marks = Marks::new(Keep::First);
    let mut horizon = near_end;
    let mut is_in_data = false;
    let mut has_met_volume = false;
    let mut unlike_fat = 0;

    let mut at = site.start + SECTOR;
    while !has_met_volume && at < horizon.min(limit) {
        if at >= near_end && !is_in_data && unlike_fat > MAX_UNLIKE_FAT {
            break;
        }
        let stretch = Extent::between(at, horizon.min(limit)).take(FOLLOWING);
        let read = each_sector(image, stretch, |at, sector| {
            has_met_volume = starts_other_volume(sector, at - site.start);
            if has_met_volume {
                return ControlFlow::Break(());
            }
            match marks.note(at, sector) {
                Seen::Table(table) if !is_in_data => {
                    unlike_fat = 0;
                    let is_wide = table.width == FsType::Fat32;
                    let is_certain = table.has_head || table.sectors > 1;
                    let reach = if is_wide && is_certain {
                        LARGEST_FATS
                    } else {
                        FOLLOWING
                    };
                    horizon = horizon.max(at + reach).min(near_end + LARGEST_FATS);
                }
                Seen::Entries if !is_in_data && !marks.tables.is_empty() => {
                    is_in_data = true;
                    horizon = near_end.max(at + FOLLOWING);
                }
                _ if !is_zero(sector) => unlike_fat += SECTOR,
                _ => {}
            }
            ControlFlow::Continue(())
        });

        // What cannot be read is no evidence, and whatever needs those bytes says why.
        if read.is_err() {
            break;
        }
        at = stretch.end();
    }
    marks
}

fn starts_other_volume(sector: &[u8], distance: u64) -> bool {
    if exfat::is_boot_sector(sector) {
        return distance >= OWN_BOOT_REGIONS;
    }
    fat::resembles_boot_sector(sector) && fat::is_usable(sector)
}
