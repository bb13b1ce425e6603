//! The Sleuth Kit's body file, version 3, which `mactime` turns into a timeline.

use jiff::tz::TimeZone;

use super::form::Form;
use crate::base::time::Stamp;
use crate::query::ls::Row;
use crate::render::Result;
use crate::render::console::Console;
use crate::volume::Attributes;

pub struct BodyfileForm {
    /// For the times that the disk records without a zone.
    zone: TimeZone,
}

impl BodyfileForm {
    pub fn in_local_zone() -> Self {
        Self {
            zone: TimeZone::system(),
        }
    }

    /// Since 1970. The format has 0 for a time that is not known.
    fn seconds(&self, stamp: Stamp) -> i64 {
        let instant = stamp.moment().and_then(|moment| moment.instant(&self.zone));
        instant.map_or(0, |instant| instant.as_second())
    }
}

impl Form for BodyfileForm {
    /// `MD5|name|inode|mode|UID|GID|size|atime|mtime|ctime|crtime`.
    fn row(&mut self, console: &mut Console, row: &Row) -> Result {
        let entry = row.entry;
        if !entry.has_path() {
            return Ok(());
        }

        // mactime decodes %XX in each field.
        let name = row.path.replace('%', "%25").replace('|', "%7C");
        let mark = if row.is_deleted() { " (deleted)" } else { "" };
        let inode = entry.offset.0;

        let kind = if entry.is_dir() { "d/d" } else { "r/r" };
        let is_read_only = entry.attributes.has(Attributes::READ_ONLY);
        let rights = if is_read_only {
            "r-xr-xr-x"
        } else {
            "rwxrwxrwx"
        };

        let digest = row.digest.unwrap_or("0");
        let size = entry.size;
        let accessed = self.seconds(entry.accessed);
        let modified = self.seconds(entry.modified);
        let created = self.seconds(entry.created);
        console.plain_line(&format!(
            "{digest}|{name}{mark}|{inode}|{kind}{rights}|0|0|{size}|{accessed}|{modified}|0|{created}"
        ))
    }

    fn shows_findings(&self, _row: &Row) -> bool {
        false
    }
}
