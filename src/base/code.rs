//! The codes of findings. Their names are part of the interface and never change.

use schemars::JsonSchema;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Data is wrong or at risk, or the profile's reader refuses the image.
    Error,
    /// Breaks the specification or trips some readers.
    Warning,
    /// Only worth knowing.
    Note,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

/// A kind of fault. Each is a `static` that `codes!` declares.
#[derive(Debug, PartialEq, Eq)]
pub struct Code {
    /// What scripts know it by.
    pub name: &'static str,
    pub severity: Severity,
    /// What is wrong, as a sentence that holds for every finding with this code.
    pub meaning: &'static str,
    /// Who is affected, and how.
    pub affects: &'static str,
}

/// Declares each code, and `CODES`, the list of them.
///
/// A row reads `CONSTANT: Severity "name", "meaning", "affects";`.
macro_rules! codes {
    ($($id:ident: $severity:ident $name:literal, $meaning:literal, $affects:literal;)*) => {
        $(pub static $id: $crate::base::code::Code = $crate::base::code::Code {
            name: $name,
            severity: $crate::base::code::Severity::$severity,
            meaning: $meaning,
            affects: $affects,
        };)*
        pub static CODES: &[&$crate::base::code::Code] = &[$(&$id),*];
    };
}
pub(crate) use codes;

