//! The JSON of `recover`.

use schemars::JsonSchema;
use serde::Serialize;

use crate::advice;
use crate::base::units::Offset;
use crate::export::Saved;
use crate::salvage::Source;

#[derive(Serialize, JsonSchema)]
pub struct Recovered<'a> {
    pub files: Vec<RecoveredFile<'a>>,
    /// How many entries of lost files were left with nothing of their data.
    pub overwritten: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct RecoveredFile<'a> {
    /// From the output folder, with `/` between its parts.
    pub path: String,
    /// On the disk, if an entry gives it.
    pub original_path: Option<&'a str>,
    pub partition: Option<u32>,
    pub size: u64,
    pub sha256: String,
    /// The usual extension of its content, where that is known.
    #[serde(rename = "type")]
    pub kind: Option<&'static str>,
    pub source: Source,
    pub verdict: Verdict,
    pub reason: String,
    /// Its bytes on the disk, in order.
    pub runs: Vec<ByteRun>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Whole,
    Doubtful,
}

#[derive(Serialize, JsonSchema)]
pub struct ByteRun {
    pub offset: Offset,
    pub length: u64,
}

impl<'a> From<&'a Saved> for RecoveredFile<'a> {
    fn from(saved: &'a Saved) -> Self {
        let find = &saved.find;
        let runs = find.extents.iter().map(|extent| ByteRun {
            offset: extent.start,
            length: extent.len,
        });
        Self {
            path: saved.path.to_string(),
            original_path: find.origin.as_ref().map(|origin| origin.path.as_str()),
            partition: find.partition,
            size: find.size(),
            sha256: saved
                .sha256
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect(),
            kind: find.extension,
            source: find.source,
            verdict: if find.is_whole() {
                Verdict::Whole
            } else {
                Verdict::Doubtful
            },
            reason: advice::salvage::reason(find),
            runs: runs.collect(),
        }
    }
}
