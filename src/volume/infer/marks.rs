//! The telling sectors of one stretch of a disk.

use std::ops::ControlFlow;

use anyhow::Result;

use super::landmark::{Dot, SECTOR, WIDTHS, fat_origin, starts_fat, starts_with_dots};
use crate::base::units::{Extent, Offset, is_zero, to_usize};
use crate::image::{BULK, Buffer, Image};
use crate::volume::exfat::{RootTables, starts_upcase_table};
use crate::volume::{FsType, SLOT, fat};

/// Of each kind but dots. A volume has a few, and every one multiplies the plans to try.
const MAX_MARKS: usize = 12;
const MAX_DOTS: usize = 4096;
/// A root with no more slots than this says too little without a FAT.
const TELLING_SLOTS: u64 = 2;

/// A copy of a FAT.
#[derive(Clone, Copy, Debug)]
pub struct Table {
    pub start: Offset,
    pub width: FsType,
    /// Its first sector is there.
    pub has_head: bool,
    /// How many sectors say that it starts there.
    pub sectors: u64,
}

/// Which marks to keep when there are too many.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    First,
    Last,
}

pub struct Marks {
    keep: Keep,
    pub tables: Vec<Table>,
    pub dots: Vec<Dot>,
    /// Where FAT entries start without dots before them: a root, or a later part of a directory.
    pub listings: Vec<Offset>,
    pub exfat_roots: Vec<(Offset, RootTables)>,
    pub upcase_tables: Vec<Offset>,
    /// The first listing has entries enough to fix a grid by themselves.
    pub has_telling_root: bool,
    /// Where the last sector of entries ends.
    entries_end: Offset,
}

impl Marks {
    pub fn new(keep: Keep) -> Self {
        Self {
            keep,
            tables: Vec::new(),
            dots: Vec::new(),
            listings: Vec::new(),
            exfat_roots: Vec::new(),
            upcase_tables: Vec::new(),
            has_telling_root: false,
            entries_end: Offset(0),
        }
    }

    /// Those nearest to the end of `extent`.
    pub fn before_end_of(image: &Image, extent: Extent) -> Result<Self> {
        let mut marks = Self::new(Keep::Last);
        each_sector(image, extent, |at, sector| {
            marks.note(at, sector);
            ControlFlow::Continue(())
        })?;
        Ok(marks)
    }

    /// True if some directory has been seen.
    pub fn has_entries(&self) -> bool {
        !(self.dots.is_empty() && self.listings.is_empty() && self.exfat_roots.is_empty())
    }

    /// Takes in one sector, and says what it was.
    pub fn note(&mut self, at: Offset, sector: &[u8]) -> Seen {
        if is_zero(sector) {
            return Seen::Nothing;
        }
        if let Some(root) = RootTables::in_sector(sector) {
            add(&mut self.exfat_roots, (at, root), self.keep);
            return Seen::Entries;
        }
        if starts_upcase_table(sector) {
            add(&mut self.upcase_tables, at, self.keep);
            return Seen::Nothing;
        }
        if fat::holds_entries(sector) {
            self.note_entries(at, sector);
            return Seen::Entries;
        }

        let mut seen = Seen::Nothing;
        for width in WIDTHS {
            if starts_fat(sector, width) {
                seen = self.note_table(at, width, true);
            } else if let Some(start) = fat_origin(sector, at, width) {
                seen = self.note_table(start, width, false);
            }
        }
        seen
    }

    fn note_entries(&mut self, at: Offset, sector: &[u8]) {
        if !self.has_entries() {
            let later_slots = &sector[to_usize(TELLING_SLOTS * SLOT)..];
            self.has_telling_root = !starts_with_dots(sector) && !is_zero(later_slots);
        }
        match Dot::in_sector(sector, at) {
            Some(dot) if self.dots.len() < MAX_DOTS => self.dots.push(dot),
            None if at != self.entries_end => add(&mut self.listings, at, self.keep),
            _ => {}
        }
        self.entries_end = at + SECTOR;
    }

    fn note_table(&mut self, start: Offset, width: FsType, has_head: bool) -> Seen {
        let is_it = |table: &&mut Table| table.start == start && table.width == width;
        if let Some(known) = self.tables.iter_mut().find(is_it) {
            known.sectors += 1;
            return Seen::Table(*known);
        }

        let table = Table {
            start,
            width,
            has_head,
            sectors: 1,
        };
        add(&mut self.tables, table, self.keep);
        Seen::Table(table)
    }
}

pub enum Seen {
    Nothing,
    Table(Table),
    Entries,
}

fn add<T>(list: &mut Vec<T>, mark: T, keep: Keep) {
    if list.len() == MAX_MARKS {
        if keep == Keep::First {
            return;
        }
        list.remove(0);
    }
    list.push(mark);
}

/// Visits the whole sectors of `extent` in order, but for those in holes.
pub fn each_sector(
    image: &Image,
    extent: Extent,
    mut visit: impl FnMut(Offset, &[u8]) -> ControlFlow<()>,
) -> Result<()> {
    let mut buffer = Buffer::default();
    let mut at = extent.start;
    loop {
        at = image.next_varied(at).floor(extent.start, SECTOR).max(at);
        let block = Extent::between(at, extent.end()).take(BULK);
        if block.len == 0 {
            return Ok(());
        }

        let bytes = image.read_bulk(block, &mut buffer)?;
        for (piece, sector) in block
            .pieces(SECTOR)
            .zip(bytes.chunks_exact(to_usize(SECTOR)))
        {
            if visit(piece.start, sector).is_break() {
                return Ok(());
            }
        }
        if (bytes.len() as u64) < block.len {
            return Ok(());
        }
        at = block.end();
    }
}
