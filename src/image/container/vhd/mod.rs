//! Microsoft's VHD, after its "Virtual Hard Disk Image Format Specification".
//!
//! A fixed VHD is a raw disk with a footer. A dynamic one starts with a copy of that footer, which
//! leads to a header and on to a table of blocks. A differencing one is a dynamic one that leaves
//! some sectors to a parent.

mod fixed;
mod footer;
mod parent_link;

use anyhow::{Context, Result, bail, ensure};

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use super::parent::{self, FirstBit, PartialBlock};
use crate::image::companions::Companions;
use crate::image::header::{Number, be32};
use crate::image::remarks::Remarks;
use crate::image::source::Shared;
use footer::{Footer, NAME, sum_holds};
use parent_link::Parent;

mod dynamic_header {
    use crate::image::header::{Number, be32, be64};

    pub const SIZE: usize = 1024;
    pub const COOKIE: &[u8] = b"cxsparse";
    pub const TABLE_OFFSET: Number = be64(16);
    pub const MAX_TABLE_ENTRIES: Number = be32(28);
    pub const BLOCK_SIZE: Number = be32(32);
    pub const CHECKSUM: Number = be32(36);
}

/// The only sector size that the format has.
const SECTOR: u64 = 512;
/// The sector of the file at which a block starts.
const TABLE_ENTRY: Number = be32(0);
const UNALLOCATED: u64 = 0xFFFF_FFFF;

struct Dynamic {
    file: Shared,
    table: u64,
    entries: u64,
    block_size: u64,
    has_parent: bool,
}

/// Opens a file that starts with a footer.
pub fn open(file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let footer = usable_footer(&file, companions.remarks())?;
    open_by(&footer, file, companions)
}

/// What its end says about a file whose start is that of no wrapping.
pub enum Ending {
    /// The disk of a fixed VHD, or of another that has lost its first sector.
    Vhd(Shared),
    /// No footer was seen. If a stream turns out to end in one, its size will leave that out.
    Raw(Shared),
}

/// Looks for a footer, unless that means unpacking a whole stream.
pub fn by_ending(file: Shared, companions: &mut dyn Companions) -> Result<Ending> {
    if !file.is_end_near() {
        return Ok(Ending::Raw(fixed::open(file, None)));
    }
    let Some(last) = Footer::at_end(&file)? else {
        return Ok(Ending::Raw(file));
    };

    // A raw disk may end in a VHD that is stored on it, but the footer then leads to no header.
    let header = file.read_vec(last.get(footer::DATA_OFFSET), dynamic_header::COOKIE.len());
    let leads_to_header = header.is_ok_and(|cookie| cookie == dynamic_header::COOKIE);
    if fixed::size_before(&last).is_some() || (last.is_sound() && leads_to_header) {
        open(file, companions).map(Ending::Vhd)
    } else {
        Ok(Ending::Raw(file))
    }
}

/// The copy at the start if it is sound, since a stream has that at hand, or else the one at the
/// end.
fn usable_footer(file: &Shared, remarks: &Remarks) -> Result<Footer> {
    let first = Footer::at_start(file)?;
    if let Some(first) = first.filter(|first| first.is_sound() && !first.is_fixed()) {
        if file.is_end_near() && !Footer::at_end(file)?.is_some_and(|last| last.is_sound()) {
            remarks.damage("the VHD footer is damaged or missing, so its copy was read");
        }
        return Ok(first);
    }

    let last = Footer::at_end(file)?
        .filter(|last| last.is_sound() || fixed::size_before(last).is_some())
        .context("the VHD file is cut short or corrupt: no footer of it passes its checksum")?;
    if !last.is_sound() {
        remarks.damage("the VHD footer fails its checksum");
    } else if !last.is_fixed() {
        remarks.damage("the copy of the VHD footer is damaged, so the footer itself was read");
    }
    Ok(last)
}

fn open_by(footer: &Footer, file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let has_parent = match footer.get(footer::DISK_TYPE) {
        footer::TYPE_FIXED => return Ok(fixed::open(file, fixed::size_before(footer))),
        footer::TYPE_DYNAMIC => false,
        footer::TYPE_DIFFERENCING => true,
        other => bail!("VHD type {other} is not supported"),
    };

    let header_start = footer.get(footer::DATA_OFFSET);
    let header = file.read_exact_vec(header_start, dynamic_header::SIZE, NAME)?;
    let block_size = dynamic_header::BLOCK_SIZE.of(&header);
    ensure!(
        header.starts_with(dynamic_header::COOKIE)
            && block_size >= SECTOR
            && block_size.is_power_of_two(),
        "the VHD header is corrupt"
    );
    // QEMU does not test this sum. The header has no copy, so the fault may be in any field.
    if !sum_holds(&header, dynamic_header::CHECKSUM) {
        companions
            .remarks()
            .doubt("the VHD header fails its checksum");
    }

    let parent = if has_parent {
        Some(open_parent(&file, &header, companions)?)
    } else {
        None
    };
    let map = Dynamic {
        file: file.clone(),
        table: dynamic_header::TABLE_OFFSET.of(&header),
        entries: dynamic_header::MAX_TABLE_ENTRIES.of(&header),
        block_size,
        has_parent,
    };
    Blocks::new(map, file, footer.get(footer::CURRENT_SIZE))
        .with_backing(parent)
        .into_source()
}

fn open_parent(child: &Shared, header: &[u8], companions: &mut dyn Companions) -> Result<Shared> {
    let name = parent::name_among(&parent_link::paths(child, header), companions)
        .context("it is a differencing VHD that does not name its parent")?;
    let file = companions.open_raw_backing(&name)?;
    let footer = usable_footer(&file, companions.remarks())
        .with_context(|| format!("its backing file {name}"))?;

    let parent = Parent {
        name: &name,
        file: &file,
        footer: &footer,
    };
    parent.ensure_same_disk(header)?;
    parent.weigh_times(header, child, companions.remarks());
    open_by(&footer, file, companions)
}

/// The size of the bitmap of its sectors that comes before each block.
fn bitmap_size(block_size: u64) -> u64 {
    let bits = block_size / SECTOR;
    bits.div_ceil(u8::BITS.into()).next_multiple_of(SECTOR)
}

impl BlockMap for Dynamic {
    const NAME: &'static str = NAME;

    fn locate(&self, offset: u64) -> Result<Block> {
        let index = offset / self.block_size;
        ensure!(
            index < self.entries,
            "the VHD file is corrupt: its table is too short for its size"
        );

        let sector = self.file.read_entry(self.table, index, TABLE_ENTRY, NAME)?;
        if sector == UNALLOCATED {
            return Ok(Block::around(offset, self.block_size, Content::Absent));
        }

        // Without a parent the bitmap need not be read, since unmarked sectors hold zeros.
        let bitmap_at = sector * SECTOR;
        let at = bitmap_at + bitmap_size(self.block_size);
        if !self.has_parent {
            return Ok(Block::around(
                offset,
                self.block_size,
                Content::Stored { at },
            ));
        }

        let block = PartialBlock {
            data_at: at,
            bitmap_at,
            len: self.block_size,
            sector_size: SECTOR,
            first_bit: FirstBit::Highest,
        };
        block.run_at(offset, &self.file, NAME)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bitmap_fills_whole_sectors() {
        assert_eq!(bitmap_size(512), 512);
        assert_eq!(bitmap_size(2 << 20), 512);
        assert_eq!(bitmap_size(4 << 20), 1024);
    }
}
