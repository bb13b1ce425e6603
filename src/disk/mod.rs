//! A disk: its image, its partition table, and the volumes that the user's options select.

mod absence;
mod audit;
mod discovery;

use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result, bail, ensure};

use crate::base::escape::shell_word;
use crate::base::units::{Extent, Offset};
use crate::base::words::counted;
use crate::image::{Image, Opening};
use crate::partition::{Partition, Scheme, Table};
use crate::volume::{Probe, Reading, Site, Volume, probe};

/// Which volume to read, and how.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    pub partition: Option<u32>,
    /// A disk without a table stands for any partition.
    pub or_bare: bool,
    pub offset: Option<Offset>,
    /// Counted from 1.
    pub fat: Option<u32>,
    pub reading: Reading,
}

impl Selection {
    pub fn picks_one(&self) -> bool {
        self.partition.is_some() || self.offset.is_some()
    }
}

/// A place where a volume may start. It is looked at only when asked for.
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
    pub candidates: Vec<Candidate>,
}

impl Disk {
    pub fn open(path: &Path, opening: &Opening, selection: Selection) -> Result<Self> {
        let name = path.display().to_string();
        let (image, table) = discovery::discover(Image::open(path, opening)?, selection)
            .with_context(|| name.clone())?;
        let disk_sector_size = Some(table.sector_size);
        let of_partition = |partition: &Partition| Site {
            start: partition.extent.start,
            partition: Some(partition.index),
            limit: Some(partition.extent.end()),
            disk_sector_size,
        };
        let sites: Vec<_> = match selection.offset {
            Some(start) => vec![Site {
                start,
                disk_sector_size,
                ..Site::default()
            }],
            None if table.scheme == Scheme::None => vec![Site::default()],
            None => table
                .partitions
                .iter()
                .filter(|each| !each.kind.is_extended())
                .map(of_partition)
                .collect(),
        };
        let candidates = sites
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
        {
            bail!(disk.why_no_partition(index));
        }
        Ok(disk)
    }

    fn is_selected(&self, site: Site) -> bool {
        let wanted = self.selection.partition;
        let stands_in = self.selection.or_bare && self.table.scheme == Scheme::None;
        wanted.is_none()
            || wanted == site.partition
            || stands_in
            || (wanted == Some(1) && self.table.self_entry)
    }

    pub fn selected(&self) -> impl Iterator<Item = &Candidate> {
        self.candidates
            .iter()
            .filter(|candidate| self.is_selected(candidate.site))
    }

    pub fn probe<'d>(&self, candidate: &'d Candidate) -> Result<&'d Probe> {
        if let Some(known) = candidate.probe.get() {
            return Ok(known);
        }
        let mut found = probe(&self.image, candidate.site, self.selection.reading)
            .with_context(|| self.name.clone())?;
        if let (Probe::Volume(volume), Some(copy)) = (&mut found, self.selection.fat)
            && self.is_selected(candidate.site)
        {
            let count = volume.geometry.fat_count;
            ensure!(
                (1..=count).contains(&copy),
                "there is no FAT {copy}: {} has {}",
                volume.title(),
                counted(count, "FAT")
            );
            (volume.fat, volume.fat_was_chosen) = (copy - 1, true);
        }
        Ok(candidate.probe.get_or_init(|| found))
    }

    pub fn volume_of<'d>(&self, candidate: &'d Candidate) -> Result<Option<&'d Volume>> {
        Ok(match self.probe(candidate)? {
            Probe::Volume(volume) => Some(volume),
            _ => None,
        })
    }

    pub fn volumes(&self) -> Result<Vec<&Volume>> {
        self.selected()
            .filter_map(|candidate| self.volume_of(candidate).transpose())
            .collect()
    }

    /// The first selected volume, or an error that says what is there instead.
    pub fn first_volume(&self) -> Result<&Volume> {
        let first = self
            .selected()
            .find_map(|candidate| self.volume_of(candidate).transpose());
        first.unwrap_or_else(|| Err(self.why_no_volume()))
    }

    /// Of partitions that overlap, the selected one wins, and then the one that starts later.
    pub fn candidate_at(&self, offset: Offset) -> Option<&Candidate> {
        let holds =
            |site: Site| site.start <= offset && site.limit.is_none_or(|limit| offset < limit);
        let holders = self
            .candidates
            .iter()
            .filter(|candidate| holds(candidate.site));
        holders.max_by_key(|candidate| (self.is_selected(candidate.site), candidate.site.start))
    }

    pub fn partition_of(&self, volume: &Volume) -> Option<&Partition> {
        self.table
            .partitions
            .iter()
            .find(|partition| Some(partition.index) == volume.partition)
    }

    /// The same volume, seen through another copy of its FAT, counted from 0.
    pub fn through_fat(&self, volume: &Volume, copy: u32) -> Result<Option<Box<Volume>>> {
        let (start, disk_sector_size) = (volume.geometry.start, Some(volume.disk_sector_size));
        let site = Site {
            start,
            partition: volume.partition,
            limit: volume.limit,
            disk_sector_size,
        };
        let Probe::Volume(mut other) = probe(&self.image, site, self.selection.reading)? else {
            return Ok(None);
        };
        other.fat = copy;
        Ok(Some(other))
    }

    /// The whole disk, or what `-p` or `--offset` picks of it.
    pub fn scope(&self) -> Result<Extent> {
        let picked = self
            .selected()
            .next()
            .filter(|_| self.selection.picks_one());
        let (site, end) = (
            picked.map(|candidate| candidate.site).unwrap_or_default(),
            Offset(self.image.size()?),
        );
        Ok(Extent::between(
            site.start,
            site.limit.map_or(end, |limit| limit.min(end)),
        ))
    }

    /// The image's path as one word of a command line.
    pub fn shell_name(&self) -> String {
        let looks_like_option = self.name.len() > 1 && self.name.starts_with('-');
        shell_word(&format!(
            "{}{}",
            if looks_like_option { "./" } else { "" },
            self.name
        ))
        .into_owned()
    }

    /// What a partition holds, in a word or two.
    pub fn content_of(&self, partition: &Partition) -> Option<&'static str> {
        let candidate = self
            .candidates
            .iter()
            .find(|candidate| candidate.site.partition == Some(partition.index))?;
        Some(self.probe(candidate).map_or("unreadable", Probe::describe))
    }

    /// True if the disk has a table or a volume, sound or not.
    pub fn has_structure(&self) -> Result<bool> {
        let probes: Vec<_> = self
            .selected()
            .map(|candidate| self.probe(candidate))
            .collect::<Result<_>>()?;
        let has_table = self.table.scheme != Scheme::None && self.selection.offset.is_none();
        Ok(has_table
            || probes
                .iter()
                .any(|probe| matches!(probe, Probe::Volume(_) | Probe::Damaged(..))))
    }
}
