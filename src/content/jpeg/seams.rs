//! Weighs how well each block joins the one above it.
//!
//! A Huffman decoder soon falls into step with another picture's data, so a wrong turn often
//! breaks no rule. But for one row of blocks the picture no longer meets the row above. How large a
//! step is usual is learnt from the picture itself: each block is compared with the block above,
//! and with one further along that row, which stands in for a stranger.

use std::sync::Arc;

use super::blocks::VERTICAL;

const ROUGHNESSES: usize = 8;
const STEPS: usize = 16;
/// How many blocks along the row the stranger stands, if the picture is wide enough.
const STRANGER_DISTANCE: usize = 48;
/// Edges are measured in this fraction of the DC quantiser's step.
const UNIT: i32 = 16;

/// What each vertical frequency adds to the mean of a block's top edge, in 256ths of what the DC
/// adds: the square root of 2 times its cosine, carried on from the first two rows to the border.
const AT_EDGE: [i32; 7] = [372, 384, 393, 384, 342, 261, 141];

/// The mean levels along a block's upper and lower border.
#[derive(Clone, Copy, Default)]
pub struct Edges {
    top: i32,
    bottom: i32,
    /// How much the level varies between them.
    roughness: u32,
}

impl Edges {
    /// With no more than its mean, a block is taken to be as rough as its step from the last one.
    pub fn flat(dc: i32, last: i32) -> Edges {
        let roughness = (dc.abs_diff(last) + 2) * UNIT.unsigned_abs();
        Edges {
            top: dc * UNIT,
            bottom: dc * UNIT,
            roughness,
        }
    }

    /// In a scan without levels, a busy block is still likely to lie under a busy one.
    pub fn busy(nonzero: u64) -> Edges {
        let count = nonzero.count_ones();
        let level = count.cast_signed() * UNIT;
        Edges {
            top: level,
            bottom: level,
            roughness: 2 * (level + UNIT).unsigned_abs(),
        }
    }

    #[inline(always)]
    pub fn new(dc: i32, vertical: [i16; 7], weights: &[i16; 7]) -> Edges {
        let terms: [i32; 7] =
            std::array::from_fn(|at| i32::from(vertical[at]) * i32::from(weights[at]));
        let odd = terms[0] + terms[2] + terms[4] + terms[6];
        let even = terms[1] + terms[3] + terms[5];
        Edges {
            top: dc * UNIT + even + odd,
            bottom: dc * UNIT + even - odd,
            roughness: odd.unsigned_abs() + even.unsigned_abs(),
        }
    }

    /// The weights for `new`, small enough that no sum overflows.
    pub fn weights(quantiser: &[u16; 64]) -> [i16; 7] {
        let dc_step = i32::from(quantiser[0].max(1));
        std::array::from_fn(|at| {
            let weight = AT_EDGE[at] * i32::from(quantiser[VERTICAL[at]]) * UNIT / (256 * dc_step);
            i16::try_from(weight.min(2047)).unwrap_or_default()
        })
    }

    /// The cell of the tables for this block under `above`: both measures go by octaves.
    #[inline(always)]
    fn cell(self, above: Edges) -> usize {
        let octave = |value: u32| (2 * (value / 8) + 1).ilog2() as usize;
        let roughness = octave((self.roughness + above.roughness) / 4).min(ROUGHNESSES - 1);
        let step = octave(self.top.abs_diff(above.bottom)).min(STEPS - 1);
        roughness * STEPS + step
    }
}

type Cells<T> = [T; ROUGHNESSES * STEPS];

/// One component's last row of blocks, and what its seams have been like.
#[derive(Clone)]
pub struct Seams {
    above: Vec<Edges>,
    stranger_distance: usize,
    neighbours: Cells<u32>,
    strangers: Cells<u32>,
    /// The logarithm of how much likelier each cell is for a neighbour than for a stranger.
    odds: Arc<Cells<f32>>,
    seen: u64,
    next_lesson: u64,
}

impl Seams {
    pub fn new(columns: usize) -> Seams {
        Seams {
            above: vec![Edges::default(); columns],
            stranger_distance: STRANGER_DISTANCE.min(columns / 2),
            neighbours: [0; _],
            strangers: [0; _],
            odds: Arc::new([0.0; _]),
            seen: 0,
            next_lesson: 0,
        }
    }

    #[inline(always)]
    pub fn put(&mut self, column: usize, block: Edges) {
        if let Some(place) = self.above.get_mut(column) {
            *place = block;
        }
    }

