//! Gives a kind to each differing byte that the comparison of files and headers does not speak for.
//!
//! The disks are read side by side in [`blocks`]. Each stretch that differs is located on both.
//! Bytes of a partition table are compared field by field, those that are [`covered`] are passed
//! over, and the rest are added up in [`heaps`], one for each kind of place.

mod blocks;
mod covered;
mod heaps;

use std::ops::ControlFlow;

use anyhow::Result;

use super::kind::Kind;
use super::ledger::{Difference, Ledger};
use super::sides::Sides;
use super::structure::{FieldComparer, Structure, Version};
use crate::base::units::{Offset, to_usize};
use crate::base::words::{counted, grouped};
use crate::locate::Atlas;
use crate::locate::location::{Location, What};
use crate::partition::{PartKind, TablePart};
use crate::volume::SLOT;
pub use blocks::Blocks;
use blocks::Stretch;
pub use covered::Covered;
use covered::directory_path;
use heaps::Heaps;

struct Classifier<'a> {
    atlases: Sides<&'a Atlas>,
    covered: &'a Covered,
    heaps: Heaps,
    tables: FieldComparer,
    ledger: &'a mut Ledger,
}

/// `from` is the first byte of the first disk that differs.
pub fn classify(
    atlases: Sides<&Atlas>,
    blocks: &Blocks,
    from: Offset,
    covered: &Covered,
    ledger: &mut Ledger,
) -> Result<()> {
    let mut classifier = Classifier {
        atlases,
        covered,
        heaps: Heaps::default(),
        tables: FieldComparer::new(Kind::Partition),
        ledger,
    };
    blocks.visit_differing(from, |block| {
        classifier.add_block(block)?;
        Ok(ControlFlow::Continue(()))
    })?;
    classifier.heaps.tell(ledger);

    let sizes = blocks.sizes();
    if sizes.differ() {
        let detail = format!(
            "size {} → {}",
            grouped(sizes.first),
            counted(sizes.second, "byte")
        );
        ledger.turn_to(None);
        ledger.tell(Difference::new(Kind::Geometry, None, detail));
    }
    Ok(())
}

impl Classifier<'_> {
    fn add_block(&mut self, block: Stretch) -> Result<()> {
        let atlases = self.atlases;
        let mut rest = block;
        while let Some(same) = rest.first_mismatch() {
            rest = rest.skip(same);
            let places = Sides::try_from_fn(|side| atlases[side].locate(rest.extent(side)))?;
            let stretch = rest.take(uniform_len(places.as_ref()));

            self.add_stretch(stretch, places.as_ref())?;
            rest = rest.skip(stretch.bytes.first.len());
        }
        Ok(())
    }

    fn add_stretch(&mut self, stretch: Stretch, places: Sides<&Location>) -> Result<()> {
        if let Some(parts) = places.map(table_part).both() {
            return self.compare_tables(stretch, parts);
        }
        if !self.covered.speaks_for(places) {
            self.heaps.add(places, stretch.differing_bytes());
        }
        Ok(())
    }

    fn compare_tables(&mut self, stretch: Stretch, parts: Sides<TablePart>) -> Result<()> {
        let records = Sides::try_from_fn(|side| {
            let disk = self.atlases[side].disk();
            let window = stretch.extent(side);
            disk.table.describe(&disk.image, parts[side], window)
        })?;

        let structure = Structure {
            name: parts.first.name(),
            is_backup: is_backup(parts.first),
            origin: parts.first.extent.start,
            versions: Sides::from_fn(|side| Version {
                start: stretch.starts[side],
                bytes: stretch.bytes[side],
                records: &records[side],
            }),
        };
        self.ledger.turn_to(None);
        self.tables.compare(&structure, self.ledger);
        Ok(())
    }
}

/// How many bytes from the start of the places are all one thing on each side.
fn uniform_len(places: Sides<&Location>) -> usize {
    let mut len = places.first.extent.len.min(places.second.extent.len);

    // In a directory, a live slot can lie next to a deleted one.
    if places.map(directory_path).either().is_some() {
        let rest_of_slot = SLOT - places.first.extent.start.0 % SLOT;
        len = len.min(rest_of_slot);
    }
    to_usize(len)
}

fn table_part(place: &Location) -> Option<TablePart> {
    match place.what {
        What::Table(part) => Some(part),
        _ => None,
    }
}

fn is_backup(part: TablePart) -> bool {
    match part.kind {
        PartKind::GptHeader { backup } | PartKind::GptEntries { backup, .. } => backup,
        _ => false,
    }
}
