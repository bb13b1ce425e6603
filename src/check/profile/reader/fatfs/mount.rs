//! What FatFs asks of a boot sector, after `check_fs` and `mount_volume`.

use super::TITLE;
use crate::base::units::{Cluster, Offset, Run};
use crate::base::words::grouped;
use crate::check::profile::boot_sector::{
    FIRST_VERSION, FORMAT_AGAIN, FieldRule, WHOLE_CLUSTERS, not_zero, remedy_for_too_few,
};
use crate::check::profile::objection::{CLUSTERS, Objection};
use crate::check::profile::reader::Build;
use crate::check::profile::reader::boot::{
    Boot, HAS_RESERVED_SECTORS, HAS_ROOT_ENTRIES, NO_ROOT_ENTRIES, TYPE_TEXT_32, no_exfat,
};
use crate::check::profile::reader::chain::{Fat, Intended};
use crate::check::profile::reader::driver::Step;
use crate::check::profile::reader::exfat::{self, END_OF_CHAIN, slot_type};
use crate::check::profile::reader::layout::Layout;
use crate::check::profile::reader::listing::Slot;
use crate::check::profile::reader::subject::Device;
use crate::layout::field::is_signed;
use crate::volume::{FsType, SECTOR_SIZES, SLOT, bpb, exfat_boot, exfat_entry, exfat_type};

// Each is one more than the specification has.
const FAT12_MAX_CLUSTERS: u64 = 0xFF5;
const FAT16_MAX_CLUSTERS: u64 = 0xFFF5;
const FAT32_MAX_CLUSTERS: u64 = 0x0FFF_FFF5;
const FAT32_TEXT: &[u8] = b"FAT32   ";
/// The least counts of sectors that look like a volume, in the field of 16 and of 32 bits.
const LEAST_TOTAL_16: u64 = 128;
const LEAST_TOTAL_32: u64 = 0x1_0000;

const JUMP: FieldRule = FieldRule {
    field: bpb::JUMP,
    allows: |jump| matches!(jump.to_le_bytes()[0], 0xEB | 0xE9 | 0xE8),
    needed: "EB, E9 or E8 first",
    remedy: "write EB 3C 90 there",
};
const COUNTS: [FieldRule; 3] = [
    WHOLE_CLUSTERS,
    HAS_RESERVED_SECTORS,
    FieldRule {
        field: bpb::FAT_COUNT,
        allows: |count| matches!(count, 1 | 2),
        needed: "1 or 2",
        remedy: "use mkfs.fat -f 2",
    },
];

const EXFAT_RULES: [FieldRule; 4] = [
    FieldRule {
        field: exfat_boot::REVISION,
        allows: |revision| revision == 0x100,
        needed: "1.00",
        remedy: exfat::FORMAT_AGAIN,
    },
    FieldRule {
        allows: |count| count == 1,
        needed: "1",
        ..exfat::ONE_OR_TWO_FATS
    },
    FieldRule {
        field: exfat_boot::CLUSTER_SHIFT,
        // The count of sectors is kept in 16 bits.
        allows: |shift| shift < u16::BITS.into(),
        needed: "at most 15",
        remedy: "use a smaller mkfs.exfat -c",
    },
    FieldRule {
        field: exfat_boot::CLUSTER_COUNT,
        allows: |count| count <= 0x7FFF_FFFD,
        needed: "at most 0x7FFFFFFD",
        remedy: "use a larger mkfs.exfat -c",
    },
];

/// The device's sectors must be of a size that the build allows.
pub fn require_known_sectors(build: &Build, device: Device) -> Step<()> {
    match device.known_sector_size {
        Some(size) if !build.allows_sectors_of(size) => {
            let (range, size_text) = (build.sector_range(), grouped(size));
            let problem =
                format!("the disk's sectors have {size_text} bytes, where {range} is needed");
            let objection = Objection::new(problem).versus(bpb::SECTOR_SIZE.name, range, size);
            Err(objection.mended_by(build.option_for_sectors(size)).into())
        }
        _ => Ok(()),
    }
}

