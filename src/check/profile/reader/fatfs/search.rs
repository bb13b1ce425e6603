//! Which volume FatFs mounts, after `find_volume`: the first that looks like one, and no other.

use anyhow::Result;

use super::{TITLE, mount};
use crate::base::units::{Lba, Offset};
use crate::check::profile::Objection;
use crate::check::profile::reader::Build;
use crate::check::profile::reader::boot::Boot;
use crate::check::profile::reader::driver::{Choice, Step, settled};
use crate::check::profile::reader::subject::{Device, Subject, has_pc_table};
use crate::check::profile::reader::tables::{self, REPAIR_GPT, Record};
use crate::disk::Disk;
use crate::layout::field::Field;
use crate::partition::gpt::fields::{
    ENTRY_COUNT, ENTRY_SIZE, HEADER_CRC, HEADER_SIZE, MIN_HEADER_SIZE, REVISION,
};
use crate::partition::gpt::{GptCopy, GptEntry};
use crate::partition::{Kind, Scheme};

const BASIC_DATA: &str = "EBD0A0A2-B9E5-4433-87C0-68B6B72699C7";
const GPT_REVISION: u64 = 0x1_0000;
const GPT_ENTRY_SIZE: u64 = 128;
const GPT_MAX_ENTRIES: u64 = 128;

/// With FF_MULTI_PARTITION the program names a partition, so each is judged.
pub fn choose(build: &Build, disk: &Disk, subjects: &[Subject]) -> Result<Option<Choice>> {
    if build.multi_partition || !has_pc_table(disk) {
        return Ok(None);
    }

    let taken = settled(taken(build, disk))?.ok().flatten();
    let index = subjects
        .iter()
        .position(|subject| Some(subject.start) == taken)
        .unwrap_or(0);
    let passed_over = subjects[0].partition.filter(|_| index > 0);
    let remark = passed_over.map(|number| format!("it passes over partition {number}"));
    Ok(Some(Choice { index, remark }))
}

pub fn find(build: &Build, disk: &Disk, subject: &Subject) -> Step<Device> {
    if let Some(device) = subject.without_table(disk)? {
        return Ok(device);
    }

    let device = Device::to_end_of(disk, subject.start)?;
    mount::require_known_sectors(build, device)?;
    let rival = if build.multi_partition {
        None
    } else {
        taken(build, disk)?
    };
    if rival == Some(subject.start) {
        return Ok(device);
    }
    if rival == Some(Offset(0)) {
        let problem = "FatFs takes sector 0 for a boot sector, and never reads the table";
        let remedy = "zero its first 90 bytes, or set FF_MULTI_PARTITION 1";
        return Err(Objection::at(Offset(0), problem).mended_by(remedy).into());
    }

    if !starts(build, disk)?.contains(&subject.start) {
        return Err(why_not_tried(build, disk, subject).into());
    }
    // If the volume does not look like one, its mount says why.
    match rival {
        Some(start) if looks_like_volume(build, disk, subject.start)? => {
            let lba = start.lba(disk.table.sector_size);
            let problem = format!("FatFs mounts only the first volume, which is at LBA {lba}");
            let remedy = "set FF_MULTI_PARTITION 1, and name the partition in VolToPart";
            Err(Objection::at(start, problem).mended_by(remedy).into())
        }
        _ => Ok(device),
    }
}

/// Where the volume starts that an automatic search ends at.
fn taken(build: &Build, disk: &Disk) -> Step<Option<Offset>> {
    if looks_like_volume(build, disk, Offset(0))? {
        return Ok(Some(Offset(0)));
    }
    for start in starts(build, disk)? {
        if looks_like_volume(build, disk, start)? {
            return Ok(Some(start));
        }
    }
    Ok(None)
}

fn looks_like_volume(build: &Build, disk: &Disk, start: Offset) -> Result<bool> {
    let boot = Boot::read(&disk.image, Device::to_end_of(disk, start)?, false)?;
    Ok(settled(mount::require_likeness(build, &boot))?.is_ok())
}

