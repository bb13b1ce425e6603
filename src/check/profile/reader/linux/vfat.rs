//! Linux's vfat, after `inode.c` and `dir.c` in `fs/fat`, mounted with `utf8`.

use super::Linux;
use crate::base::words::grouped;
use crate::check::profile::boot_sector::{
    FORMAT_AGAIN, FieldRule, USUAL_SECTORS, WHOLE_CLUSTERS, not_zero,
};
use crate::check::profile::objection::{CLUSTERS, Objection};
use crate::check::profile::reader::boot::{Boot, HAS_FATS, HAS_RESERVED_SECTORS};
use crate::check::profile::reader::driver::Step;
use crate::check::profile::reader::layout::Layout;
use crate::check::profile::reader::listing::{Directory, Listed};
use crate::check::profile::reader::names;
use crate::volume::{FsType, bpb, dirent};

const FAT12_MAX_CLUSTERS: u64 = 0xFF4;
const FAT16_MAX_CLUSTERS: u64 = 0xFFF4;
const FAT32_MAX_CLUSTERS: u64 = 0x0FFF_FFF6;

const RULES: [FieldRule; 5] = [
    HAS_RESERVED_SECTORS,
    HAS_FATS,
    FieldRule {
        field: bpb::MEDIA,
        allows: bpb::is_media_byte,
        needed: "0xF0 or 0xF8 to 0xFF",
        remedy: "use mkfs.fat -M 0xF8",
    },
    USUAL_SECTORS,
    WHOLE_CLUSTERS,
];

pub fn mount(boot: &Boot) -> Step<Layout> {
    boot.require(&RULES)?;
    boot.require(&[not_zero(boot.fat_size_field())])?;
    let sector_size = boot.get(bpb::SECTOR_SIZE);
    if sector_size < boot.device.sector_size() {
        boot.require_device_sectors()?;
    }

    if boot.has_fat32_layout() {
        // What the sector holds earns only a warning.
        let fsinfo_end = (boot.get(bpb::FSINFO_SECTOR).max(1) + 1) * sector_size;
        let is_there = fsinfo_end <= boot.device.extent.len;
        boot.demand(
            is_there,
            bpb::FSINFO_SECTOR,
            "a sector of the device",
            FORMAT_AGAIN,
        )?;
    }
    boot.require_whole_root_sectors()?;

    // The root's entries take room on FAT32 too.
    let clusters = boot.clusters(boot.root_bytes() / sector_size);
    let fs_type = boot.type_by_layout(clusters, FAT12_MAX_CLUSTERS);
    let layout = boot
        .layout(fs_type, boot.root_bytes(), clusters)
        .cut_to_fat();
    require_few_enough(boot, &layout)?;
    boot.require_root_chain(&layout, &Linux)?;
    Ok(layout)
}

fn require_few_enough(boot: &Boot, layout: &Layout) -> Step<()> {
    let most = match layout.fs_type {
        FsType::Fat32 => FAT32_MAX_CLUSTERS,
        _ => FAT16_MAX_CLUSTERS,
    };
    if layout.clusters <= most {
        return Ok(());
    }

    let name = layout.fs_type.name();
    let [count, limit] = [layout.clusters, most].map(grouped);
    let problem = format!("{name} with {count} clusters, where Linux takes {limit}");
    let needed = format!("at most {most}");
    let objection = Objection::at(boot.start(), problem).versus(CLUSTERS, needed, layout.clusters);
    Err(objection
        .mended_by("use larger clusters, mkfs.fat -s")
        .into())
}

pub fn list(directory: &Directory) -> Result<Vec<Listed>, Objection> {
    let entries: Vec<_> = directory
        .short_slots()
        .map(|(index, _)| entry(directory, index))
        .collect();

    // `fat_validate_dir` counts directories of any name.
    let directories = entries.iter().filter(|entry| entry.is_directory).count();
    if !directory.is_root && directories < 2 {
        let problem = "Linux takes a directory without both '.' and '..' for corrupt";
        return Err(Objection::new(problem).mended_by("repair the volume with fsck.fat"));
    }
    Ok(entries)
}

/// Only ASCII letters match in either case.
fn entry(directory: &Directory, index: usize) -> Listed {
    let slot = &directory.slots.bytes[index];
    let long = directory.long_name(index, names::is_long);
    let short = directory.codepage.decode(&names::dotted(slot));

    let small = dirent::LOWER_CASE_BASE | dirent::LOWER_CASE_EXTENSION;
    let has_small_letters = dirent::CASE.u8(slot) & small != 0 && !short.is_ascii();
    let lowered = has_small_letters.then(|| short.to_lowercase());

    let names = long.into_iter().chain([short]).chain(lowered);
    directory.entry(index, names.map(|name| name.to_ascii_lowercase()))
}
