//! The hex pane: each field in its colour, and a bar where one gives way to the next.

use ratatui::buffer::Buffer;
use ratatui::layout::Position;
use ratatui::style::Style;

use super::palette::{self, CURRENT, CURSOR, FAINT, HEADING, PLAIN};
use super::pen::{Pen, frame};
use crate::base::units::{Extent, Offset, to_usize};
use crate::tui::panes::{Pane, Panes};
use crate::tui::state::State;
use crate::tui::work::Lane;

/// So many bytes stand together, and a wider gap follows.
const GROUP: usize = 8;
/// Two digits, and the space or bar before them.
const BYTE_COLUMNS: usize = 3;
const FEWEST_DIGITS: usize = 8;
/// With so many, the pane has no column to spare.
const MOST_DIGITS: usize = 11;

/// One byte of the window.
#[derive(Clone, Copy, Default)]
struct Cell {
    byte: Option<u8>,
    /// The field that holds it, with that field's colour.
    field: Option<(Extent, Style)>,
}

/// Where the parts of a row start.
struct Columns {
    digits: usize,
    row_bytes: usize,
}

impl Columns {
    fn of(state: &State, panes: &Panes) -> Self {
        let digits = format!("{:X}", state.window().last().0).len();
        Self {
            digits: digits.max(FEWEST_DIGITS),
            row_bytes: to_usize(panes.row_bytes),
        }
    }

    /// That of the space or bar before a byte's digits.
    fn of_byte(&self, index: usize) -> usize {
        self.digits + index * BYTE_COLUMNS + index / GROUP
    }

    fn of_characters(&self) -> usize {
        self.of_byte(self.row_bytes - 1) + BYTE_COLUMNS + 1 + usize::from(self.digits < MOST_DIGITS)
    }
}

/// The byte whose digits or character are at a position of the screen.
pub fn byte_at(state: &State, panes: &Panes, at: Position) -> Option<Offset> {
    let area = Some(panes.hex_rows()).filter(|area| area.contains(at))?;
    let columns = Columns::of(state, panes);
    let column = usize::from(at.x - area.x);

    let is_there = |&index: &usize| {
        let start = columns.of_byte(index);
        (start..start + BYTE_COLUMNS).contains(&column) || column == columns.of_characters() + index
    };
    let index = (0..columns.row_bytes).find(is_there)?;
    Some(state.top + u64::from(at.y - area.y) * panes.row_bytes + index as u64)
}

pub fn draw(state: &State, panes: &Panes, buffer: &mut Buffer) {
    let has_focus = state.focus == Pane::Hex;
    let inner = frame(buffer, panes.hex, &title(state), has_focus);
    let columns = Columns::of(state, panes);

    if panes.has_ruler {
        for index in 0..columns.row_bytes {
            let mut pen = Pen::on(buffer, inner, 0);
            pen.skip(columns.of_byte(index) + 1);
            pen.put(FAINT, &format!("{index:02X}"));
        }
    }

    let area = panes.hex_rows();
    let cells = cells_of(state);
    for (row, cells) in cells.chunks(columns.row_bytes).enumerate() {
        let start = state.top + row as u64 * panes.row_bytes;
        let mut pen = Pen::on(buffer, area, row);
        if state.end().is_some_and(|end| start >= end) {
            pen.put(FAINT, "the image ends here");
            break;
        }
        draw_row(state, &columns, start, cells, &mut pen);
    }
}

fn title(state: &State) -> String {
    let Some(spot) = state.spot() else {
        return "Bytes".to_owned();
    };
    match spot.partition {
        Some(index) => format!("partition {index}: {}", spot.owner),
        None => spot.owner.clone(),
    }
}

fn cells_of(state: &State) -> Vec<Cell> {
    let window = state.window();
    let mut cells = vec![Cell::default(); to_usize(window.len)];
    let indexes =
        |part: Extent| to_usize(part.start - window.start)..to_usize(part.end() - window.start);

    for section in state.sight.iter().flat_map(|sight| &sight.sections) {
        let Some(seen) = section.extent().overlap(window) else {
            continue;
        };
        let bytes = &section.bytes[to_usize(seen.start - section.start)..];
        for (cell, &byte) in cells[indexes(seen)].iter_mut().zip(bytes) {
            cell.byte = Some(byte);
        }

        let records = section.records.iter();
        for (index, field) in records.flat_map(|record| record.fields.iter().enumerate()) {
            let part = field.extent.overlap(seen).map_or(0..0, indexes);
            for cell in &mut cells[part] {
                if cell
                    .field
                    .is_none_or(|(other, _)| other.len >= field.extent.len)
                {
                    cell.field = Some((field.extent, palette::of_field(index)));
                }
            }
        }
    }
    cells
}

fn draw_row(state: &State, columns: &Columns, start: Offset, cells: &[Cell], pen: &mut Pen) {
    let sight = state.sight.as_ref();
    let current = sight.and_then(|sight| sight.field_at(state.cursor));
    let style_of = |index: usize| {
        let at = start + index as u64;
        let style = match cells[index] {
            Cell {
                field: Some((_, style)),
                ..
            } => style,
            Cell {
                byte: Some(1..), ..
            } => PLAIN,
            _ => FAINT,
        };
        if at == state.cursor {
            Style {
                fg: style.fg.filter(|_| style != FAINT),
                ..HEADING.patch(CURSOR)
            }
        } else if current.is_some_and(|(field, _)| field.extent.contains(at)) {
            style.patch(CURRENT)
        } else {
            style
        }
    };

    let width = pen.room();
    let holds_cursor = Extent::new(start, cells.len() as u64).contains(state.cursor);
    let margin = format!("{:0digits$X}", start.0, digits = columns.digits);
    pen.put(if holds_cursor { HEADING } else { FAINT }, &margin);

    let is_read = !state.is_busy(Lane::Look);
    for (index, cell) in cells.iter().enumerate() {
        let at = start + index as u64;
        let extent_of = |cell: &Cell| cell.field.map(|(extent, _)| extent);
        let is_edge = match index.checked_sub(1) {
            Some(before) => extent_of(&cells[before]) != extent_of(cell),
            None => extent_of(cell).is_some_and(|field| field.start == at),
        };
        let digits = match cell.byte {
            Some(byte) => format!("{byte:02X}"),
            None if is_read && state.end().is_none_or(|end| at < end) => "??".to_owned(),
            None => "  ".to_owned(),
        };

        pen.skip(columns.of_byte(index).saturating_sub(width - pen.room()));
        pen.put(FAINT, if is_edge { "│" } else { " " });
        pen.put(style_of(index), &digits);
    }

    pen.skip(columns.of_characters().saturating_sub(width - pen.room()));
    for (index, cell) in cells.iter().enumerate() {
        let character = match cell.byte {
            Some(byte @ b' '..=b'~') => char::from(byte),
            Some(_) => '.',
            None => ' ',
        };
        pen.put(style_of(index), character.encode_utf8(&mut [0; 4]));
    }
}
