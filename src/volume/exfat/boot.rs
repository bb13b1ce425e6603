//! From a boot region to a geometry.

use anyhow::Result;

use super::ExFat;
use super::boot_fields::*;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset, to_u32};
use crate::image::Image;
use crate::layout::field::{Field, SIGNATURE, is_signed};
use crate::layout::section::Record;
use crate::volume::format::{impossible, serial};
use crate::volume::probe::Opened;
use crate::volume::{FsType, Geometry, Identity, Root};

#[inline]
pub fn is_boot_sector(sector: &[u8]) -> bool {
    NAME.bytes(sector) == b"EXFAT   "
}

pub fn describe(sector: &[u8], origin: Offset) -> Record {
    Record::of(&[BOOT, &[SIGNATURE]].concat(), sector, origin)
}

/// The sum that the boot region at `origin` has, and the first stored copy of it that differs.
pub fn region_sum(
    image: &Image,
    origin: Offset,
    sector_size: u64,
) -> Result<(u32, Option<(Offset, u32)>)> {
    let sum = checksum(
        &image.bytes(origin, CHECKSUM_SECTOR * sector_size)?,
        &VOLATILE,
    );
    let at = origin + CHECKSUM_SECTOR * sector_size;
    let stored = image.bytes(at, sector_size)?;
    let mut copies = (0..).step_by(4).zip(
        stored
            .as_chunks()
            .0
            .iter()
            .map(|&word| u32::from_le_bytes(word)),
    );
    Ok((
        sum,
        copies
            .find(|&(_, copy)| copy != sum)
            .map(|(index, copy)| (at + index, copy)),
    ))
}

fn geometry(sector: &[u8], origin: Offset, start: Offset) -> Result<Geometry, Box<Finding>> {
    let need = |holds: bool, field: Field, due: &str| {
        if holds {
            Ok(())
        } else {
            Err(Box::new(impossible(field, sector, origin, due)))
        }
    };
    let (sector_shift, cluster_shift, fat_count) = (
        SECTOR_SHIFT.u32(sector),
        CLUSTER_SHIFT.u32(sector),
        FAT_COUNT.u32(sector),
    );
    need((9..=12).contains(&sector_shift), SECTOR_SHIFT, "9 to 12")?;
    need(
        sector_shift + cluster_shift <= 25,
        CLUSTER_SHIFT,
        "a cluster of at most 32 MiB",
    )?;
    need(matches!(fat_count, 1 | 2), FAT_COUNT, "1 or 2")?;
    need(
        FAT_OFFSET.u64(sector) >= 2 * REGION_SECTORS,
        FAT_OFFSET,
        "24 or more",
    )?;
    let fats_end = FAT_OFFSET.u64(sector) + u64::from(fat_count) * FAT_LENGTH.u64(sector);
    need(FAT_LENGTH.u64(sector) > 0, FAT_LENGTH, "1 or more")?;
    need(
        HEAP_OFFSET.u64(sector) >= fats_end,
        HEAP_OFFSET,
        &format!("{fats_end} or more, after the FATs,"),
    )?;
    let in_volume = VOLUME_LENGTH
        .u64(sector)
        .saturating_sub(HEAP_OFFSET.u64(sector))
        >> cluster_shift;
    need(in_volume > 0, VOLUME_LENGTH, "room for one cluster")?;
    let in_fat = (FAT_LENGTH.u64(sector) << sector_shift) / 4 - 2;
    let clusters = to_u32(CLUSTER_COUNT.u64(sector).min(in_volume).min(in_fat))
        .min(FsType::ExFat.max_clusters());
    need(
        (2..u64::from(clusters) + 2).contains(&ROOT_CLUSTER.u64(sector)),
        ROOT_CLUSTER,
        "a cluster of the volume",
    )?;
    Ok(Geometry {
        fs_type: FsType::ExFat,
        start,
        sector_size: 1 << sector_shift,
        sectors_per_cluster: 1 << cluster_shift,
        reserved_sectors: FAT_OFFSET.u64(sector),
        fat_count,
        sectors_per_fat: FAT_LENGTH.u64(sector),
        total_sectors: VOLUME_LENGTH.u64(sector),
        data_start: start + (HEAP_OFFSET.u64(sector) << sector_shift),
        clusters,
        root: Root::Chain(Cluster(ROOT_CLUSTER.u32(sector))),
        active_fat: VOLUME_FLAGS.u32(sector) & 1 & (fat_count - 1),
        mirrored: false,
    })
}

