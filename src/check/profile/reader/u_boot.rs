//! U-Boot 2023.01, after `fs/fat/fat.c`, `disk/part_dos.c` and `disk/part_efi.c`.

use anyhow::Result;

use super::boot::{Boot, TYPE_TEXT_32, no_exfat};
use super::chain::{Link, Links};
use super::driver::{Choice, Driver, Habits, Halt, Step};
use super::layout::Layout;
use super::listing::{Directory, Listed, Slot};
use super::names::{self, COPY_AGAIN, LONG_NAME, RENAME, byte_key};
use super::subject::{Device, Subject, USUAL_SECTOR, has_pc_table};
use super::tables::{self, Record, Rules};
use crate::base::units::{Cluster, Offset};
use crate::check::profile::Objection;
use crate::check::profile::boot_sector::{FORMAT_AGAIN, not_zero};
use crate::disk::Disk;
use crate::partition::gpt::{GptCopy, PRIMARY_LBA};
use crate::volume::{FsType, bpb, dirent, short_name_checksum};

const TITLE: &str = "U-Boot";
/// The default of CONFIG_FS_FAT_MAX_CLUSTSIZE.
const MAX_CLUSTER_SIZE: u64 = 64 << 10;
/// So many values at the top of a FAT's range are never clusters.
const RESERVED_VALUES: u32 = 16;
/// The size of the buffer for a long name.
const NAME_BUFFER: usize = 256;

const MBR_RULES: Rules = Rules {
    reader: TITLE,
    needs_type: true,
    needs_size: false,
    checks_ebr_statuses: false,
};

pub struct UBoot;

impl Driver for UBoot {
    fn title(&self) -> &'static str {
        TITLE
    }

    /// A command takes partition 1 unless it names another.
    fn choose(&self, disk: &Disk, subjects: &[Subject]) -> Result<Option<Choice>> {
        let other = subjects[0]
            .partition
            .filter(|&number| number != 1 && has_pc_table(disk));
        let remark = other.map(|number| format!("it must be named, as in mmc 0:{number:x}"));
        Ok(Some(Choice { index: 0, remark }))
    }

    fn find(&self, disk: &Disk, subject: &Subject) -> Step<Device> {
        if has_pc_table(disk) {
            let mbr = Record::read(disk, Offset(0))?;
            mbr.require_signature()?;
            if mbr.points_at_gpt() {
                tables::gpt_entry(&gpt_in_use(disk)?, subject.start, TITLE)?;
            } else {
                tables::mbr_partition(disk, mbr, MBR_RULES, subject.start)?;
                require_usual_sectors(disk)?;
            }
        }
        Ok(Device::to_end_of(disk, subject.start)?)
    }

    fn mount(&self, boot: &Boot) -> Step<Layout> {
        if boot.is_exfat {
            return Err(no_exfat(boot, "U-Boot 2023.01", FORMAT_AGAIN).into());
        }
        boot.require_signature()?;
        let fs_type = type_by_text(boot)?;
        boot.require_device_sectors()?;
        boot.require(&[not_zero(bpb::CLUSTER_SECTORS)])?;

        let sector_size = boot.get(bpb::SECTOR_SIZE);
        let fits = boot.get(bpb::CLUSTER_SECTORS) * sector_size <= MAX_CLUSTER_SIZE;
        let remedy = "use a smaller mkfs.fat -s, or raise CONFIG_FS_FAT_MAX_CLUSTSIZE";
        boot.demand(fits, bpb::CLUSTER_SECTORS, "at most 64 KiB", remedy)?;

        // A part of a sector is dropped.
        let root_sectors = match fs_type {
            FsType::Fat32 => 0,
            _ => boot.root_bytes() / sector_size,
        };
        Ok(boot.layout(
            fs_type,
            root_sectors * sector_size,
            boot.clusters(root_sectors),
        ))
    }

    fn habits(&self, _: FsType) -> Habits {
        Habits::default()
    }

    fn list(&self, directory: &Directory) -> Result<Vec<Listed>, Objection> {
        let slots = &directory.slots.bytes;
        let mut entries = Vec::new();
        let mut index = 0;

        while let Some(slot) = slots.get(index) {
            let attributes = dirent::ATTRIBUTES.u8(slot);
            let is_live = slot[0] != dirent::DELETED;
            let starts_long =
                attributes & LONG_NAME == LONG_NAME && slot[0] & dirent::LAST_SLOT != 0;
            if is_live && starts_long {
                index = add_long_entry(directory, index, &mut entries);
            } else if is_live && attributes & dirent::ATTR_LABEL == 0 {
                entries.push(short_entry(directory, index));
            }
            index += 1;
        }
        Ok(entries)
    }

    fn key(&self, name: &str) -> Result<String, Objection> {
        if name.contains('\\') {
            return Err(Objection::new("U-Boot splits a name at '\\'").mended_by(RENAME));
        }
        Ok(byte_key(name.as_bytes()))
    }
}

