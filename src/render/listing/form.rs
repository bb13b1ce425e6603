//! What the forms of a listing have in common.

use owo_colors::Style;

use crate::base::words::{counted, grouped};
use crate::query::ls::{Row, Totals};
use crate::render::console::Console;
use crate::render::{Result, theme};
use crate::volume::{Entry, Kind};

pub trait Form {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result;

    fn end(self: Box<Self>, _console: &mut Console, _totals: Totals) -> Result {
        Ok(())
    }

    /// True if it draws the last row of a directory differently.
    fn needs_last(&self) -> bool {
        false
    }

    /// False if it has no room for what is odd about this row, which must then be said elsewhere.
    fn shows_findings(&self, _row: &Row) -> bool {
        true
    }
}

#[inline]
pub fn style_of(entry: &Entry) -> Style {
    match entry.kind {
        Kind::Dir => theme::DIRECTORY,
        Kind::File => theme::PLAIN,
        _ => theme::KEY,
    }
}

/// The last line of the forms that people read.
pub fn totals_line(console: &mut Console, totals: Totals) -> Result {
    let files = counted(totals.files, "file");
    let directories = counted(totals.directories, "directory");
    let bytes = counted(totals.bytes, "byte");
    let mut line = format!("{files}, {directories}, {bytes}");
    if totals.deleted > 0 {
        line += &format!("; {} deleted", grouped(totals.deleted));
    }

    console.end_line()?;
    console.line(theme::FAINT, &line)
}
