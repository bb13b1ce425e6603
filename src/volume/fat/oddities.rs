//! What is wrong or unusual in a boot sector that can still be used.
//!
//! The values that are due are those of fatgen103, "Boot Sector and BPB".

use std::ops::RangeInclusive;

use super::boot_fields::{self as bpb, X86_NEAR_JUMP, X86_NOP, X86_SHORT_JUMP};
use super::geometry::{FAT16_MIN_CLUSTERS, FAT32_MIN_CLUSTERS, named_fat, root_bytes};
use super::variant::{extended, has_fat32_layout, total_field};
use crate::base::advice::Advice;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::{counted, grouped, hex_bytes, size};
use crate::layout::field::{Field, SIGNATURE, is_signed};
use crate::volume::boot_sector::{BOOT_SECTOR_LEN, BootFault, SECTOR_SIZES};
use crate::volume::{FsType, Geometry, SLOT};

/// The cluster counts that some readers take for FAT12 and others for FAT16.
const DISPUTED_CLUSTERS: RangeInclusive<u64> = FAT16_MIN_CLUSTERS - 1..=FAT16_MIN_CLUSTERS + 1;

const MAX_USUAL_FAT_COUNT: u32 = 2;

/// The specification stops at 32 KiB, but most drivers take twice that.
const MAX_USUAL_CLUSTER_SIZE: u64 = 64 << 10;

/// In `BPB_FSInfo` or `BPB_BkBootSec`: there is no such sector.
const NO_SECTOR: u64 = 0xFFFF;

/// `claimed_clusters` is the count that the sector counts give. The geometry may have fewer.
pub fn of_boot_sector(
    sector: &[u8],
    origin: Offset,
    geometry: &Geometry,
    claimed_clusters: u64,
) -> Vec<Finding> {
    let mut review = Review {
        sector,
        origin,
        geometry,
        claimed_clusters,
        findings: Vec::new(),
    };

    review.check_signature();
    review.check_jump();
    review.check_cluster_count();
    review.check_common_fields();
    if has_fat32_layout(sector) {
        review.check_fat32_fields();
    } else {
        review.check_root_size();
    }
    review.check_cluster_size();
    review.check_mirroring();
    review.findings
}

/// A boot sector, and what has been found in it so far.
struct Review<'a> {
    sector: &'a [u8],
    origin: Offset,
    geometry: &'a Geometry,
    claimed_clusters: u64,
    findings: Vec<Finding>,
}

