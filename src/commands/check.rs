use anyhow::Result;

use super::chosen_volume;
use crate::base::code::{Code, Severity};
use crate::base::units::Offset;
use crate::check::expect::Expectations;
use crate::check::profile::Profile;
use crate::check::{Counted, all_codes};
use crate::locate::Atlas as Disk;
use crate::render::console::Console;
use crate::render::{check, json};
use crate::report::check::{CheckedFinding, CheckedVolume, CodeList, Verdict};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Text,
    Json,
    Junit,
    Github,
}

pub struct Options<'a> {
    pub strict: bool,
    pub all: bool,
    pub allow: &'a [&'static Code],
    pub profiles: &'a [&'static Profile],
    pub expected: Option<Expectations>,
    pub shape: Shape,
}

pub fn list(console: &mut Console, as_json: bool) -> Result<()> {
    let list = CodeList {
        codes: all_codes().map(Into::into).collect(),
    };
    if as_json {
        json::document(console, &list)
    } else {
        check::codes(console, &list)
    }
}

pub fn run(console: &mut Console, disk: &Disk, options: &Options) -> Result<()> {
    if !disk.has_structure()? {
        return Err(disk.why_no_volume());
    }
    let crate::check::Checked {
        surveys,
        findings: counted,
    } = crate::check::run(
        disk,
        &Default::default(),
        &crate::check::Request {
            list_all: options.all,
            profiles: options.profiles,
            expected: options.expected.as_ref(),
        },
    )?;
    let volumes = disk.volumes()?;
    if !options.profiles.is_empty() && disk.selection.offset.is_some() {
        console
            .note("--offset leaves the partition table out, so the profile's rules for it are not applied")?;
    }
    if options.expected.is_some() && !surveys.is_empty() {
        chosen_volume(console, disk)?;
    }
    let (allowed, findings): (Vec<_>, Vec<_>) = counted
        .iter()
        .partition(|each| options.allow.contains(&each.finding.code));
    let count = |severity| {
        findings
            .iter()
            .filter(|each| each.finding.code.severity == severity)
            .map(|each| each.count)
            .sum()
    };
    let (errors, warnings, notes) = (
        count(Severity::Error),
        count(Severity::Warning),
        count(Severity::Note),
    );
    if volumes.is_empty() && errors == 0 {
        return Err(disk.why_no_volume());
    }
    let gravest_passing = if options.strict {
        Severity::Note
    } else {
        Severity::Warning
    };
    let volumes = volumes
        .iter()
        .zip(&surveys)
        .map(|(volume, survey)| CheckedVolume {
            partition: volume.partition,
            offset: volume.geometry.start,
            fs_type: volume.geometry.fs_type,
            files: survey.files,
            directories: survey.directories,
            clusters: volume.geometry.clusters,
            used_clusters: survey.usage.used,
        });
    let findings: Vec<_> = findings
        .iter()
        .map(|each| describe(disk, each, each.finding.code.severity < gravest_passing))
        .collect();
    let verdict = Verdict {
        ok: !findings.iter().any(|each| each.fails),
        image: &disk.name,
        strict: options.strict,
        errors,
        warnings,
        notes,
        volumes: volumes.collect(),
        findings,
        allowed: allowed
            .iter()
            .map(|each| describe(disk, each, false))
            .collect(),
    };
    console.status = u8::from(!verdict.ok);
    match options.shape {
        Shape::Text => check::text(console, &verdict),
        Shape::Json => json::document(console, &verdict),
        Shape::Junit => check::junit(console, &verdict),
        Shape::Github => check::github(console, &verdict),
    }
}

fn describe<'a>(
    disk: &Disk,
    Counted { finding, count }: &'a Counted,
    fails: bool,
) -> CheckedFinding<'a> {
    let on_disk = |offset: &Offset| {
        disk.image
            .bytes(*offset, 1)
            .is_ok_and(|byte| !byte.is_empty())
    };
    let command = finding.offset.filter(on_disk).map(|offset| {
        let volume = disk
            .selection
            .offset
            .map_or(String::new(), |start| format!(" --offset {start}"));
        let start = offset.floor(Offset(0), 32);
        let length = disk.image.bytes(start, 64).map_or(32, |bytes| bytes.len());
        format!(
            "fatinspect hexdump {} byte:{start} -n {length}{volume}",
            disk.shell_name()
        )
    });
    CheckedFinding {
        finding: finding.into(),
        count: *count,
        affects: finding.code.affects,
        command,
        fails,
    }
}
