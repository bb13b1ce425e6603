//! The forms of a directory listing. Each writes an entry as it comes and keeps none.

mod bodyfile;
mod table;
mod text;

use anyhow::Result;

use super::console::Console;
use super::json::Stream;
use crate::recovery::Remains;
use crate::report::entry::{EntryInfo, ListingEnd};
use crate::volume::Entry;
pub use bodyfile::BodyfileForm;
pub use table::{Sizing, TableForm};
pub use text::{CsvForm, PathsForm, TreeForm};

pub struct Row<'a> {
    pub path: &'a str,
    pub entry: &'a Entry,
    pub remains: Option<&'a Remains>,
    /// 1 for the entries of the directory that was asked for.
    pub depth: usize,
    /// Known only to a form that `needs_last`.
    pub is_last: bool,
}

impl Row<'_> {
    #[inline]
    pub fn is_deleted(&self) -> bool {
        self.remains
            .map_or(!self.entry.is_live(), |remains| remains.deleted)
    }
}

pub trait Form {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result<()>;

    fn end(self: Box<Self>, _console: &mut Console, _end: &ListingEnd) -> Result<()> {
        Ok(())
    }

    fn needs_last(&self) -> bool {
        false
    }

    /// False if the form has no room for what is odd about an entry, which is then said on standard error.
    fn shows_findings(&self) -> bool {
        true
    }
}

pub struct JsonForm(Stream);

impl JsonForm {
    pub fn begin(console: &mut Console) -> Self {
        Self(Stream::begin::<EntryInfo>(console))
    }
}

impl Form for JsonForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result<()> {
        match row.entry.is_listed() {
            true => self
                .0
                .item(console, &EntryInfo::new(row.path, row.entry, row.remains)),
            false => row
                .entry
                .findings
                .iter()
                .try_for_each(|finding| console.note(finding.clone().of_path(row.path))),
        }
    }

    fn end(self: Box<Self>, console: &mut Console, end: &ListingEnd) -> Result<()> {
        self.0.end(console, end)
    }
}
