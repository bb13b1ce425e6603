//! One stretch of a disk, under each grid that it has had: that of its volume, those of earlier
//! formats, and one that is inferred from where the remaining files start.

use std::collections::BTreeMap;

use anyhow::Result;

use super::allowance::Allowance;
use super::find::Find;
use super::gather::Living;
use super::grid::{Grid, SECTOR};
use super::lead::Leads;
use super::lines::loose_text;
use super::sorter::{Allowances, Sorter};
use super::space::Space;
use super::survey::Survey;
use crate::base::cover::Cover;
use crate::base::units::{Cluster, Extent, Offset};
use crate::base::watch::Stage;
use crate::content::Format;
use crate::locate::Atlas;
use crate::volume::Volume;

/// How many times the unexplained data may be fed to plain trials, and to searches.
const TRIAL_PASSES: u64 = 16;
const SEARCH_PASSES: u64 = 8;
/// How many times as much may be written in guesses.
const GUESS_PASSES: u64 = 4;
/// What even the smallest disk gets of each.
const LEAST_ALLOWANCE: u64 = 2 << 30;

/// A time in which the stretch had one grid.
pub struct Era {
    grid: Grid,
    leads: Leads,
}

impl Era {
    pub fn of(
        atlas: &Atlas,
        volume: &Volume,
        living: &mut Living,
        survey: &Survey,
    ) -> Result<Self> {
        let grid = Grid::of_volume(&volume.geometry, volume.readable_end()?);
        let leads = living.all_leads(atlas, volume, grid, &survey.directories)?;
        Ok(Self {
            grid,
            leads: Leads::new(leads),
        })
    }

    fn has_lead_at(&self, offset: Offset) -> bool {
        let cluster = self.grid.starting_at(offset);
        cluster.is_some_and(|cluster| self.leads.at(cluster).next().is_some())
    }
}

#[derive(Default)]
pub struct Harvest {
    pub finds: Vec<Find>,
    /// How many entries were left with nothing of their data.
    pub gone: u64,
    /// An allowance ran out, so more might have been found.
    pub is_cut_short: bool,
}

/// The work on one stretch.
pub struct Dig<'a> {
    atlas: &'a Atlas,
    area: Extent,
    survey: &'a Survey,
    allowances: Allowances,
    /// The bytes of sound files, of the volume's own records, and of the files settled so far.
    taken: Vec<Extent>,
    harvest: Harvest,
    /// Files that break off, by where they start.
    broken: BTreeMap<Offset, Find>,
    /// The grid that has given the most files, and how many.
    richest: Option<(Grid, usize)>,
}

impl<'a> Dig<'a> {
    /// Nothing is looked for in `explained`.
    pub fn new(atlas: &'a Atlas, area: Extent, survey: &'a Survey, explained: Vec<Extent>) -> Self {
        let allowance =
            |passes: u64| Allowance::of(survey.data.saturating_mul(passes).max(LEAST_ALLOWANCE));
        Self {
            atlas,
            area,
            survey,
            allowances: Allowances {
                trials: allowance(TRIAL_PASSES),
                searches: allowance(SEARCH_PASSES),
                guesses: Allowance::of(
                    survey
                        .data
                        .saturating_mul(GUESS_PASSES)
                        .max(area.len.min(LEAST_ALLOWANCE)),
                ),
            },
            taken: explained,
            harvest: Harvest::default(),
            broken: BTreeMap::new(),
            richest: None,
        }
    }

    /// `eras` are the latest first.
    pub fn harvest(mut self, mut eras: Vec<Era>) -> Result<Harvest> {
        let grids: Vec<_> = eras.iter().map(|era| era.grid).collect();
        while !eras.is_empty() {
            let era = eras.remove(0);
            let is_an_earlier_ones = |offset| {
                !era.has_lead_at(offset) && eras.iter().any(|earlier| earlier.has_lead_at(offset))
            };
            let wanted = self
                .open_starts()
                .filter(|&(offset, _)| !is_an_earlier_ones(offset))
                .collect();
            self.sort(era, wanted)?;
        }

        let is_off_grid = |offset| grids.iter().all(|grid| grid.starting_at(offset).is_none());
        let strays: Vec<_> = self
            .open_starts()
            .filter(|&(offset, _)| is_off_grid(offset))
            .collect();
        if !strays.is_empty() || grids.is_empty() {
            let offsets: Vec<_> = strays.iter().map(|&(offset, _)| offset).collect();
            let grid = Grid::fitting(self.area, &offsets);

            // A few strays show no grid, and so give no cause to try the others again.
            let wanted = if grid.cluster_size > SECTOR {
                self.open_starts().collect()
            } else {
                strays
            };
            self.sort(
                Era {
                    grid,
                    leads: Leads::default(),
                },
                wanted,
            )?;
        }
        self.finish()
    }

    /// The signatures that lie in no file yet. Those of a broken file with an entry are used up.
    fn open_starts(&self) -> impl Iterator<Item = (Offset, &'static Format)> {
        let taken = Cover::of(self.taken.clone());
        let has_entry = |offset| {
            self.broken
                .get(&offset)
                .is_some_and(|find| find.origin.is_some())
        };
        let starts = self.survey.starts.iter().copied();
        starts.filter(move |&(offset, _)| !taken.contains(offset) && !has_entry(offset))
    }

    fn space_on(&self, grid: Grid) -> Space<'a> {
        let mut space = Space::new(&self.atlas.disk().image, grid, self.survey, &self.taken);
        for cluster in self
            .survey
            .starts
            .iter()
            .filter_map(|&(offset, _)| grid.starting_at(offset))
        {
            space.mark_start(cluster);
        }
        space
    }

    fn sort(&mut self, era: Era, wanted: Vec<(Offset, &'static Format)>) -> Result<()> {
        let on_grid = |(offset, format)| Some((era.grid.starting_at(offset)?, format));
        let starts: Vec<(Cluster, _)> = wanted.into_iter().filter_map(on_grid).collect();

        let progress = self
            .atlas
            .watch()
            .begin(Stage::Judging, Some(self.survey.data));
        let sorted = Sorter::new(
            self.space_on(era.grid),
            era.leads,
            starts,
            &self.allowances,
            &progress,
        )
        .sort()?;

        if self
            .richest
            .is_none_or(|(_, most)| sorted.finds.len() > most)
        {
            self.richest = Some((era.grid, sorted.finds.len()));
        }
        self.taken
            .extend(sorted.finds.iter().flat_map(Find::proven_extents));
        self.harvest.finds.extend(sorted.finds);
        self.harvest.gone += sorted.gone;
        for find in sorted.broken {
            self.broken.entry(find.start()).or_insert(find);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Harvest> {
        // A piece inside a file that was found, or inside another piece, is no file of its own.
        let taken = Cover::of(self.taken.clone());
        let mut reach = Offset(0);
        for (start, find) in std::mem::take(&mut self.broken) {
            if find.origin.is_some() || (!taken.contains(start) && start >= reach) {
                reach = start + find.proven().min(find.extents[0].len);
                self.taken.extend(find.proven_extents());
                self.harvest.finds.push(find);
            }
        }

        if let Some((grid, _)) = self.richest {
            let text = loose_text(&self.space_on(grid), self.atlas.watch())?;
            self.harvest.finds.extend(text);
        }

        let Allowances {
            trials,
            searches,
            guesses,
        } = &self.allowances;
        self.harvest.is_cut_short = trials.is_spent() || searches.is_spent() || guesses.is_spent();
        Ok(self.harvest)
    }
}
