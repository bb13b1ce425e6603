//! Opens a FAT volume by its boot sector, or by the backup of it.

use std::ops::Range;

use anyhow::Result;

use super::format::Fat;
use super::geometry::Counts;
use super::short_entry::Decoder;
use super::width::Width;
use super::{boot_fields as bpb, cluster_count, geometry, oddities, variant};
use crate::base::codepage::{CodePage, unpadded};
use crate::base::units::Offset;
use crate::image::Image;
use crate::layout::field::Field;
use crate::volume::boot_sector::{BOOT_SECTOR_LEN, Backup, BootFault, SECTOR_SIZES, serial};
use crate::volume::opened::{Opened, Reading};
use crate::volume::{FsType, Identity};

/// The backup boot sector is usually sector 6, and always among the reserved ones, usually 32.
const BACKUP_CANDIDATES: Range<u64> = 1..32;

/// True for a boot sector that [`open`] takes.
pub fn is_usable(sector: &[u8]) -> bool {
    geometry::validate(sector, Offset(0)).is_ok()
}

/// Opens the volume at `start` by the boot sector found at `origin`.
pub fn open(
    image: &Image,
    sector: &[u8],
    origin: Offset,
    start: Offset,
    reading: Reading,
) -> Result<Opened, BootFault> {
    let counts = geometry::validate(sector, origin)?;

    // A FAT that cannot be read is no evidence, and whatever needs it later says why.
    let mut width = Width::presumed(sector, counts, reading.fs_type);
    if let Some(extent) = width.evidence(sector, start, counts)
        && let Ok(fat) = image.read(extent)
    {
        width = width.tested(sector, counts, &fat);
    }
    Ok(open_at_width(
        sector,
        origin,
        start,
        width,
        reading.codepage,
    ))
}

/// The same for a usable boot sector, once the width of the FAT is settled.
pub fn open_at_width(
    sector: &[u8],
    origin: Offset,
    start: Offset,
    width: Width,
    codepage: CodePage,
) -> Opened {
    let counts = Counts::of(sector);
    let geometry = geometry::geometry(sector, start, counts, width.fs_type);

    let mut findings = oddities::of_boot_sector(sector, origin, &geometry);
    findings.extend(cluster_count::faults(sector, origin, counts, width));

    let format = Fat {
        boot: sector.to_vec(),
        width,
        decoder: Decoder {
            codepage,
            has_high_cluster_word: width.fs_type == FsType::Fat32,
        },
    };
    Opened {
        findings,
        identity: identity(sector, codepage),
        format: Box::new(format),
        backup_in_use: (origin != start).then_some(origin),
        geometry,
    }
}

/// Opens the volume by its backup boot sector. `fault` is what is wrong with the first one.
///
/// The sector that would say where the backup is cannot be trusted. So this looks for a FAT32 boot
/// sector that gives its own place as the backup's.
pub fn open_backup(
    image: &Image,
    start: Offset,
    reading: Reading,
    fault: &BootFault,
) -> Result<Option<Opened>> {
    for sector_size in SECTOR_SIZES {
        for number in BACKUP_CANDIDATES {
            let origin = start + number * sector_size;
            let sector = image.bytes(origin, BOOT_SECTOR_LEN)?;
            let names_itself = variant::has_fat32_layout(&sector)
                && bpb::SECTOR_SIZE.u64(&sector) == sector_size
                && bpb::BACKUP_SECTOR.u64(&sector) == number;

            if names_itself && let Ok(mut opened) = open(image, &sector, origin, start, reading) {
                let cause = fault.finding_with(Backup::Sector(number));
                opened.findings.insert(0, cause);
                return Ok(Some(opened));
            }
        }
    }
    Ok(None)
}

fn identity(sector: &[u8], codepage: CodePage) -> Identity {
    let meaning = |field: Field| field.annotate(sector, Offset(0), codepage).meaning;
    let mut facts = vec![
        ("Media", meaning(bpb::MEDIA)),
        (
            "Hidden sectors",
            meaning(variant::hidden_sectors_field(sector)),
        ),
    ];
    if let Some(field) = variant::extended(bpb::TYPE_TEXT, sector) {
        facts.push(("Type text", meaning(field)));
    }

    let text_if_any = |field: Field| {
        let text = codepage.decode(unpadded(field.bytes(sector)));
        (!text.is_empty()).then_some(text)
    };
    Identity {
        oem_name: text_if_any(variant::oem_name_field(sector)),
        serial: variant::serial_field(sector).map(|field| serial(field.u64(sector))),
        boot_label: variant::extended(bpb::LABEL, sector).and_then(text_if_any),
        geometry_inferred: false,
        facts,
    }
}
