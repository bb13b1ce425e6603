//! Tells what starts at an offset, and opens it if it is a volume.

use anyhow::Result;

use super::{Format, FsType, Geometry, Identity, Volume, exfat, fat, foreign};
use crate::base::code;
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Offset, is_zero};
use crate::image::Image;
use crate::layout::section::Record;

/// How the user wants volumes read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub codepage: CodePage,
    pub fs_type: Option<FsType>,
}

/// Where a volume is expected.
#[derive(Clone, Copy, Debug, Default)]
pub struct Site {
    pub start: Offset,
    pub partition: Option<u32>,
    pub limit: Option<Offset>,
    /// `None` on a disk without a table, whose sectors are the volume's.
    pub disk_sector_size: Option<u64>,
}

pub enum Probe {
    Volume(Box<Volume>),
    /// A boot sector that cannot be used, with its fields.
    Damaged(Box<Finding>, Vec<Record>),
    Foreign(&'static str),
    Blank,
    Unknown,
    PastEnd,
}

/// A file system's reading of its boot sector.
pub struct Opened {
    pub geometry: Geometry,
    pub identity: Identity,
    pub format: Box<dyn Format>,
    pub findings: Vec<Finding>,
    pub backup_in_use: Option<Offset>,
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
}

/// A test quick enough for every sector of a disk. It passes all that `probe` would open by that sector.
#[inline]
pub fn may_start_volume(sector: &[u8]) -> bool {
    exfat::is_boot_sector(sector) || fat::resembles_boot_sector(sector)
}

/// True for the first sector of any file system that is known, FAT or not.
pub fn starts_volume(image: &Image, start: Offset) -> bool {
    let reading = Reading::default();
    image.bytes(start, 512).is_ok_and(|sector| {
        foreign::by_first_sector(&sector).is_some()
            || exfat::is_boot_sector(&sector)
            || fat::open(&sector, start, start, reading).is_ok()
            || start > Offset(0)
                && foreign::by_superblock(image, start).is_ok_and(|name| name.is_some())
    })
}

pub fn probe(image: &Image, site: Site, reading: Reading) -> Result<Probe> {
    let sector = image.bytes(site.start, 512)?;
    if sector.is_empty() {
        return Ok(Probe::PastEnd);
    }
    if let Some(name) = foreign::by_first_sector(&sector) {
        return Ok(Probe::Foreign(name));
    }
    if exfat::is_boot_sector(&sector) {
        return probe_exfat(image, site, &sector);
    }
    let fault = match fat::open(&sector, site.start, site.start, reading) {
        Ok(opened) => return assemble(image, site, opened),
        Err(fault) => fault,
    };
    if site.start == Offset(0)
        && let Some(opened) = fat::floppy::open(image, reading)?
    {
        return assemble(image, site, opened);
    }
    let resembles = fat::resembles_boot_sector(&sector);
    if !resembles && let Some(name) = foreign::by_superblock(image, site.start)? {
        return Ok(Probe::Foreign(name));
    }
    let gone = code::BOOT_FIELD
        .at(site.start, "the boot sector is gone")
        .versus("a boot sector", "other bytes");
    if !resembles && let Some(opened) = exfat::open_backup(image, site.start, gone.clone())? {
        return assemble(image, site, opened);
    }
    Ok(
        match fat::open_backup(
            image,
            site.start,
            reading,
            if resembles { &fault } else { &gone },
        )? {
            Some(opened) => assemble(image, site, opened)?,
            None if resembles => Probe::Damaged(
                fault,
                vec![fat::describe_boot(&sector, site.start, reading.codepage)],
            ),
            None if is_zero(&sector) => Probe::Blank,
            None => Probe::Unknown,
        },
    )
}

/// A main boot region that fails its checksum is used only if there is no sound backup.
fn probe_exfat(image: &Image, site: Site, sector: &[u8]) -> Result<Probe> {
    let main = exfat::open(image, site.start, site.start)?;
    let fault = match &main {
        Ok(opened) => opened
            .findings
            .first()
            .filter(|finding| finding.code == &code::BOOT_CHECKSUM),
        Err(fault) => Some(&**fault),
    };
    match fault
        .map(|fault| exfat::open_backup(image, site.start, fault.clone()))
        .transpose()?
        .flatten()
        .map_or(main, Ok)
    {
        Ok(opened) => assemble(image, site, opened),
        Err(fault) => Ok(Probe::Damaged(
            fault,
            vec![exfat::describe_boot(sector, site.start)],
        )),
    }
}

fn assemble(image: &Image, site: Site, opened: Opened) -> Result<Probe> {
    let Opened {
        geometry,
        identity,
        format,
        findings,
        backup_in_use,
    } = opened;
    let volume = Box::new(Volume {
        image: image.clone(),
        partition: site.partition,
        limit: site.limit,
        disk_sector_size: site.disk_sector_size.unwrap_or(geometry.sector_size),
        fat: geometry.active_fat,
        fat_was_chosen: false,
        geometry,
        identity,
        format,
        findings,
        backup_in_use,
    });
    volume.format.prepare(&volume)?;
    Ok(Probe::Volume(volume))
}
