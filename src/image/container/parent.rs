//! What the differencing formats share: finding the parent, and bitmaps that say which sectors are
//! left to it.

use anyhow::{Context, Result};

use super::block_map::{Block, Content};
use crate::base::units::to_usize;
use crate::image::companions::{Companions, Role, file_name};
use crate::image::source::Shared;

/// How many bytes of a bitmap are looked at for one run of sectors.
const BITMAP_WINDOW: u64 = 64;
const BITS: u64 = u8::BITS as u64;

/// The name under which to open a parent that Windows recorded at these paths, the best first.
/// Windows tells no letter cases apart, so a path need not spell the name as the folder does.
pub fn name_among(paths: &[String], companions: &dyn Companions) -> Option<String> {
    let present = companions.names();
    for path in paths {
        let wanted = file_name(path);
        let lower_case = wanted.to_lowercase();
        let exact = present.iter().find(|name| *name == wanted);
        let alike = || present.iter().find(|it| it.to_lowercase() == lower_case);
        if let Some(name) = exact.or_else(alike) {
            return Some(name.clone());
        }
    }
    paths.first().cloned()
}

/// The name of the file beside the image that has this extension and passes `is_parent`.
/// VirtualBox records no path of a parent, only its UUID.
pub fn name_by_uuid(
    uuid: &str,
    extension: &str,
    companions: &mut dyn Companions,
    is_parent: impl Fn(&Shared) -> bool,
) -> Result<String> {
    let mut names = companions.names();
    names.retain(|name| name.to_lowercase().ends_with(extension));
    names.sort();

    let mut holds_it = |name: &String| {
        let file = companions.open(name, Role::BackingFile);
        file.is_ok_and(|file| is_parent(&file))
    };
    names.into_iter().find(&mut holds_it).with_context(|| {
        format!(
            "its backing file, the {extension} file with the UUID {uuid}, is missing; \
             put it in the same folder"
        )
    })
}

/// The words for a parent whose mark is not the one that its child recorded.
pub fn has_changed(name: &str, mark: &str, recorded: &str, found: &str) -> String {
    format!(
        "its backing file {name} has changed or is another disk: \
         its {mark} is {found} and should be {recorded}"
    )
}

/// UTF-16 up to the first NUL, with `unit` to give the byte order.
pub fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, _) = bytes.as_chunks();
    let units = pairs.iter().copied().map(unit);
    String::from_utf16_lossy(&units.take_while(|&unit| unit != 0).collect::<Vec<_>>())
}

/// Which bit of a byte stands for the first of its eight sectors.
#[derive(Clone, Copy)]
pub enum FirstBit {
    Highest,
    Lowest,
}

/// A block that a child holds only some sectors of.
pub struct PartialBlock {
    /// Where the block and its bitmap start in the file.
    pub data_at: u64,
    pub bitmap_at: u64,
    /// A multiple of `sector_size`.
    pub len: u64,
    pub sector_size: u64,
    pub first_bit: FirstBit,
}

impl PartialBlock {
    /// The sector around `offset` on the disk, and those after it that lie in the same file.
    pub fn run_at(&self, offset: u64, file: &Shared, container: &str) -> Result<Block> {
        let first = offset % self.len / self.sector_size;
        let sectors = self.len / self.sector_size;

        let skipped = first / BITS;
        let window_len = (sectors.div_ceil(BITS) - skipped).min(BITMAP_WINDOW);
        let window_at = self.bitmap_at.saturating_add(skipped);
        let window = file.read_exact_vec(window_at, to_usize(window_len), container)?;
        let is_held = |sector: u64| {
            let shift = match self.first_bit {
                FirstBit::Highest => BITS - 1 - sector % BITS,
                FirstBit::Lowest => sector % BITS,
            };
            window[to_usize(sector / BITS - skipped)] >> shift & 1 != 0
        };

        let limit = sectors.min((skipped + window_len) * BITS);
        let other = (first..limit).find(|&sector| is_held(sector) != is_held(first));
        let content = if is_held(first) {
            let at = self.data_at.saturating_add(first * self.sector_size);
            Content::Stored { at }
        } else {
            Content::Absent
        };
        Ok(Block {
            len: (other.unwrap_or(limit) - first) * self.sector_size,
            ..Block::around(offset, self.sector_size, content)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::source;

    fn run_at(offset: u64, first_bit: FirstBit) -> (Content, u64, u64) {
        let block = PartialBlock {
            data_at: 1000,
            bitmap_at: 0,
            len: 160,
            sector_size: 10,
            first_bit,
        };
        let bitmap = source([0b0000_0011, 0b1000_0000]);
        let run = block.run_at(offset, &bitmap, "test").unwrap();
        (run.content, run.start, run.end())
    }

    #[test]
    fn a_run_ends_with_its_bits_or_its_block() {
        let stored = |at| Content::Stored { at };
        assert_eq!(run_at(165, FirstBit::Highest), (Content::Absent, 160, 220));
        assert_eq!(run_at(225, FirstBit::Highest), (stored(1060), 220, 250));
        assert_eq!(run_at(250, FirstBit::Highest), (Content::Absent, 250, 320));
        assert_eq!(run_at(165, FirstBit::Lowest), (stored(1000), 160, 180));
        assert_eq!(run_at(319, FirstBit::Lowest), (stored(1150), 310, 320));
    }
}
