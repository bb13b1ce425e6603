//! Takes the plan that holds up best, unless another grid does as well, and says how sure that is.

use std::cell::Cell;
use std::sync::Arc;

use anyhow::Result;

use super::Inferred;
use super::landmark::Dot;
use super::plan::{Plan, Setting};
use super::trial::Trial;
use crate::base::advice::Advice;
use crate::base::code;
use crate::base::units::to_u32;
use crate::base::words::{counted, joined};
use crate::volume::fat::FAT16_MIN_CLUSTERS;
use crate::volume::{FsType, Root, Volume};

/// The work that one search may spend on trials, in the unit of [`Trial::cost`].
const BUDGET: u64 = 1 << 26;
/// A grid is sure only if it scores this much more than any other,
const SURE_LEAD: i64 = 3;
/// if so many things lie where it says,
const SURE_ANCHORS: u32 = 2;
/// and if there are so many sound entries for each damaged one.
const SOUND_PER_DAMAGED: u32 = 16;
/// Without a FAT a grid needs so many signs. Two dots of different volumes can line up by chance.
const LEAST_SIGNS: u32 = 3;
/// The first sector of a FAT counts for one.
const LEAST_SIGNS_WITH_FAT: u32 = 2;
const SURE_SIGNS: u32 = 4;

/// What is left of the work that a search may do.
pub struct Budget(Cell<u64>);

impl Default for Budget {
    fn default() -> Self {
        Self(Cell::new(BUDGET))
    }
}

impl Budget {
    /// False if there was not that much left.
    fn spend(&self, cost: u64) -> bool {
        self.0.set(self.0.get().saturating_sub(cost));
        !self.is_spent()
    }

    pub fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}

/// A plan that has been tried.
pub struct Choice {
    pub plan: Plan,
    trial: Trial,
    /// How many `.` entries lie on its grid.
    dots: u32,
    /// Its count of clusters goes with its width.
    is_usual_width: bool,
    /// How much more it scores than the best plan with another grid.
    lead: i64,
}

/// `None` if no plan holds up, or two grids do equally well, or the budget ends before all are
/// tried.
pub fn choose(
    setting: Setting,
    plans: &[Plan],
    dots: &[Dot],
    budget: &Budget,
) -> Result<Option<Choice>> {
    let mut tried = Vec::new();
    for &plan in plans {
        let Some(choice) = Choice::try_out(setting, plan, dots)? else {
            continue;
        };
        if !budget.spend(choice.trial.cost() + dots.len() as u64) {
            return Ok(None);
        }
        tried.push(choice);
    }

    let holding = tried.iter().enumerate().filter(|(_, it)| it.holds_up());
    let Some((index, _)) = holding.rev().max_by_key(|(_, choice)| choice.rank()) else {
        return Ok(None);
    };
    let mut best = tried.swap_remove(index);

    let rivals = tried.iter().filter(|it| it.plan.grid != best.plan.grid);
    if let Some(next) = rivals.map(Choice::score).max() {
        best.lead = best.score() - next;
    }
    Ok((best.lead > 0).then_some(best))
}

impl Choice {
    fn try_out(setting: Setting, plan: Plan, dots: &[Dot]) -> Result<Option<Self>> {
        let Some(volume) = plan.open(setting)? else {
            return Ok(None);
        };
        let mut dots = dots.to_vec();
        dots.retain(|&dot| plan.grid.has(dot) && volume.geometry.has(dot.cluster));

        let trial = match plan.fats {
            Some(_) => Trial::with_fat(&volume)?,
            None => Trial::without_fat(&volume, &dots)?,
        };
        let room = plan.grid.clusters_before(setting.end);
        Ok(Some(Self {
            plan,
            trial,
            dots: to_u32(dots.len() as u64),
            is_usual_width: (room < FAT16_MIN_CLUSTERS) == (plan.fs_type == FsType::Fat12),
            lead: i64::MAX,
        }))
    }

    fn score(&self) -> i64 {
        self.trial.score() + i64::from(self.plan.anchors)
    }

    fn rank(&self) -> (i64, bool, u32) {
        let whole_fats = self.plan.fats.map_or(0, |fats| fats.whole);
        (self.score(), self.is_usual_width, whole_fats)
    }

