//! A listing as bare paths, for other programs to read.

use super::form::Form;
use crate::query::ls::Row;
use crate::render::Result;
use crate::render::console::Console;

pub struct PathsForm;

impl Form for PathsForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result {
        if row.entry.has_path() {
            console.plain_line(row.path)
        } else {
            Ok(())
        }
    }

    fn shows_findings(&self, _row: &Row) -> bool {
        false
    }
}
