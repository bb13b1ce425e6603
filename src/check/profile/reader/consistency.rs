//! Judges a reader on a volume whose boot sector this program cannot use, so that there is nothing
//! to compare with. A wrong layout does not give a tree in which all sizes and chains agree.

use std::collections::HashSet;

use anyhow::Result;

use super::chain::{Fat, Placement, Stop};
use super::driver::Driver;
use super::layout::Layout;
use super::listing::{Directory, FAT_DIRECTORY_BYTES, Slots};
use crate::base::codepage::CodePage;
use crate::base::units::{Extent, cluster_count};
use crate::image::Image;
use crate::volume::{FsType, Root, bpb};

/// How many links and slots are read before the tree so far is taken as proof.
const ENOUGH_STEPS: u64 = 1 << 20;

/// True if the reader finds a FAT, and a tree with a file in it of which every chain fits.
pub fn holds(driver: &dyn Driver, layout: &Layout, image: &Image) -> Result<bool> {
    let mut fat = Fat::new(image, layout, driver);
    let [media, ..] = fat.entry(0)?.to_le_bytes();
    let root = match layout.root {
        Root::Fixed(extent) => Some(vec![extent]),
        Root::Chain(first) => extents_of(&mut fat, Placement::chained(first.0, 0))?,
    };
    let Some(root) = root.filter(|_| bpb::is_media_byte(media.into())) else {
        return Ok(false);
    };

    let mut pending = vec![(root, true)];
    let mut entered = HashSet::new();
    let mut has_file = false;
    let mut steps = 0;
    while let Some((extents, is_root)) = pending.pop() {
        let slots = Slots::read(image, &extents, layout.reach, 0)?;
        steps += slots.bytes.len() as u64;
        let lacks_dot = slots.bytes.first().is_none_or(|slot| slot[0] != b'.');
        if !is_root && lacks_dot && layout.fs_type != FsType::ExFat {
            return Ok(false);
        }

        let directory = Directory {
            slots: &slots,
            is_root,
            fs_type: layout.fs_type,
            volume: None,
            codepage: CodePage::default(),
        };
        let Ok(entries) = driver.list(&directory) else {
            return Ok(false);
        };

        for entry in entries {
            if steps > ENOUGH_STEPS {
                return Ok(has_file);
            }
            if entry.keys.is_empty() {
                return Ok(false);
            }

            let data = entry.data;
            let is_dot = slots.bytes[entry.index][0] == b'.';
            if entry.is_directory && !is_dot {
                let Some(extents) = extents_of(&mut fat, data)? else {
                    return Ok(false);
                };
                if !entered.insert(data.first) {
                    return Ok(false);
                }
                steps += extents
                    .iter()
                    .map(|it| it.len / layout.cluster_size)
                    .sum::<u64>();
                pending.push((extents, false));
            } else if !entry.is_directory && data.size > 0 {
                if !fits(&mut fat, data)? {
                    return Ok(false);
                }
                steps += data.size / layout.cluster_size;
                has_file = true;
            }
        }
    }
    Ok(has_file)
}

fn extents_of(fat: &mut Fat, directory: Placement) -> Result<Option<Vec<Extent>>> {
    let chain = fat.follow(directory, FAT_DIRECTORY_BYTES)?;
    Ok(chain
        .stop
        .is_sound()
        .then(|| fat.layout.extents(&chain.runs)))
}

/// The chain ends just where the size says, and within reach.
fn fits(fat: &mut Fat, file: Placement) -> Result<bool> {
    let cluster_size = fat.layout.cluster_size;
    let chain = fat.follow(file, file.size.saturating_add(cluster_size))?;
    let is_ended = file.contiguous || matches!(chain.stop, Stop::End { .. });
    let is_as_long = cluster_count(&chain.runs) == file.size.div_ceil(cluster_size);
    let extents = fat.layout.extents(&chain.runs);
    Ok(is_ended && is_as_long && fat.first_out_of_reach(&extents).is_none())
}
