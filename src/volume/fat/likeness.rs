//! How like a FAT directory entry 32 bytes are.
//!
//! Real writers break every rule of an entry, but seldom many at once. So each part that is as it
//! should be earns points, by how seldom other data gets it right.

use super::entry_fields::{
    ATTR_DIRECTORY, ATTR_RESERVED, ATTRIBUTES, CASE, CLUSTER_HIGH, DELETED, END, ESCAPED_E5,
    LAST_SLOT, LONG_CLUSTER, LONG_TYPE, LOWER_CASE_BASE, LOWER_CASE_EXTENSION, NAME, ORDER, SIZE,
    accessed, created, is_filler, is_long, written,
};
use super::long_name::MAX_SLOTS;
use super::short_entry::Decoder;
use super::short_name::{BASE_WIDTH, RawName, is_allowed, is_dot, raw_name};
use crate::base::codepage::unpadded;
use crate::base::units::Cluster;
use crate::volume::Geometry;
use crate::volume::format::Slot;
use crate::volume::garbage::Likeness;

// The points for each part of a short entry.
const PLAIN_NAME: u8 = 3;
const PRINTABLE_NAME: u8 = 1;
const ATTRIBUTES_KNOWN: u8 = 1;
const RESERVED_CLEAR: u8 = 2;
const DATA_FITS: u8 = 2;
const TIMES_POSSIBLE: u8 = 1;

/// What a sound entry earns whose name is not ASCII.
const SURE: u8 = 7;
const LIKELY: u8 = 5;

pub fn of(decoder: Decoder, geometry: &Geometry, slot: &Slot) -> Likeness {
    if is_long(slot) {
        return of_long(slot);
    }
    match slot[0] {
        END if is_filler(slot) => Likeness::Blank,
        DELETED if is_filler(slot) => Likeness::Likely,
        _ => of_short(decoder, geometry, slot),
    }
}

fn of_long(slot: &Slot) -> Likeness {
    let order = ORDER.u8(slot);
    let signs = [
        order == DELETED || (1..=MAX_SLOTS).contains(&(order & !LAST_SLOT)),
        ATTRIBUTES.u8(slot) & ATTR_RESERVED == 0,
        LONG_TYPE.u8(slot) == 0,
        LONG_CLUSTER.u16(slot) == 0,
        // A name has no control characters, where a table of small numbers has little else.
        !matches!(slot[1..3], [1..b' ', 0]) && slot[1..5] != [0; 4],
    ];
    match signs.into_iter().filter(|&sign| !sign).count() {
        0 => Likeness::Sure,
        1 => Likeness::Likely,
        _ => Likeness::Unlikely,
    }
}

fn of_short(decoder: Decoder, geometry: &Geometry, slot: &Slot) -> Likeness {
    // Text can get many fields right, but has no zeros. An entry has them in nearly every number.
    if !slot[NAME.width..].contains(&0) {
        return Likeness::Unlikely;
    }
    let Some(mut points) = points_for_name(*raw_name(slot)) else {
        return Likeness::Unlikely;
    };

    if ATTRIBUTES.u8(slot) & ATTR_RESERVED == 0 {
        points += ATTRIBUTES_KNOWN;
    }
    if is_reserved_clear(decoder, slot) {
        points += RESERVED_CLEAR;
    }
    if data_fits(decoder, geometry, slot) {
        points += DATA_FITS;
    }
    // The times cost the most to judge, and a sound entry does not need them.
    if points < SURE && are_times_possible(slot) {
        points += TIMES_POSSIBLE;
    }

    match points {
        SURE.. => Likeness::Sure,
        LIKELY.. => Likeness::Likely,
        _ => Likeness::Unlikely,
    }
}

