//! Compares what a boot sector says about its disk with the disk.

use anyhow::Result;

use super::Disk;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Offset, is_zero};
use crate::partition::{Partition, Scheme};
use crate::volume::{FsType, SECTOR_SIZES, Volume};

/// The files that the boot code of Windows, MS-DOS and FreeDOS loads. It finds them by the field.
const LOADED_BY_THE_FIELD: [&[u8]; 4] = [b"NTLDR", b"BOOTMGR", b"IO      SYS", b"KERNEL  SYS"];
/// This loader is told its partition's start by the MBR's code, and boots whatever the field says.
const SYSLINUX: &[u8] = b"SYSLINUX";

/// True if the volume's boot code is likely to go astray, its start being wrongly `stated`.
fn misleads_boot_code(volume: &Volume, stated: u64) -> Result<bool> {
    for file in LOADED_BY_THE_FIELD {
        if volume.boot_sector_mentions(file)? {
            return Ok(true);
        }
    }
    Ok(stated != 0 && !volume.boot_sector_mentions(SYSLINUX)?)
}

impl Disk {
    pub(super) fn placement_faults(&self, volume: &Volume) -> Result<Vec<Finding>> {
        let mut findings = Vec::from_iter(self.sector_size_fault(volume));
        if self.is_partitioned_as_a_pc()
            && let Some(partition) = self.partition_of(volume)
        {
            findings.extend(self.start_fault(volume, partition)?);
        }
        Ok(findings)
    }

    /// An ISO's boot image and a flash chip's partition are each shown to their reader as a disk.
    fn is_partitioned_as_a_pc(&self) -> bool {
        matches!(self.table.scheme, Scheme::Mbr | Scheme::Gpt) && !self.table.is_iso
    }

    fn sector_size_fault(&self, volume: &Volume) -> Option<Finding> {
        let of_disk = if self.is_partitioned_as_a_pc() && volume.partition.is_some() {
            self.table.sector_size
        } else if self.table.scheme == Scheme::None && self.selection.offset.is_none() {
            // A plain file has no sectors of its own.
            self.image.sector_size()?
        } else {
            return None;
        };

        // A size that no disk has is a finding of the boot sector's.
        let of_volume = volume.geometry.sector_size;
        if of_volume == of_disk || !SECTOR_SIZES.contains(&of_volume) {
            return None;
        }

        let message =
            format!("the volume has sectors of {of_volume} bytes, and the disk of {of_disk}");
        let finding = code::SECTOR_SIZE.at(volume.geometry.start, message);
        Some(finding.versus(of_disk, of_volume))
    }

    /// Only BIOS boot code needs the volume's own record of where it starts.
    fn start_fault(&self, volume: &Volume, partition: &Partition) -> Result<Option<Finding>> {
        let Some(field) = volume.stated_start()? else {
            return Ok(None);
        };
        let stated = field.number();
        let due = partition.extent.start.0 / self.table.sector_size;
        let field_can_hold_it = is_zero(&due.to_le_bytes()[field.raw.len()..]);
        if !field_can_hold_it || self.is_start_of(partition, volume, stated) {
            return Ok(None);
        }

        // A volume that was made in a file and copied in says 0, and few of those are for a BIOS.
        // On exFAT, 0 means that the field is to be ignored (section 3.1.4).
        if stated == 0 && (!partition.active || volume.geometry.fs_type == FsType::ExFat) {
            return Ok(None);
        }
        let code = if partition.active && misleads_boot_code(volume, stated)? {
            &code::BOOT_OFFSET
        } else {
            &code::PARTITION_OFFSET
        };

        let message = format!(
            "{} is {stated}, but partition {} starts at sector {due}",
            field.name, partition.index
        );
        let finding = code.at(field.extent.start, message);
        Ok(Some(finding.versus(due, stated)))
    }

    /// True if some system counts so many sectors before the partition. DOS and Windows count a
    /// logical one from its EBR, and Linux from the start of the disk.
    fn is_start_of(&self, partition: &Partition, volume: &Volume, sectors: u64) -> bool {
        let mut bases = vec![Offset(0)];
        if let Some(extended) = self.partition(partition.parent) {
            let unit = self.table.sector_size;
            let ebr = partition.entry.lba(unit).offset(unit);
            bases.extend([ebr, extended.extent.start]);
        }

        let units = [self.table.sector_size, volume.geometry.sector_size];
        let distances = units.map(|unit| sectors.saturating_mul(unit));
        bases
            .into_iter()
            .any(|base| distances.contains(&(partition.extent.start - base)))
    }
}