/// Where nothing tells the device's size of sector, it is the volume's if the build allows that.
fn require_sectors(build: &Build, boot: &Boot, size: u64) -> Step<()> {
    let field = if boot.is_exfat {
        exfat_boot::SECTOR_SHIFT
    } else {
        bpb::SECTOR_SIZE
    };
    let remedy = if SECTOR_SIZES.contains(&size) {
        let least = build.min_sector;
        format!(
            "{}, or format it with sectors of {least}",
            build.option_for_sectors(size)
        )
    } else {
        FORMAT_AGAIN.to_owned()
    };
    boot.demand(
        build.allows_sectors_of(size),
        field,
        &build.sector_range(),
        &remedy,
    )
}

/// `check_fs`: what makes a search stop at this sector.
pub fn require_likeness(build: &Build, boot: &Boot) -> Step<()> {
    if boot.is_exfat {
        if !build.exfat {
            let remedy = "set FF_FS_EXFAT 1, or format it with mkfs.fat";
            return Err(no_exfat(boot, "this build of FatFs", remedy).into());
        }
        boot.require_signature()?;
        boot.require(&[exfat::JUMP])?;
        return boot.require_exfat_name();
    }

    boot.require(&[JUMP])?;
    if is_signed(&boot.sector) && TYPE_TEXT_32.bytes(&boot.sector) == FAT32_TEXT {
        return Ok(());
    }
    if boot.has_fat32_layout() {
        boot.require_signature()?;
        return boot.require_text(TYPE_TEXT_32, FAT32_TEXT, "write that text there");
    }

    require_sectors(build, boot, boot.get(bpb::SECTOR_SIZE))?;
    boot.require(&COUNTS)?;
    boot.require(&[HAS_ROOT_ENTRIES])?;
    let is_large =
        boot.get(bpb::TOTAL_16) >= LEAST_TOTAL_16 || boot.get(bpb::TOTAL_32) >= LEAST_TOTAL_32;
    let remedy = if boot.get(boot.total_field()) < LEAST_TOTAL_16 {
        "make the volume larger"
    } else {
        "move the count there from BPB_TotSec32"
    };
    boot.demand(is_large, bpb::TOTAL_16, "128 or more", remedy)
}

pub fn mount(build: &Build, boot: &Boot) -> Step<Layout> {
    require_known_sectors(build, boot.device)?;
    require_likeness(build, boot)?;
    if boot.is_exfat {
        mount_exfat(build, boot)
    } else {
        mount_fat(build, boot)
    }
}

fn mount_fat(build: &Build, boot: &Boot) -> Step<Layout> {
    let sector_size = boot.get(bpb::SECTOR_SIZE);
    if boot.device.known_sector_size.is_some() {
        boot.require_device_sectors()?;
    }
    require_sectors(build, boot, sector_size)?;
    boot.require(&COUNTS)?;
    boot.require_whole_root_sectors()?;
    boot.require(&[not_zero(boot.fat_size_field())])?;

    let root_sectors = boot.root_bytes() / sector_size;
    let clusters = boot.clusters(root_sectors);
    let total = boot.total_field();
    let has_room = boot.get(total) >= boot.system_sectors(root_sectors) && clusters > 0;
    boot.demand(has_room, total, "room for a cluster", FORMAT_AGAIN)?;

    let fs_type = type_by_count(boot, clusters)?;
    if fs_type == FsType::Fat32 {
        boot.require(&[FIRST_VERSION, NO_ROOT_ENTRIES])?;
    } else {
        boot.require(&[HAS_ROOT_ENTRIES])?;
    }

    let layout = boot.layout(fs_type, boot.root_bytes(), clusters);
    let needed = format!(
        "room for {} clusters of {}",
        grouped(clusters),
        fs_type.name()
    );
    let has_room = layout.room_in_fat() >= clusters;
    boot.demand(has_room, boot.fat_size_field(), &needed, FORMAT_AGAIN)?;
    Ok(layout)
}

