//! The first sector of a device, the rules that several readers have for it, and their sums.

use anyhow::Result;

use super::chain::{Fat, Links, Placement, Stop};
use super::driver::Step;
use super::layout::Layout;
use super::listing::EXFAT_DIRECTORY_BYTES;
use super::subject::Device;
use crate::base::units::{Cluster, Extent, Offset, to_usize};
use crate::base::words::grouped;
use crate::check::profile::Objection;
use crate::check::profile::boot_sector::{FORMAT_AGAIN, FieldRule, not_zero, total_field};
use crate::disk::BOOT_RECORD;
use crate::image::Image;
use crate::layout::field::{Field, SIGNATURE, is_signed};
use crate::volume::{FsType, Root, SLOT, bpb, exfat_boot};

pub const EXFAT_NAME: &[u8] = b"EXFAT   ";
/// Where FAT32 has its type text.
pub const TYPE_TEXT_32: Field = bpb::TYPE_TEXT.shifted(bpb::FAT32_SHIFT);

pub const HAS_RESERVED_SECTORS: FieldRule = not_zero(bpb::RESERVED_SECTORS);
pub const HAS_FATS: FieldRule = not_zero(bpb::FAT_COUNT);
pub const HAS_ROOT_ENTRIES: FieldRule = not_zero(bpb::ROOT_ENTRIES);
pub const NO_ROOT_ENTRIES: FieldRule = FieldRule {
    field: bpb::ROOT_ENTRIES,
    allows: |entries| entries == 0,
    needed: "0 on FAT32",
    remedy: FORMAT_AGAIN,
};

pub struct Boot<'i> {
    pub image: &'i Image,
    pub device: Device,
    /// Filled up with zeros if the device is shorter.
    pub sector: Vec<u8>,
    /// It is exFAT by its name or by its backup, so a user would try that driver.
    pub is_exfat: bool,
}

impl<'i> Boot<'i> {
    pub fn read(image: &'i Image, device: Device, is_meant_as_exfat: bool) -> Result<Self> {
        let mut sector = image.read(device.extent.take(BOOT_RECORD))?.into_owned();
        sector.resize(to_usize(BOOT_RECORD), 0);
        Ok(Self {
            image,
            device,
            is_exfat: is_meant_as_exfat || exfat_boot::NAME.bytes(&sector) == EXFAT_NAME,
            sector,
        })
    }

    pub fn start(&self) -> Offset {
        self.device.extent.start
    }

    pub fn get(&self, field: Field) -> u64 {
        field.u64(&self.sector)
    }

    /// Fails unless `holds`, which is what the reader asks of `field`.
    pub fn demand(&self, holds: bool, field: Field, needed: &str, remedy: &str) -> Step<()> {
        if holds {
            return Ok(());
        }
        let objection = Objection::to_field(field, &self.sector, self.start(), needed);
        Err(objection.mended_by(remedy).into())
    }

    pub fn require(&self, rules: &[FieldRule]) -> Step<()> {
        let objection = |rule: &FieldRule| rule.objection(&self.sector, self.start());
        match rules.iter().find_map(objection) {
            Some(objection) => Err(objection.into()),
            None => Ok(()),
        }
    }

    pub fn require_signature(&self) -> Step<()> {
        let remedy = "write those bytes at offset 510";
        self.demand(is_signed(&self.sector), SIGNATURE, "55 AA", remedy)
    }

    pub fn require_text(&self, field: Field, text: &[u8], remedy: &str) -> Step<()> {
        let needed = format!("\"{}\"", text.escape_ascii());
        self.demand(field.bytes(&self.sector) == text, field, &needed, remedy)
    }

    /// For a reader that takes only the device's own size of sector.
    pub fn require_device_sectors(&self) -> Step<()> {
        let size = self.device.sector_size();
        let needed = format!("the device's {}", grouped(size));
        let remedy = match self.device.known_sector_size {
            Some(_) => format!("use mkfs.fat -S {size}"),
            None => format!("use mkfs.fat -S {size}, or a device with the volume's sectors"),
        };
        let holds = self.get(bpb::SECTOR_SIZE) == size;
        self.demand(holds, bpb::SECTOR_SIZE, &needed, &remedy)
    }

    /// The size of a sector must have been checked.
    pub fn require_whole_root_sectors(&self) -> Step<()> {
        let per_sector = self.get(bpb::SECTOR_SIZE) / SLOT;
        let holds = self.get(bpb::ROOT_ENTRIES).is_multiple_of(per_sector);
        let needed = format!("a multiple of {per_sector}");
        self.demand(holds, bpb::ROOT_ENTRIES, &needed, "use mkfs.fat -r 512")
    }

