//! Tells exFAT's structures from other bytes, where nothing on the disk points to them.

use super::boot_fields::NAME;
use super::entry_type::{self, FILE, FILE_NAME, STREAM};
use crate::base::units::is_zero;
use crate::volume::format::{DirectoryStart, SLOT_LEN, Slot};

/// Section 3.1.2.
const FILE_SYSTEM_NAME: &[u8] = b"EXFAT   ";

/// The types that every file's set starts with.
const START_OF_FILE_SET: [u8; 3] = [FILE, STREAM, FILE_NAME];

/// True for a sector that was meant as an exFAT boot sector, usable or not.
#[inline]
pub fn is_boot_sector(sector: &[u8]) -> bool {
    NAME.bytes(sector) == FILE_SYSTEM_NAME
}

/// True if every slot up to the first blank one has a known type, and some file's set is there.
pub fn looks_like_directory(bytes: &[u8]) -> bool {
    let (slots, _) = bytes.as_chunks::<SLOT_LEN>();
    let first_blank = slots.iter().position(|slot| is_zero(slot));
    let used = &slots[..first_blank.unwrap_or(slots.len())];

    let starts_file_set = |run: &[Slot]| run.iter().map(entry_type::of).eq(START_OF_FILE_SET);
    used.iter().all(entry_type::is_known)
        && used.windows(START_OF_FILE_SET.len()).any(starts_file_set)
}

/// There are no dot entries, so all that marks a directory's start is that no set is cut by it.
pub fn directory_start(bytes: &[u8]) -> Option<DirectoryStart> {
    let first = bytes.first_chunk()?;
    let can_start = entry_type::of(first) == FILE && looks_like_directory(bytes);
    can_start.then_some(DirectoryStart { parent: None })
}

#[cfg(test)]
mod tests {
    use super::{directory_start, looks_like_directory};

    fn slots_of(types: &[u8]) -> Vec<u8> {
        let mut bytes = vec![0; types.len() * 32];
        for (index, &entry_type) in types.iter().enumerate() {
            bytes[index * 32] = entry_type;
        }
        bytes
    }

    #[test]
    fn it_takes_a_files_set_and_no_unknown_type() {
        assert!(looks_like_directory(&slots_of(&[0x05, 0x40, 0x41])));
        assert!(looks_like_directory(&slots_of(&[
            0x85, 0xC0, 0xC1, 0, 0x99
        ])));
        assert!(!looks_like_directory(&slots_of(&[0x85, 0xC0, 0xC1, 0x99])));
        assert!(!looks_like_directory(&slots_of(&[0x85, 0xC1, 0xC0])));
    }

    #[test]
    fn a_directory_does_not_start_inside_a_set() {
        assert!(directory_start(&slots_of(&[0x85, 0xC0, 0xC1])).is_some());
        assert!(directory_start(&slots_of(&[0xC1, 0x85, 0xC0, 0xC1])).is_none());
    }
}