/// Fails where the count gives a type that the other fields cannot be taken for.
fn type_by_count(boot: &Boot, clusters: u64) -> Step<FsType> {
    let count = grouped(clusters);
    let has_root = boot.get(bpb::ROOT_ENTRIES) != 0;
    let (problem, needed, remedy) = if clusters > FAT32_MAX_CLUSTERS {
        let problem = format!("FAT32 with {count} clusters, where {TITLE} takes 268,435,445");
        (
            problem,
            "at most 268435445",
            "use a larger mkfs.fat -s".to_owned(),
        )
    } else if clusters > FAT16_MAX_CLUSTERS && !boot.has_fat32_layout() {
        let problem = format!("FAT16 with {count} clusters, where {TITLE} takes 65,525");
        (problem, "at most 65525", "use mkfs.fat -F 32".to_owned())
    } else if clusters > FAT16_MAX_CLUSTERS {
        return Ok(FsType::Fat32);
    } else if boot.has_fat32_layout() && !has_root {
        let sector_size = boot.get(bpb::SECTOR_SIZE);
        let size = boot.get(boot.total_field()) * sector_size;
        let problem = format!("FAT32 with {count} clusters, where {TITLE} needs 65,526");
        (
            problem,
            "65526 or more",
            remedy_for_too_few(size, sector_size),
        )
    } else if clusters > FAT12_MAX_CLUSTERS {
        return Ok(FsType::Fat16);
    } else {
        return Ok(FsType::Fat12);
    };

    let objection = Objection::at(boot.start(), problem).versus(CLUSTERS, needed, clusters);
    Err(objection.mended_by(remedy).into())
}

/// The checksum of the boot region and the up-case table are ignored.
fn mount_exfat(build: &Build, boot: &Boot) -> Step<Layout> {
    boot.require_exfat_marks()?;
    boot.require(&[exfat::USUAL_SECTORS])?;
    if boot.device.known_sector_size.is_some() {
        boot.require_exfat_sectors(u64::eq)?;
    }
    let sector_size = boot.exfat_sector_size();
    require_sectors(build, boot, sector_size)?;
    boot.require(&EXFAT_RULES)?;

    let length = exfat_boot::VOLUME_LENGTH;
    let end_lba = (boot.start().lba(sector_size) + boot.get(length)).0;
    let is_near = build.lba64 || end_lba <= u32::MAX.into();
    boot.demand(
        is_near,
        length,
        "an end before sector 2^32",
        "set FF_LBA64 1",
    )?;

    let layout = boot.exfat_layout().with_unbounded_fat();
    let heap_sectors = layout.clusters << boot.get(exfat_boot::CLUSTER_SHIFT);
    let holds_heap = boot.get(length) >= boot.get(exfat_boot::HEAP_OFFSET) + heap_sectors;
    boot.demand(
        holds_heap,
        length,
        "room for all clusters",
        exfat::FORMAT_AGAIN,
    )?;

    require_bitmap(boot, &layout)?;
    Ok(layout)
}

/// Its entry must be in the root's first cluster, and its clusters must follow one another.
fn require_bitmap(boot: &Boot, layout: &Layout) -> Step<()> {
    let refuse = |at: Offset, problem| {
        Err(Objection::at(at, problem)
            .mended_by(exfat::FORMAT_AGAIN)
            .into())
    };

    let root = exfat_boot::ROOT_CLUSTER.u32(&boot.sector);
    let needed = "a cluster of the volume";
    boot.demand(
        layout.has(root),
        exfat_boot::ROOT_CLUSTER,
        needed,
        exfat::REPAIR,
    )?;

    let extent = layout.extent(Run::new(Cluster(root), 1));
    let bytes = boot.image.read(extent)?;
    let slots: &[Slot] = bytes.as_chunks().0;
    let is_bitmap = |slot: &Slot| slot_type(slot) == exfat_type::BITMAP;
    let Some(index) = slots.iter().position(is_bitmap) else {
        return refuse(
            extent.start,
            "the root's first cluster lists no allocation bitmap",
        );
    };

    let mut cluster = exfat_entry::FIRST_CLUSTER.u32(&slots[index]);
    if !layout.has(cluster) {
        let at = extent.start + index as u64 * SLOT;
        return refuse(at, "the allocation bitmap starts outside the volume");
    }

    let mut fat = Fat::new(boot.image, layout, &Intended);
    loop {
        match fat.entry(cluster)? {
            END_OF_CHAIN => return Ok(()),
            next if next == cluster + 1 => cluster = next,
            _ => {
                let problem = "the allocation bitmap is not one unbroken chain, as FatFs needs";
                return refuse(layout.entry_offset(cluster), problem);
            }
        }
    }
}
