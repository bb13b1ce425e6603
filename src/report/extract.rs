//! The JSON of `extract`.

use schemars::JsonSchema;
use serde::Serialize;

use crate::advice;
use crate::export::{self, Outcome};

#[derive(Serialize, JsonSchema)]
pub struct Extraction<'a> {
    pub files: u64,
    pub directories: u64,
    pub bytes: u64,
    /// One for each file or directory that was not simply copied.
    pub notices: Vec<Notice<'a>>,
}

#[derive(Serialize, JsonSchema)]
pub struct Notice<'a> {
    pub outcome: Outcome,
    pub path: &'a str,
    pub host_path: String,
    pub message: String,
}

impl<'a> From<&'a export::Extraction> for Extraction<'a> {
    fn from(extraction: &'a export::Extraction) -> Self {
        Self {
            files: extraction.files,
            directories: extraction.directories,
            bytes: extraction.bytes,
            notices: extraction.notices.iter().map(Notice::from).collect(),
        }
    }
}

impl<'a> From<&'a export::Notice> for Notice<'a> {
    fn from(notice: &'a export::Notice) -> Self {
        Self {
            outcome: notice.outcome(),
            path: &notice.path,
            host_path: notice.host_path.display().to_string(),
            message: advice::notice::message(notice),
        }
    }
}
