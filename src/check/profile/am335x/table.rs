//! What the AM335x ROM demands of an MBR, and which partition it takes.
//!
//! It sees the four entries and nothing else: no logical partition, and no GPT beside them.

use anyhow::Result;

use super::codes::{ACTIVE, MBR};
use crate::base::finding::Finding;
use crate::base::units::{Offset, is_zero};
use crate::base::words::{counted, grouped, hex_bytes};
use crate::check::profile::mbr::{CARD_SECTOR, MbrEntry};
use crate::disk::Disk;
use crate::layout::field::{SIGNATURE, is_signed};
use crate::volume::starts_volume;

/// The partition types that the ROM takes for FAT.
const FAT_TYPES: [u8; 7] = [0x01, 0x04, 0x06, 0x0E, 0x0B, 0x0C, 0x0F];

/// Why the ROM refuses the MBR as a whole.
pub fn faults(disk: &Disk, entries: &[MbrEntry]) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();

    if !is_signed(&disk.image.bytes(Offset(0), CARD_SECTOR)?) {
        let message = "the MBR does not end in 55 AA; write it again with sfdisk";
        let finding = MBR.at(SIGNATURE.offset(Offset(0)), message);
        findings.push(finding.versus("55 AA", "other bytes"));
    }

    let card_sectors = disk.image.size()? / CARD_SECTOR;
    for entry in entries {
        let fault = if entry.is_used() {
            overrun(entry, card_sectors)
        } else {
            unclean_entry(entry)
        };
        findings.extend(fault);
    }
    Ok(findings)
}

fn unclean_entry(entry: &MbrEntry) -> Option<Finding> {
    if is_zero(&entry.bytes) {
        return None;
    }

    let message = "an unused entry is not all zeros; write the table again with sfdisk";
    let finding = MBR.at(entry.at, message);
    Some(finding.versus("16 zeros", hex_bytes(&entry.bytes)))
}

fn overrun(entry: &MbrEntry, card_sectors: u64) -> Option<Finding> {
    let needed = entry.extent().end().0 / CARD_SECTOR;
    if needed <= card_sectors {
        return None;
    }

    let available = grouped(card_sectors);
    let message = format!(
        "a partition needs {} and the image has {available}; use a card or image that large",
        counted(needed, "sector")
    );
    let finding = MBR.at(entry.at, message);
    Some(finding.versus(format!("at most {available}"), grouped(needed)))
}

/// Which partition to judge further.
pub struct Choice<'e> {
    /// The one that the ROM takes or, so that its other faults show too, the one that was probably
    /// meant.
    pub entry: Option<&'e MbrEntry>,
    /// Why the ROM takes none.
    pub fault: Option<Finding>,
}

pub fn choose_partition<'e>(disk: &Disk, entries: &'e [MbrEntry]) -> Choice<'e> {
    let used = || entries.iter().filter(|entry| entry.is_used());
    let active: Vec<_> = used()
        .filter(|entry| entry.is_active() && has_fat_type(entry))
        .collect();
    if let [only] = active[..] {
        return Choice {
            entry: Some(only),
            fault: None,
        };
    }

    let meant = match active.first() {
        Some(&first) => Some(first),
        None => used().find(|entry| starts_volume(&disk.image, entry.extent().start)),
    };
    let message = format!(
        "the ROM needs 1 active FAT partition and there are {}; {}",
        active.len(),
        remedy(meant)
    );
    let at = meant.map_or(Offset(0), |entry| entry.at);
    Choice {
        entry: meant,
        fault: Some(ACTIVE.at(at, message).versus(1, active.len())),
    }
}

/// How to make the ROM take the partition that was meant.
fn remedy(meant: Option<&MbrEntry>) -> String {
    let Some(entry) = meant else {
        return "make a primary partition of type 0x0C and mark it active".to_owned();
    };

    let number = entry.number;
    if has_fat_type(entry) {
        return format!("use sfdisk --activate IMAGE {number}");
    }
    format!(
        "partition {number} has the type {}, not one of {}; \
         use sfdisk --part-type IMAGE {number} c",
        entry.kind(),
        hex_bytes(&FAT_TYPES)
    )
}

fn has_fat_type(entry: &MbrEntry) -> bool {
    FAT_TYPES.contains(&entry.type_byte())
}
