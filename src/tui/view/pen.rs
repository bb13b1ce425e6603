//! The one way in which text gets into a cell: escaped, and cut at the edge of its pane.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::widgets::{Block, BorderType, Borders, Widget};

use super::palette::{self, FAINT, HEADING, KEY};
use crate::base::escape::visible;
use crate::tui::panes::inside;
use crate::tui::text::{Note, tail, width_of};

/// A line in several styles.
pub type Spans = Vec<(Style, String)>;

pub fn spans_of(note: &Note) -> Spans {
    vec![(palette::of_tone(note.tone), note.text.clone())]
}

pub fn width_of_spans(spans: &Spans) -> usize {
    spans.iter().map(|(_, text)| width_of(text)).sum()
}

/// Writes one row from left to right.
pub struct Pen<'b> {
    buffer: &'b mut Buffer,
    /// What is left of the row.
    rest: Rect,
}

impl<'b> Pen<'b> {
    /// A row that the area lacks takes nothing.
    pub fn on(buffer: &'b mut Buffer, area: Rect, row: usize) -> Self {
        let rest = area.intersection(buffer.area).rows().nth(row);
        Self {
            buffer,
            rest: rest.unwrap_or_default(),
        }
    }

    pub fn room(&self) -> usize {
        self.rest.width.into()
    }

    /// Text that is cut ends in an ellipsis.
    pub fn put(&mut self, style: Style, text: &str) -> &mut Self {
        let room = self.room();
        if width_of(text) <= room {
            self.write(style, text, room);
        } else if room > 0 {
            self.write(style, text, room - 1);
            self.write(style, "…", 1);
            self.skip(room);
        }
        self
    }

    pub fn spans(&mut self, spans: &Spans) -> &mut Self {
        for (style, text) in spans {
            self.put(*style, text);
        }
        self
    }

    /// Puts text at the right end, and keeps what follows off it.
    pub fn put_right(&mut self, style: Style, text: &str) -> &mut Self {
        let row = self.rest;
        let kept = self.room().saturating_sub(width_of(text));
        self.skip(kept).put(style, text);
        self.rest = Rect {
            width: u16::try_from(kept).unwrap_or(0),
            ..row
        };
        self
    }

    pub fn skip(&mut self, columns: usize) -> &mut Self {
        let columns = u16::try_from(columns.min(self.room())).unwrap_or(0);
        self.rest.x += columns;
        self.rest.width -= columns;
        self
    }

    fn write(&mut self, style: Style, text: &str, room: usize) {
        if self.rest.is_empty() {
            return;
        }
        let Rect { x, y, .. } = self.rest;
        let (end, _) = self.buffer.set_stringn(x, y, visible(text), room, style);
        self.skip(usize::from(end - x));
    }
}

/// Draws a pane's border, which is heavy if the pane has the focus, and returns what is inside it.
pub fn frame(buffer: &mut Buffer, pane: Rect, title: &str, has_focus: bool) -> Rect {
    frame_with(buffer, pane, title, has_focus, Borders::ALL);
    inside(pane)
}

pub fn frame_with(buffer: &mut Buffer, pane: Rect, title: &str, has_focus: bool, sides: Borders) {
    const AROUND_TITLE: usize = 4;

    let (border, style) = if has_focus {
        (BorderType::Thick, KEY)
    } else {
        (BorderType::Plain, FAINT)
    };
    let block = Block::new().borders(sides).border_type(border);
    block.border_style(style).render(pane, buffer);

    if let Some(room) = usize::from(pane.width).checked_sub(AROUND_TITLE + 1) {
        let title = format!(" {} ", tail(title, room + 1));
        let style = Style::reset().patch(HEADING);
        Pen::on(buffer, pane, 0).skip(1).put(style, &title);
    }
}

/// Says on the lower border how far down a list is, unless all of it is seen.
pub fn show_extent(buffer: &mut Buffer, pane: Rect, row: usize, rows: usize, seen: usize) {
    if rows > seen {
        let border = Rect {
            width: pane.width.saturating_sub(1),
            ..pane
        };
        let last = usize::from(pane.height.saturating_sub(1));
        Pen::on(buffer, border, last).put_right(FAINT, &format!(" {}/{rows} ", row + 1));
    }
}

/// Gives a whole row one style, as for the one that is chosen.
pub fn restyle(buffer: &mut Buffer, area: Rect, row: usize, style: Style) {
    if let Some(row) = area.rows().nth(row) {
        buffer.set_style(row, Style::reset().patch(style));
    }
}
