//! Finds the partition table, and the flash partitions that must be put in order before they are read.

use anyhow::Result;

use super::Selection;
use crate::base::units::{Extent, Offset};
use crate::image::{Image, MAX_LEVELLED};
use crate::partition::{Contents, Scheme, Table};
use crate::volume::{Probe, Reading, Site, probe, starts_volume};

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

impl Contents for Image {
    fn starts_volume(&self, offset: Offset) -> bool {
        starts_volume(self, offset)
    }

    fn volume_size(&self, offset: Offset) -> Option<u64> {
        if let Ok(Probe::Volume(volume)) = probe_at(self, offset) {
            Some(volume.geometry.extent().len)
        } else {
            None
        }
    }
}

fn read_table(image: &Image) -> Result<Table> {
    let mut table = Table::read(image, starts_volume(image, Offset(0)), image)?;
    if table.scheme == Scheme::None {
        match probe_at(image, Offset(0))? {
            Probe::Volume(volume) => {
                return Ok(Table {
                    sector_size: volume.geometry.sector_size,
                    ..table
                });
            }
            Probe::Blank | Probe::Unknown => table = Table::read_remains(image)?.unwrap_or(table),
            _ => {}
        }
    }
    // Where these bytes cannot be read, whatever needs them says so.
    let _ = table.add_boot_images(image, image);
    Ok(table)
}

/// The wear-levelled partitions. A volume larger than any flash chip rules one out without a further read.
fn levelled(image: &Image, table: &Table, selection: Selection) -> Vec<Extent> {
    let start = selection.offset.unwrap_or_default();
    let sized = |start, sizes: &mut dyn Iterator<Item = u64>| {
        image
            .levelled_size(start, sizes)
            .map(|size| Extent::new(start, size))
    };
    let volume = image.volume_size(start);
    match table.scheme {
        _ if volume.is_some_and(|size| size > MAX_LEVELLED) => Vec::new(),
        Scheme::Esp if selection.offset.is_none() => table
            .partitions
            .iter()
            .filter_map(|each| sized(each.extent.start, &mut [each.extent.len].into_iter()))
            .collect(),
        Scheme::Mbr | Scheme::Gpt | Scheme::ElTorito
            if selection.offset.is_none()
                && table
                    .partitions
                    .iter()
                    .any(|each| each.extent.end().0 > MAX_LEVELLED) =>
        {
            Vec::new()
        }
        _ if selection.offset.is_none() && image.is_near(Offset(u64::MAX)) => {
            sized(start, &mut image.size().into_iter())
                .into_iter()
                .collect()
        }
        Scheme::Mbr | Scheme::Gpt | Scheme::ElTorito if selection.offset.is_none() => Vec::new(),
        // Its size is not known, but its state and configuration follow soon after its volume.
        _ => {
            let sizes = volume.map_or(0..MAX_LEVELLED, |size| {
                size.next_multiple_of(4096)..size + (2 << 20)
            });
            sized(start, &mut sizes.step_by(4096)).into_iter().collect()
        }
    }
}

pub fn discover(mut image: Image, selection: Selection) -> Result<(Image, Table)> {
    let mut table = read_table(&image)?;
    for partition in levelled(&image, &table, selection) {
        image = image.without_levelling(partition)?;
        if partition.start == Offset(0) {
            table = read_table(&image)?;
        }
    }
    Ok((image, table))
}
