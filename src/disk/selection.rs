//! Which volume of a disk the user wants read, and how.

use super::Former;
use crate::base::units::Offset;
use crate::volume::Reading;

/// The default takes every volume as the disk describes it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    pub partition: Option<u32>,
    /// A disk without a table stands for any partition.
    pub or_bare: bool,
    /// An extended partition may be picked, although it holds no volume.
    pub or_extended: bool,
    /// The one volume starts here, whatever the table says.
    pub offset: Option<Offset>,
    /// The copy of the FAT to read, counted from 1.
    pub fat: Option<u32>,
    /// Not the volume that is there now, but one that a search of the site finds.
    pub former: Option<Former>,
    pub reading: Reading,
}

impl Selection {
    pub fn picks_one(&self) -> bool {
        self.partition.is_some() || self.offset.is_some()
    }
}
