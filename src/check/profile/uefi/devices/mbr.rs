//! An MBR and its EBRs as EDK2's `Mbr.c` reads them. One bad entry voids the whole table.
//!
//! No type makes a partition extended: any that starts with a valid table is read as a chain.

use std::collections::HashSet;

use anyhow::Result;

use super::offer::{Drive, Offer};
use crate::base::finding::Finding;
use crate::base::units::Extent;
use crate::check::profile::uefi::codes::TABLE;
use crate::layout::field::{SIGNATURE, is_signed};
use crate::partition::Kind;
use crate::partition::mbr::{MAX_EBRS, RECORD_SIZE, Slot, all_slots};

/// The types that link one EBR to the next. Linux's 0x85 is not among them.
const LINKS: [Kind; 2] = [Kind::Mbr(0x05), Kind::Mbr(0x0F)];

/// True if the drive starts with an MBR that gives EDK2 a partition.
pub fn offer(drive: Drive, offer: &mut Offer) -> Result<bool> {
    let mut has_partition = false;

    for slot in valid_slots(drive, offer)? {
        let extent = drive.blocks(slot.start, slot.sectors);
        if !slot.has_type() {
            let message = "EDK2 skips a partition of type 0x00; give it one with sfdisk";
            offer.withhold(extent, TABLE.at(slot.at, message));
        } else if slot.is_partition() && !slot.kind.is_protective() {
            has_partition = true;
            offer_partition(drive.part(extent), slot.sectors, offer)?;
        }
    }

    if has_partition {
        let message = "EDK2 goes by the partition entries in sector 0, which do not list the \
                       volume; correct or clear them";
        offer.withhold(drive.extent, TABLE.at(drive.extent.start, message));
    }
    Ok(has_partition)
}

/// Offers the logical partitions in `partition`, or else itself. Its entry counts `sectors`.
pub fn offer_partition(partition: Drive, sectors: u64, offer: &mut Offer) -> Result<()> {
    let offered_before = offer.devices.len();

    if valid_slots(partition, offer)?
        .iter()
        .any(Slot::is_partition)
    {
        follow_chain(partition, sectors, offer)?;
        let message = "EDK2 does not reach the volume along the EBRs, of which it reads only a \
                       partition in entry 1 and a link of type 0x05 or 0x0F in entry 2";
        offer.withhold(partition.extent, TABLE.at(partition.extent.start, message));
    }
    if offer.devices.len() == offered_before {
        offer.devices.push(partition.extent);
    }
    Ok(())
}

fn follow_chain(extended: Drive, sectors: u64, offer: &mut Offer) -> Result<()> {
    let mut seen = HashSet::new();
    let mut ebr = 0;

    while ebr < sectors && seen.len() < MAX_EBRS {
        let at = extended.blocks(ebr, 1).start;
        if !seen.insert(ebr) {
            let message = "EDK2 never ends a chain of EBRs that loops; write the table again";
            offer.hang = Some(TABLE.at(at, message));
            break;
        }

        // Only the first EBR has to be signed.
        let slots = all_slots(&extended.image.bytes(at, RECORD_SIZE)?, at);
        let [first, second, ..] = &slots[..] else {
            break;
        };
        if first.sectors == 0 {
            break;
        }

        let link = if LINKS.contains(&first.kind) {
            first
        } else {
            let start = ebr + first.start;
            if start == 0 || start + first.sectors > sectors {
                break;
            }
            offer.devices.push(extended.blocks(start, first.sectors));
            second
        };
        if !LINKS.contains(&link.kind) || link.start == 0 {
            break;
        }
        ebr = link.start;
    }
    Ok(())
}

/// The entries of the drive's first sector, or none if `PartitionValidMbr` refuses them.
fn valid_slots(drive: Drive, offer: &mut Offer) -> Result<Vec<Slot>> {
    let sector = drive.image.read(drive.extent.take(RECORD_SIZE))?;
    let slots = all_slots(&sector, drive.extent.start);

    let objection = if is_signed(&sector) {
        void_entry(&slots, drive.extent)
    } else {
        let message = "EDK2 ignores a partition table that does not end in 55 AA; write it again";
        Some(TABLE.at(SIGNATURE.offset(drive.extent.start), message))
    };
    match objection {
        Some(why) => {
            offer.withhold(drive.extent, why);
            Ok(Vec::new())
        }
        None => Ok(slots),
    }
}

fn void_entry(slots: &[Slot], drive: Extent) -> Option<Finding> {
    // The bound is in sectors of 512 bytes, whatever the entries count.
    let sectors = drive.len / RECORD_SIZE;
    let used: Vec<_> = slots.iter().filter(|slot| slot.is_partition()).collect();

    for (nth, slot) in used.iter().enumerate() {
        let overlaps =
            |other: &&&Slot| last_of(other) >= slot.start && other.start <= last_of(slot);

        let why = if last_of(slot) >= sectors {
            "reaches past the end; shorten it or enlarge the image".to_owned()
        } else if let Some(other) = used[nth + 1..].iter().find(overlaps) {
            format!("overlaps entry {}; move or delete one", other.number)
        } else {
            continue;
        };
        let number = slot.number;
        let message = format!("EDK2 ignores the whole table, since its entry {number} {why}");
        return Some(TABLE.at(slot.at, message));
    }
    None
}

/// The last sector of an entry that has a size. EDK2 works it out in 32 bits.
fn last_of(slot: &Slot) -> u64 {
    (slot.start + slot.sectors - 1) & u64::from(u32::MAX)
}
