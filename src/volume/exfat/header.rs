//! The parts of the two boot regions: where they are, and what their bytes mean.

use anyhow::Result;

use super::boot_fields::{
    BOOT, BOOT_CHECKSUM, BOOT_SECTOR, CHECKSUM_REPEATS, CHECKSUM_SECTOR, EXTENDED_CODE,
    EXTENDED_SIGNATURE, FIRST_EXTENDED_SECTOR, OEM_PARAMETER, OEM_PARAMETER_COUNT,
    OEM_PARAMETER_LEN, OEM_SECTOR, REGION_SECTORS,
};
use super::checksum::RegionSum;
use crate::base::units::{Offset, is_zero, to_usize};
use crate::layout::field::{Field, SIGNATURE};
use crate::layout::section::Record;
use crate::volume::{Geometry, Region, RegionKind, Volume};

const EXTENDED_SECTORS: u64 = OEM_SECTOR - FIRST_EXTENDED_SECTOR;

pub fn regions(geometry: &Geometry) -> Vec<Region> {
    let main = parts(geometry, 0, RegionKind::Boot, "");
    let backup = parts(geometry, REGION_SECTORS, RegionKind::BackupBoot, "backup ");
    main.into_iter().chain(backup).collect()
}

/// The parts of the boot region that starts at sector `base`, with `prefix` before their names.
fn parts(geometry: &Geometry, base: u64, boot_kind: RegionKind, prefix: &str) -> [Region; 4] {
    let part = |first: u64, count: u64, kind: RegionKind, name: &str| {
        let extent = geometry.sectors(base + first, count);
        Region::new(extent, kind, format!("{prefix}{name}"))
    };
    let header = |first, count, name| part(first, count, RegionKind::Header, name);

    [
        part(BOOT_SECTOR, 1, boot_kind, "boot sector"),
        header(
            FIRST_EXTENDED_SECTOR,
            EXTENDED_SECTORS,
            "extended boot sectors",
        ),
        header(OEM_SECTOR, 1, "OEM parameters"),
        header(CHECKSUM_SECTOR, 1, "boot checksum"),
    ]
}

/// The records in one of the `regions`.
pub fn describe(volume: &Volume, region: &Region) -> Result<Vec<Record>> {
    let geometry = &volume.geometry;
    let origin = region.extent.start;
    let bytes = volume.read(region.extent)?;

    let sector = (origin - geometry.start) / geometry.sector_size;
    Ok(match sector % REGION_SECTORS {
        BOOT_SECTOR => vec![describe_boot(&bytes, origin)],
        FIRST_EXTENDED_SECTOR => describe_extended(&bytes, origin, to_usize(geometry.sector_size)),
        CHECKSUM_SECTOR => vec![describe_checksum(volume, &bytes, origin)?],
        _ => describe_oem_parameters(&bytes, origin),
    })
}

pub fn boot_sector_fields() -> Vec<Field> {
    [BOOT, &[SIGNATURE]].concat()
}

/// The fields of a boot sector, usable or not.
pub fn describe_boot(sector: &[u8], origin: Offset) -> Record {
    Record::of(&boot_sector_fields(), sector, origin)
}

fn describe_extended(sectors: &[u8], origin: Offset, sector_size: usize) -> Vec<Record> {
    let code_len = sector_size - EXTENDED_SIGNATURE.width;
    let fields = [
        EXTENDED_CODE.spanning(0, code_len),
        EXTENDED_SIGNATURE.shifted(code_len),
    ];

    let mut records = Vec::new();
    for (index, sector) in sectors.chunks(sector_size).enumerate() {
        let at = origin + (index * sector_size) as u64;
        records.push(Record::of(&fields, sector, at));
    }
    records
}

/// Unused parameters are left out, but for the first, which shows what the sector is.
fn describe_oem_parameters(sector: &[u8], origin: Offset) -> Vec<Record> {
    let parameters = sector.chunks(OEM_PARAMETER_LEN).take(OEM_PARAMETER_COUNT);

    let mut records = Vec::new();
    for (index, parameter) in parameters.enumerate() {
        if index == 0 || !is_zero(parameter) {
            let at = origin + (index * OEM_PARAMETER_LEN) as u64;
            records.push(Record::of(OEM_PARAMETER, parameter, at));
        }
    }
    records
}

fn describe_checksum(volume: &Volume, sector: &[u8], origin: Offset) -> Result<Record> {
    let sector_size = volume.geometry.sector_size;
    let region_start = origin.back(CHECKSUM_SECTOR * sector_size);
    let due = RegionSum::read(&volume.image, region_start, sector_size)?.sum;

    let repeats = CHECKSUM_REPEATS.spanning(BOOT_CHECKSUM.width, to_usize(sector_size));
    let mut record = Record::of(&[BOOT_CHECKSUM, repeats], sector, origin);
    record.judge_sum(BOOT_CHECKSUM, sector, due);
    Ok(record)
}
