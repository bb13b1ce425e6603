//! GRUB 2.06, after `fs/fat.c`, `partmap/msdos.c` and `partmap/gpt.c`.

use super::boot::{Boot, HAS_FATS, HAS_RESERVED_SECTORS, NO_ROOT_ENTRIES};
use super::chain::{Fat, Link, Links};
use super::driver::{Driver, Habits, Step};
use super::exfat::{self, Set};
use super::layout::Layout;
use super::listing::{Directory, Listed};
use super::names::{self, COPY_AGAIN, byte_key};
use super::subject::{Device, Subject};
use super::tables::{self, Record, Rules};
use crate::base::units::{Cluster, Offset, Run};
use crate::check::profile::Objection;
use crate::check::profile::boot_sector::{
    FIRST_VERSION, FORMAT_AGAIN, FieldRule, WHOLE_CLUSTERS, not_zero,
};
use crate::disk::Disk;
use crate::volume::{FsType, Root, bpb, dirent, exfat_boot};

const TITLE: &str = "GRUB";
/// One more than the specification has.
const FAT12_MAX_CLUSTERS: u64 = 4085;
/// It is not compared, so that 0xF0 matches 0xF8.
const LOOSE_MEDIA_BIT: u32 = 0x08;
/// The unit in which GRUB counts.
const BLOCK: u64 = 512;

const MBR_RULES: Rules = Rules {
    reader: TITLE,
    needs_type: true,
    needs_size: true,
    checks_ebr_statuses: true,
};

const FAT_RULES: [FieldRule; 4] = [
    FieldRule {
        field: bpb::SECTOR_SIZE,
        allows: |size| size.is_power_of_two() && size >= BLOCK,
        needed: "a power of 2 from 512",
        remedy: "use mkfs.fat -S 512",
    },
    WHOLE_CLUSTERS,
    HAS_RESERVED_SECTORS,
    HAS_FATS,
];

const EXFAT_RULES: [FieldRule; 6] = [
    exfat_rule(FieldRule {
        allows: |shift| matches!(shift, 9..=15),
        needed: "9 to 15",
        ..exfat::USUAL_SECTORS
    }),
    exfat_rule(FieldRule {
        allows: |shift| shift <= 25,
        needed: "at most 25",
        ..not_zero(exfat_boot::CLUSTER_SHIFT)
    }),
    exfat_rule(not_zero(exfat_boot::FAT_OFFSET)),
    exfat_rule(not_zero(exfat_boot::FAT_LENGTH)),
    exfat_rule(not_zero(exfat_boot::FAT_COUNT)),
    exfat_rule(not_zero(exfat_boot::CLUSTER_COUNT)),
];

const fn exfat_rule(rule: FieldRule) -> FieldRule {
    FieldRule {
        remedy: exfat::FORMAT_AGAIN,
        ..rule
    }
}

pub struct Grub;

impl Driver for Grub {
    fn title(&self) -> &'static str {
        TITLE
    }

    fn find(&self, disk: &Disk, subject: &Subject) -> Step<Device> {
        if let Some(device) = subject.without_table(disk)? {
            return Ok(device);
        }

        let mbr = Record::read(disk, Offset(0))?;
        mbr.require_signature()?;
        let extent = if mbr.guard().is_some() {
            // No CRC is checked, and the backup is never read.
            let gpt = tables::primary_gpt(disk, TITLE)?;
            tables::gpt_entry(&gpt, subject.start, TITLE)?.extent(gpt.sector_size)
        } else {
            tables::mbr_partition(disk, mbr, MBR_RULES, subject.start)?
        };
        Ok(Device::new(disk, extent)?)
    }

    fn mount(&self, boot: &Boot) -> Step<Layout> {
        let layout = if boot.is_exfat {
            mount_exfat(boot)?
        } else {
            mount_fat(boot)?
        };

        // GRUB probes for a file system by listing its root.
        let root = match layout.root {
            Root::Fixed(extent) => extent.start,
            Root::Chain(first) => layout.extent(Run::new(first, 1)).start,
        };
        if root >= layout.reach {
            let problem = "the root directory lies beyond the end of the device";
            return Err(Objection::at(boot.start(), problem)
                .mended_by(FORMAT_AGAIN)
                .into());
        }
        Ok(layout)
    }

    fn habits(&self, _: FsType) -> Habits {
        Habits {
            ignores_valid_length: true,
            ..Habits::default()
        }
    }

    fn list(&self, directory: &Directory) -> Result<Vec<Listed>, Objection> {
        if directory.fs_type == FsType::ExFat {
            return Ok(directory.sets().map(|set| exfat_entry(&set)).collect());
        }
        let entries = directory
            .short_slots()
            .map(|(index, _)| fat_entry(directory, index));
        Ok(entries.collect())
    }

    fn key(&self, name: &str) -> Result<String, Objection> {
        Ok(name.to_ascii_lowercase())
    }
}

impl Links for Grub {
    fn link(&self, layout: &Layout, _cluster: u32, entry: u32) -> Link {
        // The top bits of a FAT32 entry are not masked.
        let first_end_mark = match layout.fs_type {
            FsType::ExFat => exfat::END_OF_CHAIN,
            fs_type => fs_type.bad_mark() + 1,
        };
        if entry >= first_end_mark {
            Link::End
        } else if layout.has(entry) {
            Link::Next(entry)
        } else {
            Link::Broken
        }
    }

