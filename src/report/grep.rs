//! The JSON of `grep`.

use schemars::JsonSchema;
use serde::Serialize;

use super::Streamed;
use crate::base::units::Offset;
use crate::query::grep::Tally;
use crate::search::{Encoding, Hit};

#[derive(Serialize, JsonSchema)]
pub struct Match<'a> {
    /// Of its first byte on the disk. The rest may lie in the file's next fragment.
    pub offset: Offset,
    /// In bytes.
    pub length: usize,
    pub partition: Option<u32>,
    /// As `whatis` gives it. A deleted file lies in `free` clusters.
    pub region: &'static str,
    /// The file or directory, live or deleted. In slack, the file that it follows.
    pub path: Option<&'a str>,
    /// Null outside a file or directory, and in slack.
    pub file_offset: Option<u64>,
    pub deleted: bool,
    /// `utf-8` for any match of bytes, `utf-16le` or `utf-16be`.
    pub encoding: &'static str,
    /// A byte that is not text in that encoding is written as `\xNN`.
    pub text: String,
}

impl<'a> From<&'a Hit> for Match<'a> {
    fn from(hit: &'a Hit) -> Self {
        Self {
            offset: hit.offset,
            length: hit.bytes.len(),
            partition: hit.holder.partition,
            region: hit.holder.region,
            path: hit.holder.path.as_deref(),
            file_offset: hit.holder.file_offset,
            deleted: hit.holder.is_deleted,
            encoding: match hit.encoding {
                Encoding::Bytes => "utf-8",
                Encoding::Utf16Le => "utf-16le",
                Encoding::Utf16Be => "utf-16be",
            },
            text: hit.encoding.decode(&hit.bytes),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct MatchesEnd {
    pub count: u64,
    /// False if a part was not searched.
    pub complete: bool,
}

impl From<Tally> for MatchesEnd {
    fn from(tally: Tally) -> Self {
        Self {
            count: tally.matches,
            complete: tally.is_complete,
        }
    }
}

impl Streamed for Match<'_> {
    const KEY: &'static str = "matches";
    type End = MatchesEnd;
}
