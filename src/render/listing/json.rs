//! A listing as JSON.

use super::form::Form;
use crate::query::ls::{Algorithm, Row, Totals};
use crate::render::Result;
use crate::render::console::Console;
use crate::render::json::Stream;
use crate::report::entry::{ListedEntry, ListingEnd};

pub struct JsonForm {
    stream: Stream,
    hash: Option<Algorithm>,
}

impl JsonForm {
    pub fn begin(console: &mut Console, hash: Option<Algorithm>) -> Self {
        Self {
            stream: Stream::begin::<ListedEntry>(console),
            hash,
        }
    }
}

impl Form for JsonForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result {
        if !row.entry.is_listed() {
            return Ok(());
        }
        self.stream.item(console, &ListedEntry::new(row, self.hash))
    }

    fn end(self: Box<Self>, console: &mut Console, totals: Totals) -> Result {
        self.stream.end(console, &ListingEnd::from(totals))
    }

    fn shows_findings(&self, row: &Row) -> bool {
        row.entry.is_listed()
    }
}
