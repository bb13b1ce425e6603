//! Windows, after Microsoft's sample driver fastfat: `fsctrl.c`, `allocsup.c`, `dirsup.c`, `fat.h`.
//!
//! The sample has no partition tables and no exFAT. For those the specifications stand in.

use super::boot::{Boot, HAS_FATS, HAS_RESERVED_SECTORS, HAS_ROOT_ENTRIES};
use super::chain::{Link, Links};
use super::driver::{Driver, Habits, Step};
use super::exfat::{self, Set};
use super::layout::Layout;
use super::listing::{Directory, Listed};
use super::names::{self, upper};
use super::subject::{Device, Subject, has_pc_table};
use super::tables::Record;
use crate::base::units::Offset;
use crate::check::profile::Objection;
use crate::check::profile::boot_sector::{FIRST_VERSION, FieldRule, MIRRORED, WHOLE_CLUSTERS};
use crate::disk::Disk;
use crate::partition::Kind;
use crate::volume::{FsType, bpb, exfat_boot};

const TITLE: &str = "Windows";
/// Two more than the specification has.
const FAT12_MAX_CLUSTERS: u64 = 4086;
/// So many values below the mark of a bad cluster are reserved.
const RESERVED_VALUES: u32 = 7;
/// OS/2's boot manager, whose first sector looks like that of a tiny volume.
const BOOT_MANAGER: Kind = Kind::Mbr(0x0A);
const BOOT_MANAGER_SECTORS: u64 = 128;

const FAT_RULES: [FieldRule; 5] = [
    FieldRule {
        field: bpb::JUMP,
        // 0x49 is the Fujitsu FMR's.
        allows: |jump| matches!(jump.to_le_bytes()[0], 0xEB | 0xE9 | 0x49),
        needed: "EB or E9 first",
        remedy: "write EB 3C 90 there",
    },
    WHOLE_CLUSTERS,
    HAS_RESERVED_SECTORS,
    HAS_FATS,
    FieldRule {
        field: bpb::MEDIA,
        allows: |media| bpb::is_media_byte(media) && media != 0xFA,
        needed: "0xF0, 0xF8, 0xF9 or 0xFB to 0xFF",
        remedy: "use mkfs.fat -M 0xF8",
    },
];

const EXFAT_RULES: [FieldRule; 3] = [
    exfat::JUMP,
    exfat::ONE_OR_TWO_FATS,
    FieldRule {
        field: exfat_boot::REVISION,
        allows: |revision| revision >> u8::BITS == 1,
        needed: "1.x",
        remedy: exfat::FORMAT_AGAIN,
    },
];

pub struct Windows;

impl Driver for Windows {
    fn title(&self) -> &'static str {
        TITLE
    }

    fn find(&self, disk: &Disk, subject: &Subject) -> Step<Device> {
        if has_pc_table(disk) {
            Record::read(disk, Offset(0))?.require_signature()?;
        }

        let device = subject.as_listed(disk)?;
        let partition = disk.partition(subject.partition);
        if partition.is_some_and(|partition| partition.kind == BOOT_MANAGER) {
            let boot = Boot::read(&disk.image, device, false)?;
            let is_tiny = (1..BOOT_MANAGER_SECTORS).contains(&boot.get(bpb::TOTAL_16));
            let needed = "128 or more in a partition of type 0x0A";
            boot.demand(
                !is_tiny,
                bpb::TOTAL_16,
                needed,
                "give the partition type 0x01",
            )?;
        }
        Ok(device)
    }

    fn mount(&self, boot: &Boot) -> Step<Layout> {
        let layout = if boot.is_exfat {
            mount_exfat(boot)?
        } else {
            mount_fat(boot)?
        };
        boot.require_root_chain(&layout, self)?;
        Ok(layout)
    }

    fn habits(&self, fs_type: FsType) -> Habits {
        let is_fat = fs_type != FsType::ExFat;
        Habits {
            measures_directories: is_fat,
            measures_files: is_fat,
            ..Habits::default()
        }
    }

    fn list(&self, directory: &Directory) -> Result<Vec<Listed>, Objection> {
        if directory.fs_type == FsType::ExFat {
            return Ok(directory
                .sets()
                .map(|set| exfat_entry(directory, &set))
                .collect());
        }

        let entries = directory.short_slots().map(|(index, slot)| {
            let long = directory.long_name(index, names::is_long_without_cluster);
            let short = names::exact_short_name(slot, directory.codepage);
            directory.short_or_long(index, long.as_deref().map(upper), short, TITLE)
        });
        Ok(entries.collect())
    }

    fn key(&self, name: &str) -> Result<String, Objection> {
        names::require_legal(name, TITLE)?;
        Ok(upper(name))
    }
}

impl Links for Windows {
    fn link(&self, layout: &Layout, _cluster: u32, entry: u32) -> Link {
        let value = entry & layout.fs_type.mask();
        let bad = layout.fs_type.bad_mark();
        if value > bad {
            Link::End
        } else if value < bad - RESERVED_VALUES && layout.has(value) {
            Link::Next(value)
        } else {
            Link::Broken
        }
    }
}

fn mount_fat(boot: &Boot) -> Step<Layout> {
    boot.require(&FAT_RULES)?;
    boot.require_device_sectors()?;
    boot.require_sizes()?;

    let root_sectors = if boot.has_fat32_layout() {
        boot.require(&[FIRST_VERSION, MIRRORED])?;
        0
    } else {
        boot.require(&[HAS_ROOT_ENTRIES])?;
        boot.root_bytes() / boot.get(bpb::SECTOR_SIZE)
    };

    // The data follows the root's last entry, even within a sector and even on FAT32.
    let clusters = boot.clusters(root_sectors);
    let fs_type = boot.type_by_layout(clusters, FAT12_MAX_CLUSTERS);
    Ok(boot
        .layout(fs_type, boot.root_bytes(), clusters)
        .cut_to_fat())
}

fn mount_exfat(boot: &Boot) -> Step<Layout> {
    boot.require_exfat_marks()?;
    boot.require(&EXFAT_RULES)?;
    boot.require_exfat_sectors(u64::eq)?;
    boot.require_exfat_region()?;
    Ok(boot.exfat_layout_by_active_fat())
}

fn exfat_entry(directory: &Directory, set: &Set) -> Listed {
    let entry = set.listed(upper(&set.name()));
    let flaw = set.gap().or_else(|| set.wrong_checksum());
    match flaw.or_else(|| set.wrong_hash(directory)) {
        Some(why) => entry.hidden(why),
        None => entry,
    }
}
