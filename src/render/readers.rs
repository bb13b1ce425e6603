//! The text of `readers`: a row for each, with its details under its reason.

use super::columns::{self, Column, GAP};
use super::console::Console;
use super::{Result, theme};
use crate::advice;
use crate::base::words::grouped;
use crate::check::profile::reader::{Reader, Verdict};
use crate::report::readers::{ReaderRow, Readers};

/// How many of the files that share a reason are named.
const FILES_SHOWN: usize = 3;
/// How many reasons for misreading are given.
const REASONS_SHOWN: usize = 3;
/// In a terminal that leaves a reason less room, it goes on a line of its own.
const LEAST_ROOM: usize = 44;
/// The most that the rule under the titles takes for the reasons.
const REASON_WIDTH: usize = 70;

pub fn show(console: &mut Console, report: &Readers) -> Result {
    let has_partitions = report.readers.iter().any(|row| row.partition.is_some());
    let mut columns = vec![Column::left("Reader", "windows fastfat".len())];
    if has_partitions {
        columns.push(Column::left("Part", 0));
    }
    columns.push(Column::left("Verdict", Verdict::Misreads.name().len()));

    let taken: usize = columns.iter().map(|column| column.width + GAP).sum();
    let is_beside = console.fits(taken + LEAST_ROOM);
    let indent = if is_beside { taken } else { GAP };
    if is_beside {
        let room = console.width.map_or(REASON_WIDTH, |width| width - taken);
        columns.push(Column::left("Why", room.min(REASON_WIDTH)));
    }
    columns::header(console, &columns)?;

    for row in &report.readers {
        let mut cells = vec![(theme::KEY, format!("{} {}", row.name, row.version))];
        if has_partitions {
            cells.push((theme::PLAIN, row.partition.map_or("-".to_owned(), grouped)));
        }
        cells.push((style_of(row.verdict), row.verdict.name().to_owned()));
        for (column, (style, text)) in columns.iter().zip(cells) {
            column.cell(console, style, &text);
        }

        if !is_beside {
            console.end_row()?;
            console.pad(indent);
        }
        reasons(console, row, indent)?;
    }

    let is_fatfs_unhappy =
        |row: &ReaderRow| row.name == Reader::FatFs.name() && row.verdict != Verdict::Reads;
    if !report.ffconf && report.readers.iter().any(is_fatfs_unhappy) {
        console.end_line()?;
        console.wrapped(0, theme::FAINT, advice::readers::FATFS_DEFAULTS)?;
    }
    Ok(())
}

fn style_of(verdict: Verdict) -> owo_colors::Style {
    match verdict {
        Verdict::Reads => theme::GOOD,
        Verdict::Misreads => theme::ODD,
        Verdict::Refuses => theme::BAD,
    }
}

/// The current line has `indent` columns already.
fn reasons(console: &mut Console, row: &ReaderRow, indent: usize) -> Result {
    console.wrapped(indent, theme::PLAIN, &row.reason)?;

    // Each reason, its remedy and the paths that it is given for.
    let mut groups: Vec<(&str, Option<&str>, Vec<&str>)> = Vec::new();
    for file in &row.files {
        match groups
            .iter()
            .position(|(reason, ..)| *reason == file.reason)
        {
            Some(index) => groups[index].2.push(file.path),
            None if groups.len() < REASONS_SHOWN => {
                groups.push((file.reason, file.remedy, vec![file.path]));
            }
            None => {}
        }
    }
    if groups.is_empty() {
        detail(console, indent, "Remedy", row.remedy)?;
    }

    let mut unnamed = row.misread;
    for (index, (reason, remedy, paths)) in groups.iter().enumerate() {
        if index > 0 {
            console.pad(indent).wrapped(indent, theme::PLAIN, reason)?;
        }
        let named = &paths[..paths.len().min(FILES_SHOWN)];
        unnamed -= named.len() as u64;
        detail(console, indent, "Affects", Some(&named.join(", ")))?;
        detail(console, indent, "Remedy", *remedy)?;
    }

    if unnamed > 0 {
        let more = advice::readers::more_misread(unnamed);
        detail(console, indent, "Also", Some(&more))?;
    }
    for note in &row.notes {
        detail(console, indent, "Note", Some(note))?;
    }
    Ok(())
}

fn detail(console: &mut Console, indent: usize, name: &str, text: Option<&str>) -> Result {
    let Some(text) = text else { return Ok(()) };
    let label = format!("{name}: ");
    console.pad(indent).put(theme::FAINT, &label);
    console.wrapped(indent + label.len(), theme::PLAIN, text)
}
