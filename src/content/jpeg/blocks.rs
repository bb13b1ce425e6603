//! The entropy coding of one block (ITU-T T.81, annexes F.2.2 and G.1.2).
//!
//! Nothing here changes lasting state, because a block that runs out of bytes is read again.

use std::sync::Arc;

use super::headers::Band;
use super::huffman::{Bits, END_OF_BLOCK, Table};

/// Where the AC coefficients of horizontal frequency 0 stand in zigzag order.
pub const VERTICAL: [usize; 7] = [2, 3, 9, 10, 20, 21, 35];

/// The difference of a block's DC coefficient from the one before.
#[inline(always)]
pub fn dc(bits: &mut Bits, table: &Table) -> Option<i32> {
    let (symbol, difference) = bits.symbol(table)?;
    (symbol.advance == 1).then_some(difference.into())
}

/// Reads a sequential block's AC coefficients, and returns those of `VERTICAL`.
#[inline(always)]
pub fn sequential_ac(bits: &mut Bits, table: &Table, largest: u16) -> Option<[i16; 7]> {
    let mut coefficients = [0; 64];
    let mut index = 0;
    loop {
        let (pair, value) = bits.pair(table, largest)?;
        let first = index + usize::from(pair.first_advance);
        index += usize::from(pair.both.advance);
        coefficients[first % 64] = pair.first_value;
        if index < 63 {
            coefficients[index] = value;
            continue;
        }

        if first == 63 && pair.first_bits > 0 {
            // The first symbol filled the block, so the second belongs to the next.
            bits.unread_second(pair);
        } else if first > 63 || !((index == 63) | pair.ends_block()) {
            return None;
        }
        return Some(VERTICAL.map(|at| coefficients[at]));
    }
}

/// What a progressive AC scan adds to a block.
#[derive(Default)]
pub struct Addition {
    /// A bit for each coefficient that is no longer zero.
    pub nonzero: u64,
    /// How many further blocks have no new coefficients.
    pub empty_run: u32,
}

/// The further blocks that an end-of-band symbol stands for.
fn empty_run(bits: &mut Bits, advance: u8) -> u32 {
    let width = advance - END_OF_BLOCK;
    (1 << width) + u32::from(bits.number(width)) - 1
}

fn band_mask(band: Band) -> u64 {
    (u64::MAX << band.first) & (u64::MAX >> (63 - band.last))
}

pub fn first_ac(bits: &mut Bits, table: &Table, band: Band, largest: u16) -> Option<Addition> {
    let mut addition = Addition::default();
    let mut index = band.first - 1;
    while index < band.last {
        let (symbol, _) = bits.symbol(table)?;
        if symbol.advance >= END_OF_BLOCK {
            addition.empty_run = empty_run(bits, symbol.advance);
            break;
        }

        index += usize::from(symbol.advance);
        if index > band.last || symbol.mask > largest {
            return None;
        }
        addition.nonzero |= u64::from(symbol.mask != 0) << index;
    }
    Some(addition)
}

/// Passes the one bit that each coefficient in `nonzero` gets in a block with nothing new.
pub fn correct(bits: &mut Bits, band: Band, nonzero: u64) {
    bits.skip((nonzero & band_mask(band)).count_ones());
}

pub fn refine_ac(bits: &mut Bits, table: &Table, band: Band, nonzero: u64) -> Option<Addition> {
    let mut addition = Addition::default();
    let mut left = band_mask(band);
    while left != 0 {
        let (symbol, _) = bits.symbol(table)?;
        if symbol.advance >= END_OF_BLOCK {
            addition.empty_run = empty_run(bits, symbol.advance);
            bits.skip((nonzero & left).count_ones());
            break;
        }

        // A run counts only the coefficients that are still zero.
        let mut zeros = left & !nonzero;
        for _ in 1..symbol.advance {
            zeros &= zeros.wrapping_sub(1);
        }
        if zeros == 0 || symbol.mask > 1 {
            return None;
        }

        let passed = zeros ^ (zeros - 1);
        bits.skip((nonzero & left & passed).count_ones());
        addition.nonzero |= u64::from(symbol.mask) << zeros.trailing_zeros();
        left &= !passed;
    }
    Some(addition)
}

const PAGE: usize = 1024;

/// Which coefficients of each block of a component are not zero. Copies share unchanged pages.
#[derive(Clone, Default)]
pub struct Nonzero(Vec<Arc<[u64; PAGE]>>);

impl Nonzero {
    pub fn get(&self, block: usize) -> u64 {
        self.0
            .get(block / PAGE)
            .map_or(0, |page| page[block % PAGE])
    }

    pub fn add(&mut self, block: usize, mask: u64) {
        if mask == 0 {
            return;
        }
        if self.0.len() <= block / PAGE {
            self.0.resize(block / PAGE + 1, Arc::new([0; PAGE]));
        }
        Arc::make_mut(&mut self.0[block / PAGE])[block % PAGE] |= mask;
    }
}
