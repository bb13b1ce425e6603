use schemars::JsonSchema;
use serde::Serialize;

use crate::base::finding::Finding;
use crate::diff::{Difference, Kind, Shift};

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
