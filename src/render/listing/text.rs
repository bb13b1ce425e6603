//! Listings as a tree, as bare paths and as CSV.

use anyhow::Result;

use super::table::{style_of, totals};
use super::{Form, Row};
use crate::base::escape::spreadsheet_cell;
use crate::base::time::Moment;
use crate::base::words::{joined, size};
use crate::render::console::Console;
use crate::render::theme;
use crate::report::entry::{EntryInfo, ListingEnd};
use crate::volume::Kind;

pub struct TreeForm {
    /// For each open directory, whether it was the last of its parent.
    closed: Vec<bool>,
}

impl TreeForm {
    pub fn begin(console: &mut Console, top: &str) -> Result<Self> {
        console.line(theme::DIRECTORY, top)?;
        Ok(Self { closed: Vec::new() })
    }
}

impl Form for TreeForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result<()> {
        let entry = row.entry;
        self.closed.truncate(row.depth - 1);
        let trunk: String = self
            .closed
            .iter()
            .map(|&closed| if closed { "    " } else { "│   " })
            .collect();
        self.closed.push(row.is_last);
        console.put(theme::FAINT, &trunk).put(
            theme::FAINT,
            if row.is_last {
                "└── "
            } else {
                "├── "
            },
        );
        console.put(style_of(entry), &entry.name);
        match entry.kind {
            Kind::File => console.put(theme::FAINT, &format!("  {}", size(entry.size))),
            Kind::Dir => console.put(theme::FAINT, "/"),
            _ => console.put(theme::FAINT, &format!(" ({})", entry.noun())),
        };
        if let Some(remains) = row.remains {
            console.put(
                theme::of_rating(remains.rating),
                &format!(
                    "  {}{}",
                    if remains.deleted { "deleted, " } else { "" },
                    remains.rating.name()
                ),
            );
        }
        for finding in &entry.findings {
            console.put(theme::ODD, &format!("  ! {}", finding.code.name));
        }
        console.end_line()
    }

    fn end(self: Box<Self>, console: &mut Console, end: &ListingEnd) -> Result<()> {
        totals(console, end)
    }

    fn needs_last(&self) -> bool {
        true
    }
}

pub struct PathsForm;

impl Form for PathsForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result<()> {
        if row.entry.has_path() {
            console.line(theme::PLAIN, row.path)
        } else {
            Ok(())
        }
    }

    fn shows_findings(&self) -> bool {
        false
    }
}

pub struct CsvForm(csv::WriterBuilder);

impl CsvForm {
    pub fn begin(console: &mut Console) -> Result<Self> {
        let mut form = Self(csv::WriterBuilder::new());
        form.0.buffer_capacity(512);
        let header = "path name short_name kind size first_cluster attributes created modified accessed deleted entry_offset findings recovery reason";
        form.record(console, header.split(' '))?;
        Ok(form)
    }

    fn record<T: AsRef<[u8]>>(
        &self,
        console: &mut Console,
        cells: impl IntoIterator<Item = T>,
    ) -> Result<()> {
        let mut writer = self.0.from_writer(&mut console.buffer);
        writer.write_record(cells)?;
        writer.flush()?;
        drop(writer);
        console.flush_if_full()
    }
}

impl Form for CsvForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result<()> {
        let info = EntryInfo::new(row.path, row.entry, row.remains);
        let text = |text: &str| spreadsheet_cell(text).into_owned();
        let time =
            |moment: Option<Moment>| moment.map_or(String::new(), |moment| moment.to_string());
        let cells = [
            text(info.path),
            text(info.name),
            text(info.short_name.unwrap_or_default()),
            info.kind.to_owned(),
            info.size.to_string(),
            info.first_cluster.0.to_string(),
            joined(row.entry.attributes.names(), " "),
            time(info.created),
            time(info.modified),
            time(info.accessed),
            info.deleted.to_string(),
            row.entry.offset.0.to_string(),
            joined(
                row.entry.findings.iter().map(|finding| finding.code.name),
                " ",
            ),
            row.remains
                .map_or("", |remains| remains.rating.name())
                .to_owned(),
            text(
                &row.remains
                    .map_or(String::new(), |remains| remains.reason.to_string()),
            ),
        ];
        self.record(console, cells)
    }
}
