//! The named parts of a volume.

use crate::base::units::Extent;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegionKind {
    Boot,
    BackupBoot,
    FsInfo,
    /// Another structure before the FAT.
    Header,
    /// Sectors before the FAT that hold no structure.
    Reserved,
    /// Counted from 0.
    Fat(u32),
    /// The root directory of FAT12 and FAT16, which lies outside the clusters.
    Root,
    /// All of the clusters.
    Data,
    /// Sectors after the first FAT that belong to nothing.
    Unused,
}

impl RegionKind {
    /// A structure with fields, before the FAT.
    pub fn is_header(self) -> bool {
        matches!(
            self,
            Self::Boot | Self::BackupBoot | Self::FsInfo | Self::Header
        )
    }
}

#[derive(Clone, Debug)]
pub struct Region {
    pub extent: Extent,
    pub kind: RegionKind,
    /// For showing only; `kind` says what it is.
    pub name: String,
}

impl Region {
    pub fn new(extent: Extent, kind: RegionKind, name: impl Into<String>) -> Self {
        Self {
            extent,
            kind,
            name: name.into(),
        }
    }
}