    fn admits(&self, _: &Layout, cluster: u32) -> bool {
        cluster >= Cluster::FIRST.0
    }
}

fn mount_fat(boot: &Boot) -> Step<Layout> {
    boot.require(&FAT_RULES)?;
    boot.require_sizes()?;

    let sector_size = boot.get(bpb::SECTOR_SIZE);
    let root_sectors = boot.root_bytes().div_ceil(sector_size);
    let clusters = boot.clusters(root_sectors);
    let has_room = clusters > 0 && boot.get(boot.total_field()) > boot.get(bpb::RESERVED_SECTORS);
    boot.demand(
        has_room,
        boot.total_field(),
        "room for a cluster",
        FORMAT_AGAIN,
    )?;

    let fs_type = boot.type_by_layout(clusters, FAT12_MAX_CLUSTERS);
    let mut layout = boot.layout(fs_type, root_sectors * sector_size, clusters);
    if fs_type == FsType::Fat32 {
        // The bound is one too high, as in the source.
        let active = bpb::sole_active_fat(boot.get(bpb::FAT_FLAGS)).unwrap_or(0);
        let is_there = active <= boot.get(bpb::FAT_COUNT);
        boot.demand(is_there, bpb::FAT_FLAGS, "a FAT that exists", FORMAT_AGAIN)?;
        boot.require(&[NO_ROOT_ENTRIES, FIRST_VERSION])?;
        layout.fat.start = layout.fat.start + active * layout.fat.len;
    }

    require_media_entry(boot, &layout)?;
    Ok(layout)
}

fn require_media_entry(boot: &Boot, layout: &Layout) -> Step<()> {
    let mask = layout.fs_type.mask();
    let found = Fat::new(boot.image, layout, &Grub).entry(0)? & mask;
    let needed = mask & !u32::from(u8::MAX) | bpb::MEDIA.u32(&boot.sector);
    if found | LOOSE_MEDIA_BIT == needed | LOOSE_MEDIA_BIT {
        return Ok(());
    }

    let [found, needed] = [found, needed].map(|entry| format!("{entry:#X}"));
    let problem = format!("FAT[0] is {found}, where BPB_Media makes GRUB need {needed}");
    let objection = Objection::at(layout.fat.start, problem).versus("FAT[0]", needed, found);
    Err(objection
        .mended_by("give both the same media byte, as mkfs.fat -M does")
        .into())
}

fn mount_exfat(boot: &Boot) -> Step<Layout> {
    boot.require_exfat_name()?;
    boot.require(&EXFAT_RULES)?;
    // Only 32 bits of the length are kept.
    let length = exfat_boot::VOLUME_LENGTH.u32(&boot.sector);
    let has_fat = u64::from(length) > boot.get(exfat_boot::FAT_OFFSET);
    let needed = "more than FatOffset, modulo 2^32,";
    boot.demand(
        has_fat,
        exfat_boot::VOLUME_LENGTH,
        needed,
        exfat::FORMAT_AGAIN,
    )?;

    // The count is scaled as if it were of sectors, and taken for the number after the last.
    let layout = boot.exfat_layout_by_active_fat().with_unbounded_fat();
    let after_last = layout.clusters * (boot.exfat_sector_size() / BLOCK);
    let clusters = after_last.saturating_sub(Cluster::FIRST.0.into());
    boot.demand(
        clusters > 0,
        exfat_boot::CLUSTER_COUNT,
        "3 or more",
        exfat::FORMAT_AGAIN,
    )?;
    Ok(Layout { clusters, ..layout })
}

fn fat_entry(directory: &Directory, index: usize) -> Listed {
    let slot = &directory.slots.bytes[index];
    // The checksum is taken after 0x05 has become 0xE5, so it fails.
    let is_escaped = slot[0] == dirent::ESCAPED_E5;
    let long = directory
        .long_name(index, names::is_long)
        .filter(|_| !is_escaped);

    // A file with a long name does not answer to its short one.
    let short = names::dotted(slot);
    let is_undecoded = long.is_none() && !short.is_ascii();
    let key = match long {
        Some(long) => long.to_ascii_lowercase(),
        None if is_undecoded => String::from_utf8_lossy(&short).to_ascii_lowercase(),
        None => byte_key(&short),
    };
    let mut entry = directory.entry(index, [key]);
    entry.data.first = names::both_cluster_words(slot);

    let attributes = dirent::ATTRIBUTES.u8(slot);
    if attributes & dirent::ATTR_RESERVED != 0 {
        let (field, found) = (dirent::ATTRIBUTES.name, format!("{attributes:#04X}"));
        let problem = format!("{field} is {found}, and GRUB skips an entry with 0x40 or 0x80");
        let why = Objection::new(problem).versus(field, "under 0x40", found);
        entry.hidden(why.mended_by(COPY_AGAIN))
    } else if is_undecoded {
        entry.flawed(names::undecoded(TITLE))
    } else {
        entry
    }
}

/// NameLength, the hash and the checksum are all ignored.
fn exfat_entry(set: &Set) -> Listed {
    let entry = set.listed(names::until_zero(&set.units()).to_ascii_lowercase());
    match set.gap() {
        Some(why) => entry.hidden(why),
        None => entry,
    }
}
