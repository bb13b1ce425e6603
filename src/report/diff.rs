//! The JSON of `diff`.

use schemars::JsonSchema;
use serde::Serialize;

use crate::base::finding::Finding;
use crate::diff::{Difference, Kind, Shift};
use crate::query::diff::Contrast;

#[derive(Serialize, JsonSchema)]
pub struct Diff<'a> {
    pub identical: bool,
    /// Only names and bytes were compared.
    pub content_only: bool,
    pub summary: Vec<KindCount>,
    pub time_shift: Option<Shift>,
    pub differences: &'a [Difference],
    /// Damage that kept something from being compared.
    pub findings: &'a [Finding],
}

#[derive(Serialize, JsonSchema)]
pub struct KindCount {
    pub kind: Kind,
    pub count: u64,
}

impl<'a> From<&'a Contrast> for Diff<'a> {
    fn from(contrast: &'a Contrast) -> Self {
        let comparison = &contrast.comparison;
        let groups = comparison.differences.chunk_by(|a, b| a.kind == b.kind);
        let count = |group: &[Difference]| KindCount {
            kind: group[0].kind,
            count: group.len() as u64,
        };
        Self {
            identical: contrast.is_identical(),
            content_only: contrast.content_only,
            summary: groups.map(count).collect(),
            time_shift: comparison.shift(),
            differences: &comparison.differences,
            findings: &comparison.doubts,
        }
    }
}
