//! The codes of the AM335x profile.

use crate::base::code::codes;

codes! {
    MBR: Error "am335x-mbr",
        "The table is only a GPT, lacks 55 AA, has an unused entry that is not zero, \
         or runs past the device.",
        "The AM335x ROM refuses the card.";
    ACTIVE: Error "am335x-active-partition",
        "There is not exactly one active primary partition with a FAT type.",
        "The AM335x ROM refuses the card.";
    SECTOR_COUNT: Error "am335x-sector-count",
        "The volume's sector count is not the partition's.",
        "The AM335x ROM refuses the volume, although fsck.fat passes it.";
    BOOT_SECTOR: Error "am335x-boot-sector",
        "The volume is not FAT, or its boot sector has a value that the ROM refuses.",
        "The AM335x ROM refuses the volume.";
    NO_MLO: Error "am335x-mlo",
        "The root has no readable file with the short name MLO.",
        "The AM335x ROM has nothing to load.";
    LAST_FAT: Error "am335x-last-fat",
        "MLO has other clusters by the last FAT than by the first.",
        "The AM335x ROM follows the last FAT and loads other bytes than every other reader sees.";
    IMAGE: Error "am335x-image",
        "The loader is cut short, is another kind of file, or goes outside the internal RAM.",
        "The AM335x ROM cannot run it.";
    IMAGE_DOUBT: Warning "am335x-image-header",
        "MLO starts with no known header.",
        "An AM335x without secure boot is not expected to run it.";
    FAT_TYPE: Warning "am335x-fat-type",
        "The count of clusters implies another width of FAT than the volume has.",
        "The AM335x ROM goes by that count, and may misread the volume.";
    RAW_LOADER: Warning "am335x-raw-loader",
        "A raw boot loader lies in sector 0, 256, 512 or 768.",
        "The AM335x ROM starts it and never looks for MLO.";
    MLO_SIZE: Warning "am335x-mlo-size",
        "The loader is larger than 109 KiB, the room that U-Boot allows it.",
        "It may not fit the AM335x's internal RAM.";
}
