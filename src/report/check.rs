//! The JSON of `check` and of its list of codes.

use schemars::JsonSchema;
use serde::Serialize;

use super::finding::FindingInfo;
use crate::advice::command::Invocation;
use crate::base::code::{Code, Severity};
use crate::base::units::Offset;
use crate::check::Survey;

use crate::query;
use crate::query::check::Judged;
use crate::volume::{FsType, Volume};

#[derive(Serialize, JsonSchema)]
pub struct Verdict<'a> {
    pub ok: bool,
    pub image: &'a str,
    pub strict: bool,
    /// These three leave out what `--allow` accepts.
    pub errors: u64,
    pub warnings: u64,
    pub notes: u64,
    pub volumes: Vec<CheckedVolume>,
    pub findings: Vec<CheckedFinding<'a>>,
    /// What `--allow` accepts.
    pub allowed: Vec<CheckedFinding<'a>>,
    /// Only for one of several images: why it could not be checked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<&'a str>,
}

#[derive(Serialize, JsonSchema)]
pub struct CheckedVolume {
    pub partition: Option<u32>,
    pub offset: Offset,
    pub fs_type: FsType,
    pub files: u64,
    pub directories: u64,
    pub clusters: u32,
    pub used_clusters: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct CheckedFinding<'a> {
    #[serde(flatten)]
    pub finding: FindingInfo<'a>,
    /// More than 1 where this sums up findings that are not listed.
    pub count: u64,
    pub affects: &'static str,
    /// A command that shows the bytes.
    pub command: Option<String>,
    /// It makes the check fail.
    pub fails: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct CodeList {
    pub codes: Vec<CodeInfo>,
}

#[derive(Serialize, JsonSchema)]
pub struct CodeInfo {
    pub code: &'static str,
    pub severity: Severity,
    pub meaning: &'static str,
    pub affects: &'static str,
}

impl From<&Code> for CodeInfo {
    fn from(code: &Code) -> Self {
        Self {
            code: code.name,
            severity: code.severity,
            meaning: code.meaning,
            affects: code.affects,
        }
    }
}

impl<'a> Verdict<'a> {
    pub fn new(verdict: &'a query::check::Verdict, invocation: &Invocation) -> Self {
        let describe = |judged| CheckedFinding::new(judged, invocation);
        Self {
            ok: verdict.passes(),
            image: &verdict.disk.name,
            strict: verdict.strict,
            errors: verdict.count(Severity::Error),
            warnings: verdict.count(Severity::Warning),
            notes: verdict.count(Severity::Note),
            volumes: verdict
                .volumes
                .iter()
                .map(|(volume, survey)| CheckedVolume::new(volume, survey))
                .collect(),
            findings: verdict.findings.iter().map(describe).collect(),
            allowed: verdict.allowed.iter().map(describe).collect(),
            error: None,
        }
    }

    pub fn unchecked(image: &'a str, strict: bool, why: &'a str) -> Self {
        Self {
            ok: false,
            image,
            strict,
            errors: 0,
            warnings: 0,
            notes: 0,
            volumes: Vec::new(),
            findings: Vec::new(),
            allowed: Vec::new(),
            error: Some(why),
        }
    }
}

impl CheckedVolume {
    fn new(volume: &Volume, survey: &Survey) -> Self {
        Self {
            partition: volume.partition,
            offset: volume.geometry.start,
            fs_type: volume.geometry.fs_type,
            files: survey.files,
            directories: survey.directories,
            clusters: volume.geometry.clusters,
            used_clusters: survey.usage.used,
        }
    }
}

impl<'a> CheckedFinding<'a> {
    fn new(judged: &'a Judged, invocation: &Invocation) -> Self {
        Self {
            finding: FindingInfo::from(&judged.finding),
            count: judged.count,
            affects: judged.finding.code.affects,
            command: judged.excerpt.map(|bytes| invocation.hexdump(bytes)),
            fails: judged.fails,
        }
    }
}
