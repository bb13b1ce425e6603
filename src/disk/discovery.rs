//! Finds the partition table, and the flash partitions that must be put in order before they are
//! read.

use anyhow::Result;

use super::selection::Selection;
use crate::base::units::{Extent, Offset, to_usize};
use crate::image::{Image, MAX_LEVELLED};
use crate::partition::{Contents, Scheme, Table};
use crate::volume::{Probe, Reading, Site, probe, starts_volume};

/// ESP-IDF's wear levelling works in flash pages, so a levelled partition is a whole number of
/// them.
const FLASH_PAGE: u64 = 4096;
/// The levelling's state and configuration follow the volume within this many bytes.
const LEVELLING_OVERHEAD: u64 = 2 << 20;

impl Contents for Image {
    fn starts_volume(&self, offset: Offset) -> bool {
        starts_volume(self, offset)
    }

    fn volume_size(&self, offset: Offset) -> Option<u64> {
        match probe_at(self, offset) {
            Ok(Probe::Volume(volume)) => Some(volume.geometry.extent().len),
            _ => None,
        }
    }
}

/// Returns the image with its wear levelling undone, and its table.
pub fn discover(mut image: Image, selection: Selection) -> Result<(Image, Table)> {
    let mut table = read_table(&image)?;
    for partition in levelled_partitions(&image, &table, selection) {
        image = image.without_levelling(partition)?;

        // Sector 0 may have been another page until now.
        if partition.start == Offset(0) {
            table = read_table(&image)?;
        }
    }
    Ok((image, table))
}

fn probe_at(image: &Image, start: Offset) -> Result<Probe> {
    probe(
        image,
        Site {
            start,
            ..Site::default()
        },
        Reading::default(),
    )
}

fn read_table(image: &Image) -> Result<Table> {
    let volume_first = starts_volume(image, Offset(0));
    let mut table = Table::read(image, volume_first, image)?;

    if table.scheme == Scheme::None {
        match probe_at(image, Offset(0))? {
            // A bare volume's sectors are the disk's.
            Probe::Volume(volume) => {
                table.sector_size = volume.geometry.sector_size;
                return Ok(table);
            }
            Probe::Blank | Probe::Unknown => table = Table::read_remains(image)?.unwrap_or(table),
            _ => {}
        }
    }

    // Where these bytes cannot be read, whatever needs them says so.
    let _ = table.add_boot_images(image, image);
    Ok(table)
}

/// Looks as little as it can, since a look at the end of a stream unpacks all of it.
fn levelled_partitions(image: &Image, table: &Table, selection: Selection) -> Vec<Extent> {
    let start = selection.offset.unwrap_or_default();
    let volume_size = image.volume_size(start);
    if volume_size.is_some_and(|size| size > MAX_LEVELLED) {
        return Vec::new();
    }
    if selection.offset.is_some() {
        return Vec::from_iter(levelled_of_unknown_size(image, start, volume_size));
    }

    if table.scheme == Scheme::Esp {
        let extents = table.partitions.iter().map(|partition| partition.extent);
        return extents
            .filter_map(|extent| levelled_at(image, extent.start, [extent.len]))
            .collect();
    }

    let is_larger_than_flash = table
        .partitions
        .iter()
        .any(|partition| partition.extent.end().0 > MAX_LEVELLED);
    let size_is_at_hand = image.is_near(Offset(u64::MAX));
    let whole_disk = if is_larger_than_flash {
        None
    } else if size_is_at_hand {
        levelled_at(image, start, image.size())
    } else if table.scheme == Scheme::None {
        levelled_of_unknown_size(image, start, volume_size)
    } else {
        None
    };
    Vec::from_iter(whole_disk)
}

/// Tries every size that the volume, or without one the largest flash chip, leaves possible.
fn levelled_of_unknown_size(
    image: &Image,
    start: Offset,
    volume_size: Option<u64>,
) -> Option<Extent> {
    let sizes = match volume_size {
        Some(size) => size.next_multiple_of(FLASH_PAGE)..size + LEVELLING_OVERHEAD,
        None => 0..MAX_LEVELLED,
    };
    levelled_at(image, start, sizes.step_by(to_usize(FLASH_PAGE)))
}

fn levelled_at(
    image: &Image,
    start: Offset,
    sizes: impl IntoIterator<Item = u64>,
) -> Option<Extent> {
    image
        .levelled_size(start, sizes)
        .map(|size| Extent::new(start, size))
}
