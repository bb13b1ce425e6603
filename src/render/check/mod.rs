//! The verdict of `check`, for a person or a CI system.

mod ci;

use anyhow::Result;

use super::console::Console;
use super::{grid, theme};
use crate::base::words::{counted, grouped, joined};
use crate::report::check::{CheckedFinding, CodeList, Verdict};
pub use ci::{github, junit};

const INDENT: usize = 2;

fn sentence(each: &CheckedFinding) -> String {
    each.finding
        .path
        .map_or(each.finding.message.to_string(), |path| {
            format!("{path}: {}", each.finding.message)
        })
}

fn details(each: &CheckedFinding) -> Vec<(&'static str, String)> {
    let finding = &each.finding;
    let place = [
        finding.partition.map(|index| format!("partition {index}")),
        finding.offset.map(|offset| format!("byte {offset:#}")),
        finding
            .cluster
            .map(|cluster| format!("cluster {cluster:#}")),
    ];
    let lines = [
        (
            "at",
            Some(joined(place.into_iter().flatten(), ", ")).filter(|place| !place.is_empty()),
        ),
        ("expected", finding.expected.map(str::to_owned)),
        ("found", finding.found.map(str::to_owned)),
        ("affects", Some(each.affects.to_owned())),
        ("see", each.command.clone()),
    ];
    lines
        .into_iter()
        .filter_map(|(name, text)| Some((name, text?)))
        .collect()
}

fn summary(verdict: &Verdict) -> String {
    let mut counts = vec![
        counted(verdict.errors, "error"),
        counted(verdict.warnings, "warning"),
        counted(verdict.notes, "note"),
    ];
    let allowed: u64 = verdict.allowed.iter().map(|each| each.count).sum();
    counts.extend((allowed > 0).then(|| format!("{} allowed", grouped(allowed))));
    joined(counts, ", ") + if verdict.strict { " (strict)" } else { "" }
}

pub fn text(console: &mut Console, verdict: &Verdict) -> Result<()> {
    for each in &verdict.findings {
        let severity = each.finding.severity;
        console
            .put(theme::of_severity(severity), severity.name())
            .pad(1)
            .line(theme::HEADING, each.finding.code)?;
        console
            .pad(INDENT)
            .wrapped(INDENT, theme::PLAIN, &sentence(each))?;
        for (name, text) in details(each) {
            console
                .pad(INDENT)
                .put(theme::FAINT, &format!("{name:<10}"));
            // A command stays on one line, so that it can be copied.
            if name == "see" {
                console.line(theme::KEY, &text)
            } else {
                console.wrapped(INDENT + 10, theme::PLAIN, &text)
            }?;
        }
        console.end_line()?;
    }
    for volume in &verdict.volumes {
        let place = volume
            .partition
            .map_or(String::new(), |index| format!("partition {index}: "));
        let (files, directories) = (
            counted(volume.files, "file"),
            counted(volume.directories, "directory"),
        );
        let used = format!(
            "{} of {} used",
            grouped(volume.used_clusters),
            counted(volume.clusters, "cluster")
        );
        console.wrapped(
            0,
            theme::PLAIN,
            &format!(
                "{place}{}, {files}, {directories}, {used}",
                volume.fs_type.name()
            ),
        )?;
    }
    let (style, word) = if verdict.ok {
        (theme::GOOD, "ok")
    } else {
        (theme::BAD, "FAILED")
    };
    console
        .put(style, word)
        .line(theme::PLAIN, &format!(": {}", summary(verdict)))
}

pub fn codes(console: &mut Console, list: &CodeList) -> Result<()> {
    let rows = list.codes.iter().map(|code| {
        vec![
            code.code.to_owned(),
            code.severity.name().to_owned(),
            code.meaning.to_owned(),
        ]
    });
    grid::table(
        console,
        &["Code", "Severity", "Meaning"],
        &rows.collect::<Vec<_>>(),
    )
}
