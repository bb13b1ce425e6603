//! The entries of a FAT that stand for no cluster: the first two, and those after the last cluster.
//!
//! See fatgen103, "FAT Data Structure".

use anyhow::Result;

use super::boot_fields as bpb;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Run;
use crate::volume::table::{MEDIA_ENTRY, STATUS_ENTRY};
use crate::volume::{FsType, Link, Volume};

/// Entry 0 is the media byte, with every higher bit set.
pub fn media_fault(volume: &Volume, boot: &[u8]) -> Result<Option<Finding>> {
    let Some(raw) = volume.table().raw(MEDIA_ENTRY)? else {
        return Ok(None);
    };
    let media = bpb::MEDIA.u8(boot);
    let mask = volume.geometry.fs_type.mask();
    let due = mask & u32::from_le_bytes([media, 0xFF, 0xFF, 0xFF]);
    if raw & mask == due {
        return Ok(None);
    }

    let found = volume.raw_text(raw);
    let message =
        format!("FAT entry 0 is {found}, which does not repeat the media byte 0x{media:02X}");
    let finding = code::MEDIA_MISMATCH.at(volume.entry_extent(MEDIA_ENTRY).start, message);
    Ok(Some(finding.versus(volume.raw_text(due), found)))
}

/// Entry 1 is an end mark, but for the bits that hold the volume's state.
pub fn end_mark_fault(volume: &Volume) -> Result<Option<Finding>> {
    let Some(raw) = volume.table().raw(STATUS_ENTRY)? else {
        return Ok(None);
    };
    let fs_type = volume.geometry.fs_type;
    let (clean, no_error) = volume.status_masks().unwrap_or_default();
    let mark = raw | clean | no_error;

    // mtools wants FF in the FAT's second and third bytes, which on FAT32 are entry 0's.
    let (code, remark) = if fs_type != FsType::Fat32 && !has_ff_for_mtools(fs_type, mark) {
        (&code::FAT_ENTRY, "which mtools refuses")
    } else if volume.meaning(mark) != Link::End {
        (&code::BOOT_QUIRK, "which is no end mark")
    } else {
        return Ok(None);
    };

    let found = volume.raw_text(raw);
    let message = format!("FAT entry 1 is {found}, {remark}");
    let finding = code.at(volume.entry_extent(STATUS_ENTRY).start, message);
    Ok(Some(finding.versus(volume.raw_text(fs_type.mask()), found)))
}

/// Those two bytes hold all of FAT12's entry 1, and the low byte of FAT16's.
fn has_ff_for_mtools(fs_type: FsType, mark: u32) -> bool {
    let tested = if fs_type == FsType::Fat12 {
        0xFFF
    } else {
        0xFF
    };
    mark & tested == tested
}

/// A formatter is to zero what follows the last cluster's entry in its sector.
pub fn surplus_fault(volume: &Volume) -> Result<Option<Finding>> {
    let geometry = &volume.geometry;
    let clusters = geometry.all_clusters();
    let last_byte = geometry.entries_extent(volume.fat, clusters).last();
    let sector_end = geometry.sectors(geometry.sector_at(last_byte), 1).end();
    let surplus = Run::between(clusters.end(), geometry.entry_at(volume.fat, sector_end));

    let mut table = volume.table();
    for entry in surplus.clusters() {
        if let Some(raw @ 1..) = table.raw(entry)? {
            let found = volume.raw_text(raw);
            let message = format!("FAT entry {entry:#} is {found}, but there is no such cluster");
            let finding = code::BOOT_QUIRK.at(volume.entry_extent(entry).start, message);
            return Ok(Some(finding.versus(volume.raw_text(0), found)));
        }
    }
    Ok(None)
}
