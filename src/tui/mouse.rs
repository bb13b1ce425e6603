//! What the wheel and a click do. A click on what is chosen already is Enter.

use ratatui::layout::{Position, Rect};

use super::input::Motion;
use super::panes::{Pane, inside};
use super::state::{Panel, State};
use super::view;
use crate::base::units::Offset;
use crate::query::browse::Way;

const ROWS_PER_NOTCH: isize = 3;

impl State {
    pub(super) fn wheel(&mut self, at: Position, notches: isize) {
        let rows = notches * ROWS_PER_NOTCH;
        let motion = if rows < 0 { Motion::Up } else { Motion::Down };
        if self.panel.is_some() {
            (0..rows.abs()).for_each(|_| self.move_in_panel(motion));
            return;
        }

        match self.panes().at(at) {
            Some(Pane::Tree) => self.step_in_tree(rows),
            Some(Pane::Hex) => self.scroll_hex(rows),
            Some(Pane::Fields) => self.move_in_fields(motion),
            None => {}
        }
    }

    pub(super) fn click(&mut self, at: Position) {
        if self.prompt.is_some() {
            return;
        }
        if self.panel.is_some() {
            return self.click_in_panel(at);
        }

        let panes = self.panes();
        let Some(pane) = panes.at(at) else {
            return;
        };
        let had_focus = std::mem::replace(&mut self.focus, pane) == pane;
        match pane {
            Pane::Tree => self.click_in_tree(row_in(inside(panes.tree), at), had_focus),
            Pane::Hex => {
                let byte = view::hex::byte_at(self, &panes, at);
                self.click_on_byte(byte, had_focus);
            }
            Pane::Fields => {
                let area = inside(panes.fields);
                let rows = view::details::rows(self, area);
                let field = row_in(area, at).and_then(|row| rows.get(row)?.field);
                self.click_on_byte(field, had_focus);
            }
        }
    }

    fn click_in_tree(&mut self, row: Option<usize>, had_focus: bool) {
        let row = row.map(|row| self.tree.scroll.top + row);
        match row.filter(|&row| row < self.tree.len()) {
            Some(row) if had_focus && row == self.tree.scroll.row => self.enter_in_tree(),
            Some(row) => {
                self.tree.scroll.row = row;
                self.follow_tree();
            }
            None => {}
        }
    }

    fn click_on_byte(&mut self, byte: Option<Offset>, had_focus: bool) {
        match byte {
            Some(byte) if had_focus && byte == self.cursor => self.follow(Way::Pointer),
            Some(byte) => self.move_cursor(byte),
            None => {}
        }
    }

    fn click_in_panel(&mut self, at: Position) {
        let (area, _) = self.panes().panel();
        let Some(row) = row_in(area, at) else {
            return;
        };

        let (chosen, clicked, len) = match (&mut self.panel, &mut self.results) {
            (Some(Panel::Results), Some(results)) => {
                let clicked = results.scroll.top + row;
                (&mut results.scroll.row, clicked, results.rows.len())
            }
            (Some(Panel::Map(map)), _) => {
                let clicked = view::map::cell_at(area, at).unwrap_or(usize::MAX);
                let len = map.grid.as_ref().map_or(0, |grid| grid.cells.len());
                (&mut map.cell, clicked, len)
            }
            _ => return,
        };
        if clicked < len && std::mem::replace(chosen, clicked) == clicked {
            self.enter_in_panel();
        }
    }
}

fn row_in(area: Rect, at: Position) -> Option<usize> {
    area.contains(at).then(|| usize::from(at.y - area.y))
}
