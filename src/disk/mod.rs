//! A disk: its image, its partition table, and the volumes that the user's options select.
//!
//! A partition is looked into only when a question needs it, since in a compressed image that
//! means unpacking all that comes before.

mod absence;
mod audit;
mod discovery;
mod former;
mod placement;
mod selection;

use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result, ensure};

use crate::base::units::{Extent, Offset};
use crate::base::words::counted;
use crate::image::{Image, Opening};
use crate::partition::{Partition, Scheme, Table};
use crate::volume::{Probe, Site, Volume, probe};
pub use absence::{NoPartition, NoVolume, Occupant, Vacancy};
pub use former::Former;
pub use selection::Selection;

/// The bytes of an MBR or a boot sector that hold its fields, whatever the size of a sector.
pub const BOOT_RECORD: u64 = 512;

/// A place where a volume may start.
pub struct Candidate {
    pub site: Site,
    probe: OnceLock<Probe>,
}

pub struct Disk {
    /// The path as the user gave it.
    pub name: String,
    pub image: Image,
    pub table: Table,
    pub selection: Selection,
    /// Selected or not, in the order of the table.
    pub candidates: Vec<Candidate>,
}

/// Where the table, or the user in its place, says that volumes may start.
fn sites(table: &Table, selection: Selection) -> Vec<Site> {
    let disk_sector_size = Some(table.sector_size);
    if let Some(start) = selection.offset {
        return vec![Site {
            start,
            disk_sector_size,
            ..Site::default()
        }];
    }
    if table.scheme == Scheme::None {
        return vec![Site::default()];
    }

    let site_of = |partition: &Partition| Site {
        start: partition.extent.start,
        partition: Some(partition.index),
        limit: Some(partition.extent.end()),
        disk_sector_size,
    };
    let holds_data = |partition: &&Partition| !partition.kind.is_extended();
    table
        .partitions
        .iter()
        .filter(holds_data)
        .map(site_of)
        .collect()
}

impl Disk {
    /// Fails with [`NoPartition`] if the selection names one that can hold no volume.
    pub fn open(path: &Path, opening: &Opening, selection: Selection) -> Result<Self> {
        let name = path.display().to_string();
        let image = Image::open(path, opening)?;
        let (image, table) = discovery::discover(image, selection).with_context(|| name.clone())?;

        let candidates = sites(&table, selection)
            .into_iter()
            .map(|site| Candidate {
                site,
                probe: OnceLock::new(),
            })
            .collect();
        let disk = Self {
            name,
            image,
            table,
            selection,
            candidates,
        };

        if let Some(index) = selection.partition
            && disk.selected().next().is_none()
            && !(selection.or_extended && disk.partition(Some(index)).is_some())
        {
            return Err(disk.why_no_partition(index).into());
        }
        Ok(disk)
    }

    fn is_selected(&self, site: Site) -> bool {
        let Some(wanted) = self.selection.partition else {
            return true;
        };
        let bare_stands_in = self.selection.or_bare && self.table.scheme == Scheme::None;
        let is_own_partition = wanted == 1 && self.table.self_entry;
        site.partition == Some(wanted) || bare_stands_in || is_own_partition
    }

    pub fn selected(&self) -> impl Iterator<Item = &Candidate> {
        self.candidates
            .iter()
            .filter(|candidate| self.is_selected(candidate.site))
    }

    /// The one candidate that the user named, if they named one.
    pub fn picked(&self) -> Option<&Candidate> {
        if self.selection.picks_one() {
            self.selected().next()
        } else {
            None
        }
    }