    /// How many things lie where the grid says. Chains show its size, but not its place.
    fn anchors(&self) -> u32 {
        self.plan.anchors + self.trial.directories + self.trial.in_place
    }

    /// Nothing but the bytes of files places the grid.
    fn rests_on_files(&self) -> bool {
        self.plan.anchors + self.trial.directories == 0 && self.dots < SURE_ANCHORS
    }

    fn holds_up(&self) -> bool {
        let trial = &self.trial;
        if self.rests_on_files() && trial.in_place <= trial.misplaced {
            return false;
        }
        match self.plan.fats {
            Some(fats) => {
                // Tables in programs can pass for the middle of a FAT, and for one entry.
                let signs = trial.fits + trial.directories + trial.in_place;
                let least = if fats.whole > 0 {
                    LEAST_SIGNS_WITH_FAT
                } else {
                    LEAST_SIGNS
                };
                signs >= least
                    && trial.fits > trial.misfits
                    && trial.directories >= trial.strays
                    && self.anchors() > 0
            }
            None if self.plan.fs_type == FsType::ExFat => true,
            None => self.dots + self.anchors() >= LEAST_SIGNS,
        }
    }

    fn is_sure(&self) -> bool {
        let trial = &self.trial;
        let is_borne_out = match self.plan.fats {
            Some(fats) => {
                let damaged = trial.misfits + trial.strays;
                let is_sound = damaged * SOUND_PER_DAMAGED <= trial.fits;
                fats.whole > 0 && is_sound && self.anchors() >= SURE_ANCHORS && self.is_root_sure()
            }
            None => self.dots + self.anchors() >= SURE_SIGNS,
        };
        let is_contradicted =
            self.rests_on_files() && trial.misplaced * SOUND_PER_DAMAGED > trial.in_place;
        is_borne_out && !is_contradicted && self.lead >= SURE_LEAD
    }

    /// Away from its usual place, only a `..` entry tells FAT32's root from another directory.
    fn is_root_sure(&self) -> bool {
        let grid = self.plan.grid;
        match (self.plan.fs_type, self.plan.root) {
            (FsType::Fat32, Some(Root::Chain(root))) => {
                grid.offset_of(root) == grid.data_start || self.trial.directories > 0
            }
            _ => true,
        }
    }

    /// The volume, with the finding that says how it is known.
    pub fn open(&self, setting: Setting, successor: Option<&Volume>) -> Result<Option<Volume>> {
        let Some(mut volume) = self.plan.open(setting)? else {
            return Ok(None);
        };

        let cause = match successor {
            Some(_) => "this is the volume from before a format",
            None => "the boot sector is gone",
        };
        let loss = match self.plan.fats {
            None => "; with no FAT left, its files count as deleted",
            Some(fats) if fats.whole == 0 => "; the start of the FAT is gone too",
            Some(_) => "",
        };
        let basis = self.basis();
        let message = format!("{cause}: the geometry is inferred from {basis}{loss}");
        let mut finding = code::BOOT_FIELD.at(volume.geometry.start, message);
        if self.plan.fats.is_none() {
            finding = finding.advising(Advice::TakeInDeleted);
        }

        volume.findings = vec![finding.versus("a boot sector", "other bytes")];
        volume.identity.facts = vec![("Geometry", format!("inferred from {basis}"))];
        volume.inferred = Some(Inferred {
            is_sure: self.is_sure(),
            successor: successor.cloned().map(Arc::new),
        });
        Ok(Some(volume))
    }

    fn basis(&self) -> String {
        let mut signs = Vec::new();
        if self.plan.fs_type == FsType::ExFat {
            signs.push("the bitmap, the up-case table".to_owned());
        }

        let counts = [
            (self.trial.fits, "chain"),
            (self.trial.directories.max(self.dots), "directory start"),
            (self.trial.in_place, "file"),
        ];
        let present = counts.into_iter().filter(|&(count, _)| count > 0);
        signs.extend(present.map(|(count, noun)| counted(count, noun).to_string()));
        joined(signs, ", ")
    }
}
