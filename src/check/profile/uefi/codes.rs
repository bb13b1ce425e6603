//! The codes of the UEFI profile. A disk that boots gets none of the errors.

use crate::base::code::codes;

codes! {
    TABLE: Error "uefi-table",
        "The partition table or boot catalogue keeps the volume from EDK2.",
        "EDK2 never looks at the volume, although other systems may.";
    CLUSTER_COUNT: Error "uefi-cluster-count",
        "FAT32 has under 65,525 clusters, or FAT16 has that many.",
        "EDK2 takes the volume for corrupt, although Windows and Linux mount it.";
    BOOT_SECTOR: Error "uefi-boot-sector",
        "The volume is not FAT, or its boot sector has a value that EDK2 refuses.",
        "EDK2 does not mount the volume.";
    NO_LOADER: Error "uefi-no-loader",
        "There is no fallback loader in /EFI/BOOT, or EDK2 cannot get to it.",
        "Firmware without a boot entry for this disk has nothing to start.";
    BAD_LOADER: Error "uefi-bad-loader",
        "The fallback loader is not a whole EFI application for the machine in its name.",
        "Firmware refuses to start it.";
    PARTITION_TYPE: Warning "uefi-partition-type",
        "The volume to boot from is not in a partition of the EFI system type.",
        "EDK2 boots it all the same; firmware and installers that go by the type do not find it.";
    PASSED_OVER: Warning "uefi-passed-over",
        "The disk boots, but not by one of its loaders, or not as both a CD and a disk.",
        "Another loader starts than may be meant, or some machines start none.";
    ODD_LOADER: Warning "uefi-odd-loader",
        "The loader works only at one address, or has the header of another word size.",
        "Whether it starts depends on the machine and its firmware.";
    NOT_FAT32: Warning "uefi-not-fat32",
        "The system partition of a partitioned disk is FAT12 or FAT16.",
        "Some firmware wants FAT32 on a fixed disk.";
    SECTOR_SIZE: Warning "uefi-sector-size",
        "The volume's sector size is not the disk's.",
        "Some firmware and systems do not mount the volume.";
}
