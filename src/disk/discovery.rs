//! Finds the partition table, and the flash partitions that must be put in order before they are
//! read.

use anyhow::Result;

use super::selection::Selection;
use crate::base::units::{Extent, Offset, to_usize};
use crate::image::{Image, MAX_LEVELLED, least_levelled_size};
use crate::partition::{Contents, Scheme, Table};
use crate::volume::{Probe, Reading, Site, probe_stated, starts_volume};

/// ESP-IDF's wear levelling works in flash pages, so a levelled partition is a whole number of
/// them.
const FLASH_PAGE: u64 = 4096;
/// A volume is taken to leave no more of its partition unused.
const MAX_UNUSED: u64 = 2 << 20;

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
    probe_stated(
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
        let levelled = |extent: Extent| {
            levelled_at(image, extent.start, [extent.len])
                .or_else(|| unstarted_at(image, extent.start, Some(extent.len)))
        };
        let extents = table.partitions.iter().map(|partition| partition.extent);
        return extents.filter_map(levelled).collect();
    }
    Vec::from_iter(levelled_from_first_byte(image, table, volume_size))
}

/// A dump of one partition, which may run on past its end.
fn levelled_from_first_byte(
    image: &Image,
    table: &Table,
    volume_size: Option<u64>,
) -> Option<Extent> {
    let start = Offset(0);
    let ends = table.partitions.iter().map(|it| it.extent.end().0);
    let used = ends.max().or(volume_size);
    if used.is_some_and(|size| size > MAX_LEVELLED) {
        return None;
    }

    if image.is_near(Offset(u64::MAX)) {
        let size = image.size().ok().filter(|&size| size <= MAX_LEVELLED)?;
        levelled_at(image, start, [size]).or_else(|| match table.scheme {
            // FatFs may put an MBR before the volume that it makes.
            Scheme::None | Scheme::Mbr => levelled_of_unknown_size(image, start, used),
            _ => None,
        })
    } else if table.scheme == Scheme::None {
        levelled_of_unknown_size(image, start, volume_size)
    } else {
        None
    }
}

/// Tries every size that `used` bytes of data, or without those the largest flash chip, leave
/// possible. On an image that ends with its data, that is one read past the end.
fn levelled_of_unknown_size(image: &Image, start: Offset, used: Option<u64>) -> Option<Extent> {
    let sizes = match used.map(least_levelled_size) {
        Some(least) => least..=least + MAX_UNUSED,
        None => 0..=MAX_LEVELLED,
    };
    levelled_at(image, start, sizes.step_by(to_usize(FLASH_PAGE)))
        .or_else(|| unstarted_at(image, start, None))
}

/// A partition that the driver has not written to, told by a volume in its second page. Without a
/// `size`, it is taken to be as small as can be.
fn unstarted_at(image: &Image, start: Offset, size: Option<u64>) -> Option<Extent> {
    let volume_size = image
        .volume_size(start + FLASH_PAGE)
        .filter(|&size| size <= MAX_LEVELLED)?;
    let partition = Extent::new(start, size.unwrap_or(least_levelled_size(volume_size)));
    image.is_levelling_unstarted(partition).then_some(partition)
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
