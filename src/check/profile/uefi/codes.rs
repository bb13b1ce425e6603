//! The codes of the UEFI profile.

use crate::base::code::codes;

codes! {
    PARTITION_TYPE: Error "uefi-partition-type",
        "No FAT volume is in a partition of the EFI system type.",
        "Firmware does not look there for a loader.";
    CLUSTER_COUNT: Error "uefi-cluster-count",
        "FAT32 has under 65,525 clusters, or FAT16 has that many.",
        "EDK2 takes the volume for corrupt, although Windows and Linux mount it.";
    BOOT_SECTOR: Error "uefi-boot-sector",
        "The volume is not FAT, or its boot sector has a value that EDK2 refuses.",
        "EDK2 does not mount the volume.";
    NO_LOADER: Error "uefi-no-loader",
        "There is no fallback loader in /EFI/BOOT.",
        "Firmware without a boot entry for this disk has nothing to start.";
    BAD_LOADER: Error "uefi-bad-loader",
        "The fallback loader is not an EFI application for the machine in its name.",
        "Firmware refuses to start it.";
    NOT_FAT32: Warning "uefi-not-fat32",
        "The system partition of a partitioned disk is FAT12 or FAT16.",
        "Some firmware wants FAT32 on a fixed disk.";
    SECTOR_SIZE: Warning "uefi-sector-size",
        "The volume's sector size is not the disk's.",
        "Some firmware and systems do not mount the volume.";
}