    /// What starts at the candidate. It is read on the first call.
    pub fn probe<'d>(&self, candidate: &'d Candidate) -> Result<&'d Probe> {
        if let Some(known) = candidate.probe.get() {
            return Ok(known);
        }

        let mut found = probe(&self.image, candidate.site, self.selection.reading)
            .with_context(|| self.name.clone())?;
        if let Some(wanted) = self.selection.former
            && self.is_selected(candidate.site)
        {
            let former = self.former_at(candidate.site, &found, wanted)?;
            found = former.map_or(Probe::Unknown, |volume| Probe::Volume(Box::new(volume)));
        }
        if let Probe::Volume(volume) = &mut found
            && let Some(number) = self.selection.fat
            && self.is_selected(candidate.site)
        {
            choose_fat(volume, number)?;
        }
        Ok(candidate.probe.get_or_init(|| found))
    }

    pub fn volume_of<'d>(&self, candidate: &'d Candidate) -> Result<Option<&'d Volume>> {
        match self.probe(candidate)? {
            Probe::Volume(volume) => Ok(Some(volume)),
            _ => Ok(None),
        }
    }

    /// Before each selected candidate is probed, so that a stream unpacks their parts side by side.
    fn expect_probes(&self) {
        let unread = self.selected().filter(|each| each.probe.get().is_none());
        self.image.expect(unread.map(|each| each.site.start));
    }

    /// Every selected volume that opens.
    pub fn volumes(&self) -> Result<Vec<&Volume>> {
        self.expect_probes();

        let mut volumes = Vec::new();
        for candidate in self.selected() {
            volumes.extend(self.volume_of(candidate)?);
        }
        Ok(volumes)
    }

    /// The first selected volume, or a [`NoVolume`] that says what is there instead.
    pub fn first_volume(&self) -> Result<&Volume> {
        for candidate in self.selected() {
            if let Some(volume) = self.volume_of(candidate)? {
                return Ok(volume);
            }
        }
        Err(self.why_no_volume())
    }

    /// Of partitions that overlap, the selected one wins, and then the one that starts later.
    pub fn candidate_at(&self, offset: Offset) -> Option<&Candidate> {
        let holds =
            |site: Site| site.start <= offset && site.limit.is_none_or(|limit| offset < limit);
        self.candidates
            .iter()
            .filter(|candidate| holds(candidate.site))
            .max_by_key(|candidate| (self.is_selected(candidate.site), candidate.site.start))
    }

    /// The table's entry for a site or volume with this partition number.
    pub fn partition(&self, index: Option<u32>) -> Option<&Partition> {
        self.table
            .partitions
            .iter()
            .find(|partition| Some(partition.index) == index)
    }

    pub fn partition_of(&self, volume: &Volume) -> Option<&Partition> {
        self.partition(volume.partition)
    }

    /// The same volume, seen through another copy of its FAT, counted from 0.
    pub fn through_fat(&self, volume: &Volume, copy: u32) -> Result<Option<Box<Volume>>> {
        if volume.inferred.is_some() {
            return Ok(Some(Box::new(Volume {
                fat: copy,
                fat_was_chosen: false,
                ..volume.clone()
            })));
        }

        let site = Site {
            start: volume.geometry.start,
            partition: volume.partition,
            limit: volume.limit,
            disk_sector_size: Some(volume.disk_sector_size),
        };
        let Probe::Volume(mut other) = probe(&self.image, site, self.selection.reading)? else {
            return Ok(None);
        };
        other.fat = copy;
        Ok(Some(other))
    }

    /// The whole disk, or what the selection picks of it.
    pub fn scope(&self) -> Result<Extent> {
        let site = self
            .picked()
            .map(|candidate| candidate.site)
            .unwrap_or_default();
        let disk_end = Offset(self.image.size()?);
        let end = site.limit.map_or(disk_end, |limit| limit.min(disk_end));
        Ok(Extent::between(site.start, end))
    }

    /// What a partition holds, in a word or two. `None` for one that only holds others.
    pub fn content_of(&self, partition: &Partition) -> Option<&'static str> {
        let is_its = |candidate: &&Candidate| candidate.site.partition == Some(partition.index);
        let candidate = self.candidates.iter().find(is_its)?;
        Some(self.probe(candidate).map_or("unreadable", Probe::describe))
    }

    /// True if the disk has a table or a volume, sound or not.
    pub fn has_structure(&self) -> Result<bool> {
        self.expect_probes();

        let mut found = self.table.scheme != Scheme::None && self.selection.offset.is_none();
        for candidate in self.selected() {
            found |= matches!(
                self.probe(candidate)?,
                Probe::Volume(_) | Probe::Damaged(..)
            );
        }
        Ok(found)
    }

    /// Fails with [`NoVolume`] unless the disk has a table or a volume, sound or not.
    pub fn require_structure(&self) -> Result<()> {
        if self.has_structure()? {
            Ok(())
        } else {
            Err(self.why_no_volume())
        }
    }
}

/// `number` is counted from 1.
fn choose_fat(volume: &mut Volume, number: u32) -> Result<()> {
    let count = volume.geometry.fat_count;
    ensure!(
        (1..=count).contains(&number),
        "there is no FAT {number}: {} has {}",
        volume.title(),
        counted(count, "FAT")
    );

    volume.fat = number - 1;
    volume.fat_was_chosen = true;
    Ok(())
}
