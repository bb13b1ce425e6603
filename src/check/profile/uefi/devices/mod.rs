//! The stretches of a disk that EDK2's partition driver, `PartitionDxe`, offers to its FAT driver.
//!
//! It tries GPT, El Torito and MBR in that order, and keeps the first that it accepts. If it
//! accepts none, the whole disk is offered.

mod el_torito;
mod gpt;
mod mbr;
mod offer;

use anyhow::Result;

use crate::base::units::{Extent, Offset};
use crate::disk::Disk;
use crate::partition::el_torito::BLOCK;
use offer::Drive;
pub use offer::Offer;

/// What the image is written to.
#[derive(Clone, Copy)]
pub enum Medium {
    Disk,
    Cd,
}

impl Medium {
    pub fn name(self) -> &'static str {
        match self {
            Self::Disk => "a disk",
            Self::Cd => "a CD",
        }
    }
}

pub fn offer(disk: &Disk, medium: Medium) -> Result<Offer> {
    let mut offer = Offer::default();
    let image = &disk.image;
    let whole = Extent::new(Offset(0), image.size()?);

    if let Some(start) = disk.selection.offset {
        offer.devices.push(Extent::between(start, whole.end()));
        return Ok(offer);
    }

    let block_size = match medium {
        Medium::Disk => disk.table.sector_size,
        Medium::Cd => BLOCK,
    };
    let drive = Drive {
        image,
        extent: whole,
        block_size,
    };

    let is_partitioned = gpt::offer(drive, disk.table.scheme, &mut offer)?
        || el_torito::offer(drive, &mut offer)?
        || mbr::offer(drive, &mut offer)?;
    if !is_partitioned {
        offer.devices.push(whole);
    }
    Ok(offer)
}