/// `None` if it is no name at all.
fn points_for_name(mut name: RawName) -> Option<u8> {
    if is_dot(&name) {
        return Some(PLAIN_NAME);
    }
    // These say nothing of the letter that they stand in for.
    if matches!(name[0], END | DELETED | ESCAPED_E5) {
        name[0] = b'_';
    }

    let is_plain = |byte: &u8| byte.is_ascii() && is_allowed(byte.to_ascii_uppercase());
    if name[0] != b' ' && name.iter().all(is_plain) {
        return Some(PLAIN_NAME);
    }

    let controls = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte < b' ').count();
    if controls(&name) == 0 {
        return Some(PRINTABLE_NAME);
    }

    // Firmware pads with NULs, and one byte may be damaged.
    let is_padded = |part: &[u8]| controls(unpadded(part)) == 0;
    let (base, extension) = name.split_at(BASE_WIDTH);
    let has_nul_padding = base[1] != 0 && is_padded(base) && is_padded(extension);
    (has_nul_padding || controls(&name) == 1).then_some(0)
}

fn is_reserved_clear(decoder: Decoder, slot: &Slot) -> bool {
    let has_only_case_bits = CASE.u8(slot) & !(LOWER_CASE_BASE | LOWER_CASE_EXTENSION) == 0;
    has_only_case_bits && (decoder.has_high_cluster_word || CLUSTER_HIGH.u16(slot) == 0)
}

/// True if the volume has room for what the entry claims.
fn data_fits(decoder: Decoder, geometry: &Geometry, slot: &Slot) -> bool {
    let first = decoder.first_cluster(slot);
    let size = SIZE.u64(slot);

    if first == Cluster::NONE || ATTRIBUTES.u8(slot) & ATTR_DIRECTORY != 0 {
        size == 0 && (first == Cluster::NONE || geometry.has(first))
    } else {
        geometry.has(first) && size <= geometry.extent().len
    }
}

fn are_times_possible(slot: &Slot) -> bool {
    let times = [written(slot), created(slot), accessed(slot)];
    !times.iter().any(|stamp| stamp.is_impossible())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::FsType;
    use crate::volume::garbage::Verdict;
    use crate::volume::testing::Builder;

    const FILE: Slot =
        *b"README  TXT\x20\0\xC6\xF8\xAE\xBC\x2A\xBC\x2A\0\0\xB2\xB1\xB7\x2A\x0A\0\x90\x01\0\0";

    fn with(changes: &[(usize, &[u8])]) -> Likeness {
        let mut slot = FILE;
        for (at, bytes) in changes {
            slot[*at..][..bytes.len()].copy_from_slice(bytes);
        }
        let volume = Builder::new(FsType::Fat16).open();
        volume.format.likeness(&volume.geometry, &slot)
    }

    #[test]
    fn one_or_two_habits_of_a_sloppy_writer_leave_an_entry_sure() {
        assert_eq!(with(&[(0, b"readme"), (22, &[0xFF; 4])]), Likeness::Sure);
        assert_eq!(with(&[(0, b"\x8E\x99\x9A")]), Likeness::Sure);
        assert_eq!(with(&[(26, &[0xFF; 6])]), Likeness::Sure);
        assert_eq!(with(&[(11, &[0xE0])]), Likeness::Sure);
    }

    #[test]
    fn worse_habits_leave_it_likely() {
        assert_eq!(with(&[(12, &[0xFF; 14])]), Likeness::Likely);
        assert_eq!(with(&[(0, b"AB\0\0\0\0\0\0C\0\0")]), Likeness::Likely);
        assert_eq!(with(&[(3, b"\x07")]), Likeness::Likely);
    }

    #[test]
    fn what_old_formatters_fill_a_directory_with_is_free() {
        assert_eq!(with(&[(0, &[0xE5; 32])]), Likeness::Likely);
        assert_eq!(with(&[(0, &[0xF6; 32]), (0, &[0])]), Likeness::Blank);
        assert_eq!(with(&[(0, &[0xF6; 32])]), Likeness::Unlikely);
    }

    #[test]
    fn noise_is_garbage_at_every_width() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut block = [0; 512];
        for fs_type in [FsType::Fat12, FsType::Fat16, FsType::Fat32] {
            let volume = Builder::new(fs_type).open();
            let likeness = |slot: &Slot| volume.format.likeness(&volume.geometry, slot);
            for _ in 0..1000 {
                random.fill(&mut block);
                assert_eq!(Verdict::on(&block, likeness), Verdict::Garbage);
            }
        }
    }
}
