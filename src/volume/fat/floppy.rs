//! Floppies from before the BPB, told by their size and the first byte of their FAT.

use anyhow::Result;

use super::boot;
use super::boot_fields::*;
use crate::base::code;
use crate::base::units::Offset;
use crate::image::Image;
use crate::volume::probe::Opened;
use crate::volume::{Identity, Reading};

/// The system, KiB, the FAT's first byte, bytes a sector, sectors a cluster, root entries, sectors a FAT.
const LAYOUTS: [(&str, u64, u8, u64, u64, u64, u64); 9] = [
    ("DOS 1", 160, 0xFE, 512, 1, 64, 1),
    ("DOS 1", 180, 0xFC, 512, 1, 64, 2),
    ("DOS 1", 320, 0xFF, 512, 2, 112, 1),
    ("DOS 1", 360, 0xFD, 512, 2, 112, 2),
    ("MSX", 360, 0xF8, 512, 2, 112, 2),
    ("MSX", 720, 0xF9, 512, 2, 112, 3),
    ("MSX", 320, 0xFA, 512, 2, 112, 1),
    ("MSX", 640, 0xFB, 512, 2, 112, 2),
    ("PC-98", 1232, 0xFE, 1024, 1, 192, 2),
];

pub fn open(image: &Image, reading: Reading) -> Result<Option<Opened>> {
    for (system, kib, media, sector_size, cluster_sectors, root_entries, fat_sectors) in LAYOUTS {
        // The size comes last, since a stream has to be read through for it.
        if *image.bytes(Offset(sector_size), 3)? != [media, 0xFF, 0xFF]
            || image.bytes(Offset((kib << 10) - 1), 2)?.len() != 1
        {
            continue;
        }
        let mut sector = [0; 512];
        for (field, value) in [
            (SECTOR_SIZE, sector_size),
            (CLUSTER_SECTORS, cluster_sectors),
            (RESERVED_SECTORS, 1),
            (FAT_COUNT, 2),
            (ROOT_ENTRIES, root_entries),
            (TOTAL_16, (kib << 10) / sector_size),
            (MEDIA, media.into()),
            (FAT_SIZE_16, fat_sectors),
        ] {
            sector[field.at..][..field.width].copy_from_slice(&value.to_le_bytes()[..field.width]);
        }
        let message = format!(
            "there is no BPB: the geometry is inferred from the size and the FAT's first byte, as a {kib}K {system} floppy"
        );
        let identity = Identity {
            geometry_inferred: true,
            facts: vec![("Geometry", format!("inferred: {kib}K {system} floppy"))],
            ..Identity::default()
        };
        let findings = vec![code::LAYOUT.at(Offset(sector_size), message)];
        return Ok(boot::open(&sector, Offset(0), Offset(0), reading)
            .ok()
            .map(|opened| Opened {
                identity,
                findings,
                ..opened
            }));
    }
    Ok(None)
}