    /// Puts a block in its place, and returns the evidence that it belongs there.
    #[inline(always)]
    pub fn join(&mut self, column: usize, row: usize, block: Edges) -> f32 {
        let columns = self.above.len();
        if column >= columns {
            return 0.0;
        }
        let above = std::mem::replace(&mut self.above[column], block);
        if row == 0 {
            return 0.0;
        }
        if self.seen >= self.next_lesson {
            self.learn();
        }
        self.seen += 1;

        let cell = block.cell(above);
        if self.seen < EAGER_BLOCKS || (column + row).is_multiple_of(8) {
            let along = column + self.stranger_distance;
            let stranger = self.above[if along < columns {
                along
            } else {
                along - columns
            }];
            self.neighbours[cell] += 1;
            self.strangers[block.cell(stranger)] += 1;
        }
        self.odds[cell]
    }

    /// Renews the odds. It is done ever more rarely, so that a wrong turn is judged by what came
    /// before it and does not become the usual.
    #[cold]
    fn learn(&mut self) {
        let mut odds = [0.0; ROUGHNESSES * STEPS];
        for (cell, odds) in odds.iter_mut().enumerate() {
            // Before anything is known, a step far beyond the roughness speaks for a stranger.
            let excess = (cell % STEPS) as f32 - (cell / STEPS) as f32 - PRESUMED_STEP;
            let presumed = (-excess).clamp(-4.0, 0.5).exp();
            let neighbours = self.neighbours[cell] as f32 + PRESUMED_COUNT * presumed;
            let strangers = self.strangers[cell] as f32 + PRESUMED_COUNT;
            *odds = (neighbours / strangers).ln().clamp(-5.0, 3.0);
        }
        self.odds = Arc::new(odds);
        self.next_lesson = self.seen + self.seen / 4 + self.above.len().max(32) as u64;
    }
}

/// After this many blocks, a sample of them is enough to learn from.
const EAGER_BLOCKS: u64 = 4096;
/// By how many octaves a neighbour's step is presumed to exceed the roughness, at the most.
const PRESUMED_STEP: f32 = 1.5;
/// How many blocks' worth of weight the presumption has in each cell.
const PRESUMED_COUNT: f32 = 2.0;

/// Evidence is summed over stretches of this many bits.
const STRETCH_BITS: usize = 8 * 256;
/// Neighbouring blocks tell much the same story, so each counts for only a part.
const INDEPENDENCE: f32 = 0.5;
/// Bytes from further on in the same picture join as well as the right ones from their second row
/// on. With a low limit on gains, a stretch that is richer in blocks cannot make up for the seam.
const MOST_GAIN: f32 = 2.0;
const MOST_LOSS: f32 = 40.0;
/// A fall of support that whole pictures seldom show. Long edges in wide ones make deeper falls.
const SUSPECT_FALL: f64 = 4.0;
const SUSPECT_FALL_PER_COLUMN: f64 = 0.3;

/// A scan's support.
#[derive(Clone, Default)]
pub struct Tally {
    settled: f64,
    stretch: f32,
    stretch_bits: usize,
    peak: f64,
    suspect_fall: f64,
    pub is_suspect: bool,
}

impl Tally {
    /// For a scan of levels that is this many MCUs wide.
    pub fn of_levels(columns: usize) -> Tally {
        let suspect_fall = SUSPECT_FALL + SUSPECT_FALL_PER_COLUMN * columns as f64;
        Tally {
            suspect_fall,
            ..Tally::default()
        }
    }

    /// For a progressive AC scan, whose seams tell too little to cast suspicion.
    pub fn of_detail() -> Tally {
        Tally {
            suspect_fall: f64::INFINITY,
            ..Tally::default()
        }
    }

    #[inline(always)]
    pub fn add(&mut self, evidence: f32, bits: usize) {
        self.stretch += evidence;
        self.stretch_bits += bits;
        if self.stretch_bits >= STRETCH_BITS {
            self.settle();
        }
    }

    pub fn settle(&mut self) {
        self.settled = self.support();
        self.stretch = 0.0;
        self.stretch_bits %= STRETCH_BITS;
        self.peak = self.peak.max(self.settled);
        self.is_suspect |= self.peak - self.settled > self.suspect_fall;
    }

    pub fn support(&self) -> f64 {
        self.settled + f64::from((self.stretch * INDEPENDENCE).clamp(-MOST_LOSS, MOST_GAIN))
    }
}
