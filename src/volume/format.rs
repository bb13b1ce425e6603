//! The interface between a file system's own structures and everything else.

use anyhow::Result;

use super::slots::Slots;
use super::{Entry, Geometry, Region, Usage, Volume};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset};
use crate::layout::field::Field;
use crate::layout::lesson::Step;
use crate::layout::section::Record;

/// What the boot sector says besides geometry.
#[derive(Clone, Debug, Default)]
pub struct Identity {
    pub oem_name: Option<String>,
    pub serial: Option<String>,
    pub boot_label: Option<String>,
    /// The disk does not state its geometry.
    pub geometry_inferred: bool,
    /// Whatever else is worth a line in `info`.
    pub facts: Vec<(&'static str, String)>,
}

/// What a file system's specification calls the numbers in the shared formulas.
pub struct Terms {
    pub fat_start: &'static str,
    pub fat_size: &'static str,
    pub sector_size: &'static str,
    pub cluster_sectors: &'static str,
}

#[derive(Clone, Copy)]
pub struct DirectoryStart {
    /// 0 for the root. `None` where directories do not name their parents.
    pub parent: Option<Cluster>,
}

pub trait Format: Send + Sync {
    /// Reads what the other methods need of the volume's own files.
    fn prepare(&self, _volume: &Volume) -> Result<()> {
        Ok(())
    }

    /// Where the bitmap of used clusters is. `None` if the FAT says which are used.
    fn bitmap(&self, _volume: &Volume) -> Result<Option<Vec<Extent>>> {
        Ok(None)
    }

    /// The records in `window`, which lies `position` bytes into the data of a `Kind::System` entry.
    fn describe_system(
        &self,
        _volume: &Volume,
        _entry: &Entry,
        _position: u64,
        _window: Extent,
    ) -> Result<Vec<Record>> {
        Ok(Vec::new())
    }

    /// The structures before the first FAT, in any order.
    fn header_regions(&self, geometry: &Geometry) -> Vec<Region>;

    fn describe_header(&self, volume: &Volume, region: &Region) -> Result<Vec<Record>>;

    /// Faults in the volume's own structures that opening it does not run into.
    fn audit(&self, volume: &Volume, usage: Usage) -> Result<Vec<Finding>>;

    /// Decodes the next entry into `entry`, reusing its buffers. False at the end of the directory.
    fn next_entry(&self, slots: &mut Slots, entry: &mut Entry) -> bool;

    /// A record for each of the entry's slots, whose bytes are given in the same order.
    fn describe_entry(&self, entry: &Entry, slots: &[[u8; 32]]) -> Vec<Record>;

    /// True if these bytes, the start of a cluster, read as directory entries.
    fn looks_like_directory(&self, bytes: &[u8]) -> bool;

    /// `None` unless these bytes, the start of `cluster`, can be the first of a directory.
    fn directory_start(&self, cluster: Cluster, bytes: &[u8]) -> Option<DirectoryStart>;

    /// Appends the form of `name` in which two names that the file system takes for one are equal.
    fn fold(&self, name: &str, folded: &mut String);

    fn terms(&self) -> Terms;

    /// From the boot sector to the first data sector.
    fn explain_boot(&self, volume: &Volume) -> Result<Vec<Step>>;

    /// How the name is put together and checked. `None` where there is nothing to work out.
    fn explain_name(&self, entry: &Entry, slots: &[[u8; 32]]) -> Option<Step>;

    /// Adds how the entry gives the first cluster and the size.
    fn explain_start(&self, entry: &Entry, slots: &[[u8; 32]], step: &mut Step);
}

/// `1234-ABCD`.
pub fn serial(number: u64) -> String {
    format!("{:04X}-{:04X}", number >> 16, number & 0xFFFF)
}

pub fn impossible(field: Field, sector: &[u8], origin: Offset, due: &str) -> Finding {
    let found = field.u64(sector);
    let message = format!("{} is {found}, where {due} is due", field.name);
    code::BOOT_FIELD
        .at(field.offset(origin), message)
        .versus(due, found)
}

#[inline]
pub fn fold_by_unicode(name: &str, folded: &mut String) {
    if name.is_ascii() {
        let start = folded.len();
        folded.push_str(name);
        return folded[start..].make_ascii_uppercase();
    }
    // Windows maps one character to one, so ß stays apart from SS, and the dotless i from I.
    folded.extend(name.chars().map(
        |c| match (c.to_uppercase().len(), c.to_uppercase().next()) {
            (1, Some(upper)) if upper.is_ascii() == c.is_ascii() => upper,
            _ => c,
        },
    ));
}
