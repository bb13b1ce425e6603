//! The words that every form of the verdict shares.

use crate::base::words::{counted, grouped};
use crate::report::check::{CheckedFinding, Verdict};

/// The name of the detail that is a command.
pub const SEE: &str = "see";

pub fn sentence(each: &CheckedFinding) -> String {
    let finding = &each.finding;
    match finding.path {
        Some(path) => format!("{path}: {}", finding.message),
        None => finding.message.to_string(),
    }
}

/// Names and values, without the command.
pub fn details(each: &CheckedFinding) -> Vec<(&'static str, String)> {
    let finding = &each.finding;
    let mut details = Vec::new();
    if let Some(place) = place(each) {
        details.push(("at", place));
    }
    if let Some(expected) = finding.expected {
        details.push(("expected", expected.to_owned()));
    }
    if let Some(found) = finding.found {
        details.push(("found", found.to_owned()));
    }
    details.push(("affects", each.affects.to_owned()));
    details
}

fn place(each: &CheckedFinding) -> Option<String> {
    let finding = &each.finding;
    let parts = [
        finding.partition.map(|index| format!("partition {index}")),
        finding.offset.map(|offset| format!("byte {offset:#}")),
        finding
            .cluster
            .map(|cluster| format!("cluster {cluster:#}")),
    ];

    let known: Vec<_> = parts.into_iter().flatten().collect();
    (!known.is_empty()).then(|| known.join(", "))
}

/// All that there is to say of a finding, for the forms that have no layout of their own.
pub fn lines(each: &CheckedFinding) -> Vec<String> {
    let mut lines = vec![sentence(each)];
    for (name, value) in details(each) {
        lines.push(format!("{name}: {value}"));
    }
    if let Some(command) = &each.command {
        lines.push(format!("{SEE}: {command}"));
    }
    lines
}

pub fn outcome(verdict: &Verdict) -> &'static str {
    if verdict.ok { "ok" } else { "FAILED" }
}

/// `1 error, 0 warnings, 2 notes (strict)`.
pub fn totals(verdict: &Verdict) -> String {
    let errors = counted(verdict.errors, "error");
    let warnings = counted(verdict.warnings, "warning");
    let notes = counted(verdict.notes, "note");
    let mut text = format!("{errors}, {warnings}, {notes}");

    let allowed: u64 = verdict.allowed.iter().map(|each| each.count).sum();
    if allowed > 0 {
        text += &format!(", {} allowed", grouped(allowed));
    }
    if verdict.strict {
        text += " (strict)";
    }
    text
}
