//! The volumes that landmarks imply, wherever in an area they lie.

use std::ops::ControlFlow;

use anyhow::Result;

use super::choice::{Budget, Choice, choose};
use super::grid::{self, Grid, MAX_GRIDS};
use super::landmark::{Dot, SECTOR, is_landmark, starts_any_fat};
use super::marks::{Marks, each_sector};
use super::near::choose_near;
use super::plan::{Plan, Setting};
use super::{exfat_plans, fat_plans};
use crate::base::units::{Extent, Offset};
use crate::image::Image;
use crate::volume::exfat::RootTables;
use crate::volume::{Probe, Reading, Site, State, Volume, may_start_volume, probe_stated};

/// So many fix any grid, and bound the memory of a search.
pub const MAX_LANDMARKS: usize = 1 << 18;
/// Partitions start on multiples of this.
const ALIGNMENT: u64 = 1 << 20;
/// Room for the reserved sectors and a fixed root.
const HEADER_ROOM: u64 = 34 << 20;
/// What a cluster takes in two FATs.
const FAT_BYTES_PER_CLUSTER: u64 = 8;
const MAX_LOOKBACK: u64 = 544 << 20;

/// One pass over `area`, for a caller that makes none of its own.
pub fn landmarks_in(image: &Image, area: Extent) -> Result<Vec<Offset>> {
    let mut landmarks = Vec::new();
    each_sector(image, area, |at, sector| {
        if is_landmark(sector) {
            landmarks.push(at);
        }
        if landmarks.len() == MAX_LANDMARKS {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    })?;
    Ok(landmarks)
}

/// The volumes in `site` that the landmarks imply, other than `current` and those that have a boot
/// sector. Those with a FAT come first, and then those with the most directories.
pub fn implied_by(
    image: &Image,
    site: Site,
    reading: Reading,
    current: Option<&Volume>,
    landmarks: &[Offset],
) -> Result<Vec<Volume>> {
    // What lies inside another file system is its files.
    if matches!(probe_stated(image, site, reading)?, Probe::Foreign(_)) {
        return Ok(Vec::new());
    }

    let image_end = Offset(image.size()?);
    let mut search = Search {
        setting: Setting {
            image,
            site,
            end: site.limit.map_or(image_end, |limit| limit.min(image_end)),
            reading,
        },
        budget: Budget::default(),
        dots: Vec::new(),
        fat_heads: Vec::new(),
        exfat_roots: Vec::new(),
        known: Vec::new(),
    };
    search.sort_out(&landmarks[..landmarks.len().min(MAX_LANDMARKS)])?;
    if let Some(current) = current {
        search.admit(current.clone())?;
    }

    search.find_by_fat_heads()?;
    search.find_fats_of_grids()?;
    search.find_exfat()?;
    search.find_without_fats()?;

    let mut found = search.known;
    found.drain(..usize::from(current.is_some()));
    found.retain(|volume| volume.inferred.is_some());
    Ok(found)
}

struct Search<'i> {
    setting: Setting<'i>,
    budget: Budget,
    // The landmarks that no known volume accounts for.
    dots: Vec<Dot>,
    fat_heads: Vec<Offset>,
    exfat_roots: Vec<(Offset, RootTables)>,
    known: Vec<Volume>,
}

