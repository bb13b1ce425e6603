//! Tables that are written row by row. They look like those of `grid`.

use anyhow::Result;
use owo_colors::Style;

use super::console::{Console, width_of};
use super::theme;

pub const GAP: usize = 2;

pub struct Column {
    pub title: &'static str,
    pub width: usize,
    pub right: bool,
}

impl Column {
    pub fn left(title: &'static str, width: usize) -> Self {
        Self {
            title,
            width: width.max(title.len()),
            right: false,
        }
    }

    pub fn right(title: &'static str, width: usize) -> Self {
        Self {
            right: true,
            ..Self::left(title, width)
        }
    }

    /// Writes a cell and the gap after it.
    #[inline]
    pub fn cell(&self, console: &mut Console, style: Style, text: &str) {
        let spare = self.width.saturating_sub(width_of(text));
        let (before, after) = if self.right { (spare, 0) } else { (0, spare) };
        console.pad(before).put(style, text).pad(after + GAP);
    }
}

pub fn total_width(columns: &[Column]) -> usize {
    columns
        .iter()
        .map(|column| column.width + GAP)
        .sum::<usize>()
        - GAP
}

pub fn header(console: &mut Console, columns: &[Column]) -> Result<()> {
    columns
        .iter()
        .for_each(|column| column.cell(console, theme::HEADING, column.title));
    console.end_row()?;
    console.line(
        theme::FAINT,
        &"─".repeat(total_width(columns).min(console.width.unwrap_or(usize::MAX))),
    )
}
