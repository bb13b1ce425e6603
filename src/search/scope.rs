//! The part of a disk that is searched.

use anyhow::Result;

use crate::base::cover::Cover;
use crate::base::units::{Extent, Offset};
use crate::disk::{Candidate, Disk};
use crate::volume::{Entry, Volume};

pub struct Scope<'d> {
    /// A match counts if it starts in these bytes.
    pub(super) cover: Cover,
    /// Those whose files may have a match across fragments.
    pub(super) volumes: Vec<&'d Volume>,
    /// The one file that is searched, if it is one. Its slack is no part of it.
    pub(super) file: Option<Entry>,
}

impl<'d> Scope<'d> {
    /// The whole disk, whatever is selected of it.
    pub fn of_disk(disk: &'d Disk) -> Result<Self> {
        let all = Extent::new(Offset(0), disk.image.size()?);
        Ok(Self::of_extents(
            vec![all],
            volumes_among(disk, disk.candidates.iter())?,
        ))
    }

    /// These bytes of the selected part of the disk.
    pub fn of_extent(disk: &'d Disk, extent: Extent) -> Result<Self> {
        Ok(Self::of_extents(
            vec![extent],
            volumes_among(disk, disk.selected())?,
        ))
    }

    pub fn of_file(volume: &'d Volume, entry: &Entry, extents: Vec<Extent>) -> Self {
        Self {
            file: Some(entry.clone()),
            ..Self::of_extents(extents, vec![volume])
        }
    }

    pub fn of_extents(extents: Vec<Extent>, volumes: Vec<&'d Volume>) -> Self {
        Self {
            cover: Cover::of(extents),
            volumes,
            file: None,
        }
    }
}

fn volumes_among<'d>(
    disk: &'d Disk,
    candidates: impl Iterator<Item = &'d Candidate>,
) -> Result<Vec<&'d Volume>> {
    let mut volumes = Vec::new();
    for candidate in candidates {
        volumes.extend(disk.volume_of(candidate)?);
    }
    Ok(volumes)
}
