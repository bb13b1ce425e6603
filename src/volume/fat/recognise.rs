//! Tells FAT's structures from other bytes, where nothing on the disk points to them.

use super::boot_fields as bpb;
use super::entry_fields::{
    ATTR_DIRECTORY, ATTR_RESERVED, ATTRIBUTES, CASE, CASE_RESERVED, DELETED, END, ESCAPED_E5,
    LAST_SLOT, LONG_CLUSTER, LONG_TYPE, NAME, ORDER, is_long,
};
use super::long_name::MAX_SLOTS;
use super::short_entry::Decoder;
use super::short_name::{DELETED_DOT, DELETED_DOT_DOT, DOT, DOT_DOT, raw_name};
use crate::base::codepage::CodePage;
use crate::base::units::Cluster;
use crate::layout::field::is_signed;
use crate::volume::boot_sector::SECTOR_SIZES;
use crate::volume::format::{DirectoryStart, SLOT_LEN, Slot};

// How many of the five signs of a boot sector it takes, with and without "FAT" in the type text.
const SIGNS_WITH_TYPE_TEXT: usize = 2;
const SIGNS_WITHOUT_TYPE_TEXT: usize = 4;

/// True for a sector that was meant as a FAT boot sector, usable or not.
///
/// A search for lost volumes asks this of every sector of a disk.
pub fn resembles_boot_sector(sector: &[u8]) -> bool {
    let signs = [
        SECTOR_SIZES.contains(&bpb::SECTOR_SIZE.u64(sector)),
        bpb::CLUSTER_SECTORS.u8(sector).is_power_of_two(),
        matches!(bpb::FAT_COUNT.u8(sector), 1 | 2),
        bpb::is_media_byte(bpb::MEDIA.u64(sector)),
        bpb::jump_target(sector).is_some() && is_signed(sector),
    ];
    let present = signs.into_iter().filter(|&sign| sign).count();

    // The field that tells the two layouts apart may be the damaged one.
    let says_fat = |shift| {
        let text = bpb::TYPE_TEXT.shifted(shift).bytes(sector);
        text.starts_with(bpb::TYPE_TEXT_PREFIX)
    };
    if says_fat(0) || says_fat(bpb::FAT32_SHIFT) {
        present >= SIGNS_WITH_TYPE_TEXT
    } else {
        present >= SIGNS_WITHOUT_TYPE_TEXT
    }
}

/// The clusters that `.` and `..` name, if the sector starts with them.
#[inline]
pub fn dots(sector: &[u8]) -> Option<(Cluster, Cluster)> {
    let dot: &Slot = sector.first_chunk()?;
    if dot[0] != DOT[0] {
        return None;
    }

    let decoder = Decoder {
        codepage: CodePage::default(),
        has_high_cluster_word: true,
    };
    let cluster = decoder.first_cluster(dot);
    let parent = directory_start(decoder, cluster, sector)?.parent?;
    (cluster >= Cluster::FIRST).then_some((cluster, parent))
}

/// True for a sector of a directory, judged without a geometry. A few slots may be damaged.
pub fn holds_entries(sector: &[u8]) -> bool {
    const SLOTS_PER_ODD_ONE: usize = 4;

    let (slots, _) = sector.as_chunks::<SLOT_LEN>();
    if !slots.first().is_some_and(is_like_entry) {
        return false;
    }
    let used = slots.iter().filter(|slot| slot[0] != END);
    let odd = used.clone().filter(|slot| !is_like_entry(slot)).count();

    // A long name is followed by its short entry, unless it fills the sector.
    let has_owner = used.clone().any(|slot| !is_long(slot)) || used.clone().count() == slots.len();
    has_owner && odd * SLOTS_PER_ODD_ONE <= used.count()
}

fn is_like_entry(slot: &Slot) -> bool {
    if is_long(slot) {
        let order = ORDER.u8(slot);
        let is_ordered = order == DELETED || (1..=MAX_SLOTS).contains(&(order & !LAST_SLOT));
        return is_ordered && LONG_TYPE.u8(slot) == 0 && LONG_CLUSTER.u16(slot) == 0;
    }

    let (name, rest) = slot.split_at(NAME.width);
    let starts_well = name[0] > b' ' || name[0] == ESCAPED_E5;
    let is_named = starts_well && name[1..].iter().all(|&byte| byte >= b' ');
    let is_reserved_clear =
        ATTRIBUTES.u8(slot) & ATTR_RESERVED == 0 && CASE.u8(slot) & CASE_RESERVED == 0;
    // Text has no zeros.
    is_named && is_reserved_clear && rest.contains(&0)
}

/// Every directory but the root starts with `.`, which names its own cluster, and `..`, which names
/// its parent's (fatgen103, "FAT Directory Structure").
pub fn directory_start(decoder: Decoder, cluster: Cluster, bytes: &[u8]) -> Option<DirectoryStart> {
    let (slots, _) = bytes.as_chunks::<SLOT_LEN>();
    let [dot, dot_dot] = slots.first_chunk()?;
    let is_directory = |slot: &Slot| ATTRIBUTES.u8(slot) & ATTR_DIRECTORY != 0;

    // Some tools mark the dot entries of a directory that they delete, and zero their high words.
    let has_dots = matches!(*raw_name(dot), DOT | DELETED_DOT)
        && matches!(*raw_name(dot_dot), DOT_DOT | DELETED_DOT_DOT)
        && is_directory(dot)
        && is_directory(dot_dot);
    if !has_dots {
        return None;
    }

    let named = decoder.first_cluster(dot);
    let low_word = Cluster(cluster.0 & u32::from(u16::MAX));
    let names_itself = named == cluster || (dot[0] == DELETED && named == low_word);
    names_itself.then_some(DirectoryStart {
        parent: Some(decoder.first_cluster(dot_dot)),
    })
}

#[cfg(test)]
mod tests {
    use super::{Cluster, Decoder, directory_start, resembles_boot_sector};
    use crate::base::codepage::CodePage;

    /// The start of a directory at cluster 0x10005 whose parent is at cluster 3.
    fn directory() -> [u8; 128] {
        let mut bytes = [0; 128];
        bytes[..12].copy_from_slice(b".          \x10");
        bytes[20] = 1;
        bytes[26] = 5;
        bytes[32..44].copy_from_slice(b"..         \x10");
        bytes[32 + 26] = 3;
        bytes
    }

    fn parent(cluster: u32, bytes: &[u8]) -> Option<Cluster> {
        let decoder = Decoder {
            codepage: CodePage::default(),
            has_high_cluster_word: true,
        };
        directory_start(decoder, Cluster(cluster), bytes)?.parent
    }

    #[test]
    fn a_directory_starts_where_its_dot_says() {
        assert_eq!(parent(0x1_0005, &directory()), Some(Cluster(3)));
        assert_eq!(parent(5, &directory()), None);
    }

    #[test]
    fn only_a_deleted_dot_may_lack_its_high_word() {
        let mut bytes = directory();
        bytes[20] = 0;
        assert_eq!(parent(0x1_0005, &bytes), None);

        bytes[0] = 0xE5;
        assert_eq!(parent(0x1_0005, &bytes), Some(Cluster(3)));
    }

    #[test]
    fn zeros_and_noise_are_no_boot_sector() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut sector = [0; 512];
        for _ in 0..500 {
            assert!(!resembles_boot_sector(&sector));
            random.fill(&mut sector);
        }
    }
}
