//! Decides which partition table a disk has, if any.
//!
//! An MBR and a FAT boot sector end in the same signature, and the code and messages of a boot
//! sector parse as partition entries. So sector 0 alone does not always tell: a doubtful table has
//! to point at a real volume.

use anyhow::Result;

use super::contents::Contents;
use super::gpt::{self, Headers};
use super::mbr::{self, Slot};
use super::table::{Scheme, Table, USUAL_SECTOR_SIZE};
use super::{el_torito, esp};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Lba, Offset};
use crate::image::Image;
use crate::layout::field::is_signed;

/// The sectors of disks that are "4K native".
const LARGE_SECTOR_SIZE: u64 = 4096;
/// The sizes other than the usual one that a device or container is believed about.
const STATED_SECTOR_SIZES: [u64; 3] = [1024, 2048, LARGE_SECTOR_SIZE];

impl Table {
    /// The table that sector 0 holds or announces, or `Table::none`.
    ///
    /// `volume_first` says that sector 0 is a usable boot sector, which a table must then disprove.
    pub fn read(image: &Image, volume_first: bool, contents: &dyn Contents) -> Result<Self> {
        let mut table = Self::read_announced(image, volume_first, contents)?;
        if volume_first && table.scheme != Scheme::None {
            table.findings.push(old_boot_sector());
        }
        Ok(table)
    }

    fn read_announced(image: &Image, volume_first: bool, contents: &dyn Contents) -> Result<Self> {
        let bytes = image.read(mbr::PART.extent)?;
        let sector = SectorZero::new(&bytes, volume_first);

        // Readers find a GPT by an entry that has no size too.
        let all_slots = mbr::all_slots(&bytes, Offset(0));
        if sector.announces_gpt() || all_slots.iter().any(gpt::points_at_gpt) {
            let headers = if volume_first {
                Headers::PrimaryRequired
            } else {
                Headers::Either
            };
            if let Some(table) = gpt::read(image, headers)? {
                return Ok(table);
            }
        }

        let Some(sector_size) = sector.size_as_mbr(image, contents) else {
            return Ok(sector.without_table());
        };
        let mut table = mbr::read(image, &bytes, sector_size)?;
        if !is_signed(&bytes) {
            table.findings.push(mbr::unsigned(&bytes));
        }
        if sector.announces_gpt() {
            table.findings.push(missing_gpt());
        }
        Ok(table)
    }

    /// For a disk whose sector 0 is neither a table nor a volume: a flash dump, a GPT without its
    /// MBR, or an empty MBR.
    pub fn read_remains(image: &Image) -> Result<Option<Self>> {
        if let Some(table) = esp::read(image)? {
            return Ok(Some(table));
        }

        if let Some(mut table) = gpt::read(image, Headers::Either)? {
            table.findings.push(missing_protective_mbr());
            return Ok(Some(table));
        }

        let sector = image.read(mbr::PART.extent)?;
        if is_signed(&sector) && mbr::slots(&sector, Offset(0)).is_empty() {
            return Ok(Some(mbr::read(image, &sector, USUAL_SECTOR_SIZE)?));
        }
        Ok(None)
    }

    /// If the disk is a bootable ISO, adds those of its boot images that hold a volume.
    pub fn add_boot_images(&mut self, image: &Image, contents: &dyn Contents) -> Result<()> {
        el_torito::extend(self, image, contents)
    }
}

/// Sector 0, read as if it were an MBR.
struct SectorZero {
    slots: Vec<Slot>,
    /// It is signed, and every entry has a valid status byte.
    is_tidy: bool,
    is_boot_sector: bool,
}

impl SectorZero {
    fn new(bytes: &[u8], is_boot_sector: bool) -> Self {
        let slots = mbr::slots(bytes, Offset(0));
        Self {
            is_tidy: is_signed(bytes) && slots.iter().all(Slot::has_valid_status),
            slots,
            is_boot_sector,
        }
    }

    fn announces_gpt(&self) -> bool {
        self.slots.iter().any(|slot| slot.kind.is_protective())
    }

    /// The entries that point somewhere other than at sector 0 itself.
    fn listed(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().filter(|slot| slot.start > 0)
    }

