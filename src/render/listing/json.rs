//! A listing as JSON.

use super::form::Form;
use crate::query::ls::{Row, Totals};
use crate::render::Result;
use crate::render::console::Console;
use crate::render::json::Stream;
use crate::report::entry::{EntryInfo, ListingEnd};

pub struct JsonForm(Stream);

impl JsonForm {
    pub fn begin(console: &mut Console) -> Self {
        Self(Stream::begin::<EntryInfo>(console))
    }
}

impl Form for JsonForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result {
        if !row.entry.is_listed() {
            return Ok(());
        }
        self.0
            .item(console, &EntryInfo::new(row.path, row.entry, row.remains))
    }

    fn end(self: Box<Self>, console: &mut Console, totals: Totals) -> Result {
        self.0.end(console, &ListingEnd::from(totals))
    }

    fn shows_findings(&self, row: &Row) -> bool {
        row.entry.is_listed()
    }
}
