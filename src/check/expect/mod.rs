//! Does the volume hold what it is expected to?
//!
//! The user writes [`Expectations`] in a TOML file: a few for the volume as a whole, which are
//! judged here, and a rule for each file that must be present or absent.

mod absent;
mod codes;
mod file;
mod mistake;
mod pattern;
mod pieces;
mod present;
mod rules;
mod sense;
mod text;
mod values;

use anyhow::Result;

use crate::base::codepage::other_readings;
use crate::base::finding::Finding;
use crate::base::words::exact_size;
use crate::locate::Atlas;
use crate::recovery::Recoveries;
use crate::volume::{Usage, Volume};
pub use codes::CODES;
use codes::{FS_TYPE, LABEL, MIN_FREE};
pub use file::Expectations;

/// Reports the expectations that the volume does not meet, and those that prove nothing. `usage` is
/// its count of clusters.
pub fn check(
    atlas: &Atlas,
    recoveries: &Recoveries,
    volume: &Volume,
    usage: Usage,
    expected: &Expectations,
    mut report: impl FnMut(Finding),
) -> Result<()> {
    let of_volume = [
        type_fault(volume, expected),
        label_fault(volume, expected),
        free_space_fault(volume, usage, expected),
        sense::of_whole_file(expected),
    ];
    for finding in of_volume.into_iter().flatten() {
        report(finding.of_partition(volume.partition));
    }

    let mut review = sense::Review::new(volume);
    expected.for_each_file(|rule, line| {
        atlas.watch().proceed()?;
        let mut report_here = |finding: Finding| report(finding.of_partition(volume.partition));
        if let Some(remark) = review.remark(rule, line) {
            report_here(remark);
        }

        if rule.absent {
            let search = absent::Search {
                atlas,
                recoveries,
                path: &rule.path,
            };
            search.in_volume(volume, &mut report_here)?;
            return search.beside(volume, &mut report);
        }
        for fault in present::faults(atlas, volume, rule)? {
            report_here(fault);
        }
        Ok(())
    })
}

fn type_fault(volume: &Volume, expected: &Expectations) -> Option<Finding> {
    let due = expected.fs_type?.0;
    let found = volume.geometry.fs_type;
    if found == due {
        return None;
    }

    let due = due.name();
    let found = found.name();
    let message = format!("the volume is {found}, where {due} is expected");
    let finding = FS_TYPE.at(volume.geometry.start, message);
    Some(finding.versus(due, found))
}

fn label_fault(volume: &Volume, expected: &Expectations) -> Option<Finding> {
    // A label is stored padded with spaces, so those at its end mean nothing.
    let due = expected.label.as_deref()?.trim_end();
    let label = volume.label();
    let found = label.as_ref().map_or("", |label| &label.name);
    let stored = label.as_ref().map_or("", |label| &label.short_name);
    if found == due
        || other_readings(stored, found)
            .iter()
            .any(|other| other == due)
    {
        return None;
    }

    let start = volume.geometry.start;
    let at = label.as_ref().map_or(start, |label| label.offset);
    let message = format!("the label is \"{found}\", where \"{due}\" is expected");
    Some(LABEL.at(at, message).versus(due, found))
}

fn free_space_fault(volume: &Volume, usage: Usage, expected: &Expectations) -> Option<Finding> {
    let least = expected.min_free?.0;
    let free = usage.free * volume.geometry.cluster_size();
    if free >= least {
        return None;
    }

    let message = format!(
        "free space is {}, where at least {} is expected",
        exact_size(free),
        exact_size(least)
    );
    Some(MIN_FREE.says(message).versus(least, free))
}
