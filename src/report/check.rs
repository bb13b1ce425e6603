use schemars::JsonSchema;
use serde::Serialize;

use super::finding::FindingInfo;
use crate::base::code::{Code, Severity};
use crate::base::units::Offset;
use crate::volume::FsType;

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
