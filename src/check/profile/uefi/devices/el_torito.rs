//! An ISO as EDK2's `ElTorito.c` reads it: on a disk too, and whatever an entry's platform.

use anyhow::Result;

use super::mbr;
use super::offer::{Drive, Offer};
use crate::base::units::Extent;
use crate::check::profile::uefi::codes::TABLE;
use crate::partition::el_torito::{BLOCK, Catalogue, Validation};

/// True if the catalogue gives EDK2 a boot image.
pub fn offer(drive: Drive, offer: &mut Offer) -> Result<bool> {
    if drive.block_size > BLOCK {
        return Ok(false);
    }
    let Some(catalogue) = Catalogue::find(drive.image)? else {
        return Ok(false);
    };
    if catalogue.validation() != Validation::Sound {
        let message = "EDK2 ignores a boot catalogue whose validation entry is wrong; \
                       make the ISO again";
        offer.withhold(drive.extent, TABLE.at(catalogue.extent.start, message));
        return Ok(false);
    }

    // Only one of the drive's blocks is looked at.
    let seen = catalogue.extent.take(drive.block_size);
    let mut has_image = false;
    for entry in catalogue.entries() {
        let start = entry.image_start();
        let extent = match entry.edk2_size() {
            Some(size) => Extent::new(start, size),
            None => Extent::between(start, catalogue.volume_end),
        };

        if !entry.is_bootable() {
            let message = "EDK2 skips a boot image that is not marked as bootable; \
                           make the ISO again";
            offer.withhold(extent.take(BLOCK), TABLE.at(entry.at, message));
        } else if seen.contains(entry.at) {
            has_image = true;
            // The image of a hard disk has an MBR.
            if !mbr::offer(drive.part(extent), offer)? {
                offer.devices.push(extent);
            }
        }
    }

    if has_image {
        let message = "EDK2 goes by the ISO's boot catalogue, which does not list the volume; \
                       add it with xorriso's -e, or remove an old ISO with wipefs";
        offer.withhold(drive.extent, TABLE.at(catalogue.extent.start, message));
    }
    Ok(has_image)
}
