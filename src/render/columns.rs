//! Tables that are written row by row. They look like those of `grid`, which needs every row first.

use owo_colors::Style;

use super::console::{Console, width_of};
use super::{Result, theme};

/// The space between two columns.
pub const GAP: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
}

#[derive(Clone, Copy)]
pub struct Column {
    title: &'static str,
    pub width: usize,
    align: Align,
}

impl Column {
    /// It is at least as wide as its title.
    pub fn left(title: &'static str, width: usize) -> Self {
        Self {
            title,
            width: width.max(title.len()),
            align: Align::Left,
        }
    }

    pub fn right(title: &'static str, width: usize) -> Self {
        Self {
            align: Align::Right,
            ..Self::left(title, width)
        }
    }

    /// Writes a cell and the gap after it.
    #[inline]
    pub fn cell(&self, console: &mut Console, style: Style, text: &str) {
        let spare = self.width.saturating_sub(width_of(text));
        match self.align {
            Align::Left => console.put(style, text).pad(spare + GAP),
            Align::Right => console.pad(spare).put(style, text).pad(GAP),
        };
    }
}

pub fn total_width(columns: &[Column]) -> usize {
    let with_gaps: usize = columns.iter().map(|column| column.width + GAP).sum();
    with_gaps.saturating_sub(GAP)
}

/// The titles, and a rule beneath them.
pub fn header(console: &mut Console, columns: &[Column]) -> Result {
    for column in columns {
        column.cell(console, theme::HEADING, column.title);
    }
    console.end_row()?;

    let rule = total_width(columns).min(console.width.unwrap_or(usize::MAX));
    console.line(theme::FAINT, &"─".repeat(rule))
}