    pub fn require_sizes(&self) -> Step<()> {
        self.require(&[
            not_zero(self.fat_size_field()),
            not_zero(self.total_field()),
        ])
    }

    /// For a reader that follows the root's whole chain as it mounts. Gives its clusters.
    pub fn require_root_chain(&self, layout: &Layout, links: &dyn Links) -> Step<Vec<Extent>> {
        let first = match layout.root {
            Root::Fixed(extent) => return Ok(vec![extent]),
            Root::Chain(first) => first.0,
        };
        let root = Placement::chained(first, 0);
        let chain = Fat::new(self.image, layout, links).follow(root, EXFAT_DIRECTORY_BYTES)?;

        let objection = match chain.stop {
            Stop::Enough | Stop::End { .. } => return Ok(layout.extents(&chain.runs)),
            Stop::Broken { cluster, entry } => {
                let problem = format!("the root's chain breaks: FAT[{cluster:#X}] is {entry:#X}");
                Objection::at(layout.entry_offset(cluster), problem)
            }
            Stop::Loop => Objection::at(layout.entry_offset(first), "the root's chain loops"),
            Stop::Outside(_) => {
                let field = match layout.fs_type {
                    FsType::ExFat => exfat_boot::ROOT_CLUSTER,
                    _ => bpb::ROOT_CLUSTER,
                };
                Objection::to_field(field, &self.sector, self.start(), "a cluster of the volume")
            }
        };
        Err(objection.mended_by("repair the volume with fsck").into())
    }

    pub fn has_fat32_layout(&self) -> bool {
        self.get(bpb::FAT_SIZE_16) == 0
    }

    pub fn fat_size_field(&self) -> Field {
        if self.has_fat32_layout() {
            bpb::FAT_SIZE_32
        } else {
            bpb::FAT_SIZE_16
        }
    }

    pub fn total_field(&self) -> Field {
        total_field(&self.sector)
    }

    pub fn root_bytes(&self) -> u64 {
        self.get(bpb::ROOT_ENTRIES) * SLOT
    }

    /// The sectors before the first cluster, with so many for the root directory.
    pub fn system_sectors(&self, root_sectors: u64) -> u64 {
        let fats = self.get(bpb::FAT_COUNT) * self.get(self.fat_size_field());
        self.get(bpb::RESERVED_SECTORS) + fats + root_sectors
    }

    /// Drivers count in 32 bits, so a volume that ends before its data has billions of clusters.
    pub fn clusters(&self, root_sectors: u64) -> u64 {
        let total = self.get(self.total_field());
        let data = total.wrapping_sub(self.system_sectors(root_sectors)) & u64::from(u32::MAX);
        data / self.get(bpb::CLUSTER_SECTORS).max(1)
    }

    /// FAT32 by the layout of the boot sector, and else FAT12 up to `most_for_fat12` clusters.
    pub fn type_by_layout(&self, clusters: u64, most_for_fat12: u64) -> FsType {
        if self.has_fat32_layout() {
            FsType::Fat32
        } else if clusters <= most_for_fat12 {
            FsType::Fat12
        } else {
            FsType::Fat16
        }
    }

    /// By the first FAT, with `root_bytes` between the FATs and the first cluster.
    pub fn layout(&self, fs_type: FsType, root_bytes: u64, clusters: u64) -> Layout {
        let sector_size = self.get(bpb::SECTOR_SIZE);
        let bytes_in = |field| self.get(field) * sector_size;
        let fat_start = self.start() + bytes_in(bpb::RESERVED_SECTORS);
        let fats_end = self.start() + self.system_sectors(0) * sector_size;

        let root = match fs_type {
            FsType::Fat32 => Root::Chain(Cluster(bpb::ROOT_CLUSTER.u32(&self.sector))),
            _ => Root::Fixed(Extent::new(fats_end, root_bytes)),
        };
        Layout {
            fs_type,
            fat: Extent::new(fat_start, bytes_in(self.fat_size_field())),
            root,
            data_start: fats_end + root_bytes,
            cluster_size: bytes_in(bpb::CLUSTER_SECTORS).max(1),
            clusters,
            reach: self.device.extent.end(),
        }
    }
}

/// For a reader that has no exFAT.
pub fn no_exfat(boot: &Boot, reader: &str, remedy: &str) -> Objection {
    let problem = format!("the volume is exFAT, which {reader} does not read");
    Objection::at(exfat_boot::NAME.offset(boot.start()), problem)
        .versus(exfat_boot::NAME.name, "FAT12, FAT16 or FAT32", "exFAT")
        .mended_by(remedy)
}
