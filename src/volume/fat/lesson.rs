//! The steps of the worked example that are FAT's own.

use super::boot::Counts;
use super::boot_fields::*;
use super::entry_fields::*;
use super::{Fat, short_name};
use crate::base::words::{counted, exact_size, grouped, hex_and_decimal, hex_bytes, joined};
use crate::layout::lesson::Step;
use crate::layout::section::Section;
use crate::volume::{Entry, Volume};

impl Fat {
    pub(super) fn boot_step(&self, volume: &Volume) -> Step {
        let (boot, origin) = (
            &self.boot,
            volume.backup_in_use.unwrap_or(volume.geometry.start),
        );
        let mut step = Step::new(format!(
            "Read the boot sector at LBA {:#}",
            volume.lba(origin)
        ));
        if volume.backup_in_use.is_some() {
            step.text(
                "The volume's first sector is unusable, so this is its backup. Most drivers stop here.",
            );
        }
        let mut wanted = vec![
            SECTOR_SIZE,
            CLUSTER_SECTORS,
            RESERVED_SECTORS,
            FAT_COUNT,
            ROOT_ENTRIES,
            FAT_SIZE_16,
        ];
        wanted.extend([total_field(boot), FAT_SIZE_32, FAT_FLAGS, ROOT_CLUSTER]);
        let record = describe(boot, origin, self.codepage).only(&wanted);
        if volume.identity.geometry_inferred {
            let values = joined(
                record
                    .fields
                    .iter()
                    .map(|field| format!("{} {}", field.name, field.meaning)),
                ", ",
            );
            step.text(format!(
                "It has no BPB. The disk's size and the FAT's first byte stand for one with {values}."
            ));
        } else {
            step.bytes(Section::new(origin, boot.clone(), vec![record]));
        }
        let (geometry, bytes) = (&volume.geometry, volume.geometry.cluster_size());
        let numbers = format!(
            "0x{:X} * {}",
            geometry.sectors_per_cluster, geometry.sector_size
        );
        let result = exact_size(bytes);
        step.formula(
            "ClusterSize",
            "BPB_SecPerClus * BPB_BytsPerSec",
            numbers,
            result,
        );
        step
    }

    pub(super) fn layout_step(&self, volume: &Volume) -> Step {
        let (boot, geometry, counts) = (&self.boot, &volume.geometry, Counts::of(&self.boot));
        let mut step = Step::new("Work out where the data starts, and the FAT's width");
        let mut formula = format!(
            "BPB_RsvdSecCnt + BPB_NumFATs * {}",
            fat_size_field(boot).name
        );
        let mut numbers = format!(
            "0x{:X} + {} * 0x{:X}",
            geometry.reserved_sectors, geometry.fat_count, geometry.sectors_per_fat
        );
        if !has_fat32_layout(boot) {
            let root = format!("{} * 32 / {}", ROOT_ENTRIES.u16(boot), geometry.sector_size);
            let rule = "BPB_RootEntCnt * 32 / BPB_BytsPerSec, rounded up";
            step.formula(
                "RootDirSectors",
                rule,
                root,
                hex_and_decimal(counts.root_sectors),
            );
            let before_root = counts.first_data_sector - counts.root_sectors;
            step.formula(
                "RootDirSector",
                &formula,
                &numbers,
                hex_and_decimal(before_root),
            );
            volume.explain_lba(&mut step, "RootDirLBA", "RootDirSector", before_root);
            formula = "RootDirSector + RootDirSectors".to_owned();
            numbers = format!("0x{before_root:X} + 0x{:X}", counts.root_sectors);
        }
        step.formula(
            "FirstDataSector",
            &formula,
            numbers,
            hex_and_decimal(counts.first_data_sector),
        );
        volume.explain_lba(
            &mut step,
            "FirstDataLBA",
            "FirstDataSector",
            counts.first_data_sector,
        );
        step.formula(
            "CountOfClusters",
            &format!(
                "({} - FirstDataSector) / BPB_SecPerClus",
                total_field(boot).name
            ),
            format!(
                "(0x{:X} - 0x{:X}) / 0x{:X}",
                geometry.total_sectors, counts.first_data_sector, geometry.sectors_per_cluster
            ),
            grouped(counts.clusters),
        );
        let (why, usual) = match counts.clusters {
            _ if has_fat32_layout(boot) => ("BPB_FATSz16 is 0", "FAT32"),
            ..super::boot::FAT16_MIN_CLUSTERS => ("There are fewer than 4,085 clusters", "FAT12"),
            _ => (
                "There are 4,085 clusters or more and BPB_FATSz16 is not 0",
                "FAT16",
            ),
        };
        step.text(format!(
            "{why}, so this is {usual}. The type text in the boot sector decides nothing."
        ));
        if usual != geometry.fs_type.name() {
            step.text(format!(
                "As asked, it is read as {} all the same.",
                geometry.fs_type.name()
            ));
        }
        if !geometry.mirrored {
            step.text(format!(
                "Bit 7 of BPB_ExtFlags is set: only FAT {} is kept up to date.",
                geometry.active_fat + 1
            ));
        }
        step
    }

