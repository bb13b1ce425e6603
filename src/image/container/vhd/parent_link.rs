//! What the header of a differencing VHD says about its parent, and whether a file is that parent.

use std::ops::Range;
use std::time::UNIX_EPOCH;

use anyhow::{Result, ensure};

use super::footer::{self, Footer, NAME};
use crate::base::code;
use crate::base::units::to_usize;
use crate::image::container::parent::{has_changed, utf16};
use crate::image::header::{Number, be32, until_nul};
use crate::image::remarks::Remarks;
use crate::image::source::Shared;
use crate::layout::field::guid;

const PARENT_UUID: Range<usize> = 40..56;
const PARENT_TIME_STAMP: Number = be32(56);
const PARENT_NAME: Range<usize> = 64..576;
const LOCATORS: Range<usize> = 576..768;

mod locator {
    use crate::image::header::{Number, be32, be64};

    pub const SIZE: usize = 24;
    pub const DATA_LENGTH: Number = be32(8);
    pub const DATA_OFFSET: Number = be64(16);
    /// The longest path of Windows, in bytes.
    pub const MAX_DATA_LENGTH: u64 = 64 << 10;

    /// An entry starts with one of these codes.
    pub const WINDOWS_RELATIVE: &[u8] = b"W2ru";
    pub const WINDOWS_ABSOLUTE: &[u8] = b"W2ku";
    pub const FILE_URL: &[u8] = b"MacX";
}

/// Time stamps count seconds from the start of the year 2000, which is this in Unix time.
const EPOCH: u64 = 946_684_800;
/// A FAT volume keeps the times of files to this many seconds.
const TIME_GRAIN: u64 = 2;
/// Some writers take local time for a stamp. That explains no larger difference than this.
const TIME_ZONE_SLACK: u64 = 26 * 60 * 60;

/// Where the parent was, the best first. A locator that cannot be read is passed over.
pub fn paths(file: &Shared, header: &[u8]) -> Vec<String> {
    use locator::{FILE_URL, WINDOWS_ABSOLUTE, WINDOWS_RELATIVE};

    let mut paths = Vec::new();
    for code in [WINDOWS_RELATIVE, WINDOWS_ABSOLUTE, FILE_URL] {
        let mut entries = header[LOCATORS].chunks(locator::SIZE);
        let Some(entry) = entries.find(|entry| entry.starts_with(code)) else {
            continue;
        };

        let len = locator::DATA_LENGTH.of(entry).min(locator::MAX_DATA_LENGTH);
        let data = file.read_exact_vec(locator::DATA_OFFSET.of(entry), to_usize(len), NAME);
        let data = data.unwrap_or_default();
        paths.push(match code {
            FILE_URL => String::from_utf8_lossy(until_nul(&data)).into_owned(),
            // Unlike all else in the format, these are little-endian.
            _ => utf16(&data, u16::from_le_bytes),
        });
    }

    paths.push(utf16(&header[PARENT_NAME], u16::from_be_bytes));
    paths.retain(|path| !path.is_empty());
    paths
}

/// A file that was opened as the parent.
pub struct Parent<'p> {
    pub name: &'p str,
    pub file: &'p Shared,
    pub footer: &'p Footer,
}

impl Parent<'_> {
    /// Fails if it is another disk than the child with this `header` was made from.
    pub fn ensure_same_disk(&self, header: &[u8]) -> Result<()> {
        let recorded = guid(&header[PARENT_UUID]);
        let found = self.footer.uuid();
        ensure!(
            recorded == found,
            has_changed(self.name, "UUID", &recorded, &found)
        );
        Ok(())
    }

    /// Writing to a VHD leaves its UUID as it is, so only times can tell. A child records the time
    /// of the parent's file, which a copy loses, or the stamp in its footer, or nothing.
    pub fn weigh_times(&self, header: &[u8], child: &Shared, remarks: &Remarks) {
        let name = self.name;
        let recorded = PARENT_TIME_STAMP.of(header);
        let in_footer = self.footer.get(footer::TIME_STAMP);
        if recorded != 0 && in_footer > recorded + TIME_ZONE_SLACK {
            remarks.doubt(format!(
                "its backing file {name} has a later time stamp than it had"
            ));
            return;
        }

        let written = time_stamp(self.file);
        let is_as_recorded = written.is_some_and(|time| time.abs_diff(recorded) <= TIME_GRAIN);
        let records_no_file_time = recorded == 0 || recorded == in_footer;
        let is_older = written <= time_stamp(child);
        let is_unchanged = is_as_recorded || (records_no_file_time && is_older);
        if !is_unchanged {
            remarks.add(code::CONTAINER_PARENT.says(format!(
                "the backing file {name} was copied or written to after its child was made"
            )));
        }
    }
}

/// When the host says that the file was last written.
fn time_stamp(file: &Shared) -> Option<u64> {
    let since_1970 = file.modified()?.duration_since(UNIX_EPOCH).ok()?;
    since_1970.as_secs().checked_sub(EPOCH)
}
