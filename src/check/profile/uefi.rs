//! UEFI firmware, after the EFI specification and the FAT driver of EDK2.

use anyhow::Result;

use super::{FieldRule, field_faults, in_volume, unreadable_type};
use crate::base::code::codes;
use crate::base::finding::Finding;
use crate::base::words::{grouped, joined, size};
use crate::disk::Disk;
use crate::volume::bpb;
use crate::volume::{Entry, FsType, Volume};

codes! {
    PARTITION_TYPE: Error "uefi-partition-type", "No FAT volume is in a partition of the EFI system type.",
        "Firmware does not look there for a loader.";
    CLUSTER_COUNT: Error "uefi-cluster-count", "FAT32 has under 65,525 clusters, or FAT16 has that many.",
        "EDK2 takes the volume for corrupt, although Windows and Linux mount it.";
    BOOT_SECTOR: Error "uefi-boot-sector", "The volume is not FAT, or its boot sector has a value that EDK2 refuses.",
        "EDK2 does not mount the volume.";
    NO_LOADER: Error "uefi-no-loader", "There is no fallback loader in /EFI/BOOT.",
        "Firmware without a boot entry for this disk has nothing to start.";
    BAD_LOADER: Error "uefi-bad-loader", "The fallback loader is not an EFI application for the machine in its name.",
        "Firmware refuses to start it.";
    NOT_FAT32: Warning "uefi-not-fat32", "The system partition of a partitioned disk is FAT12 or FAT16.",
        "Some firmware wants FAT32 on a fixed disk.";
    SECTOR_SIZE: Warning "uefi-sector-size", "The volume's sector size is not the disk's.",
        "Some firmware and systems do not mount the volume.";
}

const FAT32_MIN_CLUSTERS: u64 = 65_525;
const EFI_APPLICATION: u16 = 10;
const MACHINES: [(&str, u16); 7] = [
    ("IA32", 0x014C),
    ("X64", 0x8664),
    ("IA64", 0x0200),
    ("ARM", 0x01C2),
    ("AA64", 0xAA64),
    ("RISCV64", 0x5064),
    ("LOONGARCH64", 0x6264),
];

const FIELDS: [FieldRule; 4] = [
    (
        bpb::SECTOR_SIZE,
        |size| (512..=4096).contains(&size),
        "512 to 4,096",
        "use mkfs.fat -S 512",
    ),
    (
        bpb::MEDIA,
        |media| matches!(media, 0 | 1 | 0xF0 | 0xF8..),
        "0xF0 or 0xF8 to 0xFF",
        "use mkfs.fat -M 0xF8",
    ),
    (
        bpb::FAT_FLAGS,
        |flags| flags & 0x80 == 0,
        "mirroring",
        "format it with mkfs.fat",
    ),
    (
        bpb::VERSION,
        |version| version == 0,
        "0.0",
        "format it with mkfs.fat",
    ),
];

pub fn check(disk: &Disk) -> Result<Vec<Finding>> {
    let volumes = disk.volumes()?;
    let is_system = |volume: &&Volume| {
        disk.partition_of(volume)
            .is_none_or(|partition| partition.boots_efi)
    };
    let (mut findings, mut chosen): (_, Vec<_>) = (
        Vec::new(),
        volumes.iter().copied().filter(is_system).collect(),
    );
    if chosen.is_empty() {
        let Some((volume, partition)) = volumes
            .first()
            .and_then(|&volume| Some((volume, disk.partition_of(volume)?)))
        else {
            return Ok(vec![PARTITION_TYPE.says(
                "the disk has no FAT volume; make an EFI system partition with mkfs.fat -F 32",
            )]);
        };
        let (index, kind) = (partition.index, partition.kind.label());
        let remedy = match partition.kind {
            crate::partition::Kind::ElTorito(_) => "add it to the ISO with xorriso's -e".to_owned(),
            _ => format!("use sfdisk --part-type IMAGE {index} uefi"),
        };
        let message = format!("partition {index} has the type {kind}, not EFI system; {remedy}");
        findings.push(
            PARTITION_TYPE
                .at(partition.entry, message)
                .versus("EFI system", kind)
                .of_partition(volume.partition),
        );
        chosen.push(volume);
    }
    let loaders = |volume: &Volume| {
        let found = MACHINES.map(|(machine, number)| {
            let path = format!("/EFI/BOOT/BOOT{machine}.EFI");
            volume
                .entry_named(&path)
                .filter(|entry| !entry.is_dir())
                .map(|entry| (path, entry, number))
        });
        found.into_iter().flatten().collect::<Vec<_>>()
    };
    for &volume in &chosen {
        let mut faults = volume_faults(disk, volume)?;
        for (path, entry, machine) in loaders(volume) {
            faults.extend(loader_fault(volume, &entry, machine)?.map(|fault| fault.of_path(&path)));
        }
        findings.extend(in_volume(volume, faults));
    }
    if chosen.iter().all(|volume| loaders(volume).is_empty()) {
        let names = joined(MACHINES.map(|(machine, _)| machine), ", ");
        let message = format!(
            "there is no fallback loader; copy yours to /EFI/BOOT/BOOT<machine>.EFI, where <machine> is one of {names}"
        );
        findings.push(
            NO_LOADER
                .says(message)
                .versus("a file such as BOOTX64.EFI", "none")
                .of_path("/EFI/BOOT")
                .of_partition(chosen[0].partition),
        );
    }
    Ok(findings)
}

