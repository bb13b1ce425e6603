//! The verdict, and the list of codes, for a person.

use super::wording::{SEE, details, outcome, sentence, totals};
use crate::base::words::{counted, grouped};
use crate::render::console::Console;
use crate::render::grid::{self, Title::Text};
use crate::render::{Result, theme};
use crate::report::check::{CheckedFinding, CheckedVolume, CodeInfo, CodeList, Verdict};

const INDENT: usize = 2;
/// Room for the name of a detail.
const NAME_WIDTH: usize = 10;

/// Names the image whose verdict follows, among several.
pub fn heading(console: &mut Console, image: &str, is_first: bool) -> Result {
    if !is_first {
        console.end_line()?;
    }
    console.line(theme::HEADING, &format!("{image}:"))
}

pub fn text(console: &mut Console, verdict: &Verdict) -> Result {
    for each in &verdict.findings {
        finding(console, each)?;
        console.end_line()?;
    }
    for each in &verdict.volumes {
        console.wrapped(0, theme::PLAIN, &volume(each))?;
    }

    let style = if verdict.ok { theme::GOOD } else { theme::BAD };
    console
        .put(style, outcome(verdict))
        .plain_line(&format!(": {}", totals(verdict)))
}

fn finding(console: &mut Console, each: &CheckedFinding) -> Result {
    let severity = each.finding.severity;
    console
        .put(theme::of_severity(severity), severity.name())
        .pad(1);
    console.line(theme::HEADING, each.finding.code)?;
    console
        .pad(INDENT)
        .wrapped(INDENT, theme::PLAIN, &sentence(each))?;

    for (name, value) in details(each) {
        detail_name(console, name).wrapped(INDENT + NAME_WIDTH, theme::PLAIN, &value)?;
    }

    // A command stays on one line, so that it can be copied.
    if let Some(command) = &each.command {
        detail_name(console, SEE).line(theme::KEY, command)?;
    }
    Ok(())
}

fn detail_name<'c>(console: &'c mut Console, name: &str) -> &'c mut Console {
    console
        .pad(INDENT)
        .put(theme::FAINT, &format!("{name:<NAME_WIDTH$}"))
}

fn volume(volume: &CheckedVolume) -> String {
    let place = volume
        .partition
        .map(|index| format!("partition {index}: "))
        .unwrap_or_default();
    let fs_type = volume.fs_type.name();
    let files = counted(volume.files, "file");
    let directories = counted(volume.directories, "directory");
    let used = grouped(volume.used_clusters);
    let clusters = counted(volume.clusters, "cluster");
    format!("{place}{fs_type}, {files}, {directories}, {used} of {clusters} used")
}

pub fn codes(console: &mut Console, list: &CodeList) -> Result {
    let row = |code: &CodeInfo| [code.code, code.severity.name(), code.meaning].map(str::to_owned);
    let titles = [Text("Code"), Text("Severity"), Text("Meaning")];
    grid::table(console, titles, list.codes.iter().map(row))
}