    pub(super) fn start_lines(&self, entry: &Entry, slots: &[[u8; 32]], step: &mut Step) {
        let Some(short) = slots.last() else { return };
        let (high, low, first) = (
            CLUSTER_HIGH.u16(short),
            CLUSTER_LOW.u16(short),
            format!("{:#}", entry.first_cluster),
        );
        if self.wide {
            step.formula(
                "FirstCluster",
                "DIR_FstClusHI << 16 | DIR_FstClusLO",
                format!("0x{high:04X} << 16 | 0x{low:04X}"),
                first,
            );
        } else {
            step.formula(
                "FirstCluster",
                "DIR_FstClusLO (the high word counts only on FAT32)",
                &first,
                &first,
            );
        }
        if entry.sized {
            let stored = format!("{} low byte first", hex_bytes(SIZE.bytes(short)));
            step.formula("FileSize", SIZE.name, stored, counted(entry.size, "byte"));
        }
    }
}

pub fn name_step(entry: &Entry, slots: &[[u8; 32]]) -> Option<Step> {
    let (short, long) = slots
        .split_last()
        .filter(|(short, long)| !is_long(short) && !long.is_empty())?;
    let mut step = Step::new("Put the long name together");
    step.text(format!(
        "The entry follows {} with attribute 0x0F. Each holds 13 UTF-16 characters; the name's end comes first.",
        counted(long.len() as u64, "slot")
    ));
    let parts = joined(
        long.iter()
            .rev()
            .map(|slot| format!("\"{}\"", slot_text(slot))),
        " + ",
    );
    let whole: String = long.iter().rev().map(slot_text).collect();
    let whole = format!(
        "\"{}\"",
        if entry.has_long_name {
            &entry.name
        } else {
            &whole
        }
    );
    step.formula(
        "Name",
        &joined(
            (1..=long.len()).map(|number| format!("slot {number}")),
            " + ",
        ),
        parts,
        whole,
    );

    let (mut name, stored) = (NAME.bytes(short).to_vec(), CHECKSUM.u8(&long[0]));
    if let (DELETED, Some(raw)) = (name[0], short.first_chunk()) {
        name[0] = short_name::first_byte(raw, stored);
        step.text(format!(
            "Deletion overwrote the first byte. Only 0x{:02X} gives the slots' checksum.",
            name[0]
        ));
    }
    let sums = name.iter().scan(0, |sum, &byte| {
        *sum = short_name::checksum_step(*sum, byte);
        Some(*sum)
    });
    let checksum = short_name::checksum(&name);
    step.formula(
        "Checksum",
        &format!("rotate right, then add, over {}", hex_bytes(&name)),
        format!(
            "the last of the running sums  {}",
            hex_bytes(&sums.collect::<Vec<_>>())
        ),
        format!("0x{checksum:02X}"),
    );
    step.text(match entry.has_long_name {
        true => format!(
            "Each slot holds 0x{checksum:02X} too, so the name belongs to {}.",
            entry.short_name
        ),
        false => format!(
            "The slots' order or checksum does not fit, so only {} counts.",
            entry.short_name
        ),
    });
    Some(step)
}
