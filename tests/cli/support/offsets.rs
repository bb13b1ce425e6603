//! Where the fields are that tests damage, in bytes from the start of their structure.

/// The sector size of the fixtures, except for `exfat-large`.
pub const SECTOR: u64 = 512;
/// The same, as the length of a buffer.
pub const SECTOR_LEN: usize = 512;
/// The size of a directory slot, on FAT and exFAT alike.
pub const SLOT: u64 = 32;

/// FAT's boot sector, from Microsoft's FAT specification.
pub mod boot {
    pub const JUMP: u64 = 0x00;
    pub const OEM_NAME: u64 = 0x03;
    pub const BYTES_PER_SECTOR: u64 = 0x0B;
    pub const SECTORS_PER_CLUSTER: u64 = 0x0D;
    pub const RESERVED_SECTORS: u64 = 0x0E;
    pub const ROOT_ENTRIES: u64 = 0x11;
    pub const TOTAL_SECTORS_16: u64 = 0x13;
    pub const MEDIA: u64 = 0x15;
    pub const FAT_SECTORS_16: u64 = 0x16;
    pub const HEADS: u64 = 0x1A;
    pub const TOTAL_SECTORS_32: u64 = 0x20;
    pub const SIGNATURE: u64 = 0x1FE;

    // FAT32 only.
    pub const FAT_SECTORS_32: u64 = 0x24;
    pub const EXT_FLAGS: u64 = 0x28;
    pub const VERSION: u64 = 0x2A;
    pub const ROOT_CLUSTER: u64 = 0x2C;
    /// Where the fixtures keep their backup boot sector, from the start of the volume.
    pub const BACKUP: u64 = 6 * super::SECTOR;

    // The extended fields, as on FAT12 and FAT16. `Image::extended` places them on any width.
    pub const DIRTY_FLAGS: u64 = 0x25;
    pub const SERIAL: u64 = 0x27;
    pub const LABEL: u64 = 0x2B;
    pub const TYPE_NAME: u64 = 0x36;
    /// How much later the extended fields lie on FAT32.
    pub const FAT32_SHIFT: u64 = 0x1C;

    /// The first byte of `JUMP` on every fixture.
    pub const SHORT_JUMP: u8 = 0xEB;
    /// In `EXT_FLAGS`: only the FAT that the low bits count is in use.
    pub const NO_MIRRORING: u8 = 0x80;
}

/// FAT32's FSInfo, which the fixtures keep in sector 1, from the start of the volume.
pub mod fsinfo {
    pub const START: u64 = super::SECTOR;
    #[allow(dead_code, reason = "only the comparisons with peers use it")]
    pub const STRUCT_SIGNATURE: u64 = START + 0x1E4;
    pub const FREE_COUNT: u64 = START + 0x1E8;
    #[allow(dead_code, reason = "only the comparisons with peers use it")]
    pub const NEXT_FREE: u64 = START + 0x1EC;
}

/// FAT's short directory entry, from Microsoft's FAT specification.
pub mod dirent {
    pub const ATTRIBUTES: u64 = 0x0B;
    pub const CASE: u64 = 0x0C;
    pub const CLUSTER_HIGH: u64 = 0x14;
    pub const WRITE_TIME: u64 = 0x16;
    pub const WRITE_DATE: u64 = 0x18;
    pub const CLUSTER_LOW: u64 = 0x1A;
    pub const SIZE: u64 = 0x1C;

    /// As the first byte: this slot and all after it are unused.
    pub const END_MARK: u8 = 0x00;
    /// As the first byte: the entry was deleted.
    pub const DELETED: u8 = 0xE5;

    // The values of `ATTRIBUTES`.
    pub const READ_ONLY: u8 = 0x01;
    #[allow(dead_code, reason = "only the comparisons with peers use it")]
    pub const LONG_NAME: u8 = 0x0F;
    pub const DIRECTORY: u8 = 0x10;
    pub const ARCHIVE: u8 = 0x20;

    /// The value of `CASE` for a stem and an extension in lower case.
    pub const LOWER_CASE: u8 = 0x18;
    /// A date that no calendar has: the 31st of month 13, 2024.
    pub const IMPOSSIBLE_DATE: u64 = 0x59BF;

