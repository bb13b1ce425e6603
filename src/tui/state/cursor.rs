//! Moves of the cursor by bytes and by fields, and the window that keeps it in view.

use super::State;
use crate::base::units::{Extent, Offset};
use crate::tui::input::Motion;
use crate::volume::SLOT;

/// Structures start on multiples of this, and are best shown from their first row.
const SECTOR: u64 = 512;
/// Far enough below the largest offset that no window's sums reach that.
const FURTHEST: Offset = Offset(u64::MAX >> 1);

impl State {
    /// The bytes in the hex pane. It has a row even where the pane has none.
    pub fn window(&self) -> Extent {
        let panes = self.panes();
        let rows = u64::from(panes.hex_rows().height.max(1));
        Extent::new(self.top, rows * panes.row_bytes)
    }

    pub fn move_in_hex(&mut self, motion: Motion) {
        let rows = self.panes().hex_rows().height;
        let reach = self.spot().map_or(self.window(), |spot| spot.reach);
        match motion {
            Motion::Left => self.move_cursor(self.cursor.back(1)),
            Motion::Right => self.move_cursor(self.cursor + 1),
            Motion::Home => self.move_cursor(reach.start),
            Motion::End => self.move_cursor(reach.last()),
            Motion::PageUp | Motion::PageDown => self.scroll_hex(motion.rows(rows.into())),
            Motion::Up | Motion::Down => {
                self.move_cursor(self.rows_from(self.cursor, motion.rows(1)));
                self.look_ahead();
            }
        }
    }

    /// Scrolls before the cursor reaches an edge, so that what comes next is seen.
    fn look_ahead(&mut self) {
        let window = self.window();
        let row_bytes = self.panes().row_bytes;
        let margin = window.len / row_bytes / 4 * row_bytes;

        let row = self.cursor.floor(Offset(0), row_bytes);
        let lowest = (row + margin + row_bytes).back(window.len);
        self.top = self.top.min(row.back(margin)).max(lowest);
    }

    /// The cursor keeps its place on the screen.
    pub fn scroll_hex(&mut self, rows: isize) {
        self.top = self.rows_from(self.top, rows);
        self.move_cursor(self.rows_from(self.cursor, rows));
    }

    /// At the start of the disk it keeps the column.
    fn rows_from(&self, from: Offset, rows: isize) -> Offset {
        let row_bytes = self.panes().row_bytes;
        let distance = (rows.unsigned_abs() as u64).saturating_mul(row_bytes);
        if rows < 0 {
            from.back(distance).max(Offset(from.0 % row_bytes))
        } else {
            from + distance
        }
    }

    /// Where the bytes have no fields, it moves as in the hex.
    pub fn move_in_fields(&mut self, motion: Motion) {
        let neighbour = match motion {
            Motion::Up | Motion::Left => self.field_before(),
            Motion::Down | Motion::Right => self.field_after(),
            _ => None,
        };
        match neighbour {
            Some(start) => {
                self.move_cursor(start);
                self.look_ahead();
            }
            None => self.move_in_hex(motion),
        }
    }

    fn field_starts(&self) -> impl Iterator<Item = Offset> {
        let sections = self.sight.iter().flat_map(|sight| &sight.sections);
        let records = sections.flat_map(|section| &section.records);
        records.flat_map(|record| record.fields.iter().map(|field| field.extent.start))
    }

    fn field_under_cursor(&self) -> Option<Extent> {
        let (field, _) = self.sight.as_ref()?.field_at(self.cursor)?;
        Some(field.extent)
    }

    /// Beyond the fields that are known, it is the byte beside this one.
    fn field_before(&self) -> Option<Offset> {
        let own = self.field_under_cursor();
        let start = own.map_or(self.cursor, |own| own.start);
        let known = self.field_starts().filter(|&other| other < start).max();
        known.or(own.map(|own| own.start.back(1)))
    }

    fn field_after(&self) -> Option<Offset> {
        let later = self.field_starts().filter(|&other| other > self.cursor);
        later.min().or(self.field_under_cursor().map(Extent::end))
    }

    /// A move that the tree has to follow.
    pub fn move_cursor(&mut self, to: Offset) {
        self.tree_leads = false;
        self.cursor = to;
    }

    /// Puts the cursor somewhere that may be far away, with what leads up to it in view.
    pub(super) fn place_cursor(&mut self, at: Offset) {
        let window = self.window();
        let row_bytes = self.panes().row_bytes;
        self.cursor = at;

        let starts_sector = at.0.is_multiple_of(SECTOR);
        if window.contains(at) && window.contains(at + (SLOT - 1)) && !starts_sector {
            return;
        }

        // The rows above are of use only as far back as the sector goes.
        let lead_in = window.len / row_bytes / 3 * row_bytes;
        self.top = at.back(lead_in).max(at.floor(Offset(0), SECTOR));
    }

    pub(super) fn show_cursor(&mut self) {
        let last = self.end.map_or(FURTHEST, |end| end.back(1));
        self.cursor = self.cursor.min(last);

        let row_bytes = self.panes().row_bytes;
        let row = self.cursor.floor(Offset(0), row_bytes);
        let lowest = row.back(self.window().len - row_bytes);
        self.top = self.top.floor(Offset(0), row_bytes).clamp(lowest, row);
    }
}
