//! Floppies from before the BPB, told by their size and the first byte of their FAT.

use anyhow::Result;

use super::boot_fields as bpb;
use super::geometry::Counts;
use super::open::open_at_width;
use super::width::Width;
use crate::base::code;
use crate::base::units::{Offset, to_usize};
use crate::image::Image;
use crate::volume::Identity;
use crate::volume::boot_sector::{BOOT_SECTOR_LEN, store};
use crate::volume::opened::{Opened, Reading};

// The same in every layout.
const RESERVED_SECTORS: u64 = 1;
const FAT_COUNT: u64 = 2;

/// What a BPB would say about one format of floppy.
struct Layout {
    system: &'static str,
    kib: u64,
    /// The first byte of the FAT.
    media: u8,
    sector_size: u64,
    cluster_sectors: u64,
    root_entries: u64,
    fat_sectors: u64,
}

const DOS_160K: Layout = Layout {
    system: "DOS 1",
    kib: 160,
    media: 0xFE,
    sector_size: 512,
    cluster_sectors: 1,
    root_entries: 64,
    fat_sectors: 1,
};

const DOS_320K: Layout = Layout {
    kib: 320,
    media: 0xFF,
    cluster_sectors: 2,
    root_entries: 112,
    ..DOS_160K
};

const MSX_360K: Layout = Layout {
    system: "MSX",
    kib: 360,
    media: 0xF8,
    fat_sectors: 2,
    ..DOS_320K
};

const LAYOUTS: &[Layout] = &[
    DOS_160K,
    Layout {
        kib: 180,
        media: 0xFC,
        fat_sectors: 2,
        ..DOS_160K
    },
    DOS_320K,
    Layout {
        kib: 360,
        media: 0xFD,
        fat_sectors: 2,
        ..DOS_320K
    },
    MSX_360K,
    Layout {
        kib: 720,
        media: 0xF9,
        fat_sectors: 3,
        ..MSX_360K
    },
    Layout {
        kib: 320,
        media: 0xFA,
        fat_sectors: 1,
        ..MSX_360K
    },
    Layout {
        kib: 640,
        media: 0xFB,
        fat_sectors: 2,
        ..MSX_360K
    },
    Layout {
        system: "PC-98",
        kib: 1232,
        media: 0xFE,
        sector_size: 1024,
        cluster_sectors: 1,
        root_entries: 192,
        fat_sectors: 2,
    },
];

/// Opens an image that is, from its first byte to its last, a floppy of a known layout.
pub fn open(image: &Image, reading: Reading) -> Result<Option<Opened>> {
    for layout in LAYOUTS {
        if layout.fits(image)? {
            return Ok(Some(layout.open(reading)));
        }
    }
    Ok(None)
}

impl Layout {
    fn size(&self) -> u64 {
        self.kib * 1024
    }

    fn fat_start(&self) -> Offset {
        Offset(RESERVED_SECTORS * self.sector_size)
    }

    fn fits(&self, image: &Image) -> Result<bool> {
        // FAT12's two reserved entries: the media byte, and then all ones.
        let fat_head = [self.media, 0xFF, 0xFF];
        if *image.bytes(self.fat_start(), fat_head.len() as u64)? != fat_head {
            return Ok(false);
        }

        // The size comes last, since a stream has to be read through for it. Asking for the last
        // byte and the one after it reads no further than a floppy goes.
        let last_byte = Offset(self.size() - 1);
        Ok(image.bytes(last_byte, 2)?.len() == 1)
    }

    /// The boot sector that the floppy would have if it had a BPB.
    fn boot_sector(&self) -> Vec<u8> {
        let mut sector = vec![0; to_usize(BOOT_SECTOR_LEN)];
        store(bpb::SECTOR_SIZE, &mut sector, self.sector_size);
        store(bpb::CLUSTER_SECTORS, &mut sector, self.cluster_sectors);
        store(bpb::RESERVED_SECTORS, &mut sector, RESERVED_SECTORS);
        store(bpb::FAT_COUNT, &mut sector, FAT_COUNT);
        store(bpb::ROOT_ENTRIES, &mut sector, self.root_entries);
        store(bpb::TOTAL_16, &mut sector, self.size() / self.sector_size);
        store(bpb::MEDIA, &mut sector, self.media.into());
        store(bpb::FAT_SIZE_16, &mut sector, self.fat_sectors);
        sector
    }

    fn open(&self, reading: Reading) -> Opened {
        let start = Offset(0);
        let sector = self.boot_sector();
        let width = Width::presumed(&sector, Counts::of(&sector), reading.fs_type);
        let opened = open_at_width(&sector, start, start, width, reading.codepage);

        // Only the geometry of the made-up sector is true of the disk, not its identity or faults.
        let name = format!("{}K {} floppy", self.kib, self.system);
        let identity = Identity {
            geometry_inferred: true,
            facts: vec![("Geometry", format!("inferred: {name}"))],
            ..Identity::default()
        };
        let message = format!(
            "there is no BPB: the geometry is inferred from the size and the FAT's first byte, \
             as a {name}"
        );
        Opened {
            identity,
            findings: vec![code::LAYOUT.at(self.fat_start(), message)],
            ..opened
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{LAYOUTS, Reading};

    #[test]
    fn each_layout_has_the_clusters_that_its_sectors_leave() {
        let clusters: Vec<_> = LAYOUTS
            .iter()
            .map(|layout| layout.open(Reading::default()).geometry.clusters)
            .collect();

        assert_eq!(clusters, [313, 351, 315, 354, 354, 713, 315, 634, 1221]);
    }
}
