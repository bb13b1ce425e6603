//! From a boot sector to a geometry.

use anyhow::Result;

use super::boot_fields::*;
use super::{Fat, oddities};
use crate::base::codepage::{CodePage, unpadded};
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset, to_u32};
use crate::image::Image;
use crate::layout::field::{Field, is_signed};
use crate::volume::format::{impossible, serial};
use crate::volume::probe::Opened;
use crate::volume::{FsType, Geometry, Identity, Reading, Root, SLOT};

/// Fewer clusters than this make a volume FAT12.
pub const FAT16_MIN_CLUSTERS: u64 = 4085;
/// The backup boot sector is usually sector 6, and always among the reserved ones, usually 32.
const BACKUP_CANDIDATES: std::ops::Range<u64> = 1..32;

/// The counts that follow from a boot sector's fields.
pub struct Counts {
    pub root_sectors: u64,
    pub first_data_sector: u64,
    pub clusters: u64,
}

impl Counts {
    /// The sector and cluster sizes must not be zero.
    pub fn of(sector: &[u8]) -> Self {
        let root_sectors = (ROOT_ENTRIES.u64(sector) * SLOT).div_ceil(SECTOR_SIZE.u64(sector));
        let fats = FAT_COUNT.u64(sector) * fat_size_field(sector).u64(sector);
        // Drivers ignore a FAT32 volume's root entry count.
        let root_sectors = if has_fat32_layout(sector) {
            0
        } else {
            root_sectors
        };
        let first_data_sector = RESERVED_SECTORS.u64(sector) + fats + root_sectors;
        let data_sectors = total_field(sector)
            .u64(sector)
            .saturating_sub(first_data_sector);
        Self {
            root_sectors,
            first_data_sector,
            clusters: data_sectors / CLUSTER_SECTORS.u64(sector),
        }
    }
}

/// True for a sector that was meant as a FAT boot sector, usable or not.
pub fn resembles_boot_sector(sector: &[u8]) -> bool {
    let says_fat = [0, 0x1C]
        .iter()
        .any(|&shift| TYPE_TEXT.shifted(shift).bytes(sector).starts_with(b"FAT"));
    let signs = [
        matches!(SECTOR_SIZE.u16(sector), 512 | 1024 | 2048 | 4096),
        CLUSTER_SECTORS.u8(sector).is_power_of_two(),
        matches!(FAT_COUNT.u8(sector), 1 | 2),
        matches!(MEDIA.u8(sector), 0xF0 | 0xF8..),
        jump_target(sector).is_some() && is_signed(sector),
    ];
    signs.into_iter().filter(|&sign| sign).count() >= if says_fat { 2 } else { 4 }
}

/// Refuses only what leaves no way to find the data.
fn validate(sector: &[u8], origin: Offset) -> Result<Counts, Box<Finding>> {
    let need = |holds: bool, field: Field, due: &str| match holds {
        true => Ok(()),
        false => Err(Box::new(impossible(field, sector, origin, due))),
    };
    let sector_size = SECTOR_SIZE.u16(sector);
    need(
        sector_size.is_power_of_two() && sector_size >= 32,
        SECTOR_SIZE,
        "512, 1024, 2048 or 4096",
    )?;
    need(
        CLUSTER_SECTORS.u8(sector).is_power_of_two(),
        CLUSTER_SECTORS,
        "a power of two from 1 to 128",
    )?;
    need(
        RESERVED_SECTORS.u16(sector) > 0,
        RESERVED_SECTORS,
        "1 or more",
    )?;
    need(
        (1..=16).contains(&FAT_COUNT.u8(sector)),
        FAT_COUNT,
        "1 or 2",
    )?;
    need(
        has_fat32_layout(sector) || ROOT_ENTRIES.u16(sector) > 0,
        ROOT_ENTRIES,
        "1 or more on FAT12 and FAT16",
    )?;
    let was_narrow =
        ROOT_ENTRIES.u16(sector) > 0 && matches!(BOOT_SIGNATURE.u8(sector), 0x28 | 0x29);
    need(
        !(has_fat32_layout(sector) && was_narrow),
        FAT_SIZE_16,
        "1 or more",
    )?;
    need(
        fat_size_field(sector).u64(sector) > 0,
        FAT_SIZE_32,
        "1 or more",
    )?;
    let counts = Counts::of(sector);
    let least = counts.first_data_sector + CLUSTER_SECTORS.u64(sector);
    need(
        counts.clusters > 0,
        total_field(sector),
        &format!("{least} or more, for the FATs and one cluster,"),
    )?;
    let root_exists = (2..counts.clusters + 2).contains(&ROOT_CLUSTER.u64(sector));
    need(
        !has_fat32_layout(sector) || root_exists,
        ROOT_CLUSTER,
        "a cluster of the volume",
    )?;
    Ok(counts)
}