fn oddities(sector: &[u8], origin: Offset, geometry: &Geometry) -> Vec<Finding> {
    let mut findings = Vec::new();
    if CLUSTER_COUNT.u32(sector) > geometry.clusters {
        findings.push(impossible(
            CLUSTER_COUNT,
            sector,
            origin,
            &format!(
                "at most {}, as the volume and its FAT have room for,",
                geometry.clusters
            ),
        ));
    }
    if REVISION.u16(sector) >> 8 != 1 {
        findings.push(impossible(
            REVISION,
            sector,
            origin,
            "256 to 355, for revision 1,",
        ));
    }
    if !is_signed(sector) {
        findings.push(
            code::BOOT_SIGNATURE
                .at(
                    SIGNATURE.offset(origin),
                    "the boot sector does not end in 55 AA",
                )
                .versus("55 AA", "other bytes"),
        );
    }
    if JUMP.bytes(sector) != b"\xEB\x76\x90" {
        findings.push(
            code::BOOT_JUMP
                .at(origin, "the boot sector does not start with EB 76 90")
                .versus("EB 76 90", "other bytes"),
        );
    }
    if !crate::base::units::is_zero(MUST_BE_ZERO.bytes(sector)) {
        findings.push(
            code::BOOT_UNUSUAL
                .at(MUST_BE_ZERO.offset(origin), "MustBeZero is not zero")
                .versus("zeros", "other bytes"),
        );
    }
    findings
}

/// Opens the volume at `start` by the boot region at `origin`. A wrong checksum is the first of its findings.
pub fn open(image: &Image, origin: Offset, start: Offset) -> Result<Result<Opened, Box<Finding>>> {
    let sector = image.bytes(origin, 512)?;
    let geometry = match geometry(&sector, origin, start) {
        Ok(geometry) => geometry,
        Err(fault) => return Ok(Err(fault)),
    };
    let (sum, wrong) = region_sum(image, origin, geometry.sector_size)?;
    let mismatch = wrong.map(|(at, stored)| {
        code::BOOT_CHECKSUM
            .at(at, "the boot region fails its checksum")
            .versus(format!("0x{sum:08X}"), format!("0x{stored:08X}"))
    });
    let shown = |field: Field| field.annotate(&sector, origin, Default::default()).meaning;
    let facts = vec![
        ("Revision", shown(REVISION)),
        ("Flags", shown(VOLUME_FLAGS)),
    ];
    Ok(Ok(Opened {
        findings: mismatch
            .into_iter()
            .chain(oddities(&sector, origin, &geometry))
            .collect(),
        identity: Identity {
            serial: Some(serial(SERIAL.u64(&sector))),
            facts,
            ..Identity::default()
        },
        format: Box::new(ExFat {
            boot: sector.to_vec(),
            tables: Default::default(),
        }),
        backup_in_use: (origin != start).then_some(origin),
        geometry,
    }))
}

/// The volume by its backup boot region, if that is sound. `fault` is what is wrong with the main one.
pub fn open_backup(image: &Image, start: Offset, mut fault: Finding) -> Result<Option<Opened>> {
    for size in [512, 1024, 2048, 4096] {
        let origin = start + REGION_SECTORS * size;
        if is_boot_sector(&image.bytes(origin, 512)?)
            && let Ok(mut opened) = open(image, origin, start)?
            && opened.geometry.sector_size == size
            && opened
                .findings
                .iter()
                .all(|finding| finding.code != &code::BOOT_CHECKSUM)
        {
            fault.message += "; the backup boot region is used";
            opened.findings.insert(0, fault);
            return Ok(Some(opened));
        }
    }
    Ok(None)
}
