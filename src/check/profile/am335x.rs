//! The boot ROM of TI's AM335x, after SPRUH73H section 26.1.7.5.

use anyhow::Result;

use super::{FieldRule, field_faults, in_volume, unreadable_type};
use crate::base::code::codes;
use crate::base::finding::Finding;
use crate::base::units::{Lba, Offset, is_zero};
use crate::base::words::{counted, grouped, hex_bytes, joined, some_of};
use crate::disk::Disk;
use crate::layout::field::{SIGNATURE, is_signed};
use crate::partition::{Kind, Partition, Scheme};
use crate::volume::bpb;
use crate::volume::{self, Entry, Node, Volume};

codes! {
    MBR: Error "am335x-mbr", "The table is a GPT, lacks 55 AA, has an unused entry that is not zero, or runs past the device.",
        "The AM335x ROM refuses the card.";
    ACTIVE: Error "am335x-active-partition", "There is not exactly one active primary partition with a FAT type.",
        "The AM335x ROM refuses the card.";
    SECTOR_COUNT: Error "am335x-sector-count", "The volume's sector count is not the partition's.",
        "The AM335x ROM refuses the volume, although fsck.fat passes it.";
    BOOT_SECTOR: Error "am335x-boot-sector", "The volume is not FAT, or its boot sector has a value that the ROM refuses.",
        "The AM335x ROM refuses the volume.";
    NO_MLO: Error "am335x-mlo", "The root has no readable file with the short name MLO.",
        "The AM335x ROM has nothing to load.";
    LAST_FAT: Error "am335x-last-fat", "MLO has other clusters by the last FAT than by the first.",
        "The AM335x ROM follows the last FAT and loads other bytes than every other reader sees.";
    RAW_LOADER: Warning "am335x-raw-loader", "A raw boot loader lies in sector 0, 256, 512 or 768.",
        "The AM335x ROM starts it and never looks for MLO.";
    MLO_SIZE: Warning "am335x-mlo-size", "MLO is larger than about 109 KiB, an unconfirmed limit.",
        "It may not fit the AM335x's internal RAM.";
}

const FAT_TYPES: [u8; 7] = [0x01, 0x04, 0x06, 0x0E, 0x0B, 0x0C, 0x0F];
const MLO_LIMIT: u64 = 109 << 10;

const FIELDS: [FieldRule; 4] = [
    (
        SIGNATURE,
        |word| word == 0xAA55,
        "55 AA",
        "format it with mkfs.fat",
    ),
    (
        bpb::SECTOR_SIZE,
        |size| size == 512,
        "512",
        "use mkfs.fat -S 512",
    ),
    (bpb::FAT_COUNT, |count| count == 2, "2", "use mkfs.fat -f 2"),
    (
        bpb::ROOT_ENTRIES,
        |count| count % 16 == 0,
        "a multiple of 16",
        "use mkfs.fat -r 512",
    ),
];

pub fn check(disk: &Disk) -> Result<Vec<Finding>> {
    for lba in [0, 256, 512, 768].map(Lba) {
        let mark = lba.offset(512) + 0x14;
        if *disk.image.bytes(mark, 10)? == *b"CHSETTINGS" {
            let message = format!(
                "the raw loader at LBA {lba:#} boots in place of any MLO; zero that sector to boot from FAT"
            );
            return Ok(vec![
                RAW_LOADER
                    .at(mark, message)
                    .versus("no raw loader", "CHSETTINGS"),
            ]);
        }
    }
    let mut findings = Vec::new();
    let start = match disk.table.scheme {
        _ if disk.selection.offset.is_some() => disk.selection.offset,
        Scheme::None => Some(Offset(0)),
        Scheme::Mbr => {
            findings.extend(table_faults(disk)?);
            active_partition(disk, &mut findings).map(|partition| partition.extent.start)
        }
        other => {
            let finding = MBR.at(
                Offset(0),
                "the ROM reads only an MBR; partition the card with sfdisk --label dos",
            );
            return Ok(vec![finding.versus("mbr", other.name())]);
        }
    };
    match start
        .and_then(|start| disk.candidate_at(start))
        .map(|candidate| disk.volume_of(candidate))
        .transpose()?
    {
        Some(Some(volume)) => findings.extend(in_volume(volume, volume_faults(disk, volume)?)),
        Some(None) => findings.push(BOOT_SECTOR.at(
            start.unwrap_or_default(),
            "there is no FAT volume where the ROM looks for one; use mkfs.fat -a",
        )),
        None => {}
    }
    Ok(findings)
}

