//! The text of `diff`: the causes first, then the detail.

use owo_colors::Style;

use super::console::Console;
use super::grid::{
    self,
    Title::{Number, Text},
};
use super::{Result, theme};
use crate::advice::view::{unlisted_differences, usual_cause};
use crate::base::words::grouped;
use crate::diff::{Difference, Kind};
use crate::report::diff::{Diff, KindCount};

/// How many differences of one kind are listed, unless all are wanted.
const LISTED: usize = 10;
const INDENT: usize = 2;

#[derive(Clone, Copy)]
pub struct Detail {
    pub lists_all: bool,
    pub names_partitions: bool,
}

pub fn show(console: &mut Console, diff: &Diff, detail: Detail) -> Result {
    let (style, words) = verdict(diff);
    console.line(style, words)?;
    if diff.differences.is_empty() {
        return Ok(());
    }

    console.end_line()?;
    let titles = [Text("Kind"), Number("Count"), Text("Cause")];
    grid::table(
        console,
        titles,
        diff.summary.iter().map(|each| summary_row(diff, each)),
    )?;

    for group in diff.differences.chunk_by(|a, b| a.kind == b.kind) {
        console.end_line()?;
        list_kind(console, group, detail)?;
    }
    Ok(())
}

fn verdict(diff: &Diff) -> (Style, &'static str) {
    let changes_files =
        |each: &KindCount| matches!(each.kind, Kind::Added | Kind::Removed | Kind::Content);
    let has_same_files = diff.findings.is_empty() && !diff.summary.iter().any(changes_files);

    if diff.identical && diff.content_only {
        (theme::GOOD, "identical: the same names and bytes")
    } else if diff.identical {
        (theme::GOOD, "identical: the same byte for byte")
    } else if diff.differences.is_empty() {
        (theme::ODD, "in doubt: what can be read is the same")
    } else if has_same_files {
        (theme::ODD, "different, but the files hold the same bytes")
    } else {
        (theme::BAD, "different")
    }
}

fn summary_row(diff: &Diff, each: &KindCount) -> [String; 3] {
    let cause = match diff.time_shift {
        Some(shift) if each.kind == Kind::Timestamp => shift.to_string(),
        _ => usual_cause(each.kind).to_owned(),
    };
    [each.kind.name().to_owned(), grouped(each.count), cause]
}

/// `group` holds every difference of one kind.
fn list_kind(console: &mut Console, group: &[Difference], detail: Detail) -> Result {
    console.line(theme::HEADING, group[0].kind.name())?;

    let listed = if detail.lists_all {
        group.len()
    } else {
        group.len().min(LISTED)
    };
    for difference in &group[..listed] {
        let mut line = String::new();
        if detail.names_partitions
            && let Some(index) = difference.partition
        {
            line += &format!("partition {index}, ");
        }
        if let Some(path) = &difference.path {
            line += &format!("{path}: ");
        }
        line += &difference.detail;
        console
            .pad(INDENT)
            .wrapped(2 * INDENT, theme::PLAIN, &line)?;
    }

    if listed < group.len() {
        let rest = unlisted_differences((group.len() - listed) as u64);
        console.pad(INDENT).line(theme::FAINT, &rest)?;
    }
    Ok(())
}
