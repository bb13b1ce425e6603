//! What passes between `probe` and a file system when a volume is opened.

use super::format::{Format, Identity};
use super::geometry::{FsType, Geometry};
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::Offset;

/// How the user wants volumes read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// The code page of short names and labels, which the disk does not record.
    pub codepage: CodePage,
    /// Overrides the width of FAT entries that the boot sector implies.
    pub fs_type: Option<FsType>,
}

/// A file system's reading of its boot sector.
pub struct Opened {
    pub geometry: Geometry,
    pub identity: Identity,
    pub format: Box<dyn Format>,
    /// What is odd in the boot sector. If a backup is in use, the first says why.
    pub findings: Vec<Finding>,
    /// Where the boot sector was read, if not at the start of the volume.
    pub backup_in_use: Option<Offset>,
}