codes! {
    IMAGE_TRUNCATED: Error "image-truncated",
        "The image ends before the volume does.",
        "Whatever lay past the end is gone, and writers will fail there.";
    UNREADABLE: Error "unreadable",
        "Bytes could not be read from the device or its wrapping.",
        "Every reader: what lies there is unknown.";
    PARTITION_OVERLAP: Error "partition-overlap",
        "Two partitions share sectors, or one covers the table.",
        "A write to one destroys data in the other. EDK2 drops both, or the whole MBR.";
    PARTITION_PAST_END: Error "partition-past-end",
        "A partition ends after the disk or its container does.",
        "What lies past the end is out of reach. EDK2 drops the partition, or the whole MBR.";
    PARTITION_TABLE: Error "partition-table",
        "The chain of EBRs loops or breaks, or a GPT or an ISO's catalogue cannot be used.",
        "Readers do not find the partitions that the unusable part lists.";
    GPT_CRC: Error "gpt-crc",
        "The primary GPT header or its entries are missing, invalid or fail their CRC.",
        "EDK2 and U-Boot fall back on the backup. FatFs and GRUB never try it.";
    FLASH_TABLE: Error "flash-table",
        "ESP-IDF's partition table fails its MD5, or does not end as it should.",
        "ESP-IDF's boot loader refuses the table and starts nothing.";
    VOLUME_EXCEEDS_PARTITION: Error "volume-exceeds-partition",
        "The volume counts more sectors than its partition has.",
        "Its last clusters cannot be reached, or belong to the next partition.";
    BOOT_FIELD: Error "boot-field",
        "The boot sector is gone or holds an impossible value.",
        "Drivers try no backup: they refuse the volume, or use only what its FAT has room for.";
    MEDIA_BYTE: Error "media-byte",
        "The media byte is not F0, or F8 to FF.",
        "Linux, Windows and newer U-Boot refuse the volume, and EDK2 does but for 00 and 01.";
    FAT_WIDTH: Error "fat-width",
        "The FAT has 12-bit entries, but the volume has over 4,086 clusters.",
        "Readers that go by the count take it for FAT16, and refuse it or follow wrong chains.";
    FAT_COPIES_DIFFER: Error "fat-copies-differ",
        "The copies of a mirrored FAT disagree.",
        "Readers that use another copy, as some boot ROMs do, see other data.";
    CHAIN_LOOP: Error "chain-loop",
        "A cluster chain leads back into itself.",
        "Readers repeat data, fail or hang.";
    CHAIN_CROSS_LINK: Error "chain-cross-link",
        "Two files or directories own the same cluster.",
        "At least one holds wrong data, and a write to one changes the other.";
    CHAIN_BROKEN: Error "chain-broken",
        "A chain leads into a free, bad, reserved or out-of-range cluster.",
        "Every reader: the data from there on is lost or wrong.";
    CHAIN_SIZE_MISMATCH: Error "chain-size-mismatch",
        "A chain is too short or too long for the size in its entry.",
        "Readers fail or cut the file; repair tools truncate it.";
    DIRECTORY_LOOP: Error "directory-loop",
        "A directory contains itself or one of its ancestors.",
        "Recursive copies and searches fail or never end.";
    DIRECTORY_TOO_DEEP: Error "directory-too-deep",
        "Directories nest more than 2,048 deep, or in a path of over 32,767 bytes.",
        "What lies deeper is not read here, and is past the longest path that Linux opens.";
    DIRECTORY_OVERWRITTEN: Error "directory-overwritten",
        "Sectors of a directory hold other data, or are erased.",
        "Every reader: the entries there are lost, and most list garbage or stop.";
    DOT_ENTRIES: Error "dot-entries",
        "The . and .. entries are missing, misplaced or point elsewhere.",
        "Drivers that follow .. land in the wrong directory; Linux may refuse the directory.";
    DUPLICATE_NAME: Error "duplicate-name",
        "Two entries of one directory have the same name.",
        "Only the first can be opened by name.";
    BOOT_CHECKSUM: Error "boot-checksum",
        "The exFAT boot region fails its checksum.",
        "Linux refuses the volume and tries no backup. FatFs and GRUB do not check.";
    ENTRY_CHECKSUM: Error "entry-checksum",
        "An exFAT entry set fails its checksum.",
        "FatFs takes the directory for corrupt. GRUB does not check.";
    ENTRY_SET: Error "entry-set",
        "An exFAT entry set has missing, surplus or unknown entries.",
        "Drivers skip the file or take the directory for corrupt.";
    NAME_HASH: Error "name-hash",
        "An exFAT name does not have the hash stored with it.",
        "The file is listed, but drivers that go by the hash, as FatFs does, cannot open it.";
    VALID_LENGTH: Error "valid-length",
        "An exFAT valid length is more than the size, or in a directory less.",
        "fsck.exfat takes it for corrupt. FatFs and GRUB ignore the field; others may miss entries.";
    BITMAP: Error "bitmap",
        "The exFAT bitmap is missing or too short, or calls a cluster free that a file holds.",
        "Linux refuses a missing or short one. Otherwise the next write may destroy that file.";
    UPCASE_TABLE: Error "upcase-table",
        "The exFAT up-case table is missing, fails its checksum or maps ASCII wrongly.",
        "Drivers may match names by different rules: Linux falls back on its own table.";

    CONTAINER_DAMAGE: Warning "container-damage",
        "A virtual disk or evidence file is damaged or was not closed, but its disk could be read.",
        "A program that does not use its spare tables or its log may refuse it.";
    GPT_BACKUP: Warning "gpt-backup",
        "The backup GPT is missing, damaged, misplaced or different.",
        "Partitioning tools complain, and nothing stands in if the primary is lost.";
    GPT_HEADER: Warning "gpt-header",
        "A GPT has an unknown revision, an unusual entry size or an impossible usable range.",
        "Linux or partitioning tools refuse the table, or a new partition may overwrite it.";
    TABLES_DISAGREE: Warning "tables-disagree",
        "A hybrid MBR, an old GPT or an old boot sector contradicts the partition table.",
        "Readers see different volumes, and a write through one destroys the other.";
    BOOT_CATALOGUE: Warning "boot-catalogue",
        "An ISO's boot catalogue is damaged, or withholds some or all of a boot image.",
        "EDK2 firmware does not offer the image, or not all of it.";
    PARTITION_ENTRY: Warning "partition-entry",
        "A partition's entry has an odd value, or its type does not fit its content.",
        "Boot code and firmware that trust the table skip or misread the partition.";
    BOOT_SIGNATURE: Warning "boot-signature",
        "The boot sector or MBR does not end in 55 AA.",
        "U-Boot refuses it, FatFs too on FAT32 and exFAT, and Linux on exFAT. An MBR is ignored.";
    BOOT_JUMP: Warning "boot-jump",
        "The boot sector does not start with a jump.",
        "Windows and FatFs refuse the volume, but for E8 (FatFs) and 49 (Windows) on FAT.";
    BOOT_BACKUP_DIFFERS: Warning "boot-backup-differs",
        "The backup boot sector differs from the first.",
        "A repair from the backup would bring back other values.";
    BOOT_UNUSUAL: Warning "boot-unusual",
        "A boot sector value can be read, but breaks the specification or a limit of some reader.",
        "Some readers refuse or misread the volume. The message names those that are known to.";
    TYPE_TEXT: Warning "type-text",
        "The type text in the boot sector is missing, or is not that of a FAT of this layout.",
        "U-Boot refuses the volume, in older versions at least, and FatFs does on FAT32.";
    SECTOR_SIZE: Warning "sector-size",
        "The volume's sector size is not the disk's.",
        "Windows, FatFs and U-Boot refuse the volume, and Linux does if the disk's is larger.";
    BOOT_OFFSET: Warning "boot-offset",
        "The boot sector of an active partition is wrong about where it starts.",
        "The BIOS boot code of DOS and Windows loads the wrong sectors. Drivers ignore the field.";
    ACTIVE_FAT: Warning "active-fat",
        "The boot sector turns mirroring off, or makes the second exFAT FAT the active one.",
        "Windows and EDK2 refuse such a FAT32. Linux reads the first FAT, and GRUB the named one.";
    ROOT_SIZE: Warning "root-size",
        "The root directory does not fill whole sectors.",
        "Linux, FatFs and newer U-Boot refuse it. Other readers differ on where data starts.";
    FAT32_TOO_FEW_CLUSTERS: Warning "fat32-too-few-clusters",
        "A FAT32 volume has under 65,526 clusters.",
        "FatFs refuses it, and EDK2 does under 65,525. Windows, Linux, U-Boot and GRUB read it.";
    FAT_TYPE_AMBIGUOUS: Warning "fat-type-ambiguous",
        "Readers may disagree on the width of a FAT12 or FAT16 volume.",
        "Some misread it. FAT12 ends at 4,086 clusters for Windows, at 4,085 for FatFs and GRUB.";
    FAT_WIDTH_UNKNOWN: Warning "fat-width-unknown",
        "Neither the boot sector nor the FAT settles whether this is FAT12 or FAT16.",
        "Every reader, this one included, may follow wrong chains.";
    MEDIA_MISMATCH: Warning "media-mismatch",
        "The FAT's first entry does not repeat the media byte.",
        "GRUB and mtools refuse most such volumes. Linux, Windows, EDK2 and FatFs do not compare.";
    FAT_ENTRY: Warning "fat-entry",
        "An entry of the FAT has a value that some readers do not expect.",
        "The readers that the message names refuse the volume or cut a file short.";
    BITMAP_LAYOUT: Warning "bitmap-layout",
        "The exFAT bitmap is fragmented, or its entry is not in the root's first cluster.",
        "FatFs refuses the volume. Linux takes a fragmented bitmap for one run.";
    FSINFO: Warning "fsinfo",
        "The FSInfo sector has a wrong signature or free count.",
        "Systems that trust the count report the wrong free space. Without a signature they count.";
    DIRTY: Warning "dirty",
        "The volume was not unmounted cleanly, or met a disk error.",
        "Systems ask for a repair, and the last writes may be missing.";
    LOST_CLUSTERS: Warning "lost-clusters",
        "Clusters are marked as used but belong to no file.",
        "The space is wasted, and may hold a file that lost its entry.";
    BAD_SHORT_NAME: Warning "bad-short-name",
        "A short name or label holds a character that is not allowed.",
        "Some systems cannot open or delete the file.";
    LONG_NAME: Warning "long-name",
        "A long name has a wrong order, checksum, padding or character, or no entry.",
        "Readers drop the long name or disagree about it.";
    BAD_TIMESTAMP: Warning "bad-timestamp",
        "A date or time is impossible.",
        "Readers show a wrong time, and upstream GRUB 2.06 fails to list the directory.";
    LABEL_MISMATCH: Warning "label-mismatch",
        "The boot sector and the root directory give different labels.",
        "blkid gives the root's as LABEL, so mounting by the other fails. fsck.fat objects.";
    LABEL_NOT_IN_ROOT: Warning "label-not-in-root",
        "Only the boot sector has a label.",
        "blkid finds no LABEL, so mounting by label fails, and Windows shows none.";
    ODD_ENTRY: Warning "odd-entry",
        "An entry contradicts itself or its kind, as a label with data or a directory with a size.",
        "Readers hide it, ignore the field or misread it, so it can conceal data.";
    DUPLICATE_ENTRY: Warning "duplicate-entry",
        "The root directory has a label, bitmap, up-case table or GUID too many.",
        "Readers need not agree on which one counts.";
    HIGH_CLUSTER_WORD: Warning "high-cluster-word",
        "A FAT12 or FAT16 entry has a value in the high word of its first cluster.",
        "GRUB counts the word and cannot read the data; most readers ignore it.";
    DIRECTORY_TOO_LARGE: Warning "directory-too-large",
        "A directory has room for over 65,536 entries, or on exFAT is over 256 MiB.",
        "FatFs stops at the limit, and misses any file past it.";
    DOTDOT_ROOT: Warning "dotdot-root",
        "A .. entry gives the root's cluster where 0 is due.",
        "fsck.fat takes it for damage and rewrites it.";

    CONTAINER_PARENT: Note "container-parent",
        "The times of a differencing VHD do not show that its parent is unchanged.",
        "Nobody, if the files were only copied. If the parent was written to, every reader.";
    BOOT_LABEL: Note "boot-label",
        "The boot sector lacks the root directory's label, or has it in another case.",
        "Only fsck.fat objects: the root's label counts. Windows and mtools leave volumes so.";
    BOOT_QUIRK: Note "boot-quirk",
        "A value in the volume's own records is stale or departs from the specification.",
        "No driver is known to refuse or misread the volume for it. Checkers may remark on it.";
    PARTITION_OFFSET: Note "partition-offset",
        "The boot sector is wrong about where it starts, but no boot code seems to rely on that.",
        "DOS or Windows, if a BIOS is ever to boot one from it. Drivers and UEFI ignore the field.";
    BAD_CLUSTERS: Note "bad-clusters",
        "Clusters are marked as bad.",
        "The medium had faults, or data is hidden there.";
    REMNANT_ENTRIES: Note "remnant-entries",
        "Old entries or other data follow a directory's end marker.",
        "Readers that go past the marker, as fsck.fat and Linux do on FAT, see them as files.";
    LATE_TIMESTAMP: Note "late-timestamp",
        "A time lies after 19 January 2038.",
        "Upstream GRUB 2.06 fails to list a directory whose entries were modified so late.";
    NO_TIMESTAMP: Note "no-timestamp",
        "Entries have no modification date.",
        "Upstream GRUB 2.06 fails to list their directories.";
    ENTRY_UNUSUAL: Note "entry-unusual",
        "An entry breaks a minor rule, as with a reserved bit or a long label.",
        "No data is at risk; at most a name or a time is shown in another way.";
    LAYOUT: Note "layout",
        "The layout is legal but uncommon, or had to be inferred.",
        "Simple drivers may not expect it.";
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn names_are_distinct_and_in_kebab_case() {
        let mut seen = HashSet::new();
        for code in CODES {
            let is_allowed = |c| matches!(c, 'a'..='z' | '0'..='9' | '-');
            assert!(code.name.chars().all(is_allowed), "{}", code.name);
            assert!(seen.insert(code.name), "{} is there twice", code.name);
        }
    }

    #[test]
    fn the_gravest_codes_come_first() {
        assert!(CODES.is_sorted_by_key(|code| code.severity));
    }
}