/// The places that it tries. In an MBR the type, the size and the status are ignored.
fn starts(build: &Build, disk: &Disk) -> Step<Vec<Offset>> {
    let mbr = Record::read(disk, Offset(0))?;
    mbr.require_signature()?;
    let sector_size = disk.table.sector_size;

    if build.lba64 && is_guarded(&mbr) {
        let gpt = tables::primary_gpt(disk, TITLE)?;
        require_header(build, &gpt)?;
        let basic = gpt
            .partitions()
            .filter(|entry| is_basic_data(&entry.kind()));
        let start_of = |entry: GptEntry| entry.extent(sector_size).start;
        return Ok(basic.map(start_of).collect());
    }

    let used = mbr.slots.iter().filter(|slot| slot.start != 0);
    Ok(used
        .map(|slot| Lba(slot.start).offset(sector_size))
        .collect())
}

fn is_guarded(mbr: &Record) -> bool {
    mbr.slots
        .first()
        .is_some_and(|slot| slot.kind.is_protective())
}

fn is_basic_data(kind: &Kind) -> bool {
    matches!(kind, Kind::Gpt(guid) if guid == BASIC_DATA)
}

/// The CRC of the entries is not checked, and the backup is never read.
fn require_header(build: &Build, gpt: &GptCopy) -> Step<()> {
    let get = |field: Field| field.u64(&gpt.header);
    let (field, needed) = if get(REVISION) != GPT_REVISION {
        (REVISION, "1.0")
    } else if !(MIN_HEADER_SIZE..=build.min_sector).contains(&get(HEADER_SIZE)) {
        (HEADER_SIZE, "92 to FF_MIN_SS")
    } else if get(HEADER_CRC) != u64::from(gpt.due_header_crc()) {
        (HEADER_CRC, "the header's CRC")
    } else if gpt.entry_size() != GPT_ENTRY_SIZE {
        (ENTRY_SIZE, "128")
    } else if get(ENTRY_COUNT) > GPT_MAX_ENTRIES {
        (ENTRY_COUNT, "at most 128")
    } else {
        return Ok(());
    };
    Err(Objection::to_field(field, &gpt.header, gpt.at, needed)
        .mended_by(REPAIR_GPT)
        .into())
}

fn why_not_tried(build: &Build, disk: &Disk, subject: &Subject) -> Objection {
    const RETYPE: &str = "give it the type basic data, with sgdisk -t N:0700";
    const WITH_GPT: &str = "set FF_LBA64 1 and FF_FS_EXFAT 1";

    let Some(partition) = disk.partition(subject.partition) else {
        return tables::not_in_mbr(disk, TITLE);
    };
    let is_gpt = disk.table.scheme == Scheme::Gpt;
    let is_basic = is_basic_data(&partition.kind);

    if is_gpt && !build.lba64 {
        let objection = Objection::at(Offset(0), "the disk has a GPT, and FF_LBA64 is 0");
        let objection = objection.versus("FF_LBA64", 1, 0);
        if is_basic {
            objection.mended_by(format!("use an MBR, or {WITH_GPT}"))
        } else {
            objection.mended_by(format!("use an MBR; or {WITH_GPT}, and {RETYPE}"))
        }
    } else if is_gpt && !is_basic {
        let found = partition.kind.name();
        let problem = format!("the partition's type is {found}, where FatFs needs basic data");
        let objection = Objection::at(partition.entry, problem);
        objection
            .versus("PartitionTypeGUID", "basic data", found)
            .mended_by(RETYPE)
    } else if is_gpt {
        let problem = "FatFs reads a GPT only if the MBR's first entry has type 0xEE";
        Objection::at(Offset(0), problem).mended_by("write a protective MBR with gdisk")
    } else if partition.parent.is_some() {
        let problem = "the partition is logical, and FatFs reads only the four primary ones";
        Objection::at(partition.entry, problem).mended_by("make it a primary partition")
    } else {
        let problem = "the MBR's first entry sends FatFs to a GPT that does not list the volume";
        Objection::at(Offset(0), problem).mended_by(REPAIR_GPT)
    }
}
