//! What the AM335x ROM demands of an MBR, and which partition it takes.

use anyhow::Result;

use super::codes::{ACTIVE, MBR};
use crate::base::finding::Finding;
use crate::base::units::{Offset, is_zero};
use crate::base::words::{counted, grouped, hex_bytes};
use crate::disk::Disk;
use crate::layout::field::{SIGNATURE, is_signed};
use crate::partition::{Kind, Partition};
use crate::volume::Probe;

/// The size of the sectors in which the ROM reads a card. It knows no other.
pub const CARD_SECTOR: u64 = 512;

/// The partition types that the ROM takes for FAT.
const FAT_TYPES: [u8; 7] = [0x01, 0x04, 0x06, 0x0E, 0x0B, 0x0C, 0x0F];
/// The type of an entry that is not in use.
const UNUSED: Kind = Kind::Mbr(0);
/// Higher numbers are those of logical partitions, which the ROM does not see.
const LAST_PRIMARY: u32 = 4;

/// Why the ROM refuses the MBR as a whole.
pub fn faults(disk: &Disk) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();

    if !is_signed(&disk.image.bytes(Offset(0), CARD_SECTOR)?) {
        let message = "the MBR does not end in 55 AA; write it again with sfdisk";
        let finding = MBR.at(SIGNATURE.offset(Offset(0)), message);
        findings.push(finding.versus("55 AA", "other bytes"));
    }

    let card_sectors = disk.image.size()? / CARD_SECTOR;
    for (at, bytes) in disk.table.raw_entries(&disk.image)? {
        let is_here = |partition: &&Partition| partition.entry == at && partition.kind != UNUSED;
        let fault = match disk.table.partitions.iter().find(is_here) {
            Some(partition) => overrun(partition, card_sectors),
            None => unclean_entry(at, &bytes),
        };
        if let Some(fault) = fault {
            findings.push(fault);
        }
    }
    Ok(findings)
}

fn unclean_entry(at: Offset, bytes: &[u8]) -> Option<Finding> {
    if is_zero(bytes) {
        return None;
    }

    let message = "an unused entry is not all zeros; write the table again with sfdisk";
    Some(MBR.at(at, message).versus("16 zeros", hex_bytes(bytes)))
}

fn overrun(partition: &Partition, card_sectors: u64) -> Option<Finding> {
    let needed = partition.extent.end().0 / CARD_SECTOR;
    if needed <= card_sectors {
        return None;
    }

    let available = grouped(card_sectors);
    let message = format!(
        "a partition needs {} and the image has {available}; use a card or image that large",
        counted(needed, "sector")
    );
    let finding = MBR.at(partition.entry, message);
    Some(finding.versus(format!("at most {available}"), grouped(needed)))
}

/// Which partition to judge further.
pub struct Choice<'d> {
    /// The one that the ROM takes or, so that its other faults show too, the one that was probably
    /// meant.
    pub partition: Option<&'d Partition>,
    /// Why the ROM takes none.
    pub fault: Option<Finding>,
}

pub fn choose_partition(disk: &Disk) -> Choice<'_> {
    let active: Vec<_> = primaries(disk)
        .filter(|partition| partition.active && has_fat_type(partition))
        .collect();
    if let [only] = active[..] {
        return Choice {
            partition: Some(only),
            fault: None,
        };
    }

    let meant = match active.first() {
        Some(&first) => Some(first),
        None => primaries(disk).find(|partition| holds_fat(disk, partition)),
    };
    let message = format!(
        "the ROM needs 1 active FAT partition and there are {}; {}",
        active.len(),
        remedy(meant)
    );
    let at = meant.map_or(Offset(0), |partition| partition.entry);
    Choice {
        partition: meant,
        fault: Some(ACTIVE.at(at, message).versus(1, active.len())),
    }
}

/// How to make the ROM take the partition that was meant.
fn remedy(meant: Option<&Partition>) -> String {
    let Some(partition) = meant else {
        return "make a primary partition of type 0x0C and mark it active".to_owned();
    };

    let index = partition.index;
    if has_fat_type(partition) {
        return format!("use sfdisk --activate IMAGE {index}");
    }
    format!(
        "partition {index} has the type {}, not one of {}; use sfdisk --part-type IMAGE {index} c",
        partition.kind,
        hex_bytes(&FAT_TYPES)
    )
}

fn primaries(disk: &Disk) -> impl Iterator<Item = &Partition> {
    let all = disk.table.partitions.iter();
    all.filter(|partition| partition.index <= LAST_PRIMARY)
}

fn has_fat_type(partition: &Partition) -> bool {
    matches!(partition.kind, Kind::Mbr(byte) if FAT_TYPES.contains(&byte))
}

/// True if it holds a FAT or exFAT volume, sound or damaged, whatever its type says.
fn holds_fat(disk: &Disk, partition: &Partition) -> bool {
    let mut candidates = disk.candidates.iter();
    let candidate = candidates.find(|each| each.site.partition == Some(partition.index));
    let probe = candidate.map(|candidate| disk.probe(candidate));
    matches!(probe, Some(Ok(Probe::Volume(_) | Probe::Damaged(..))))
}
