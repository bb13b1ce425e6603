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
        "A write to one destroys data in the other.";
    PARTITION_PAST_END: Error "partition-past-end",
        "A partition ends after the disk or its container does.",
        "Systems shorten or ignore the partition.";
    PARTITION_TABLE: Error "partition-table",
        "The chain of EBRs loops or breaks, or a GPT cannot be used.",
        "Partitions after the fault are out of every system's reach.";
    GPT_CRC: Error "gpt-crc",
        "The primary GPT header or its entries are missing or fail their CRC.",
        "Firmware falls back on the backup or sees no partitions.";
    VOLUME_EXCEEDS_PARTITION: Error "volume-exceeds-partition",
        "The volume counts more sectors than its partition has.",
        "Its last clusters cannot be reached, or belong to the next partition.";
    BOOT_FIELD: Error "boot-field",
        "The boot sector is gone or holds an impossible value.",
        "Most systems refuse to mount the volume.";
    FAT_COPIES_DIFFER: Error "fat-copies-differ",
        "The copies of a mirrored FAT disagree.",
        "Readers that use another copy, as some boot ROMs do, see other data.";
    CHAIN_LOOP: Error "chain-loop",
        "A cluster chain leads back into itself.",
        "Readers repeat data or hang.";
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
        "Recursive copies and searches never end.";
    DIRECTORY_TOO_DEEP: Error "directory-too-deep",
        "Directories nest more than 2,048 deep, or in a path of over 32,767 bytes.",
        "What lies deeper is not read, here or by most tools.";
    DOT_ENTRIES: Error "dot-entries",
        "The . and .. entries are missing, misplaced or point elsewhere.",
        "Drivers that follow .. land in the wrong directory; Linux may refuse the directory.";
    DUPLICATE_NAME: Error "duplicate-name",
        "Two entries of one directory have the same name.",
        "Only the first can be opened by name.";
    BOOT_CHECKSUM: Error "boot-checksum",
        "The exFAT boot region fails its checksum.",
        "Drivers refuse the volume, or fall back on the backup region.";
    ENTRY_CHECKSUM: Error "entry-checksum",
        "An exFAT entry set fails its checksum.",
        "Drivers skip the file or take the directory for corrupt.";
    ENTRY_SET: Error "entry-set",
        "An exFAT entry set has missing, surplus or unknown entries.",
        "Drivers skip the file or take the directory for corrupt.";
    NAME_HASH: Error "name-hash",
        "An exFAT name does not have the hash stored with it.",
        "The file is listed, but drivers cannot open it by name.";
    VALID_LENGTH: Error "valid-length",
        "An exFAT file's valid length is more than its size.",
        "Drivers take the entry for corrupt.";
    BITMAP: Error "bitmap",
        "The exFAT bitmap is missing or too short, or calls a cluster free that a file holds.",
        "The next write may destroy that file's data.";
    UPCASE_TABLE: Error "upcase-table",
        "The exFAT up-case table is missing or fails its checksum.",
        "Drivers refuse the volume, or match names by other rules.";

    GPT_BACKUP: Warning "gpt-backup",
        "The backup GPT is missing, damaged, misplaced or different.",
        "Partitioning tools complain, and nothing stands in if the primary is lost.";
    PARTITION_ENTRY: Warning "partition-entry",
        "A partition's status byte is odd, or its type does not fit its content.",
        "Boot code and firmware that trust the table skip or misread the partition.";
    BOOT_SIGNATURE: Warning "boot-signature",
        "The boot sector or MBR does not end in 55 AA.",
        "Windows, BIOSes and many embedded drivers refuse it.";
    BOOT_JUMP: Warning "boot-jump",
        "The boot sector does not start with a jump.",
        "Windows, macOS and FatFs may not recognise the volume.";
    BOOT_BACKUP_DIFFERS: Warning "boot-backup-differs",
        "The backup boot sector differs from the first.",
        "A repair from the backup would bring back other values.";
    BOOT_UNUSUAL: Warning "boot-unusual",
        "A boot sector value can be read but is outside the specification.",
        "Strict drivers refuse the volume.";
    ROOT_SIZE: Warning "root-size",
        "The root directory does not fill whole sectors.",
        "Readers disagree on where the data starts, so some read every file wrongly.";
    FAT32_TOO_FEW_CLUSTERS: Warning "fat32-too-few-clusters",
        "A FAT32 volume has under 65,525 clusters.",
        "EDK2 firmware and FatFs refuse it; Windows and Linux read it.";
    FAT_TYPE_AMBIGUOUS: Warning "fat-type-ambiguous",
        "Readers may disagree on whether this is FAT12 or FAT16.",
        "A reader that picks the other width follows wrong chains.";
    MEDIA_MISMATCH: Warning "media-mismatch",
        "The FAT's first entry does not repeat a valid media byte.",
        "Some drivers take the FAT for corrupt.";
    FSINFO: Warning "fsinfo",
        "The FSInfo sector has a wrong signature, free count or hint.",
        "Systems that trust it report the wrong free space.";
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
        "Readers show a wrong time, and some skip the file.";
    LABEL_MISMATCH: Warning "label-mismatch",
        "The boot sector and the root directory give different labels.",
        "Tools disagree on the label, so mounting by label may fail.";
    ODD_ENTRY: Warning "odd-entry",
        "An entry contradicts its kind, as a label with data or a directory with a size.",
        "Most readers hide it or ignore the field, so it can conceal data.";
    DOTDOT_ROOT: Warning "dotdot-root",
        "A .. entry gives the root's cluster where 0 is due.",
        "Drivers accept it; fsck.fat and chkdsk rewrite it.";

    BOOT_LABEL: Note "boot-label",
        "Only one of the boot sector and the root directory has a label.",
        "Nobody: Windows leaves volumes so. The root directory's label counts.";
    BAD_CLUSTERS: Note "bad-clusters",
        "Clusters are marked as bad.",
        "The medium had faults, or data is hidden there.";
    REMNANT_ENTRIES: Note "remnant-entries",
        "Old entries follow a directory's end marker.",
        "Readers that go past the marker, as fsck.fat and Linux do, see them as files.";
    LATE_TIMESTAMP: Note "late-timestamp",
        "A modification time lies after 2038.",
        "GRUB 2.12 fails on the directory.";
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