fn table_faults(disk: &Disk) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    if !is_signed(&disk.image.bytes(Offset(0), 512)?) {
        findings.push(
            MBR.at(
                SIGNATURE.offset(Offset(0)),
                "the MBR does not end in 55 AA; write it again with sfdisk",
            )
            .versus("55 AA", "other bytes"),
        );
    }
    for (at, entry) in disk.table.raw_entries(&disk.image)? {
        let used = disk
            .table
            .partitions
            .iter()
            .find(|partition| partition.entry == at && partition.kind != Kind::Mbr(0));
        let (sectors, end) = (
            disk.image.size()? / 512,
            used.map_or(0, |partition| partition.extent.end().0 / 512),
        );
        if used.is_none() && !is_zero(&entry) {
            findings.push(
                MBR.at(
                    at,
                    "an unused entry is not all zeros; write the table again with sfdisk",
                )
                .versus("16 zeros", hex_bytes(&entry)),
            );
        } else if end > sectors {
            let message = format!(
                "a partition needs {} and the image has {}; use a card or image that large",
                counted(end, "sector"),
                grouped(sectors)
            );
            findings.push(
                MBR.at(at, message)
                    .versus(format!("at most {}", grouped(sectors)), grouped(end)),
            );
        }
    }
    Ok(findings)
}

/// The partition that the ROM takes or, so that its other faults show too, the one that was probably meant.
fn active_partition<'d>(disk: &'d Disk, findings: &mut Vec<Finding>) -> Option<&'d Partition> {
    let primaries = || {
        disk.table
            .partitions
            .iter()
            .filter(|partition| partition.index <= 4)
    };
    let typed = |partition: &&Partition| {
        FAT_TYPES
            .iter()
            .any(|&kind| partition.kind == Kind::Mbr(kind))
    };
    let active: Vec<_> = primaries()
        .filter(typed)
        .filter(|partition| partition.active)
        .collect();
    let holds_fat = |partition: &&Partition| {
        disk.content_of(partition)
            .is_some_and(|content| content.contains("FAT"))
    };
    let meant = active
        .first()
        .copied()
        .or_else(|| primaries().find(holds_fat));
    let remedy = match meant {
        _ if active.len() == 1 => return meant,
        Some(partition) if !typed(&partition) => {
            let (index, kind) = (partition.index, &partition.kind);
            format!(
                "partition {index} has the type {kind}, not one of {}; use sfdisk --part-type IMAGE {index} c",
                hex_bytes(&FAT_TYPES)
            )
        }
        Some(partition) => format!("use sfdisk --activate IMAGE {}", partition.index),
        None => "make a primary partition of type 0x0C and mark it active".to_owned(),
    };
    let message = format!(
        "the ROM needs 1 active FAT partition and there are {}; {remedy}",
        active.len()
    );
    findings.push(
        ACTIVE
            .at(
                meant.map_or(Offset(0), |partition| partition.entry),
                message,
            )
            .versus(1, active.len()),
    );
    meant
}

