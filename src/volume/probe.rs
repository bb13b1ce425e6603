//! Tells what starts at an offset, and opens it if it is a volume.
//!
//! The first sector is believed before anything else. Only if it is no usable boot sector are the
//! weaker signs tried: a floppy's size, another system's superblock, a backup boot sector, and last
//! of all what the FATs and directories imply.

use anyhow::Result;

use super::boot_sector::{BOOT_SECTOR_LEN, BootFault};
use super::exfat::BootRegion;
use super::infer::infer_near;
use super::opened::{Opened, Reading};
use super::{Volume, exfat, fat, foreign};
use crate::base::finding::Finding;
use crate::base::units::{Offset, is_zero};
use crate::image::Image;
use crate::layout::section::Record;

/// Where a volume is expected.
#[derive(Clone, Copy, Debug, Default)]
pub struct Site {
    pub start: Offset,
    /// Its number in the partition table, if one lists it.
    pub partition: Option<u32>,
    /// Where the partition ends.
    pub limit: Option<Offset>,
    /// `None` on a disk without a table, whose sectors are the volume's.
    pub disk_sector_size: Option<u64>,
}

/// What was found at a [`Site`].
pub enum Probe {
    Volume(Box<Volume>),
    /// A boot sector that cannot be used, with its fields.
    Damaged(Box<Finding>, Vec<Record>),
    /// Another file system or container, by its name.
    Foreign(&'static str),
    /// The first sector is all zeros.
    Blank,
    Unknown,
    /// The image ends before the site.
    PastEnd,
}

impl Probe {
    /// What is there, as a noun phrase.
    pub fn describe(&self) -> &'static str {
        match self {
            Self::Volume(volume) => volume.geometry.fs_type.name(),
            Self::Damaged(..) => "damaged FAT",
            Self::Foreign(name) => name,
            Self::Blank => "zeros",
            Self::Unknown => "unknown",
            Self::PastEnd => "past the end of the image",
        }
    }

    fn damaged(fault: &BootFault, boot_sector: Record) -> Self {
        Self::Damaged(Box::new(fault.finding()), vec![boot_sector])
    }
}

/// A test quick enough for every sector of a disk. It passes what was meant as a boot sector of FAT
/// or exFAT, and [`probe`] has the last word.
#[inline]
pub fn may_start_volume(sector: &[u8]) -> bool {
    exfat::is_boot_sector(sector) || fat::resembles_boot_sector(sector)
}

/// True for the first sector of any file system that is known, FAT or not.
pub fn starts_volume(image: &Image, start: Offset) -> bool {
    let Ok(sector) = image.bytes(start, BOOT_SECTOR_LEN) else {
        return false;
    };
    if foreign::by_first_sector(&sector).is_some()
        || exfat::is_boot_sector(&sector)
        || fat::is_usable(&sector)
    {
        return true;
    }

    // At the start of a disk a superblock proves nothing: it outlives a new partition table.
    start > Offset(0) && matches!(foreign::by_superblock(image, start), Ok(Some(_)))
}

/// What is at `site`. An error means only that the image could not be read.
pub fn probe(image: &Image, site: Site, reading: Reading) -> Result<Probe> {
    let stated = probe_stated(image, site, reading)?;
    if matches!(stated, Probe::Blank | Probe::Unknown)
        && let Some(volume) = infer_near(image, site, reading)?
    {
        return Ok(Probe::Volume(Box::new(volume)));
    }
    Ok(stated)
}

/// The same as a driver would see it, which infers nothing from a volume's contents.
pub fn probe_stated(image: &Image, site: Site, reading: Reading) -> Result<Probe> {
    let sector = image.bytes(site.start, BOOT_SECTOR_LEN)?;
    if sector.is_empty() {
        return Ok(Probe::PastEnd);
    }
    if let Some(name) = foreign::by_first_sector(&sector) {
        return Ok(Probe::Foreign(name));
    }
    if exfat::is_boot_sector(&sector) {
        return probe_exfat(image, site, &sector);
    }

    let fault = match fat::open(image, &sector, site.start, site.start, reading) {
        Ok(opened) => return assemble(image, site, opened),
        Err(fault) => fault,
    };
    if site.start == Offset(0)
        && let Some(opened) = fat::open_floppy(image, reading)?
    {
        return assemble(image, site, opened);
    }
    if !fat::resembles_boot_sector(&sector) {
        return probe_without_boot_sector(image, site, reading, &sector);
    }

    if let Some(opened) = fat::open_backup(image, site.start, reading, &fault)? {
        return assemble(image, site, opened);
    }
    let record = fat::describe_boot(&sector, site.start, reading.codepage);
    Ok(Probe::damaged(&fault, record))
}

/// A main boot region that fails its checksum is used only if there is no sound backup.
fn probe_exfat(image: &Image, site: Site, sector: &[u8]) -> Result<Probe> {
    match exfat::open(image, site.start, site.start)? {
        BootRegion::Sound(main) | BootRegion::CutShort(main) => assemble(image, site, main),
        BootRegion::FailsChecksum(main, fault) => {
            let backup = exfat::open_backup(image, site.start, &fault)?;
            assemble(image, site, backup.unwrap_or(main))
        }
        BootRegion::Unusable(fault) => match exfat::open_backup(image, site.start, &fault)? {
            Some(backup) => assemble(image, site, backup),
            None => {
                let record = exfat::describe_boot(sector, site.start);
                Ok(Probe::damaged(&fault, record))
            }
        },
    }
}

/// Another system's superblock comes before a backup, which may be left from an earlier format.
fn probe_without_boot_sector(
    image: &Image,
    site: Site,
    reading: Reading,
    sector: &[u8],
) -> Result<Probe> {
    if let Some(name) = foreign::by_superblock(image, site.start)? {
        return Ok(Probe::Foreign(name));
    }

    let fault = BootFault::Gone { at: site.start };
    if let Some(opened) = exfat::open_backup(image, site.start, &fault)? {
        return assemble(image, site, opened);
    }
    if let Some(opened) = fat::open_backup(image, site.start, reading, &fault)? {
        return assemble(image, site, opened);
    }

    if is_zero(sector) {
        Ok(Probe::Blank)
    } else {
        Ok(Probe::Unknown)
    }
}

fn assemble(image: &Image, site: Site, opened: Opened) -> Result<Probe> {
    let volume = assemble_volume(image, site, opened)?;
    Ok(Probe::Volume(Box::new(volume)))
}

pub(super) fn assemble_volume(image: &Image, site: Site, opened: Opened) -> Result<Volume> {
    let volume = Volume {
        image: image.clone(),
        partition: site.partition,
        limit: site.limit,
        disk_sector_size: site.disk_sector_size.unwrap_or(opened.geometry.sector_size),
        fat: opened.geometry.active_fat,
        fat_was_chosen: false,
        geometry: opened.geometry,
        identity: opened.identity,
        format: opened.format.into(),
        findings: opened.findings,
        backup_in_use: opened.backup_in_use,
        inferred: None,
    };

    volume.format.prepare(&volume)?;
    Ok(volume)
}