fn volume_faults(disk: &Disk, volume: &Volume) -> Result<Vec<Finding>> {
    if let Some(finding) = unreadable_type(volume, &BOOT_SECTOR, "UEFI firmware") {
        return Ok(vec![finding]);
    }
    let (mut findings, geometry) = (
        field_faults(volume, &BOOT_SECTOR, &FIELDS)?,
        &volume.geometry,
    );
    let (at, name, is_fat32) = (
        geometry.start,
        geometry.fs_type.name(),
        geometry.fs_type == FsType::Fat32,
    );
    let clusters = (geometry.extent().end() - geometry.data_start) / geometry.cluster_size();
    let has = format!("{name} with {} clusters", grouped(clusters));
    if is_fat32 && clusters < FAT32_MIN_CLUSTERS {
        let least = (66_600 * geometry.sector_size).next_multiple_of(1 << 20);
        let remedy = match geometry.extent().len >= least {
            true => "use mkfs.fat -F 32 -s 1".to_owned(),
            false => format!(
                "make it {} or more with mkfs.fat -F 32 -s 1, or use -F 16",
                size(least)
            ),
        };
        findings.push(
            CLUSTER_COUNT
                .at(at, format!("{has}, where EDK2 needs 65,525; {remedy}"))
                .versus("65525 or more", clusters),
        );
    } else if !is_fat32 && clusters >= FAT32_MIN_CLUSTERS {
        findings.push(
            CLUSTER_COUNT
                .at(
                    at,
                    format!("{has}, where EDK2 takes 65,524; use mkfs.fat -F 32"),
                )
                .versus("at most 65524", clusters),
        );
    }
    let on_disk = volume.partition.is_some() && !disk.table.is_iso;
    if on_disk && !is_fat32 {
        findings.push(
            NOT_FAT32
                .at(
                    at,
                    format!("the system partition is {name}; on a fixed disk use mkfs.fat -F 32"),
                )
                .versus("FAT32", name),
        );
    }
    let (own, disks) = (geometry.sector_size, volume.disk_sector_size);
    if on_disk && own != disks {
        findings.push(SECTOR_SIZE.at(at, format!("the volume has sectors of {own} bytes and the disk of {disks}; use mkfs.fat -S {disks}")).versus(disks, own));
    }
    Ok(findings)
}

fn loader_fault(volume: &Volume, entry: &Entry, due_machine: u16) -> Result<Option<Finding>> {
    let content = volume.content(entry)?;
    let at = content
        .extents
        .first()
        .map_or(entry.offset, |extent| extent.start);
    let dos = volume.read_part(&content, 0, 64)?;
    let header = match dos.last_chunk() {
        Some(&start) if dos.len() == 64 && dos.starts_with(b"MZ") => {
            volume.read_part(&content, u32::from_le_bytes(start).into(), 94)?
        }
        _ => Vec::new(),
    };
    let word = |at: usize| u16::from_le_bytes([header[at], header[at + 1]]);
    let machine = |number: u16| {
        let name = MACHINES
            .iter()
            .find(|(_, known)| *known == number)
            .map_or("unknown", |(name, _)| name);
        format!("machine 0x{number:04X} ({name})")
    };
    let (due, found, remedy) = match &content.fault {
        Some(fault) => (
            "a whole file".to_owned(),
            fault.message.clone(),
            "copy it in again",
        ),
        None if header.len() < 94 || !header.starts_with(b"PE\0\0") => (
            "a PE file".to_owned(),
            "no PE header".to_owned(),
            "copy an EFI application there",
        ),
        None if word(4) != due_machine => (
            machine(due_machine),
            machine(word(4)),
            "rename it for its machine, or copy the right build",
        ),
        None if word(92) != EFI_APPLICATION => (
            "subsystem 10".to_owned(),
            format!("subsystem {}", word(92)),
            "link it as an EFI application",
        ),
        None => return Ok(None),
    };
    Ok(Some(
        BAD_LOADER
            .at(at, format!("{found}, where {due} is needed; {remedy}"))
            .versus(due, found),
    ))
}
