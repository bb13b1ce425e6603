//! Does the volume hold what it is expected to?
//!
//! The user writes [`Expectations`] in a TOML file: a few for the volume as a whole, which are
//! judged here, and a rule for each file that must be present or absent.

mod absent;
mod codes;
mod file;
mod forbid;
mod mistake;
mod pieces;
mod present;
mod rules;
mod sense;
mod text;
mod values;

use anyhow::Result;

use super::profile::raspberry_pi::{self, Chance, Prospect};
use crate::base::codepage::other_readings;
use crate::base::finding::Finding;
use crate::base::words::exact_size;
use crate::locate::Atlas;
use crate::recovery::Recoveries;
use crate::volume::{Usage, Volume};
pub use codes::CODES;
use codes::{FS_TYPE, GEOMETRY, LABEL, MIN_FREE, MODEL, MODEL_UNSURE};
pub use file::Expectations;
use values::{Generation, Size};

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
        size_fault(
            volume,
            "sector",
            expected.sector_size,
            volume.geometry.sector_size,
        ),
        size_fault(
            volume,
            "cluster",
            expected.cluster_size,
            volume.geometry.cluster_size(),
        ),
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

/// The same for the expectations that are about the whole disk.
pub fn check_disk(
    atlas: &Atlas,
    recoveries: &Recoveries,
    expected: &Expectations,
    mut report: impl FnMut(Finding),
) -> Result<()> {
    let models = &expected.raspberry_pi_models;
    if !models.is_empty() {
        for prospect in raspberry_pi::prospects(atlas.disk())? {
            if models.contains(&Generation(prospect.generation))
                && let Some(finding) = model_fault(&prospect)
            {
                report(finding);
            }
        }
    }

    match &expected.forbidden {
        Some(forbidden) => forbidden.check(atlas, recoveries, &mut report),
        None => Ok(()),
    }
}

/// No finding may repeat what is forbidden, as one about a file of that name would.
pub fn mask(expected: &Expectations, finding: &mut Finding) {
    if let Some(forbidden) = &expected.forbidden
        && finding.code != &codes::FORBIDDEN
    {
        forbidden.mask(finding);
    }
}

fn model_fault(prospect: &Prospect) -> Option<Finding> {
    let (code, verb) = match prospect.chance {
        Chance::Will => return None,
        Chance::May => (&MODEL_UNSURE, "may boot"),
        Chance::WillNot => (&MODEL, "will not boot"),
    };
    Some(code.says(format!("the {} {verb}: {}", prospect.name, prospect.reason)))
}

fn size_fault(volume: &Volume, noun: &str, due: Option<Size>, found: u64) -> Option<Finding> {
    let Size(due) = due.filter(|&due| due != Size(found))?;
    let message = format!(
        "a {noun} has {}, where {} is expected",
        exact_size(found),
        exact_size(due)
    );
    Some(
        GEOMETRY
            .at(volume.geometry.start, message)
            .versus(due, found),
    )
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
