//! The interface between a file system's own structures and everything else.
//!
//! Geometry, the FAT, chains and paths work alike on every file system here. What does not, which
//! is the header and the form of a directory entry, is behind [`Format`].

use anyhow::Result;

use super::garbage::Likeness;
use super::slots::Slots;
use super::{Entry, Geometry, Region, Usage, Volume};
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset};
use crate::layout::field::Field;
use crate::layout::lesson::Step;
use crate::layout::section::{Annotation, Record};

/// The bytes in a directory slot, on FAT and exFAT alike.
pub const SLOT_LEN: usize = 32;

/// One record of a directory. An entry takes one or more.
pub type Slot = [u8; SLOT_LEN];

/// What the boot sector says besides geometry.
#[derive(Clone, Debug, Default)]
pub struct Identity {
    pub oem_name: Option<String>,
    pub serial: Option<String>,
    /// The boot sector's copy of the label, which is often stale.
    pub boot_label: Option<String>,
    /// The disk does not state its geometry.
    pub geometry_inferred: bool,
    /// Whatever else is worth a line in a summary: a heading and its value.
    pub facts: Vec<(&'static str, String)>,
}

/// What a file system's specification calls the numbers in the shared formulas.
pub struct Terms {
    pub fat_start: &'static str,
    pub fat_size: &'static str,
    pub sector_size: &'static str,
    pub cluster_sectors: &'static str,
}

/// What the first cluster of a directory says about it.
#[derive(Clone, Copy)]
pub struct DirectoryStart {
    /// 0 for the root. `None` where directories do not name their parents.
    pub parent: Option<Cluster>,
}

/// What a slot says about clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stake {
    None,
    Claims {
        first: Cluster,
        is_dir: bool,
        /// The length in bytes, if the clusters are consecutive and have no chain.
        consecutive: Option<u64>,
    },
    /// Only a walk can tell.
    Unknown,
}

/// One file system, as opened on one volume.
///
/// Wherever a method takes an entry and its `slots`, those are the bytes at `Entry::slots`, in the
/// same order.
pub trait Format: Send + Sync {
    /// Reads what the other methods need of the volume's own files. It is called once, before the
    /// volume is handed out, and may itself walk directories.
    fn prepare(&self, _volume: &Volume) -> Result<()> {
        Ok(())
    }

    /// Where the bitmap of used clusters is. `None` if the FAT says which are used.
    fn bitmap(&self, _volume: &Volume) -> Result<Option<Vec<Extent>>> {
        Ok(None)
    }

    /// The records in `window`, which lies `position` bytes into the data of a `Kind::System`
    /// entry.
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

    /// The records in one of the `header_regions`.
    fn describe_header(&self, volume: &Volume, region: &Region) -> Result<Vec<Record>>;

    /// Decodes one field of the boot `sector` that was read at `origin`. `None` if the field is
    /// another file system's, or this variant of the sector lacks it.
    fn boot_field(&self, sector: &[u8], origin: Offset, wanted: Field) -> Option<Annotation>;

    /// Faults in the volume's own structures that opening it does not run into.
    fn audit(&self, volume: &Volume, usage: Usage) -> Result<Vec<Finding>>;

    /// Decodes the next entry into `entry`. False at the end of the directory.
    ///
    /// Every listing spends its time here, so a sound entry must reuse the buffers of `entry` and
    /// allocate nothing.
    fn next_entry(&self, slots: &mut Slots, entry: &mut Entry) -> bool;

    /// What one slot says about clusters. It must count every slot that `next_entry` would take for
    /// an owner, and may count more. `previous` is the slot before it, or zeros.
    fn stake(&self, slot: &Slot, previous: &Slot) -> Stake;

    /// A record for each of the entry's slots, or one for them all if it is garbage.
    fn describe_entry(&self, entry: &Entry, slots: &[Slot]) -> Vec<Record>;

    /// Where the UTF-16 of the entry's long name lies, in the order of the name. Padding may
    /// follow.
    fn name_pieces(&self, entry: &Entry) -> Vec<Extent>;

    /// How like a part of a directory these bytes are. It is asked once or twice for each sector
    /// of a sound directory.
    fn likeness(&self, geometry: &Geometry, slot: &Slot) -> Likeness;

    /// `None` unless these bytes, the start of `cluster`, can be the first of a directory.
    fn directory_start(
        &self,
        geometry: &Geometry,
        cluster: Cluster,
        bytes: &[u8],
    ) -> Option<DirectoryStart>;

    /// Appends the form of `name` in which two names that the file system takes for one are equal.
    fn fold(&self, name: &str, folded: &mut String);

    fn terms(&self) -> Terms;

    /// The steps from the boot sector to the first data sector.
    fn explain_boot(&self, volume: &Volume) -> Result<Vec<Step>>;

    /// How the name is put together and checked. `None` where there is nothing to work out.
    fn explain_name(&self, entry: &Entry, slots: &[Slot]) -> Option<Step>;

    /// Adds how the entry gives the first cluster and the size.
    fn explain_start(&self, entry: &Entry, slots: &[Slot], step: &mut Step);
}
