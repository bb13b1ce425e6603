//! What a slot says about clusters, without its name or times.

use super::entry_fields::{ATTR_DIRECTORY, ATTRIBUTES, DELETED, END, NAME, is_long};
use super::short_entry::Decoder;
use crate::base::units::Cluster;
use crate::volume::format::{Slot, Stake};

/// These two point at directories that have entries of their own.
const DOT_NAMES: [&[u8]; 2] = [b".          ", b"..         "];

#[inline]
pub fn of(decoder: Decoder, slot: &Slot) -> Stake {
    if is_long(slot)
        || slot[0] == END
        || slot[0] == DELETED
        || DOT_NAMES.contains(&NAME.bytes(slot))
    {
        return Stake::None;
    }

    let first = decoder.first_cluster(slot);
    let is_dir = ATTRIBUTES.u8(slot) & ATTR_DIRECTORY != 0;
    if first == Cluster::NONE && !is_dir {
        return Stake::None;
    }
    Stake::Claims {
        first,
        is_dir,
        consecutive: None,
    }
}
