//! What a slot says about clusters, without its name, times or checksum.

use super::entry_fields::{
    ATTR_DIRECTORY, ATTRIBUTES, DATA_LENGTH, FIRST_CLUSTER, NO_FAT_CHAIN, STREAM_FLAGS,
};
use super::entry_type::{self, BITMAP, FILE, FILE_NAME, GUID, LABEL, STREAM, UPCASE};
use crate::base::units::Cluster;
use crate::volume::format::{Slot, Stake};

/// A stream extension follows its file entry, which alone says whether it is a directory's.
#[inline]
pub fn of(slot: &Slot, previous: &Slot) -> Stake {
    if !entry_type::is_in_use(slot) {
        return Stake::None;
    }

    let first = Cluster(FIRST_CLUSTER.u32(slot));
    match entry_type::of(slot) {
        FILE | FILE_NAME | LABEL | GUID => Stake::None,
        STREAM if first == Cluster::NONE => Stake::None,
        STREAM => {
            let is_consecutive = STREAM_FLAGS.u64(slot) & NO_FAT_CHAIN != 0;
            Stake::Claims {
                first,
                is_dir: ATTRIBUTES.u16(previous) & ATTR_DIRECTORY != 0,
                consecutive: is_consecutive.then(|| DATA_LENGTH.u64(slot)),
            }
        }
        BITMAP | UPCASE => Stake::Claims {
            first,
            is_dir: false,
            consecutive: None,
        },
        _ => Stake::Unknown,
    }
}