impl Links for UBoot {
    /// The top bits of a FAT32 entry are not masked, and the count of clusters is no bound.
    fn link(&self, layout: &Layout, cluster: u32, entry: u32) -> Link {
        let usable = Cluster::FIRST.0..=layout.fs_type.mask() - RESERVED_VALUES;
        if usable.contains(&cluster) && usable.contains(&entry) {
            Link::Next(entry)
        } else {
            Link::End
        }
    }

    fn admits(&self, _: &Layout, cluster: u32) -> bool {
        cluster >= Cluster::FIRST.0
    }
}

/// The backup stands in only from the last sector.
fn gpt_in_use(disk: &Disk) -> Step<GptCopy> {
    let last = tables::disk_last_lba(disk)?;
    // The bound is the count of sectors, and so one too high.
    let copy_at = |lba| tables::sound_gpt_at(disk, lba, last + 1, TITLE);
    match copy_at(PRIMARY_LBA) {
        Err(Halt::Objects(why)) => copy_at(last).map_err(|_| why.into()),
        primary => primary,
    }
}

fn require_usual_sectors(disk: &Disk) -> Step<()> {
    if disk.table.sector_size == USUAL_SECTOR {
        return Ok(());
    }
    let problem = "U-Boot takes an MBR's sectors for 512 bytes, and this disk's are larger";
    Err(Objection::at(Offset(0), problem)
        .mended_by("use a GPT")
        .into())
}

/// The count of clusters plays no part.
fn type_by_text(boot: &Boot) -> Step<FsType> {
    const REMEDY: &str = "write that text there, padded with spaces";

    if boot.has_fat32_layout() {
        boot.require_text(TYPE_TEXT_32, b"FAT32   ", REMEDY)?;
        return Ok(FsType::Fat32);
    }
    let text = bpb::TYPE_TEXT.bytes(&boot.sector);
    let is_known = matches!(text, b"FAT12   " | b"FAT16   ");
    boot.demand(is_known, bpb::TYPE_TEXT, "\"FAT12\" or \"FAT16\"", REMEDY)?;
    Ok(if text == b"FAT12   " {
        FsType::Fat12
    } else {
        FsType::Fat16
    })
}

fn short_entry(directory: &Directory, index: usize) -> Listed {
    let slot = &directory.slots.bytes[index];
    let name = names::dotted_until(slot, |byte| matches!(byte, 0 | b' '));
    let entry = directory.entry(index, [byte_key(&name)]);
    if name.is_ascii() {
        entry
    } else {
        entry.flawed(names::undecoded(TITLE))
    }
}

/// Takes as many slots as the one at `start` claims, whatever they hold, and then one for the short
/// entry. Returns the index of the last that it took.
fn add_long_entry(directory: &Directory, start: usize, entries: &mut Vec<Listed>) -> usize {
    let slots = &directory.slots.bytes;
    let short_index = start + usize::from(slots[start][0] & !dirent::LAST_SLOT);

    let mut name = Vec::new();
    let mut is_narrowed = false;
    for (index, slot) in slots.iter().enumerate().take(short_index).skip(start) {
        let units = dirent::units(slot)
            .into_iter()
            .take_while(|&unit| unit != 0);
        is_narrowed |= units.clone().any(|unit| unit >= 0x80);
        let low_bytes = units
            .map(|unit| unit.to_le_bytes()[0])
            .take_while(|&byte| byte != 0);
        name.splice(..0, low_bytes);
        if name.len() >= NAME_BUFFER {
            return index;
        }
    }

    let Some(short) = slots.get(short_index) else {
        return slots.len();
    };
    let mut entry = short_entry(directory, short_index);
    entry.keys.insert(0, byte_key(&name));
    if let Some(why) = why_dropped(&slots[start], short) {
        entry = entry.hidden(why);
    } else if is_narrowed {
        let problem = "U-Boot keeps only the low byte of each character of a long name";
        let remedy = "rename it in ASCII, or load it by its short name";
        entry = entry.flawed(Objection::new(problem).mended_by(remedy));
    }
    entries.push(entry);
    short_index
}

/// Other readers fall back on the short name.
fn why_dropped(long: &Slot, short: &Slot) -> Option<Objection> {
    if matches!(short[0], dirent::DELETED | dirent::ESCAPED_E5) {
        let problem = "U-Boot takes a long name's entry for deleted if it starts with 0x05";
        return Some(Objection::new(problem).mended_by(RENAME));
    }

    let stored = dirent::CHECKSUM.u8(long);
    let due = short_name_checksum(&names::raw_name(short));
    if stored == due {
        return None;
    }
    let field = dirent::CHECKSUM.name;
    let [found, needed] = [stored, due].map(|sum| format!("{sum:#04X}"));
    let problem = format!("{field} is {found} and not {needed}, so U-Boot hides the entry");
    Some(
        Objection::new(problem)
            .versus(field, needed, found)
            .mended_by(COPY_AGAIN),
    )
}
