//! Linux's exfat, after `super.c`, `balloc.c`, `namei.c` and `dir.c` in `fs/exfat`.

use super::Linux;
use crate::base::units::{Cluster, Run, to_u32, to_usize};
use crate::check::profile::Objection;
use crate::check::profile::reader::boot::Boot;
use crate::check::profile::reader::driver::Step;
use crate::check::profile::reader::exfat::{ONE_OR_TWO_FATS, REPAIR, Set, slot_type};
use crate::check::profile::reader::layout::Layout;
use crate::check::profile::reader::listing::{Directory, Listed, Slot, Slots};
use crate::volume::{exfat_entry as field, exfat_type};

const BYTE_BITS: u64 = u8::BITS as u64;

/// The jump, the revision, VolumeLength and ActiveFat are ignored. A faulty up-case table gives way
/// to the built-in one.
pub fn mount(boot: &Boot) -> Step<Layout> {
    boot.require_exfat_marks()?;
    boot.require(&[ONE_OR_TWO_FATS])?;
    boot.require_exfat_sectors(u64::ge)?;
    boot.require_exfat_region()?;

    let layout = boot.exfat_layout();
    let root = boot.require_root_chain(&layout, &Linux)?;
    let root = Slots::read(boot.image, &root, layout.reach, 0)?;
    require_bitmap(boot, &layout, &root)?;
    Ok(layout)
}

/// The first bitmap is read as if it were contiguous, and must mark its own clusters as used.
fn require_bitmap(boot: &Boot, layout: &Layout, root: &Slots) -> Step<()> {
    let is_first_bitmap =
        |slot: &Slot| slot_type(slot) == exfat_type::BITMAP && field::BITMAP_FLAGS.u8(slot) == 0;
    let Some(index) = root.bytes.iter().position(is_first_bitmap) else {
        let problem = "the root directory lists no allocation bitmap";
        return Err(Objection::at(boot.start(), problem)
            .mended_by(REPAIR)
            .into());
    };
    let (slot, at) = (&root.bytes[index], root.places[index]);
    let refuse = |field, needed| {
        Err(Objection::to_field(field, slot, at, needed)
            .mended_by(REPAIR)
            .into())
    };

    let size = field::DATA_LENGTH.u64(slot);
    let needed = layout.clusters.div_ceil(BYTE_BITS);
    if size < needed {
        return refuse(field::DATA_LENGTH, "a bit of the bitmap for each cluster");
    }

    let first = field::FIRST_CLUSTER.u32(slot);
    let own = Run::new(Cluster(first), to_u32(size.div_ceil(layout.cluster_size)));
    let bitmap = layout.extent(own).take(needed);
    if !layout.has(first) || !layout.has(own.last().0) || bitmap.end() > layout.reach {
        return refuse(field::FIRST_CLUSTER, "a bitmap within the volume");
    }

    let first_bit = u64::from(first - Cluster::FIRST.0);
    let bits = first_bit..first_bit + u64::from(own.count);
    let marks = bitmap
        .take(bits.end.div_ceil(BYTE_BITS))
        .skip(bits.start / BYTE_BITS);
    let bytes = boot.image.read(marks)?;
    let is_set = |bit: u64| {
        let byte = bytes.get(to_usize(bit / BYTE_BITS - first_bit / BYTE_BITS));
        byte.is_some_and(|byte| byte >> (bit % BYTE_BITS) & 1 != 0)
    };
    if bits.into_iter().all(is_set) {
        return Ok(());
    }
    let problem = "the allocation bitmap marks a cluster of its own as free";
    Err(Objection::at(marks.start, problem).mended_by(REPAIR).into())
}

pub fn list(directory: &Directory) -> Vec<Listed> {
    directory.sets().map(|set| entry(directory, &set)).collect()
}

/// The checksum of a set is not checked.
fn entry(directory: &Directory, set: &Set) -> Listed {
    let mut entry = set.listed(set.name().to_ascii_lowercase());
    entry.data.size = field::VALID_LENGTH.u64(set.stream());
    // The flags are compared as a whole.
    let flags = field::STREAM_FLAGS.u64(set.stream());
    entry.data.contiguous = flags == field::ALLOCATION_POSSIBLE | field::NO_FAT_CHAIN;

    if entry.is_directory && entry.data.size == 0 {
        let name = field::VALID_LENGTH.name;
        let problem = format!("{name} is 0, so Linux takes the directory for empty");
        return entry.hidden(Objection::new(problem).mended_by(REPAIR));
    }

    let flaw = set.gap().or_else(|| set.wrong_hash(directory));
    match flaw.or_else(|| wrong_length(set)) {
        Some(why) => entry.hidden(why),
        None => entry,
    }
}

/// A name runs to a zero or to the end of its last slot, and must be as long as NameLength.
fn wrong_length(set: &Set) -> Option<Objection> {
    let claimed = set.name_length();
    let units = set
        .units()
        .into_iter()
        .take(claimed.next_multiple_of(field::NAME_UNITS));
    let stored = units.take_while(|&unit| unit != 0).count();
    if stored == claimed {
        return None;
    }

    let name = field::NAME_LENGTH.name;
    let problem = format!("{name} is {claimed}, but Linux finds {stored} characters");
    Some(
        Objection::new(problem)
            .versus(name, stored, claimed)
            .mended_by(REPAIR),
    )
}