    /// An entry of 1 January 1980, for a cluster below 65,536. The name is padded with spaces.
    pub fn new(name: &[u8], attributes: u8, cluster: u64) -> Vec<u8> {
        let mut slot = name.to_vec();
        slot.resize(usize::try_from(ATTRIBUTES).unwrap(), b' ');
        slot.push(attributes);
        slot.resize(usize::try_from(WRITE_DATE).unwrap(), 0);
        slot.extend([0x21, 0]);
        slot.extend(u16::try_from(cluster).unwrap().to_le_bytes());
        slot.resize(usize::try_from(super::SLOT).unwrap(), 0);
        slot
    }
}

/// A slot of a long name, from Microsoft's FAT specification.
pub mod long_name {
    pub const ORDER: u64 = 0;
    pub const CHECKSUM: u64 = 13;
    /// Where each of its UTF-16 units lies.
    pub const UNITS: [u64; 13] = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];
}

/// The master boot record and its extended boot records.
pub mod mbr {
    pub const DISK_ID: u64 = 0x1B8;
    pub const ENTRIES: [u64; 4] = [0x1BE, 0x1CE, 0x1DE, 0x1EE];
    pub const SIGNATURE: u64 = 0x1FE;

    // Within an entry.
    pub const STATUS: u64 = 0;
    pub const FIRST_HEAD: u64 = 1;
    pub const TYPE: u64 = 4;
    pub const START_LBA: u64 = 8;
    pub const SECTORS: u64 = 12;

    // The values of `TYPE`.
    pub const FAT12: u8 = 0x01;
    pub const LINUX: u8 = 0x83;
    pub const EFI_SYSTEM: u8 = 0xEF;
}

/// The GUID partition table, from the UEFI specification.
pub mod gpt {
    // On the disk.
    pub const HEADER: u64 = super::SECTOR;
    pub const ENTRIES: u64 = 2 * super::SECTOR;

    // Within the header.
    pub const HEADER_SIZE: u64 = 0x0C;
    pub const HEADER_CRC: u64 = 0x10;
    pub const DISK_GUID: u64 = 0x38;
    pub const ENTRIES_LBA: u64 = 0x48;
    pub const ENTRY_COUNT: u64 = 0x50;
    pub const ENTRY_SIZE: u64 = 0x54;
    pub const ENTRIES_CRC: u64 = 0x58;
    pub const HEADER_LEN: u64 = 92;

    // Within an entry.
    pub const FIRST_LBA: u64 = 0x20;
    pub const LAST_LBA: u64 = 0x28;
    pub const NAME: u64 = 0x38;
    pub const ENTRY_LEN: u64 = 128;
}

/// exFAT's boot region, from Microsoft's exFAT specification.
pub mod exfat_boot {
    pub const VOLUME_LENGTH: u64 = 72;
    pub const FAT_OFFSET: u64 = 80;
    pub const HEAP_OFFSET: u64 = 88;
    pub const CLUSTER_COUNT: u64 = 92;
    pub const SERIAL: u64 = 100;
    pub const FLAGS: u64 = 106;
    pub const SECTOR_SHIFT: u64 = 108;
    pub const CLUSTER_SHIFT: u64 = 109;
    pub const PERCENT_IN_USE: u64 = 112;
    pub const CHECKSUMS: u64 = 11 * super::SECTOR;
    pub const BACKUP: u64 = 12 * super::SECTOR;

    /// In `FLAGS`: the volume was not unmounted.
    pub const DIRTY: u8 = 0x02;
}

/// exFAT's entry set of a file, a stream and a name slot, from Microsoft's exFAT specification.
pub mod exfat_set {
    pub const SECONDARY_COUNT: u64 = 1;
    pub const CHECKSUM: u64 = 2;
    pub const ATTRIBUTES: u64 = 4;
    pub const WRITE_TIME: u64 = 12;
    pub const WRITE_DATE: u64 = 14;

    const STREAM: u64 = super::SLOT;
    pub const NAME_HASH: u64 = STREAM + 4;
    pub const VALID_LENGTH: u64 = STREAM + 8;
    pub const FIRST_CLUSTER: u64 = STREAM + 20;
    pub const LENGTH: u64 = STREAM + 24;

    pub const NAME_SLOT: u64 = 2 * super::SLOT;
    pub const NAME: u64 = NAME_SLOT + 2;
    pub const SLOTS: u64 = 3;
}
