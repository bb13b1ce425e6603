//! The Sleuth Kit's body file, version 3, which `mactime` turns into a timeline.

use anyhow::Result;
use jiff::tz::TimeZone;

use super::{Form, Row};
use crate::base::time::Stamp;
use crate::render::console::Console;
use crate::render::theme;

/// Times without a zone are taken to be in this one.
pub struct BodyfileForm(pub TimeZone);

impl Form for BodyfileForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result<()> {
        let entry = row.entry;
        if !entry.has_path() {
            return Ok(());
        }
        let seconds = |stamp: Stamp| {
            stamp
                .moment()
                .and_then(|moment| moment.instant(&self.0))
                .map_or(0, |instant| instant.as_second())
        };
        let [accessed, modified, created] =
            [entry.accessed, entry.modified, entry.created].map(seconds);
        // mactime decodes %XX in each field.
        let (name, mark) = (
            row.path.replace('%', "%25").replace('|', "%7C"),
            if row.is_deleted() { " (deleted)" } else { "" },
        );
        let (kind, rights) = (
            if entry.is_dir() { "d/d" } else { "r/r" },
            if entry.attributes.0 & 1 == 0 {
                "rwx"
            } else {
                "r-x"
            }
            .repeat(3),
        );
        let (inode, size) = (entry.offset.0, entry.size);
        console.line(
            theme::PLAIN,
            &format!(
                "0|{name}{mark}|{inode}|{kind}{rights}|0|0|{size}|{accessed}|{modified}|0|{created}"
            ),
        )
    }

    fn shows_findings(&self) -> bool {
        false
    }
}
