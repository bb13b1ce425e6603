//! What is wrong or unusual in a boot sector that can still be used.

use super::boot_fields::*;
use crate::base::advice::Advice;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::{counted, grouped, hex_bytes, size};
use crate::layout::field::{Field, SIGNATURE, is_signed};
use crate::volume::format::impossible;
use crate::volume::{FsType, Geometry, SLOT};

pub const FAT32_MIN_CLUSTERS: u64 = 65_525;

/// `claimed` is the cluster count that the sector counts give.
pub fn of_boot_sector(
    sector: &[u8],
    origin: Offset,
    geometry: &Geometry,
    claimed: u64,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    if sector.len() >= 512 && geometry.sector_size >= 512 && !is_signed(sector) {
        let finding = code::BOOT_SIGNATURE.at(
            SIGNATURE.offset(origin),
            "the boot sector does not end in 55 AA",
        );
        findings.push(finding.versus("55 AA", hex_bytes(SIGNATURE.bytes(sector))));
    }
    if !matches!(JUMP.bytes(sector), [0xEB, _, 0x90] | [0xE9, _, _]) {
        let found = hex_bytes(JUMP.bytes(sector));
        let finding = code::BOOT_JUMP.at(
            origin,
            format!("the boot sector starts with {found}, not with a PC's jump"),
        );
        findings.push(finding.versus("EB xx 90 or E9 xx xx", found));
    }
    findings.extend(width(sector, origin, geometry, claimed));
    findings.extend(unusual(sector, origin, geometry));
    if !geometry.mirrored && FAT_FLAGS.u32(sector) & 0xF >= geometry.fat_count {
        findings.push(impossible(
            FAT_FLAGS,
            sector,
            origin,
            "the number of a FAT that exists",
        ));
    } else if !geometry.mirrored {
        let message = format!(
            "mirroring is off: only FAT {} is active, and the others may be stale",
            geometry.active_fat + 1
        );
        findings.push(code::LAYOUT.at(FAT_FLAGS.offset(origin), message));
    }
    findings
}

fn width(sector: &[u8], origin: Offset, geometry: &Geometry, claimed: u64) -> Option<Finding> {
    let (at, name) = (total_field(sector).offset(origin), geometry.fs_type.name());
    let clusters = counted(claimed, "cluster");
    if claimed > u64::from(geometry.clusters) {
        let room = grouped(geometry.clusters);
        let message =
            format!("the sector count gives {clusters}, but this {name} table has room for {room}");
        return Some(
            code::BOOT_FIELD
                .at(at, message)
                .versus(format!("at most {room} clusters"), clusters),
        );
    }
    if geometry.fs_type == FsType::Fat32 {
        let finding = code::FAT32_TOO_FEW_CLUSTERS.at(
            at,
            format!("FAT32 with only {clusters}, where 65,525 is the least"),
        );
        return (claimed < FAT32_MIN_CLUSTERS)
            .then(|| finding.versus("65,525 clusters or more", clusters));
    }
    let other = if geometry.fs_type == FsType::Fat12 {
        16
    } else {
        12
    };
    let says_other = extended(TYPE_TEXT, sector).is_some_and(|f| {
        f.bytes(sector)
            .starts_with(format!("FAT{other}").as_bytes())
    });
    let (why, due) = match claimed {
        _ if says_other => (
            format!("the type text says FAT{other}"),
            "a type text that fits the cluster count",
        ),
        4084..=4086 => (
            "readers disagree at that count".to_owned(),
            "under 4,084 or over 4,086 clusters",
        ),
        65_525.. => (
            "some readers take that many for FAT32".to_owned(),
            "at most 65,524 clusters",
        ),
        _ => return None,
    };
    let message = format!("read as {name} with {clusters}, but {why}");
    Some(
        code::FAT_TYPE_AMBIGUOUS
            .at(at, message)
            .versus(due, clusters)
            .advising(Advice::ReadOtherWidth { bits: other }),
    )
}

fn unusual(sector: &[u8], origin: Offset, geometry: &Geometry) -> Vec<Finding> {
    let fat32 = has_fat32_layout(sector);
    let (small, large) = (TOTAL_16.u64(sector), TOTAL_32.u64(sector));
    let both_counts =
        extended(SERIAL, sector).is_some() && small != 0 && large != 0 && small != large;
    let misplaced = |field: Field| {
        fat32 && field.u64(sector) >= geometry.reserved_sectors && field.u64(sector) != 0xFFFF
    };
    let rules = [
        (
            !(512..=4096).contains(&geometry.sector_size),
            SECTOR_SIZE,
            "512, 1024, 2048 or 4096",
        ),
        (geometry.fat_count > 2, FAT_COUNT, "1 or 2"),
        (
            fat32 && ROOT_ENTRIES.u16(sector) != 0,
            ROOT_ENTRIES,
            "0 on FAT32",
        ),
        (both_counts, TOTAL_32, "0 or the same as BPB_TotSec16"),
        (
            small == 0 && large == 0,
            TOTAL_32,
            "the sector count, which is at 0x52 instead,",
        ),
        (fat32 && VERSION.u16(sector) != 0, VERSION, "0"),
        (misplaced(FSINFO_SECTOR), FSINFO_SECTOR, "a reserved sector"),
        (misplaced(BACKUP_SECTOR), BACKUP_SECTOR, "a reserved sector"),
    ];
    let broken = rules.into_iter().filter(|(broken, _, _)| *broken);
    let mut findings: Vec<_> = broken
        .map(|(_, field, due)| impossible(field, sector, origin, due).recoded(&code::BOOT_UNUSUAL))
        .collect();
    if !fat32 && !(ROOT_ENTRIES.u64(sector) * SLOT).is_multiple_of(geometry.sector_size) {
        let entries = ROOT_ENTRIES.u64(sector);
        let message = format!(
            "{entries} root entries do not fill whole sectors: the data is taken to start after the last, as specified, but mtools starts a sector earlier"
        );
        findings.push(
            code::ROOT_SIZE
                .at(ROOT_ENTRIES.offset(origin), message)
                .versus(
                    format!("a multiple of {}", geometry.sector_size / SLOT),
                    entries,
                ),
        );
    }
    if geometry.cluster_size() > 64 << 10 {
        let message = format!(
            "clusters of {} are more than many drivers take",
            size(geometry.cluster_size())
        );
        findings.push(code::LAYOUT.at(CLUSTER_SECTORS.offset(origin), message));
    }
    findings
}