    /// The size of the disk's sectors if this is an MBR, or `None` if it is not.
    fn size_as_mbr(&self, image: &Image, contents: &dyn Contents) -> Option<u64> {
        let first = self.listed().next()?;
        let sizes = SectorSizes::of(image);
        let points_at_volume = |slot: &Slot, size| contents.starts_volume(slot.offset(size));

        if self.is_tidy && !self.is_boot_sector {
            // Only the sector size is in question, which is not worth unpacking much of a stream.
            if !image.is_near(first.offset(USUAL_SECTOR_SIZE)) {
                return Some(sizes.likely);
            }
            let proof = |size| self.proof_of(size, image, contents);
            let is_other =
                !points_at_volume(first, sizes.likely) && proof(sizes.other) > proof(sizes.likely);
            return Some(if is_other { sizes.other } else { sizes.likely });
        }

        // In a boot sector, an entry with an invalid status is surely code or text.
        let is_credible = |slot: &&Slot| slot.has_valid_status() || !self.is_boot_sector;
        sizes.find(|size| {
            self.listed()
                .filter(is_credible)
                .any(|slot| points_at_volume(slot, size))
        })
    }

    /// How many signs there are that the entries count sectors of this size.
    ///
    /// Under the wrong size one entry can land on the volume of another, which then seldom fits it.
    fn proof_of(&self, sector_size: u64, image: &Image, contents: &dyn Contents) -> usize {
        let mut signs = 0;
        for slot in self.listed() {
            let start = slot.offset(sector_size);
            if !image.is_near(start) {
                continue;
            }

            let room = slot.sectors * sector_size;
            let fills_it = |size: u64| size <= room && size > room / 2;
            let is_hit = if slot.kind.is_extended() {
                let record = image.bytes(start, mbr::RECORD_SIZE);
                record.is_ok_and(|record| is_signed(&record)) && !contents.starts_volume(start)
            } else {
                contents.starts_volume(start)
            };
            signs += usize::from(is_hit);
            signs += usize::from(is_hit && contents.volume_size(start).is_some_and(fills_it));
        }
        signs
    }

    fn without_table(&self) -> Table {
        let mut table = Table::none(USUAL_SECTOR_SIZE);
        if !self.is_tidy {
            return table;
        }

        match self.listed().next() {
            Some(stale) => table.findings.push(stale_entry(stale)),
            None => table.self_entry = !self.slots.is_empty(),
        }
        table
    }
}

/// What the LBAs of an MBR may count, which it does not say itself.
#[derive(Clone, Copy)]
struct SectorSizes {
    likely: u64,
    /// For an image that was copied between disks of different kinds.
    other: u64,
}

impl SectorSizes {
    fn of(image: &Image) -> Self {
        match image.sector_size() {
            Some(stated) if STATED_SECTOR_SIZES.contains(&stated) => Self {
                likely: stated,
                other: USUAL_SECTOR_SIZE,
            },
            _ => Self {
                likely: USUAL_SECTOR_SIZE,
                other: LARGE_SECTOR_SIZE,
            },
        }
    }

    fn find(self, fits: impl Fn(u64) -> bool) -> Option<u64> {
        [self.likely, self.other]
            .into_iter()
            .find(|&size| fits(size))
    }
}

fn old_boot_sector() -> Finding {
    let message = "sector 0 is a partition table, but still has the boot sector of a volume that \
                   took the whole disk; blkid and mtools open that one";
    code::TABLES_DISAGREE
        .at(Offset(0), message)
        .versus("a boot sector or a table", "both")
}

fn missing_gpt() -> Finding {
    let due_at = gpt::PRIMARY_LBA.offset(USUAL_SECTOR_SIZE);
    let message = "the MBR announces a GPT, but neither GPT header is there";
    gpt::missing_header(&code::PARTITION_TABLE, due_at, message)
}

fn missing_protective_mbr() -> Finding {
    let message = "the GPT has no protective MBR, so Linux and EDK2 ignore it";
    code::PARTITION_TABLE
        .at(Offset(0), message)
        .versus("an entry of type 0xEE", "none")
}

fn stale_entry(slot: &Slot) -> Finding {
    let message = format!(
        "sector 0 is a boot sector, but also lists a partition at LBA {} that holds no volume",
        Lba(slot.start)
    );
    code::PARTITION_ENTRY
        .at(slot.at, message)
        .versus("a boot sector or a table", "both")
}