/// Opens the volume at `start` by the boot sector found at `origin`.
pub fn open(
    sector: &[u8],
    origin: Offset,
    start: Offset,
    reading: Reading,
) -> Result<Opened, Box<Finding>> {
    let counts = validate(sector, origin)?;
    let fat32_layout = has_fat32_layout(sector);
    let fs_type = reading.fs_type.unwrap_or(match counts.clusters {
        _ if fat32_layout => FsType::Fat32,
        ..FAT16_MIN_CLUSTERS => FsType::Fat12,
        _ => FsType::Fat16,
    });
    let (sector_size, sectors_per_fat) =
        (SECTOR_SIZE.u64(sector), fat_size_field(sector).u64(sector));
    let fat_room = (sectors_per_fat * sector_size * 8 / fs_type.entry_bits()).saturating_sub(2);
    let data_start = start + counts.first_data_sector * sector_size;
    let root_start = data_start.back(counts.root_sectors * sector_size);
    let mirrored = !fat32_layout || FAT_FLAGS.u16(sector) & 0x80 == 0;
    let named_fat = if mirrored {
        0
    } else {
        FAT_FLAGS.u32(sector) & 0xF
    };
    let geometry = Geometry {
        fs_type,
        start,
        sector_size,
        sectors_per_cluster: CLUSTER_SECTORS.u64(sector),
        reserved_sectors: RESERVED_SECTORS.u64(sector),
        fat_count: FAT_COUNT.u32(sector),
        sectors_per_fat,
        total_sectors: total_field(sector).u64(sector),
        data_start,
        clusters: to_u32(counts.clusters.min(fat_room)).min(fs_type.max_clusters()),
        root: match fat32_layout {
            true => Root::Chain(Cluster(ROOT_CLUSTER.u32(sector))),
            false => Root::Fixed(Extent::new(root_start, ROOT_ENTRIES.u64(sector) * SLOT)),
        },
        active_fat: if named_fat < FAT_COUNT.u32(sector) {
            named_fat
        } else {
            0
        },
        mirrored,
    };
    Ok(Opened {
        findings: oddities::of_boot_sector(sector, origin, &geometry, counts.clusters),
        identity: identity(sector, reading.codepage),
        format: Box::new(Fat {
            boot: sector.to_vec(),
            codepage: reading.codepage,
            wide: fs_type == FsType::Fat32,
        }),
        backup_in_use: (origin != start).then_some(origin),
        geometry,
    })
}

/// Looks for a FAT32 boot sector that names its own place as the backup's.
pub fn open_backup(
    image: &Image,
    start: Offset,
    reading: Reading,
    fault: &Finding,
) -> Result<Option<Opened>> {
    for size in [512, 1024, 2048, 4096] {
        for number in BACKUP_CANDIDATES {
            let origin = start + number * size;
            let sector = image.bytes(origin, 512)?;
            if has_fat32_layout(&sector)
                && (SECTOR_SIZE.u64(&sector), BACKUP_SECTOR.u64(&sector)) == (size, number)
                && let Ok(mut opened) = open(&sector, origin, start, reading)
            {
                let mut fault = fault.clone();
                fault.message += &format!("; the backup boot sector, sector {number}, is used");
                opened.findings.insert(0, fault);
                return Ok(Some(opened));
            }
        }
    }
    Ok(None)
}

fn identity(sector: &[u8], codepage: CodePage) -> Identity {
    let text = |field: Field| {
        Some(codepage.decode(unpadded(field.bytes(sector)))).filter(|text| !text.is_empty())
    };
    let shown = |field: Field| field.annotate(sector, Offset(0), codepage).meaning;
    let mut facts = vec![("Media", shown(MEDIA))];
    facts.extend(
        present(sector)
            .into_iter()
            .find(|field| field.at == HIDDEN_SECTORS.at)
            .map(|f| ("Hidden sectors", shown(f))),
    );
    facts.extend(extended(TYPE_TEXT, sector).map(|field| ("Type text", shown(field))));
    let is_atari = is_atari(sector);
    Identity {
        geometry_inferred: false,
        oem_name: text(if is_atari { ATARI[1] } else { OEM_NAME }),
        serial: if is_atari {
            Some(ATARI[2])
        } else {
            extended(SERIAL, sector)
        }
        .map(|field| serial(field.u64(sector))),
        boot_label: extended(LABEL, sector).and_then(text),
        facts,
    }
}
