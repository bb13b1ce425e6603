//! How EDK2's FAT driver finds a name, after its `DirectoryManage.c`: the first entry wins whose
//! long or short name fits in any letter case.

use std::collections::VecDeque;

use anyhow::Result;

use super::chain::Trouble;
use super::mount::Mount;
use crate::base::units::{Extent, Offset};
use crate::volume::{FsType, SLOT, dirent, short_name_checksum};

type Slot = [u8; SLOT_LEN];

const SLOT_LEN: usize = 32;
/// The attributes of a long-name slot, which must be exactly these.
const LONG_NAME: u8 = 0x0F;
/// The most slots that a long name has.
const MAX_LONG_SLOTS: usize = 20;
/// The part of a short name that comes before its extension.
const BASE_LEN: usize = 8;

/// An entry that answers to a name.
pub struct Found {
    pub at: Offset,
    pub is_directory: bool,
    pub first_cluster: u32,
    pub size: u64,
}

/// What a search of one directory gives.
pub struct Search {
    /// One for each name that was sought, in their order.
    pub found: Vec<Option<Found>>,
    /// Why the directory was not read to its end.
    pub trouble: Option<Trouble>,
}

impl Mount<'_> {
    /// Looks for `names`, which are in capitals, in `directory` or else in the root.
    pub fn search(&self, directory: Option<&Found>, names: &[String]) -> Result<Search> {
        let mut found: Vec<_> = names.iter().map(|_| None).collect();
        let extents = match directory {
            Some(directory) => self.directory_extents(directory.first_cluster)?,
            None if self.fs_type == FsType::Fat32 => self.directory_extents(self.root_cluster)?,
            None => Ok(vec![self.fixed_root]),
        };

        let trouble = match extents {
            Ok(extents) => self.search_slots(&extents, names, &mut found)?,
            Err(trouble) => Some(trouble),
        };
        Ok(Search { found, trouble })
    }

    fn search_slots(
        &self,
        extents: &[Extent],
        names: &[String],
        found: &mut [Option<Found>],
    ) -> Result<Option<Trouble>> {
        // The slots before this one, the nearest first.
        let mut before: VecDeque<Slot> = VecDeque::new();

        for place in extents.iter().flat_map(|extent| extent.pieces(SLOT)) {
            let bytes = self.image.read(place)?;
            let Some(&slot) = bytes.first_chunk().filter(|_| self.reaches(place)) else {
                return Ok(Some(Trouble::OutOfReach));
            };

            let is_label = dirent::ATTRIBUTES.u8(&slot) & dirent::ATTR_LABEL != 0;
            if slot[0] == dirent::END && !is_label {
                break;
            }
            if slot[0] != dirent::DELETED && !is_label {
                for (name, found) in names.iter().zip(found.iter_mut()) {
                    if found.is_none() && answers_to(name, &slot, &before) {
                        *found = Some(self.entry(&slot, place.start));
                    }
                }
            }
            if found.iter().all(Option::is_some) {
                break;
            }

            before.push_front(slot);
            before.truncate(MAX_LONG_SLOTS);
        }
        Ok(None)
    }

    fn entry(&self, slot: &Slot, at: Offset) -> Found {
        let high = match self.fs_type {
            FsType::Fat32 => dirent::CLUSTER_HIGH.u32(slot),
            _ => 0,
        };
        Found {
            at,
            is_directory: dirent::ATTRIBUTES.u8(slot) & dirent::ATTR_DIRECTORY != 0,
            first_cluster: high << u16::BITS | dirent::CLUSTER_LOW.u32(slot),
            size: dirent::SIZE.u64(slot),
        }
    }
}

/// A short name in small letters fits only where there is no long name.
fn answers_to(name: &str, slot: &Slot, before: &VecDeque<Slot>) -> bool {
    let short = short_name(slot);
    let shown = long_name(slot, before).unwrap_or_else(|| short.clone());
    short == name || shown.eq_ignore_ascii_case(name)
}

pub fn short_name(slot: &Slot) -> String {
    let (base, extension) = dirent::NAME.bytes(slot).split_at(BASE_LEN);
    let text = |part| {
        String::from_utf8_lossy(part)
            .trim_end_matches(' ')
            .to_owned()
    };

    match text(extension) {
        extension if extension.is_empty() => text(base),
        extension => format!("{}.{extension}", text(base)),
    }
}

fn long_name(short: &Slot, before: &VecDeque<Slot>) -> Option<String> {
    let checksum = short_name_checksum(short.first_chunk()?);
    let mut units = Vec::new();

    for (number, slot) in (1..).zip(before) {
        let order = dirent::ORDER.u8(slot);
        let belongs = dirent::ATTRIBUTES.u8(slot) == LONG_NAME
            && dirent::LONG_CLUSTER.u16(slot) == 0
            && dirent::CHECKSUM.u8(slot) == checksum
            && order & !dirent::LAST_SLOT == number;
        if !belongs {
            return None;
        }

        units.extend(dirent::units(slot));
        if order & dirent::LAST_SLOT != 0 {
            // Padding does not end a name.
            let name = units.split(|&unit| unit == dirent::TERMINATOR).next()?;
            return Some(String::from_utf16_lossy(name));
        }
    }
    None
}
