//! Opens an exFAT volume by its main boot region, or by the backup of it.

use anyhow::Result;

use super::boot_fields::{
    CLUSTER_COUNT, JUMP, MUST_BE_ZERO, REGION_SECTORS, REVISION, SERIAL, VOLUME_FLAGS,
};
use super::checksum::RegionSum;
use super::format::ExFat;
use super::geometry::geometry;
use super::recognise::is_boot_sector;
use crate::base::code;
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Offset, is_zero};
use crate::image::Image;
use crate::layout::field::{Field, SIGNATURE, is_signed};
use crate::volume::boot_sector::{BOOT_SECTOR_LEN, Backup, BootFault, SECTOR_SIZES, serial};
use crate::volume::opened::Opened;
use crate::volume::{Geometry, Identity};

/// The only jump that section 3.1.1 allows.
const JUMP_TO_BOOT_CODE: &[u8] = b"\xEB\x76\x90";
/// The only one that there is a specification for (section 3.1.12).
const MAJOR_REVISION: u8 = 1;

/// What came of reading one boot region.
pub enum BootRegion {
    Sound(Opened),
    /// Its fields can be used, but any of them may be wrong. The fault is its first finding too.
    FailsChecksum(Opened, BootFault),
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
        findings: oddities(&sector, origin, &geometry),
        identity: identity(&sector),
        format: Box::new(ExFat::new(&sector)),
        backup_in_use: (origin != start).then_some(origin),
        geometry,
    };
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

/// What breaks section 3.1 in a boot sector that can still be used.
fn oddities(sector: &[u8], origin: Offset, geometry: &Geometry) -> Vec<Finding> {
    let impossible = |field, due: &str| BootFault::impossible(field, sector, origin, due).finding();
    let mut findings = Vec::new();

    let room = geometry.clusters;
    if CLUSTER_COUNT.u32(sector) > room {
        let due = format!("at most {room}, as the volume and its FAT have room for,");
        findings.push(impossible(CLUSTER_COUNT, &due));
    }

    let [_minor, major] = REVISION.u16(sector).to_le_bytes();
    if major != MAJOR_REVISION {
        findings.push(impossible(REVISION, "256 to 355, for revision 1,"));
    }

    if !is_signed(sector) {
        let message = "the boot sector does not end in 55 AA";
        let finding = code::BOOT_SIGNATURE.at(SIGNATURE.offset(origin), message);
        findings.push(finding.versus("55 AA", "other bytes"));
    }

    if JUMP.bytes(sector) != JUMP_TO_BOOT_CODE {
        let finding = code::BOOT_JUMP.at(origin, "the boot sector does not start with EB 76 90");
        findings.push(finding.versus("EB 76 90", "other bytes"));
    }

    if !is_zero(MUST_BE_ZERO.bytes(sector)) {
        let finding = code::BOOT_UNUSUAL.at(MUST_BE_ZERO.offset(origin), "MustBeZero is not zero");
        findings.push(finding.versus("zeros", "other bytes"));
    }
    findings
}
