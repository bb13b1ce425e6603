//! The text of `recover`.

pub mod page;

use std::collections::BTreeMap;
use std::path::Path;

use super::console::Console;
use super::grid::{
    self,
    Title::{Number, Text},
};
use super::{Result, theme};
use crate::advice::salvage::reason;
use crate::base::words::{counted, grouped, size};
use crate::export::{DOUBTFUL, REPORT, Saved, WHOLE};

/// The files of one type, or of all.
#[derive(Clone, Copy, Default)]
struct Tally {
    whole: u64,
    doubtful: u64,
    named: u64,
    bytes: u64,
}

impl Tally {
    fn add(&mut self, saved: &Saved) {
        self.whole += u64::from(saved.find.is_whole());
        self.doubtful += u64::from(!saved.find.is_whole());
        self.named += u64::from(saved.find.origin.is_some());
        self.bytes += saved.find.size();
    }

    fn of(files: &[Saved]) -> Self {
        let mut tally = Self::default();
        for saved in files {
            tally.add(saved);
        }
        tally
    }
}

/// What was written into a folder, by type. The report has each file.
pub fn show(console: &mut Console, files: &[Saved], into: &Path) -> Result {
    by_type(console, files)?;
    console.end_line()?;

    let all = Tally::of(files);
    for (count, style, folder) in [
        (all.whole, theme::GOOD, WHOLE),
        (all.doubtful, theme::ODD, DOUBTFUL),
    ] {
        if count > 0 {
            let files = counted(count, &format!("{folder} file"));
            console
                .put(style, &files)
                .plain_line(&format!(" in {}", into.join(folder).display()))?;
        }
    }
    console
        .put(theme::FAINT, "The evidence for each: ")
        .line(theme::KEY, &into.join(REPORT).display().to_string())
}

/// A dry run has no report, so each file gets a row.
pub fn show_plan(console: &mut Console, files: &[Saved]) -> Result {
    let titles = [Text("Would write"), Number("Size"), Text("Why")];
    let row = |saved: &Saved| {
        [
            saved.path.to_string(),
            grouped(saved.find.size()),
            reason(&saved.find),
        ]
    };
    grid::table(console, titles, files.iter().map(row))?;
    console.end_line()?;

    let all = Tally::of(files);
    let whole = counted(all.whole, "whole file");
    console.plain_line(&format!(
        "{whole} and {} doubtful, {}. Nothing was written.",
        grouped(all.doubtful),
        size(all.bytes)
    ))
}

fn by_type(console: &mut Console, files: &[Saved]) -> Result {
    let mut types: BTreeMap<String, Tally> = BTreeMap::new();
    for saved in files {
        types.entry(saved.find.kind()).or_default().add(saved);
    }

    let titles = [
        Text("Type"),
        Number("Whole"),
        Number("Doubtful"),
        Number("Named"),
        Number("Size"),
    ];
    let row = |(kind, tally): (String, Tally)| {
        [
            kind,
            grouped(tally.whole),
            grouped(tally.doubtful),
            grouped(tally.named),
            size(tally.bytes),
        ]
    };
    grid::table(console, titles, types.into_iter().map(row))
}
