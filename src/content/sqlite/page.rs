//! A page of a b-tree, whose cells and free blocks must fill its content area exactly.

use super::stepper::big;

const INDEX_INTERIOR: u8 = 2;
const TABLE_INTERIOR: u8 = 5;
const INDEX_LEAF: u8 = 10;
const TABLE_LEAF: u8 = 13;
const SMALLEST_CELL: usize = 4;
const PAGE_NUMBER: usize = 4;

/// The row numbers in a page, or those that its parent leaves to it.
#[derive(Clone, Copy)]
pub struct Rows {
    pub first: i64,
    pub last: i64,
}

#[derive(Default)]
pub struct Page {
    /// `None` for a page of an index, or an empty one.
    pub rows: Option<Rows>,
    /// The pages below one of a table.
    pub children: Vec<(u64, Rows)>,
    /// How many pages its cells spill into.
    pub overflow: u64,
}

struct Cell {
    len: usize,
    row: Option<i64>,
    overflow: u64,
}

impl Page {
    /// `bytes` are the usable part of a page, whose header begins at `start`.
    pub fn read(bytes: &[u8], start: usize) -> Option<Self> {
        let kind = bytes[start];
        let pointers_start = match kind {
            INDEX_INTERIOR | TABLE_INTERIOR => start + 12,
            INDEX_LEAF | TABLE_LEAF => start + 8,
            _ => return None,
        };
        let pointers_end = pointers_start + 2 * short(bytes, start + 3)?;
        let content = match short(bytes, start + 5)? {
            0 => 1 << 16,
            content => content,
        };
        if content < pointers_end {
            return None;
        }

        let mut page = Self::default();
        let mut filled = free_bytes(bytes, start, content)?;
        for pointer in (pointers_start..pointers_end).step_by(2) {
            let at = short(bytes, pointer).filter(|at| *at >= content)?;
            let cell = Cell::read(bytes.get(at..)?, kind, bytes.len())?;
            filled += cell.len.max(SMALLEST_CELL);
            page.overflow += cell.overflow;
            if let Some(row) = cell.row {
                if kind == TABLE_INTERIOR {
                    page.add_child(big(&bytes[at..at + PAGE_NUMBER]), row);
                }
                page.add_row(row)?;
            }
        }
        if kind == TABLE_INTERIOR {
            page.add_child(big(&bytes[start + 8..start + 12]), i64::MAX);
        }
        (content + filled == bytes.len()).then_some(page)
    }

    fn add_child(&mut self, number: u64, last: i64) {
        let first = self
            .rows
            .map_or(i64::MIN, |rows| rows.last.saturating_add(1));
        self.children.push((number, Rows { first, last }));
    }

    /// `None` if it is out of order.
    fn add_row(&mut self, row: i64) -> Option<()> {
        if self.rows.is_some_and(|rows| rows.last >= row) {
            return None;
        }
        let first = self.rows.map_or(row, |rows| rows.first);
        self.rows = Some(Rows { first, last: row });
        Some(())
    }
}

impl Cell {
    fn read(bytes: &[u8], kind: u8, usable: usize) -> Option<Self> {
        let mut rest = bytes;
        if matches!(kind, INDEX_INTERIOR | TABLE_INTERIOR) {
            rest = rest.get(PAGE_NUMBER..)?;
        }
        let mut payload = 0;
        if kind != TABLE_INTERIOR {
            payload = usize::try_from(i32::try_from(varint(&mut rest)?).ok()?).ok()?;
        }
        let mut row = None;
        if matches!(kind, TABLE_INTERIOR | TABLE_LEAF) {
            row = Some(varint(&mut rest)?.cast_signed());
        }

        // The file format's rule for how much of a payload stays in the page.
        let most = if kind == TABLE_LEAF {
            usable - 35
        } else {
            (usable - 12) * 64 / 255 - 23
        };
        let least = (usable - 12) * 32 / 255 - 23;
        let per_page = usable - PAGE_NUMBER;
        let (mut local, mut overflow) = (payload, 0);
        if payload > most {
            let even = least + (payload - least) % per_page;
            let kept = if even <= most { even } else { least };
            overflow = (payload - kept).div_ceil(per_page) as u64;
            local = kept + PAGE_NUMBER;
        }
        let len = bytes.len() - rest.len() + local;
        (local <= rest.len()).then_some(Self { len, row, overflow })
    }
}

/// The bytes in the chain of free blocks, and in fragments too small for it.
fn free_bytes(bytes: &[u8], start: usize, content: usize) -> Option<usize> {
    let mut free = usize::from(bytes[start + 7]);
    let mut earliest = content;
    let mut block = short(bytes, start + 1)?;
    while block != 0 {
        let len = short(bytes, block + 2)?;
        if block < earliest || len < SMALLEST_CELL {
            return None;
        }
        free += len;
        earliest = block + len;
        block = short(bytes, block)?;
    }
    Some(free)
}

fn short(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?).into())
}

/// Seven bits from each of up to eight bytes, and all of a ninth.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        number = number << 7 | u64::from(byte & 0x7F);
        if byte < 0x80 {
            return Some(number);
        }
    }
    Some(number << 8 | u64::from(*bytes.split_off_first()?))
}
