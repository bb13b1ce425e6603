//! The text of `diff`: the causes first, then the detail.

use anyhow::Result;

use super::console::Console;
use super::{grid, theme};
use crate::base::words::grouped;
use crate::diff::Kind;
use crate::report::diff::Diff;

/// Differences of one kind that are listed without `--all`.
const LISTED: usize = 10;

/// `several` says that a disk has more than one volume, so each line names its partition.
pub fn show(console: &mut Console, diff: &Diff, all: bool, several: bool) -> Result<()> {
    let same_files =
        diff.summary.iter().all(|each| each.kind > Kind::Content) && diff.findings.is_empty();
    let (style, verdict) = match (diff.identical, diff.content_only) {
        (true, true) => (theme::GOOD, "identical: the same names and bytes"),
        (true, false) => (theme::GOOD, "identical: the same byte for byte"),
        _ if diff.differences.is_empty() => (theme::ODD, "in doubt: what can be read is the same"),
        _ if same_files => (theme::ODD, "different, but the files hold the same bytes"),
        _ => (theme::BAD, "different"),
    };
    console.line(style, verdict)?;
    if diff.differences.is_empty() {
        return Ok(());
    }
    console.end_line()?;
    let rows = diff.summary.iter().map(|each| {
        let ((name, cause), shift) = (
            each.kind.words(),
            diff.time_shift.filter(|_| each.kind == Kind::Timestamp),
        );
        vec![
            name.to_owned(),
            grouped(each.count),
            shift.map_or(cause.to_owned(), |shift| shift.to_string()),
        ]
    });
    grid::table(
        console,
        &["Kind", ">Count", "Cause"],
        &rows.collect::<Vec<_>>(),
    )?;
    for group in diff.differences.chunk_by(|a, b| a.kind == b.kind) {
        console.end_line()?;
        console.line(theme::HEADING, group[0].kind.words().0)?;
        let (listed, rest) = group.split_at(if all {
            group.len()
        } else {
            group.len().min(LISTED)
        });
        for each in listed {
            let partition = each
                .partition
                .filter(|_| several)
                .map_or(String::new(), |index| format!("partition {index}, "));
            let path = each
                .path
                .as_ref()
                .map_or(String::new(), |path| format!("{path}: "));
            console.pad(2).wrapped(
                4,
                theme::PLAIN,
                &format!("{partition}{path}{}", each.detail),
            )?;
        }
        if !rest.is_empty() {
            console.pad(2).line(
                theme::FAINT,
                &format!("and {} more; --all lists them", grouped(rest.len() as u64)),
            )?;
        }
    }
    Ok(())
}
