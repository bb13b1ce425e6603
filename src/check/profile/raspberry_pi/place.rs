//! Whether a model finds a volume where it lies.
//!
//! Only a primary FAT partition of an MBR is known to suit all. Raspberry Pi's documentation says
//! that the ROM of the Pi 3 reads a GPT on USB, but its issue 1291 reports that on a card it reads
//! only the MBR's first entry.

use anyhow::Result;

use super::board::Loader;
use super::concern::{Concern, Lack, Place};
use crate::base::units::Offset;
use crate::check::profile::mbr::{CARD_SECTOR, MbrEntry};
use crate::disk::Disk;
use crate::layout::field::is_signed;
use crate::partition::{Kind, Scheme};
use crate::volume::Volume;

const FAT_TYPES: [u8; 6] = [0x01, 0x04, 0x06, 0x0B, 0x0C, 0x0E];
const BASIC_DATA: &str = "EBD0A0A2-B9E5-4433-87C0-68B6B72699C7";

/// For the volume from which `loader` takes its first file.
pub fn concerns(disk: &Disk, volume: &Volume, loader: Loader) -> Result<Vec<Concern>> {
    let mut concerns = Vec::new();
    if volume.backup_in_use.is_some() {
        concerns.push(Concern::Place(Place::OnlyBackup));
    }

    let sector_size = volume.geometry.sector_size.max(volume.disk_sector_size);
    if sector_size != CARD_SECTOR {
        concerns.push(Concern::Place(Place::SectorSize(sector_size)));
    }

    // A volume that is picked by its offset is judged without the table.
    if disk.selection.offset.is_none() && volume.disk_sector_size == CARD_SECTOR {
        concerns.extend(table_concern(disk, volume, loader)?);
    }
    Ok(concerns)
}

fn table_concern(disk: &Disk, volume: &Volume, loader: Loader) -> Result<Option<Concern>> {
    let has_table = matches!(disk.table.scheme, Scheme::Mbr | Scheme::Gpt);
    let Some(partition) = disk.partition_of(volume).filter(|_| has_table) else {
        return Ok(Some(Concern::Place(Place::NoTable)));
    };
    if !is_signed(&disk.image.bytes(Offset(0), CARD_SECTOR)?) {
        return Ok(Some(Concern::Place(Place::Signature)));
    }
    if partition.parent.is_some() {
        return Ok(Some(Concern::Place(Place::Logical)));
    }

    if loader == Loader::Bootcode {
        return Ok(concern_of_rom(&MbrEntry::all(disk)?, volume));
    }
    let kind = &partition.kind;
    let is_basic_data = matches!(kind, Kind::Gpt(guid) if guid == BASIC_DATA);
    let is_known = is_fat(kind) || kind.is_efi_system() || is_basic_data;
    Ok((!is_known).then(|| Concern::Place(Place::Type(kind.clone()))))
}

fn concern_of_rom(entries: &[MbrEntry], volume: &Volume) -> Option<Concern> {
    let lists_volume = |entry: &&MbrEntry| {
        entry.lists_partition() && entry.extent().start == volume.geometry.start
    };
    let Some(entry) = entries.iter().find(lists_volume) else {
        return Some(Concern::Place(Place::NotInMbr));
    };

    let kind = entry.kind();
    if kind.is_efi_system() {
        Some(Concern::Lack(Lack::KnownPartitionType))
    } else if !is_fat(&kind) {
        Some(Concern::Place(Place::Type(kind)))
    } else if entry.number != 1 {
        Some(Concern::Place(Place::NotFirst))
    } else {
        None
    }
}

fn is_fat(kind: &Kind) -> bool {
    matches!(kind, Kind::Mbr(byte) if FAT_TYPES.contains(byte))
}
