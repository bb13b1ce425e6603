//! One pass over stretches of the disk, a block at a time, which passes over holes.

use std::ops::ControlFlow;

use anyhow::Result;

use super::needle::{Encoding, Found, Needle, Scratch};
use crate::base::units::{Extent, Offset, to_usize};
use crate::base::watch::{Progress, Stage};
use crate::base::workers;
use crate::image::{Buffer, Image};
use crate::locate::Atlas;

/// Small enough to stay in a core's own cache while it is searched three times.
const BLOCK: u64 = 256 << 10;
/// How many blocks the threads share before their matches are passed on.
const BATCH: usize = 256;
/// The matches of a block with more are not kept, but found again when its turn comes.
const MOST_KEPT: usize = 1024;
/// An assertion looks one byte behind or ahead.
const LOOK: u64 = 1;
/// A cut container can claim any size, all of it unreadable.
const MAX_UNREADABLE: u64 = 4 << 30;

/// A match in the bytes as they lie on the disk.
pub struct Spot {
    pub extent: Extent,
    pub term: usize,
    pub encoding: Encoding,
    pub needs_file_start: bool,
}

type Visit<'a> = &'a mut dyn FnMut(Spot) -> Result<ControlFlow<()>>;

/// Visits the matches in order. Returns why the first read failed, if one did.
pub fn sweep(
    atlas: &Atlas,
    needle: &Needle,
    areas: &[Extent],
    visit: Visit,
) -> Result<Option<String>> {
    let image = &atlas.disk().image;
    let total = areas.iter().map(|area| area.len).sum();
    let progress = atlas.watch().begin(Stage::Searching, Some(total));
    let new_searcher = || Searcher {
        image,
        needle,
        scratch: needle.scratch(),
        buffer: Buffer::default(),
    };

    let mut blocks = Blocks {
        image,
        needle,
        areas,
        done: Offset(0),
        skips_holes: !needle.is_in(&vec![0; needle.reach]),
    };
    let mut own_searcher = new_searcher();
    let mut first_failure = None;
    let mut unreadable = 0;
    let mut last_end = Offset(0);

    while unreadable < MAX_UNREADABLE {
        let batch = blocks.next_batch(&progress)?;
        if batch.is_empty() {
            break;
        }
        let results = workers::map_with(&batch, new_searcher, |searcher, &block| {
            searcher
                .spots_in(block)
                .map(|spots| (spots.len() <= MOST_KEPT).then_some(spots))
        });

        for (block, result) in batch.into_iter().zip(results) {
            progress.add(block.len)?;
            let spots =
                result.and_then(|kept| kept.map_or_else(|| own_searcher.spots_in(block), Ok));
            let spots = spots.unwrap_or_else(|error| {
                first_failure.get_or_insert(format!("{error:#}"));
                unreadable += block.len;
                Vec::new()
            });

            // A match may reach into the next block, which finds its end again.
            for spot in spots {
                if spot.extent.start < last_end {
                    continue;
                }
                last_end = spot.extent.end();
                if visit(spot)?.is_break() {
                    return Ok(first_failure);
                }
            }
        }
    }
    Ok(first_failure)
}

struct Searcher<'a> {
    image: &'a Image,
    needle: &'a Needle,
    scratch: Scratch,
    buffer: Buffer,
}

impl Searcher<'_> {
    /// The matches that start in the block.
    fn spots_in(&mut self, block: Extent) -> Result<Vec<Spot>> {
        let window = Extent::between(
            block.start.back(LOOK),
            block.end() + self.needle.reach as u64 + LOOK,
        );
        let bytes = self.image.read_bulk(window, &mut self.buffer)?;

        let first = to_usize(block.start - window.start).min(bytes.len());
        let all = self.needle.find_all(
            bytes,
            window.start.0,
            first..first + to_usize(block.len),
            &mut self.scratch,
        );
        let spot = |found: Found| Spot {
            extent: Extent::new(
                window.start + found.range.start as u64,
                found.range.len() as u64,
            ),
            term: found.term,
            encoding: found.encoding,
            needs_file_start: found.needs_file_start,
        };
        Ok(all.into_iter().map(spot).collect())
    }
}

struct Blocks<'a> {
    image: &'a Image,
    areas: &'a [Extent],
    done: Offset,
    needle: &'a Needle,
    /// Zeros alone cannot match.
    skips_holes: bool,
}

impl Blocks<'_> {
    /// Past a hole or a repeated word that has no match, but for its end, where one may start.
    fn next_worth_reading(&self, from: Offset) -> Offset {
        const WORD: u64 = 4;

        let reach = self.needle.reach as u64;
        let mut end = if self.skips_holes {
            self.image.next_data(from)
        } else {
            from
        };

        let end_of_fill = self.image.end_of_fill(from);
        if end_of_fill - from > BLOCK
            && let Ok(sample) = self.image.peek(Extent::new(from, reach + 2 * WORD))
            && !self.needle.is_in(&sample)
        {
            end = end.max(end_of_fill);
        }
        end.back(reach).max(from)
    }

    fn next_batch(&mut self, progress: &Progress) -> Result<Vec<Extent>> {
        let mut batch = Vec::new();
        while batch.len() < BATCH
            && let Some((&area, later)) = self.areas.split_first()
        {
            let from = self.done.max(area.start);
            let start = self.next_worth_reading(from).min(area.end());
            progress.add(start - from)?;

            let block = Extent::between(start, area.end()).take(BLOCK);
            self.done = block.end();
            if block.len == 0 {
                self.areas = later;
            } else {
                batch.push(block);
            }
        }
        Ok(batch)
    }
}
