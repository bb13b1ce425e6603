//! What the table of readers says of flags.

use crate::base::words::counted;

pub const FATFS_DEFAULTS: &str =
    "FatFs is judged by its defaults, with long names on. For your build, give --ffconf ffconf.h.";

/// For the misread paths that the table has no room for.
pub fn more_misread(count: u64) -> String {
    format!("{}; see --json", counted(count, "more path"))
}