impl Review<'_> {
    fn check_signature(&mut self) {
        let has_room = self.sector.len() as u64 >= BOOT_SECTOR_LEN
            && self.geometry.sector_size >= BOOT_SECTOR_LEN;
        if !has_room || is_signed(self.sector) {
            return;
        }

        let at = SIGNATURE.offset(self.origin);
        let found = hex_bytes(SIGNATURE.bytes(self.sector));
        let finding = code::BOOT_SIGNATURE.at(at, "the boot sector does not end in 55 AA");
        self.findings.push(finding.versus("55 AA", found));
    }

    fn check_jump(&mut self) {
        let jump = bpb::JUMP.bytes(self.sector);
        if matches!(jump, [X86_SHORT_JUMP, _, X86_NOP] | [X86_NEAR_JUMP, _, _]) {
            return;
        }

        let found = hex_bytes(jump);
        let message = format!("the boot sector starts with {found}, not with a PC's jump");
        let finding = code::BOOT_JUMP.at(self.origin, message);
        self.findings
            .push(finding.versus("EB xx 90 or E9 xx xx", found));
    }

    /// Whether the number of clusters suits the width of the FAT's entries.
    fn check_cluster_count(&mut self) {
        let at = total_field(self.sector).offset(self.origin);
        let clusters = counted(self.claimed_clusters, "cluster");

        if self.claimed_clusters > u64::from(self.geometry.clusters) {
            let name = self.geometry.fs_type.name();
            let room = grouped(self.geometry.clusters);
            let message = format!(
                "the sector count gives {clusters}, but this {name} table has room for {room}"
            );
            let due = format!("at most {room} clusters");
            let finding = code::BOOT_FIELD.at(at, message);
            self.findings.push(finding.versus(due, clusters));
        } else if self.geometry.fs_type != FsType::Fat32 {
            self.check_ambiguous_width(at);
        } else if self.claimed_clusters < FAT32_MIN_CLUSTERS {
            let message = format!("FAT32 with only {clusters}, where 65,525 is the least");
            let finding = code::FAT32_TOO_FEW_CLUSTERS.at(at, message);
            self.findings
                .push(finding.versus("65,525 clusters or more", clusters));
        }
    }

    /// Whether a reader could take this FAT12 or FAT16 volume for another type.
    fn check_ambiguous_width(&mut self, at: Offset) {
        let other = match self.geometry.fs_type {
            FsType::Fat12 => FsType::Fat16,
            _ => FsType::Fat12,
        };

        let why;
        let due;
        if self.type_by_text() == Some(other) {
            why = format!("the type text says {}", other.name());
            due = "a type text that fits the cluster count";
        } else if DISPUTED_CLUSTERS.contains(&self.claimed_clusters) {
            why = "readers disagree at that count".to_owned();
            due = "under 4,084 or over 4,086 clusters";
        } else if self.claimed_clusters >= FAT32_MIN_CLUSTERS {
            why = "some readers take that many for FAT32".to_owned();
            due = "at most 65,524 clusters";
        } else {
            return;
        }

        let name = self.geometry.fs_type.name();
        let clusters = counted(self.claimed_clusters, "cluster");
        let finding = code::FAT_TYPE_AMBIGUOUS
            .at(at, format!("read as {name} with {clusters}, but {why}"))
            .versus(due, clusters)
            .advising(Advice::ReadOtherWidth {
                bits: other.entry_bits(),
            });
        self.findings.push(finding);
    }

    /// FAT12 or FAT16, if the type text claims one of them.
    fn type_by_text(&self) -> Option<FsType> {
        let text = extended(bpb::TYPE_TEXT, self.sector)?.bytes(self.sector);
        match text.first_chunk()? {
            b"FAT12" => Some(FsType::Fat12),
            b"FAT16" => Some(FsType::Fat16),
            _ => None,
        }
    }

    fn check_common_fields(&mut self) {
        let sector = self.sector;
        if !SECTOR_SIZES.contains(&self.geometry.sector_size) {
            self.unusual(bpb::SECTOR_SIZE, "512, 1024, 2048 or 4096");
        }
        if self.geometry.fat_count > MAX_USUAL_FAT_COUNT {
            self.unusual(bpb::FAT_COUNT, "1 or 2");
        }
        if has_fat32_layout(sector) && bpb::ROOT_ENTRIES.u16(sector) != 0 {
            self.unusual(bpb::ROOT_ENTRIES, "0 on FAT32");
        }

        let total_16 = bpb::TOTAL_16.u64(sector);
        let total_32 = bpb::TOTAL_32.u64(sector);
        let totals_differ = total_16 != 0 && total_32 != 0 && total_16 != total_32;
        // Without a serial the BPB may be an old one, which has code where the 32-bit count goes.
        if totals_differ && extended(bpb::SERIAL, sector).is_some() {
            self.unusual(bpb::TOTAL_32, "0 or the same as BPB_TotSec16");
        }
        if total_16 == 0 && total_32 == 0 {
            self.unusual(bpb::TOTAL_32, "the sector count, which is at 0x52 instead,");
        }
    }

    fn check_fat32_fields(&mut self) {
        if bpb::VERSION.u16(self.sector) != 0 {
            self.unusual(bpb::VERSION, "0");
        }
        for field in [bpb::FSINFO_SECTOR, bpb::BACKUP_SECTOR] {
            let number = field.u64(self.sector);
            if number >= self.geometry.reserved_sectors && number != NO_SECTOR {
                self.unusual(field, "a reserved sector");
            }
        }
    }

    fn check_root_size(&mut self) {
        let sector_size = self.geometry.sector_size;
        if root_bytes(self.sector).is_multiple_of(sector_size) {
            return;
        }

        let entries = bpb::ROOT_ENTRIES.u64(self.sector);
        let message = format!(
            "{entries} root entries do not fill whole sectors: the data is taken to start after \
             the last, as specified, but mtools starts a sector earlier"
        );
        let due = format!("a multiple of {}", sector_size / SLOT);
        let finding = code::ROOT_SIZE.at(bpb::ROOT_ENTRIES.offset(self.origin), message);
        self.findings.push(finding.versus(due, entries));
    }

    fn check_cluster_size(&mut self) {
        let cluster_size = self.geometry.cluster_size();
        if cluster_size > MAX_USUAL_CLUSTER_SIZE {
            let at = bpb::CLUSTER_SECTORS.offset(self.origin);
            let size = size(cluster_size);
            let message = format!("clusters of {size} are more than many drivers take");
            self.findings.push(code::LAYOUT.at(at, message));
        }
    }

    fn check_mirroring(&mut self) {
        let Some(copy) = named_fat(self.sector) else {
            return;
        };

        let finding = if copy < self.geometry.fat_count {
            let number = copy + 1;
            let message = format!(
                "mirroring is off: only FAT {number} is active, and the others may be stale"
            );
            code::LAYOUT.at(bpb::FAT_FLAGS.offset(self.origin), message)
        } else {
            self.impossible(bpb::FAT_FLAGS, "the number of a FAT that exists")
        };
        self.findings.push(finding);
    }

    /// Notes a value that breaks the specification, and that reading can get past.
    fn unusual(&mut self, field: Field, due: &str) {
        let finding = self.impossible(field, due).recoded(&code::BOOT_UNUSUAL);
        self.findings.push(finding);
    }

    fn impossible(&self, field: Field, due: &str) -> Finding {
        BootFault::impossible(field, self.sector, self.origin, due).finding()
    }
}
