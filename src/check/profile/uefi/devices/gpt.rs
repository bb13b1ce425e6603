//! A GPT as EDK2's `Gpt.c` reads it. A bad entry costs only its own partition.

use anyhow::Result;

use super::mbr::offer_partition;
use super::offer::{Drive, Offer};
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::check::profile::uefi::codes::TABLE;
use crate::partition::gpt::{GptCopy, GptEntry, PRIMARY_LBA, last_lba, points_at_gpt};
use crate::partition::{Scheme, mbr};

/// EDK2 refuses only a header of no bytes.
const LEAST_HEADER_SIZE: u64 = 1;

/// True if EDK2 accepts the GPT, even without partitions. `scheme` is what other readers see.
pub fn offer(drive: Drive, scheme: Scheme, offer: &mut Offer) -> Result<bool> {
    let copy = match copy_in_use(drive)? {
        Ok(copy) => copy,
        Err(why) => {
            if scheme == Scheme::Gpt {
                offer.withhold(drive.extent, why);
            }
            return Ok(false);
        }
    };

    let entries: Vec<_> = copy.partitions().collect();
    for &entry in &entries {
        let extent = entry.extent(drive.block_size);
        match objection(&copy, entry, &entries) {
            Some(why) => offer.withhold(extent, why),
            None => {
                let sectors = extent.len / drive.block_size;
                offer_partition(Drive { extent, ..drive }, sectors, offer)?;
            }
        }
    }

    let message = "EDK2 goes by the GPT, which does not list the volume; add a partition for it";
    offer.withhold(drive.extent, TABLE.at(copy.at, message));
    Ok(true)
}

/// The backup stands in only from the last sector. EDK2 writes it over the primary.
fn copy_in_use(drive: Drive) -> Result<Result<GptCopy, Finding>> {
    let sector = drive.image.read(mbr::PART.extent)?;
    if !mbr::all_slots(&sector, Offset(0)).iter().any(points_at_gpt) {
        let message = "EDK2 reads a GPT only if the MBR has an entry of type 0xEE from LBA 1; \
                       write a protective MBR with gdisk";
        let finding = TABLE.at(Offset(0), message);
        return Ok(Err(finding.versus("such an entry", "none")));
    }

    for lba in [PRIMARY_LBA, last_lba(drive.image, drive.block_size)?] {
        if let Some(copy) = GptCopy::read(drive.image, lba, drive.block_size)?
            && copy.fault_given(LEAST_HEADER_SIZE).is_none()
        {
            return Ok(Ok(copy));
        }
    }

    let message = "there is no valid GPT at LBA 1 or in the last sector; repair it with gdisk";
    let finding = TABLE.at(PRIMARY_LBA.offset(drive.block_size), message);
    Ok(Err(finding.versus("a valid GPT", "none")))
}

fn objection(copy: &GptCopy, entry: GptEntry, all: &[GptEntry]) -> Option<Finding> {
    // An entry that is out of range is not compared with those after it.
    let is_rival = |other: &&GptEntry| {
        let is_compared = other.index > entry.index || copy.has_room_for(**other);
        let (first, last) = other.sectors().into_inner();
        let own = entry.sectors();
        other.index != entry.index && is_compared && last >= *own.start() && first <= *own.end()
    };

    let why = if !copy.has_room_for(entry) {
        "lies outside the GPT's usable sectors; write the table again".to_owned()
    } else if entry.is_hidden_from_firmware() {
        "has attribute bit 1, no block I/O; clear it with sfdisk --part-attrs".to_owned()
    } else {
        let rival = all.iter().find(is_rival)?;
        format!("overlaps partition {}; move or delete one", rival.index)
    };

    let message = format!("EDK2 skips partition {}, which {why}", entry.index);
    Some(TABLE.at(entry.at, message).of_partition(Some(entry.index)))
}
