//! Linux 6.1. This file follows `block/partitions`, and hands a volume to one of its two drivers.

mod exfat;
mod vfat;

use super::boot::Boot;
use super::chain::{Link, Links};
use super::driver::{Driver, Habits, Step};
use super::layout::Layout;
use super::listing::{Directory, Listed};
use super::names;
use super::subject::{Device, Subject};
use super::tables::{self, REPAIR_GPT, Record, Rules};
use crate::base::units::{Extent, Offset};
use crate::check::profile::Objection;
use crate::disk::Disk;
use crate::partition::gpt::PRIMARY_LBA;
use crate::volume::FsType;

const TITLE: &str = "Linux";
const GPT_ENTRY_SIZE: u64 = 128;
const LAST_PARTITION: u32 = 255;

const MBR_RULES: Rules = Rules {
    reader: TITLE,
    needs_type: false,
    needs_size: true,
    checks_ebr_statuses: false,
};

pub struct Linux;

impl Driver for Linux {
    fn title(&self) -> &'static str {
        TITLE
    }

    fn find(&self, disk: &Disk, subject: &Subject) -> Step<Device> {
        if let Some(device) = subject.without_table(disk)? {
            return Ok(device);
        }

        let mbr = Record::read(disk, Offset(0))?;
        mbr.require_signature()?;
        let extent = if mbr.points_at_gpt() {
            gpt_partition(disk, subject.start)?
        } else if let Some(guard) = mbr.guard() {
            let problem = "an entry of type 0xEE that does not start at LBA 1 hides both tables";
            return Err(Objection::at(guard.at, problem)
                .mended_by(REPAIR_GPT)
                .into());
        } else {
            tables::mbr_partition(disk, mbr, MBR_RULES, subject.start)?
        };
        Ok(Device::new(disk, extent)?)
    }

    fn mount(&self, boot: &Boot) -> Step<Layout> {
        if boot.is_exfat {
            exfat::mount(boot)
        } else {
            vfat::mount(boot)
        }
    }

    fn habits(&self, fs_type: FsType) -> Habits {
        let is_vfat = fs_type != FsType::ExFat;
        Habits {
            measures_directories: is_vfat,
            reads_past_end_marker: is_vfat,
            ..Habits::default()
        }
    }

    fn list(&self, directory: &Directory) -> Result<Vec<Listed>, Objection> {
        match directory.fs_type {
            FsType::ExFat => Ok(exfat::list(directory)),
            _ => vfat::list(directory),
        }
    }

    fn key(&self, name: &str) -> Result<String, Objection> {
        names::require_plain_end(name, &['.'], TITLE)?;
        Ok(name.to_ascii_lowercase())
    }
}

impl Links for Linux {
    fn link(&self, layout: &Layout, _cluster: u32, entry: u32) -> Link {
        let value = entry & layout.fs_type.mask();
        let bad = layout.fs_type.bad_mark();
        // To vfat the mark of a bad cluster is an end.
        if value > bad || (value == bad && layout.fs_type != FsType::ExFat) {
            Link::End
        } else if layout.has(value) {
            Link::Next(value)
        } else {
            Link::Broken
        }
    }
}

/// The backup is tried only if the kernel's command line has `gpt`.
fn gpt_partition(disk: &Disk, start: Offset) -> Step<Extent> {
    let last = tables::disk_last_lba(disk)?;
    let gpt = tables::sound_gpt_at(disk, PRIMARY_LBA, last, TITLE)?;
    let entry = tables::gpt_entry(&gpt, start, TITLE)?;

    let problem = if gpt.entry_size() != GPT_ENTRY_SIZE {
        "Linux rejects a GPT whose entries do not have 128 bytes"
    } else if gpt.usable().is_empty() {
        "Linux rejects a GPT whose usable sectors end before they start"
    } else if entry.sectors().is_empty() || *entry.sectors().end() > last {
        "Linux skips a partition that ends after the disk, or before it starts"
    } else if entry.index > LAST_PARTITION {
        "Linux has no partitions beyond number 255"
    } else {
        return Ok(entry.extent(gpt.sector_size));
    };
    Err(Objection::at(gpt.at, problem).mended_by(REPAIR_GPT).into())
}