fn volume_faults(disk: &Disk, volume: &Volume) -> Result<Vec<Finding>> {
    if let Some(finding) = unreadable_type(volume, &BOOT_SECTOR, "the AM335x ROM") {
        return Ok(vec![finding]);
    }
    let (mut findings, geometry) = (
        field_faults(volume, &BOOT_SECTOR, &FIELDS)?,
        &volume.geometry,
    );
    let room = disk
        .partition_of(volume)
        .map(|partition| partition.extent.len / geometry.sector_size);
    if let Some(room) = room.filter(|&room| room != geometry.total_sectors) {
        let total = geometry.total_sectors;
        let message = format!(
            "the volume has {total} sectors and its partition {room}, and they must be equal; use mkfs.fat -a, which does not round down"
        );
        let field = volume
            .boot_field(bpb::TOTAL_16)?
            .filter(|field| field.number() != 0)
            .or(volume.boot_field(bpb::TOTAL_32)?);
        findings.push(
            SECTOR_COUNT
                .at(
                    field.map_or(geometry.start, |field| field.extent.start),
                    message,
                )
                .versus(room, total),
        );
    }
    let rom_view = disk.through_fat(
        volume,
        if geometry.mirrored {
            geometry.fat_count - 1
        } else {
            geometry.active_fat
        },
    )?;
    findings.extend(mlo_fault(volume, rom_view.as_deref().unwrap_or(volume))?);
    Ok(findings)
}

fn find_mlo(volume: &Volume) -> Option<Entry> {
    volume
        .children(&Node::root())
        .find(|entry| entry.kind == volume::Kind::File && entry.short_name == "MLO")
}

fn mlo_fault(usual: &Volume, rom: &Volume) -> Result<Option<Finding>> {
    let Some(mlo) = find_mlo(usual).or(find_mlo(rom)) else {
        let short = usual
            .entry_named("MLO")
            .filter(|entry| !entry.is_dir())
            .map(|entry| entry.short_name);
        let why = short
            .as_ref()
            .map_or("the root has no MLO".to_owned(), |short| {
                format!("MLO has the short name {short}")
            });
        let message = format!(
            "{why}, and the ROM looks for the short name MLO; copy it in with mcopy MLO ::MLO"
        );
        return Ok(Some(
            NO_MLO
                .says(message)
                .versus("MLO", short.as_deref().unwrap_or("none"))
                .of_path("/"),
        ));
    };
    let runs = |volume: &Volume| {
        find_mlo(volume).map_or(Ok(Vec::new()), |entry| {
            volume.chain_of(&entry).map(|chain| chain.runs)
        })
    };
    let (ours, theirs) = (runs(usual)?, runs(rom)?);
    let finding = if ours != theirs {
        let [ours, theirs] = [ours, theirs].map(|runs| {
            if runs.is_empty() {
                "none".to_owned()
            } else {
                some_of(runs, 4)
            }
        });
        let both = joined(
            [(usual, &ours), (rom, &theirs)]
                .map(|(view, runs)| format!("{runs} by FAT {}", view.fat + 1)),
            " and ",
        );
        LAST_FAT
            .at(
                mlo.offset,
                format!(
                    "its clusters are {both}, which the ROM follows; make the copies equal with fsck.fat"
                ),
            )
            .versus(ours, theirs)
    } else if let Some(fault) = rom
        .content(&mlo)?
        .fault
        .map(|fault| fault.message)
        .or((mlo.size == 0).then(|| "it is empty".to_owned()))
    {
        NO_MLO
            .at(
                mlo.offset,
                format!("cannot be loaded: {fault}; copy it in again"),
            )
            .versus("a whole file", "a damaged or empty one")
    } else if mlo.size > MLO_LIMIT {
        let message = format!(
            "has {}, more than the {} thought to fit; build a smaller SPL",
            counted(mlo.size, "byte"),
            grouped(MLO_LIMIT)
        );
        MLO_SIZE
            .at(mlo.offset, message)
            .versus(format!("at most {MLO_LIMIT}"), mlo.size)
    } else {
        return Ok(None);
    };
    Ok(Some(finding.of_path("/MLO")))
}
