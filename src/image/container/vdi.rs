//! VirtualBox's VDI, version 1: a header, and one table that gives each block a slot in the file.
//!
//! The format has no specification. The header is the one in VirtualBox's `VDICore.h`.

use anyhow::{Result, bail, ensure};

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use super::parent;
use crate::base::units::is_zero;
use crate::image::companions::Companions;
use crate::image::header::{Number, le32};
use crate::image::source::Shared;
use crate::layout::field::guid;

mod header {
    use std::ops::Range;

    use crate::image::header::{Number, le16, le32, le64};

    pub const SIZE: usize = 0x1C8;
    pub const MAJOR_VERSION: Number = le16(0x46);
    pub const IMAGE_TYPE: Number = le32(0x4C);
    pub const TABLE_OFFSET: Number = le32(0x154);
    pub const DATA_OFFSET: Number = le32(0x158);
    pub const DISK_SIZE: Number = le64(0x170);
    pub const BLOCK_SIZE: Number = le32(0x178);
    pub const BLOCK_EXTRA: Number = le32(0x17C);
    pub const BLOCK_COUNT: Number = le32(0x180);

    pub const UUID: Range<usize> = 0x188..0x198;
    /// It is made anew whenever the disk is written to.
    pub const MODIFICATION_UUID: Range<usize> = 0x198..0x1A8;
    pub const PARENT_UUID: Range<usize> = 0x1A8..0x1B8;
    pub const PARENT_MODIFICATION_UUID: Range<usize> = 0x1B8..0x1C8;
}

const SUPPORTED_VERSION: u64 = 1;
const TYPE_DYNAMIC: u64 = 1;
const TYPE_FIXED: u64 = 2;
const TYPE_UNDO: u64 = 3;
const TYPE_DIFFERENCING: u64 = 4;
/// A block holds at least one sector.
const MIN_BLOCK_SIZE: u64 = 512;

const TABLE_ENTRY: Number = le32(0);
/// In place of a slot: the block was discarded, or never written.
const DISCARDED: u64 = 0xFFFF_FFFE;
const UNALLOCATED: u64 = 0xFFFF_FFFF;

struct Vdi {
    file: Shared,
    table: u64,
    entries: u64,
    first_slot: u64,
    block_size: u64,
    /// Bytes of the writer's own at the start of each slot.
    extra: u64,
}

pub fn open(file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let header = file.read_exact_vec(0, header::SIZE, Vdi::NAME)?;

    let version = header::MAJOR_VERSION.of(&header);
    ensure!(
        version == SUPPORTED_VERSION,
        "VDI version {version} is not supported"
    );
    let parent = match header::IMAGE_TYPE.of(&header) {
        TYPE_DYNAMIC | TYPE_FIXED => None,
        TYPE_UNDO | TYPE_DIFFERENCING => Some(open_parent(&header, companions)?),
        other => bail!("VDI type {other} is not supported"),
    };

    let block_size = header::BLOCK_SIZE.of(&header);
    ensure!(
        block_size.is_power_of_two() && block_size >= MIN_BLOCK_SIZE,
        "the VDI header is corrupt: its block size is impossible"
    );

    let map = Vdi {
        file: file.clone(),
        table: header::TABLE_OFFSET.of(&header),
        entries: header::BLOCK_COUNT.of(&header),
        first_slot: header::DATA_OFFSET.of(&header),
        block_size,
        extra: header::BLOCK_EXTRA.of(&header),
    };
    Blocks::new(map, file, header::DISK_SIZE.of(&header))
        .with_backing(parent)
        .into_source()
}

fn open_parent(child: &[u8], companions: &mut dyn Companions) -> Result<Shared> {
    let read_header = |file: &Shared| file.read_exact_vec(0, header::SIZE, Vdi::NAME);

    let uuid = &child[header::PARENT_UUID];
    let is_parent = |file: &Shared| read_header(file).is_ok_and(|it| it[header::UUID] == *uuid);
    let name = parent::name_by_uuid(&guid(uuid), ".vdi", companions, is_parent)?;
    let file = companions.open_raw_backing(&name)?;

    // It is the right disk, and may differ only in what the child covers, so it is still read.
    let recorded = &child[header::PARENT_MODIFICATION_UUID];
    let found = &read_header(&file)?[header::MODIFICATION_UUID];
    if recorded != found && !is_zero(recorded) {
        let why = parent::has_changed(&name, "modification UUID", &guid(recorded), &guid(found));
        companions.remarks().doubt(why);
    }
    open(file, companions)
}

impl BlockMap for Vdi {
    const NAME: &'static str = "VDI";

    fn locate(&self, offset: u64) -> Result<Block> {
        let index = offset / self.block_size;
        ensure!(
            index < self.entries,
            "the VDI file is corrupt: its table is too short for its size"
        );

        let entry = self
            .file
            .read_entry(self.table, index, TABLE_ENTRY, Self::NAME)?;
        let content = match entry {
            DISCARDED => Content::Zero,
            UNALLOCATED => Content::Absent,
            slot => {
                let slots_before = slot.saturating_mul(self.extra + self.block_size);
                let at = slots_before.saturating_add(self.first_slot + self.extra);
                Content::Stored { at }
            }
        };
        Ok(Block::around(offset, self.block_size, content))
    }
}
