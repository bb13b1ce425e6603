//! How like a part of an exFAT directory 32 bytes are.
//!
//! A set may be cut by the end of a block, so each slot is judged alone.

use super::benign::may_own_clusters;
use super::checksum::set_checksum;
use super::entry_fields::{
    ATTR_RESERVED, ATTRIBUTES, DATA_LENGTH, FIRST_CLUSTER, LABEL_LENGTH, LABEL_TEXT, LABEL_UNITS,
    MOST_LABEL_UNITS, NAME_FLAGS, NAME_LENGTH, NAME_PART, SECONDARY_COUNT, SET_CHECKSUM,
    STREAM_FLAGS, TABLE_CHECKSUM, UNUSED_2, VALID_LENGTH,
};
use super::entry_type::{
    self, BITMAP, FILE, FILE_NAME, LABEL, STREAM, UPCASE, VENDOR_ALLOCATION, VENDOR_EXTENSION,
    is_benign_primary, is_end, is_in_use,
};
use crate::base::units::{Cluster, is_zero};
use crate::volume::Geometry;
use crate::volume::format::Slot;
use crate::volume::garbage::Likeness;

/// A stream extension and 1 to 17 name slots.
const USUAL_SECONDARIES: std::ops::RangeInclusive<u8> = 2..=18;
/// GeneralSecondaryFlags defines only its two lowest bits.
const MOST_FLAGS: u8 = 3;

pub fn of(geometry: &Geometry, slot: &Slot) -> Likeness {
    if is_end(slot) {
        return if is_zero(slot) {
            Likeness::Blank
        } else {
            Likeness::Unlikely
        };
    }

    let likeness = match entry_type::of(slot) {
        FILE => of_file(slot),
        STREAM => of_stream(geometry, slot),
        BITMAP | UPCASE if is_in_use(slot) => of_table(geometry, slot),
        FILE_NAME => likely_if(NAME_FLAGS.u8(slot) == 0 && NAME_PART.u16(slot) >= b' '.into()),
        LABEL => of_label(slot),
        VENDOR_EXTENSION | VENDOR_ALLOCATION => likely_if(STREAM_FLAGS.u8(slot) <= MOST_FLAGS),
        _ => of_other(geometry, slot),
    };

    // Formatters keep a slot for later by giving it a type and nothing else.
    if likeness == Likeness::Unlikely && is_zero(&slot[1..]) {
        return Likeness::Likely;
    }
    likeness
}

fn of_file(slot: &Slot) -> Likeness {
    by_signs([
        USUAL_SECONDARIES.contains(&SECONDARY_COUNT.u8(slot)),
        ATTRIBUTES.u16(slot) & ATTR_RESERVED == 0,
        UNUSED_2.u64(slot) == 0,
    ])
}

fn of_stream(geometry: &Geometry, slot: &Slot) -> Likeness {
    let length = DATA_LENGTH.u64(slot);
    let first = Cluster(FIRST_CLUSTER.u32(slot));
    let has_place = geometry.has(first) || (first == Cluster::NONE && length == 0);
    by_signs([
        matches!(STREAM_FLAGS.u8(slot), 1 | 3) && NAME_LENGTH.u8(slot) > 0,
        VALID_LENGTH.u64(slot) <= length && length <= geometry.extent().len,
        has_place,
    ])
}

fn of_table(geometry: &Geometry, slot: &Slot) -> Likeness {
    let reserved = &slot[TABLE_CHECKSUM.at + TABLE_CHECKSUM.width..FIRST_CLUSTER.at];
    by_signs([
        slot[1] <= 1 && is_zero(reserved),
        geometry.has(Cluster(FIRST_CLUSTER.u32(slot))),
        (1..geometry.extent().len).contains(&DATA_LENGTH.u64(slot)),
    ])
}

fn of_label(slot: &Slot) -> Likeness {
    let length = usize::from(LABEL_LENGTH.u8(slot));
    let reserved = &slot[LABEL_TEXT.at + LABEL_TEXT.width..];
    likely_if(length <= MOST_LABEL_UNITS && (length > LABEL_UNITS || is_zero(reserved)))
}

/// All that is known of another type is what the templates of sections 6.3 and 6.4 say.
fn of_other(geometry: &Geometry, slot: &Slot) -> Likeness {
    let is_set_of_one = is_benign_primary(slot) && SECONDARY_COUNT.u8(slot) == 0;
    if is_set_of_one && SET_CHECKSUM.u16(slot) == set_checksum(&[*slot]) {
        return Likeness::Sure;
    }

    let has_place = geometry.has(Cluster(FIRST_CLUSTER.u32(slot)))
        && DATA_LENGTH.u64(slot) <= geometry.extent().len;
    likely_if(may_own_clusters(slot) && has_place)
}

fn by_signs(signs: [bool; 3]) -> Likeness {
    match signs.into_iter().filter(|&sign| !sign).count() {
        0 => Likeness::Sure,
        1 => Likeness::Likely,
        _ => Likeness::Unlikely,
    }
}

fn likely_if(is_likely: bool) -> Likeness {
    if is_likely {
        Likeness::Likely
    } else {
        Likeness::Unlikely
    }
}
