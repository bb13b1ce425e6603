//! The default listing. A row is built in place, without formatting machinery or allocation.

use anyhow::Result;
use owo_colors::Style;

use super::{Form, Row};
use crate::base::units::Cluster;
use crate::base::words::{counted, grouped, push_grouped};
use crate::recovery::Rating;
use crate::render::columns::{self, Column, GAP};
use crate::render::console::{Console, width_of};
use crate::render::theme;
use crate::report::entry::ListingEnd;
use crate::volume::{Entry, Kind};

/// The largest values that the columns must hold.
#[derive(Clone, Copy, Default)]
pub struct Sizing {
    pub size: u64,
    pub cluster: Cluster,
    pub short_name: usize,
    pub name: usize,
}

pub struct TableForm {
    size_width: usize,
    time_width: usize,
    cluster_width: usize,
    short_name: Option<Column>,
    /// The columns before the name.
    lead: usize,
    full_paths: bool,
}

pub fn style_of(entry: &Entry) -> Style {
    match entry.kind {
        Kind::Dir => theme::DIRECTORY,
        Kind::File => theme::PLAIN,
        _ => theme::KEY,
    }
}

impl TableForm {
    pub fn begin(console: &mut Console, sizing: Sizing, full_paths: bool) -> Result<Self> {
        let mut columns = vec![
            Column::left("Attr", 5),
            Column::right("Size", grouped(sizing.size).len().max(5)),
            Column::left("Modified", 19),
            Column::right("Cluster", sizing.cluster.to_string().len()),
        ];
        columns
            .extend((sizing.short_name > 0).then(|| Column::left("Short name", sizing.short_name)));
        columns.push(Column::left(
            if full_paths { "Path" } else { "Name" },
            sizing.name,
        ));
        if !console.fits(columns::total_width(&columns)) {
            columns[2].width = 16;
        }
        columns::header(console, &columns)?;
        columns.pop();
        let (size_width, time_width, cluster_width) =
            (columns[1].width, columns[2].width, columns[3].width);
        let lead = columns::total_width(&columns) + GAP;
        Ok(Self {
            size_width,
            time_width,
            cluster_width,
            short_name: columns.into_iter().nth(4),
            lead,
            full_paths,
        })
    }

    #[inline]
    fn numbers(&self, out: &mut Vec<u8>, entry: &Entry) {
        let kind = match entry.kind {
            Kind::File => b'-',
            Kind::Dir => b'd',
            Kind::Label => b'v',
            _ => b'?',
        };
        let flag = |bit: u16, letter: u8| {
            if entry.attributes.0 & bit != 0 {
                letter
            } else {
                b'-'
            }
        };
        out.extend_from_slice(&[
            kind,
            flag(0x01, b'r'),
            flag(0x02, b'h'),
            flag(0x04, b's'),
            flag(0x20, b'a'),
            b' ',
            b' ',
        ]);
        if entry.kind == Kind::File || entry.size > 0 {
            push_grouped(out, entry.size, self.size_width);
        } else {
            out.resize(out.len() + self.size_width - 5, b' ');
            out.extend_from_slice(if entry.is_dir() { b"<DIR>" } else { b"    -" });
        }
        out.extend_from_slice(b"  ");
        let time = if entry.modified.date == 0 {
            *b"-                  "
        } else {
            entry.modified.digits()
        };
        out.extend_from_slice(&time[..self.time_width]);
        let (mut text, mut at, mut rest) = ([b' '; 16], 14, entry.first_cluster.0);
        while rest > 0 {
            at -= 1;
            text[at] = b"0123456789ABCDEF"[rest as usize & 0xF];
            rest >>= 4;
        }
        text[at - 2..at].copy_from_slice(if at < 14 { b"0x" } else { b" -" });
        out.extend_from_slice(&text[(at - 4).min(12 - self.cluster_width)..]);
    }
}

impl Form for TableForm {
    #[inline]
    fn row(&mut self, console: &mut Console, row: &Row) -> Result<()> {
        let entry = row.entry;
        self.numbers(&mut console.buffer, entry);
        if let Some(column) = &self.short_name {
            column.cell(console, theme::FAINT, &entry.short_name);
        }
        let name = if self.full_paths && entry.kind != Kind::Label {
            row.path
        } else {
            &entry.name
        };
        let remark = if entry.kind == Kind::Label {
            " (label)"
        } else {
            ""
        };
        if let Some(width) = console
            .width
            .filter(|&width| self.lead + width_of(name) + remark.len() > width)
        {
            console.end_row()?;
            console.pad(width.saturating_sub(width_of(name) + remark.len()).min(7));
        }
        console.put(style_of(entry), name);
        if !remark.is_empty() {
            console.put(theme::FAINT, remark);
        }
        console.end_line()?;
        if let Some(remains) = row.remains {
            let (state, rating) = (
                if remains.deleted {
                    "deleted"
                } else {
                    "unlisted"
                },
                remains.rating.name(),
            );
            console.pad(7).put(
                theme::of_rating(remains.rating),
                &format!("{state}, {rating}"),
            );
            console.line(theme::KEY, &format!("  entry:{}", entry.offset))?;
            if remains.rating != Rating::Likely {
                console
                    .pad(9)
                    .wrapped(9, theme::PLAIN, &remains.reason.to_string())?;
            }
        }
        for finding in &entry.findings {
            console.pad(7).put(theme::ODD, "! ").wrapped(
                9,
                theme::PLAIN,
                &format!(
                    "{} [{}]",
                    crate::advice::finding::message(finding),
                    finding.code.name
                ),
            )?;
        }
        Ok(())
    }

    fn end(self: Box<Self>, console: &mut Console, end: &ListingEnd) -> Result<()> {
        totals(console, end)
    }
}

pub fn totals(console: &mut Console, end: &ListingEnd) -> Result<()> {
    let (files, directories) = (
        counted(end.files, "file"),
        counted(end.directories, "directory"),
    );
    console.end_line()?;
    let deleted = if end.deleted_entries > 0 {
        format!("; {} deleted", grouped(end.deleted_entries))
    } else {
        String::new()
    };
    console.line(
        theme::FAINT,
        &format!(
            "{files}, {directories}, {}{deleted}",
            counted(end.bytes, "byte")
        ),
    )
}
