//! Opens an exFAT volume by its main boot region, or by the backup of it.

use anyhow::Result;

use super::boot_fields::{REGION_SECTORS, REVISION, SERIAL, VOLUME_FLAGS};
use super::checksum::RegionSum;
use super::format::ExFat;
use super::geometry::geometry;
use super::oddities;
use super::recognise::is_boot_sector;
use crate::base::codepage::CodePage;
use crate::base::units::Offset;
use crate::image::Image;
use crate::layout::field::Field;
use crate::volume::Identity;
use crate::volume::boot_sector::{BOOT_SECTOR_LEN, Backup, BootFault, SECTOR_SIZES, serial};
use crate::volume::opened::Opened;

/// What came of reading one boot region.
pub enum BootRegion {
    Sound(Opened),
    /// Its fields can be used, but any of them may be wrong. The fault is its first finding too.
    FailsChecksum(Opened, BootFault),
    /// The image ends before its checksum does, so nothing bears its fields out.
    CutShort(Opened),
    Unusable(BootFault),
}

/// Opens the volume at `start` by the boot region at `origin`.
pub fn open(image: &Image, origin: Offset, start: Offset) -> Result<BootRegion> {
    let sector = image.bytes(origin, BOOT_SECTOR_LEN)?;
    let geometry = match geometry(&sector, origin, start) {
        Ok(geometry) => geometry,
        Err(fault) => return Ok(BootRegion::Unusable(fault)),
    };
    let region = RegionSum::read(image, origin, geometry.sector_size)?;

    let mut opened = Opened {
        findings: oddities::of_boot_sector(&sector, origin, &geometry),
        identity: identity(&sector),
        format: Box::new(ExFat::new(&sector)),
        backup_in_use: (origin != start).then_some(origin),
        geometry,
    };
    if !region.is_whole {
        return Ok(BootRegion::CutShort(opened));
    }
    let Some(stored) = region.wrong_copy else {
        return Ok(BootRegion::Sound(opened));
    };

    let fault = BootFault::Checksum {
        at: stored.at,
        due: region.sum,
        stored: stored.value,
    };
    opened.findings.insert(0, fault.finding());
    Ok(BootRegion::FailsChecksum(opened, fault))
}

/// Opens the volume by its backup boot region, if that is sound. `fault` is what is wrong with the
/// main one.
pub fn open_backup(image: &Image, start: Offset, fault: &BootFault) -> Result<Option<Opened>> {
    // The backup's place depends on the sector size, which only a boot sector can tell.
    for sector_size in SECTOR_SIZES {
        let origin = start + REGION_SECTORS * sector_size;
        if is_boot_sector(&image.bytes(origin, BOOT_SECTOR_LEN)?)
            && let BootRegion::Sound(mut opened) = open(image, origin, start)?
            && opened.geometry.sector_size == sector_size
        {
            opened
                .findings
                .insert(0, fault.finding_with(Backup::Region));
            return Ok(Some(opened));
        }
    }
    Ok(None)
}

fn identity(sector: &[u8]) -> Identity {
    let codepage = CodePage::default();
    let meaning = |field: Field| field.annotate(sector, Offset(0), codepage).meaning;

    Identity {
        serial: Some(serial(SERIAL.u64(sector))),
        facts: vec![
            ("Revision", meaning(REVISION)),
            ("Flags", meaning(VOLUME_FLAGS)),
        ],
        ..Identity::default()
    }
}