impl Search<'_> {
    fn sort_out(&mut self, landmarks: &[Offset]) -> Result<()> {
        let area = Extent::between(self.setting.site.start, self.setting.end);
        for &at in landmarks.iter().filter(|&&at| area.contains(at)) {
            let sector = self.setting.image.peek(Extent::new(at, SECTOR))?;
            if let Some(dot) = Dot::in_sector(&sector, at) {
                self.dots.push(dot);
            } else if let Some(tables) = RootTables::in_sector(&sector) {
                self.exfat_roots.push((at, tables));
            } else if starts_any_fat(&sector) {
                self.fat_heads.push(at);
            }
        }
        Ok(())
    }

    /// Drops the landmarks that are the volume's own, or lie in its files.
    fn admit(&mut self, volume: Volume) -> Result<()> {
        let grid = Grid::of(&volume.geometry);
        let mut is_taken = taken_by(&volume)?;
        self.dots.retain(|&dot| !grid.has(dot) && !is_taken(dot.at));
        self.exfat_roots.retain(|&(at, _)| !is_taken(at));
        drop(is_taken);

        // Any other FAT in it is stale.
        let extent = volume.geometry.extent();
        self.fat_heads.retain(|&at| !extent.contains(at));
        self.known.push(volume);
        Ok(())
    }

    /// The volume that holds this byte now. One without a FAT cannot say what it holds.
    fn holder_of(&self, at: Offset) -> Option<&Volume> {
        let mut known = self.known.iter();
        known.find(|it| it.geometry.has_fat() && it.geometry.extent().contains(at))
    }

    fn find_by_fat_heads(&mut self) -> Result<()> {
        for _ in 0..MAX_GRIDS {
            if self.fat_heads.is_empty() {
                break;
            }
            let head = self.fat_heads.remove(0);
            let Setting { image, reading, .. } = self.setting;
            let site = self.setting_from(head).site;
            let chosen = choose_near(image, site, reading, &self.budget)?;
            if let Some((choice, _)) = chosen.filter(|(choice, _)| choice.plan.fats.is_some()) {
                self.accept(&choice, None)?;
            }
        }
        Ok(())
    }

    fn find_fats_of_grids(&mut self) -> Result<()> {
        for grid in grid::agreed_by(&self.dots) {
            let dots = self.dots_on(grid);
            if middle_of(&dots).is_none_or(|at| self.holder_of(at).is_some()) {
                continue;
            }

            let marks = Marks::before_end_of(self.setting.image, self.before_data(grid))?;
            let plans = fat_plans::with_fat(self.setting, &marks, grid)?;
            if let Some(choice) = choose(self.setting, &plans, &dots, &self.budget)? {
                self.accept(&choice, None)?;
            }
        }
        Ok(())
    }

    fn find_exfat(&mut self) -> Result<()> {
        for _ in 0..MAX_GRIDS {
            if self.exfat_roots.is_empty() {
                break;
            }
            let (at, tables) = self.exfat_roots.remove(0);
            let fat_len = tables.bitmap_len.saturating_mul(u32::BITS.into());
            let reach = fat_len.saturating_add(HEADER_ROOM + 2 * exfat_plans::LARGEST_CLUSTER);
            let marks = Marks::before_end_of(self.setting.image, self.before(at, reach))?;
            let bare = exfat_plans::without_fat(self.setting.image, &marks, at, tables)?;

            let plans = exfat_plans::with_fat(self.setting, &marks, &bare);
            if self.holder_of(at).is_none()
                && let Some(choice) = choose(self.setting, &plans, &[], &self.budget)?
            {
                self.accept(&choice, None)?;
            } else {
                self.try_without_fat(&bare, &[], at)?;
            }
        }
        Ok(())
    }

    fn find_without_fats(&mut self) -> Result<()> {
        for grid in grid::agreed_by(&self.dots) {
            self.try_grids(&[grid], &self.dots_on(grid))?;
        }

        // A directory by itself has only its files to tell the cluster size.
        let lone: Vec<_> = self.dots.iter().copied().take(MAX_GRIDS).collect();
        for dot in lone {
            if self.dots.contains(&dot) {
                self.try_grids(&Vec::from_iter(Grid::all_through(dot)), &[dot])?;
            }
        }
        Ok(())
    }

    fn try_grids(&mut self, grids: &[Grid], dots: &[Dot]) -> Result<()> {
        let Some(middle) = middle_of(dots) else {
            return Ok(());
        };
        let holder = self.holder_of(middle);
        let is_intact = |at| holder.is_none_or(|it| taken_by(it).is_ok_and(|mut test| !test(at)));

        let mut plans = Vec::new();
        for &grid in grids {
            plans.push(fat_plans::without_fat(
                self.setting,
                grid,
                dots,
                &is_intact,
            )?);
        }
        self.try_without_fat(&plans, dots, middle)
    }

    /// `inside` is a byte that the volume is known to have had.
    fn try_without_fat(&mut self, plans: &[Plan], dots: &[Dot], inside: Offset) -> Result<()> {
        let earliest = plans.iter().map(Plan::first_byte).min();
        let setting = self.setting_holding(earliest.unwrap_or(inside));
        let Some(choice) = choose(setting, plans, dots, &self.budget)? else {
            return Ok(());
        };
        self.accept(&choice, self.holder_of(inside).cloned())
    }

    fn accept(&mut self, choice: &Choice, successor: Option<Volume>) -> Result<()> {
        let plan = &choice.plan;
        if self
            .known
            .iter()
            .any(|it| Grid::of(&it.geometry) == plan.grid)
        {
            return Ok(());
        }
        if let Some(stated) = self.stated_with(plan.grid)? {
            return self.admit(stated);
        }

        let setting = match plan.fats {
            Some(fats) => self.setting_from(fats.start),
            None => self.setting_holding(plan.first_byte()),
        };
        match choice.open(setting, successor.as_ref())? {
            Some(volume) => self.admit(volume),
            None => Ok(()),
        }
    }

    /// The volume whose boot sector gives this grid, as that of a deleted image file would.
    fn stated_with(&self, grid: Grid) -> Result<Option<Volume>> {
        let Setting { image, reading, .. } = self.setting;
        let mut starts = Vec::new();
        each_sector(image, self.before_data(grid), |at, sector| {
            if may_start_volume(sector) {
                starts.push(at);
            }
            ControlFlow::Continue(())
        })?;

        for &start in starts.iter().rev().take(MAX_GRIDS) {
            let site = Site {
                start,
                ..self.setting.site
            };
            if let Probe::Volume(volume) = probe_stated(image, site, reading)?
                && Grid::of(&volume.geometry) == grid
            {
                return Ok(Some(*volume));
            }
        }
        Ok(None)
    }

    fn dots_on(&self, grid: Grid) -> Vec<Dot> {
        let dots = self.dots.iter().copied();
        dots.filter(|&dot| grid.has(dot)).collect()
    }

    /// Where the boot sector and the FATs of a volume with this grid can be.
    fn before_data(&self, grid: Grid) -> Extent {
        let clusters = grid.clusters_before(self.setting.end);
        self.before(
            grid.data_start,
            HEADER_ROOM + clusters * FAT_BYTES_PER_CLUSTER,
        )
    }

    fn before(&self, end: Offset, len: u64) -> Extent {
        let site_start = self.setting.site.start;
        let start = end.back(len.min(MAX_LOOKBACK)).floor(site_start, SECTOR);
        Extent::between(start, end)
    }

    /// For a volume whose first FAT starts here. Outside a partition nothing says where the
    /// reserved sectors begin, so it is taken to be where a partition would.
    fn setting_from(&self, fat_start: Offset) -> Setting<'_> {
        let mut setting = self.setting;
        let is_first = self.known.is_empty();
        if setting.site.partition.is_none() || !is_first {
            let aligned = fat_start.back(SECTOR).floor(Offset(0), ALIGNMENT);
            setting.site.start = aligned.max(setting.site.start);
        }
        setting
    }

    /// For a volume that has this byte. One from before the disk was partitioned starts earlier
    /// than the site.
    fn setting_holding(&self, first_byte: Offset) -> Setting<'_> {
        let mut setting = self.setting;
        if first_byte <= setting.site.start {
            setting.site.start = Offset(0);
        }
        setting
    }
}

fn middle_of(dots: &[Dot]) -> Option<Offset> {
    dots.get(dots.len() / 2).map(|dot| dot.at)
}

/// A test for the bytes that lie under a volume's own structures, or in clusters that it uses.
fn taken_by(volume: &Volume) -> Result<impl FnMut(Offset) -> bool> {
    let geometry = &volume.geometry;
    let structures = geometry.structures();
    let mut state_of = volume.states()?;

    Ok(move |at| match geometry.cluster_at(at) {
        Some(cluster) => !matches!(state_of(cluster), Ok(Some(State::Free) | None)),
        None => structures.iter().any(|extent| extent.contains(at)),
    })
}
