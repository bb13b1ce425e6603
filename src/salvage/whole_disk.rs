//! Cuts a disk into its volumes and the stretches between them, and digs in each.

use anyhow::Result;

use super::eras::{Dig, Era};
use super::find::Find;
use super::gather::Living;
use super::naming::name_lost_chains;
use super::survey::{MAX_STARTS, Survey};
use crate::base::cover::Cover;
use crate::base::units::Extent;
use crate::locate::Atlas;
use crate::scan;
use crate::volume::{Probe, Volume};

#[derive(Default)]
pub struct Salvage {
    /// In disk order.
    pub finds: Vec<Find>,
    /// How many entries of lost files were left with nothing of their data.
    pub gone: u64,
    pub shortfalls: Vec<Shortfall>,
    /// The partitions that were not searched, each with the name of its file system.
    pub left_alone: Vec<(u32, &'static str)>,
}

/// Why more files may be on the disk than were found.
#[derive(Clone, Debug)]
pub enum Shortfall {
    /// The first read that failed.
    Unreadable {
        why: String,
    },
    TooManyFiles {
        limit: usize,
    },
    SearchCutShort,
    /// The entries of the volume with this title could not be used.
    Entries {
        volume: String,
        why: String,
    },
}

/// Everything that the selected part of the disk has lost. Partitions that hold other file systems
/// are left alone, unless the user picked them.
pub fn salvage(atlas: &Atlas) -> Result<Salvage> {
    let disk = atlas.disk();
    let scope = disk.scope()?;
    let mut salvage = Salvage::default();

    let mut done = Vec::new();
    for candidate in disk.selected() {
        match disk.probe(candidate)? {
            Probe::Volume(volume) => {
                let area = area_of(volume)?;
                let is_mountable = volume.backup_in_use.is_none() && volume.inferred.is_none();
                salvage.dig_in_volume(atlas, volume, area, is_mountable)?;
                done.push(area);
            }
            Probe::Foreign(name) if disk.picked().is_none() => {
                if let Some(partition) = disk.partition(candidate.site.partition) {
                    salvage.left_alone.push((partition.index, name));
                    done.push(partition.extent);
                }
            }
            _ => {}
        }
    }

    for area in Cover::of(done).gaps(scope) {
        salvage.dig_outside_volumes(atlas, area)?;
    }
    salvage.finds.sort_by_key(Find::start);
    Ok(salvage)
}

fn area_of(volume: &Volume) -> Result<Extent> {
    let extent = volume.geometry.extent();
    Ok(Extent::between(
        extent.start,
        extent.end().min(volume.readable_end()?),
    ))
}

impl Salvage {
    fn dig_in_volume(
        &mut self,
        atlas: &Atlas,
        volume: &Volume,
        area: Extent,
        is_mountable: bool,
    ) -> Result<()> {
        let geometry = &volume.geometry;
        let living = Living::of(volume, is_mountable, atlas.watch());
        let mut living = self
            .or_without_entries(atlas, volume, living)?
            .unwrap_or_default();

        let sound = living.explained.runs(geometry.all_clusters());
        let mut explained: Vec<_> = sound.map(|run| geometry.run_extent(run)).collect();
        explained.push(Extent::between(geometry.start, geometry.data_start));
        let unexplained = Cover::of(explained.clone()).gaps(area);
        let survey = self.survey(atlas, Some(volume), &unexplained)?;

        let era = Era::of(atlas, volume, &mut living, &survey);
        let mut eras = Vec::from_iter(self.or_without_entries(atlas, volume, era)?);
        for former in scan::inferred_in(atlas, area, Some(volume), &survey.landmarks)? {
            let era = Era::of(atlas, &former, &mut Living::default(), &survey);
            eras.extend(self.or_without_entries(atlas, &former, era)?);
        }

        let mut finds = self.harvest(Dig::new(atlas, area, &survey, explained), eras)?;
        name_lost_chains(&mut finds, living.empty);
        for find in &mut finds {
            find.partition = volume.partition;
        }
        self.finds.extend(finds);
        Ok(())
    }

    /// A volume that no table lists is dug in as such, and the rest by content alone.
    fn dig_outside_volumes(&mut self, atlas: &Atlas, area: Extent) -> Result<()> {
        let survey = self.survey(atlas, None, &[area])?;

        let mut unlisted = Vec::new();
        for &offset in &survey.boot_sectors {
            unlisted.extend(scan::volume_by(atlas.disk(), offset)?);
        }
        if unlisted.is_empty() {
            unlisted = scan::inferred_in(atlas, area, None, &survey.landmarks)?;
        }

        // One that starts inside another is its backup, or an image that is stored in it.
        let mut done: Vec<Extent> = Vec::new();
        for volume in unlisted {
            let is_inside = done
                .iter()
                .any(|earlier| earlier.contains(volume.geometry.start));
            if !is_inside && let Some(own) = area_of(&volume)?.overlap(area) {
                self.dig_in_volume(atlas, &volume, own, false)?;
                done.push(own);
            }
        }

        let finds = self.harvest(Dig::new(atlas, area, &survey, done), Vec::new())?;
        self.finds.extend(finds);
        Ok(())
    }

    fn survey(
        &mut self,
        atlas: &Atlas,
        volume: Option<&Volume>,
        areas: &[Extent],
    ) -> Result<Survey> {
        let survey = Survey::of(&atlas.disk().image, volume, areas, atlas.watch())?;
        if let Some(why) = survey.unreadable.clone() {
            self.shortfalls.push(Shortfall::Unreadable { why });
        }
        if survey.is_cut {
            self.shortfalls
                .push(Shortfall::TooManyFiles { limit: MAX_STARTS });
        }
        Ok(survey)
    }

    fn harvest(&mut self, dig: Dig, eras: Vec<Era>) -> Result<Vec<Find>> {
        let harvest = dig.harvest(eras)?;
        self.gone += harvest.gone;
        if harvest.is_cut_short {
            self.shortfalls.push(Shortfall::SearchCutShort);
        }
        Ok(harvest.finds)
    }

    /// Directories that cannot be read must not cost the files that content alone would give.
    fn or_without_entries<T>(
        &mut self,
        atlas: &Atlas,
        volume: &Volume,
        read: Result<T>,
    ) -> Result<Option<T>> {
        atlas.watch().proceed()?;
        if let Err(error) = &read {
            self.shortfalls.push(Shortfall::Entries {
                volume: volume.title(),
                why: format!("{error:#}"),
            });
        }
        Ok(read.ok())
    }
}
