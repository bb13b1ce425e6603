//! A listing as CSV.

use std::io;

use csv::WriterBuilder;

use super::form::Form;
use crate::base::escape::spreadsheet_cell;
use crate::base::time::Moment;
use crate::base::words::joined;
use crate::query::ls::{Algorithm, Row};
use crate::render::Result;
use crate::render::console::Console;
use crate::report::entry::EntryInfo;

/// A writer is made for each record, so its buffer is only as large as a usual one.
const RECORD_BYTES: usize = 512;

const HEADER: [&str; 15] = [
    "path",
    "name",
    "short_name",
    "kind",
    "size",
    "first_cluster",
    "attributes",
    "created",
    "modified",
    "accessed",
    "deleted",
    "entry_offset",
    "findings",
    "recovery",
    "reason",
];

pub struct CsvForm {
    builder: WriterBuilder,
    /// A last column holds it.
    hash: Option<Algorithm>,
}

impl CsvForm {
    pub fn begin(console: &mut Console, hash: Option<Algorithm>) -> Result<Self> {
        let mut builder = WriterBuilder::new();
        builder.buffer_capacity(RECORD_BYTES);

        let form = Self { builder, hash };
        form.record(console, HEADER.into_iter().chain(hash.map(Algorithm::name)))?;
        Ok(form)
    }

    fn record(
        &self,
        console: &mut Console,
        cells: impl Iterator<Item = impl AsRef<[u8]>>,
    ) -> Result {
        let mut writer = self.builder.from_writer(&mut console.buffer);
        writer.write_record(cells).map_err(io::Error::from)?;
        writer.flush()?;
        drop(writer);

        console.flush_if_full()
    }
}

impl Form for CsvForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result {
        let info = EntryInfo::new(row.path, row.entry, row.remains);
        let recovery = info.recovery.as_ref();
        let text = |text: &str| spreadsheet_cell(text).into_owned();
        let time =
            |moment: Option<Moment>| moment.map(|moment| moment.to_string()).unwrap_or_default();

        let cells: [_; HEADER.len()] = [
            text(info.path),
            text(info.name),
            text(info.short_name.unwrap_or_default()),
            info.kind.to_owned(),
            info.size.to_string(),
            info.first_cluster.0.to_string(),
            joined(info.attributes.names(), " "),
            time(info.created),
            time(info.modified),
            time(info.accessed),
            info.deleted.to_string(),
            row.entry.offset.0.to_string(),
            joined(info.findings.iter().map(|finding| finding.code.name), " "),
            text(recovery.map_or("", |recovery| recovery.recovery.name())),
            text(recovery.map_or("", |recovery| &recovery.reason)),
        ];
        let digest = self.hash.map(|_| row.digest.unwrap_or_default().to_owned());
        self.record(console, cells.into_iter().chain(digest))
    }
}
