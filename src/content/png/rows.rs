//! The inflated data of one image: rows, each behind the byte that names its filter.

use super::inflate::{Flow, Inflater};

const LAST_FILTER: u8 = 4;
/// The first column and row of each pass of Adam7, and the steps between its columns and rows.
const ADAM7: [[u64; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];
const ONE_PASS: [[u64; 4]; 1] = [[0, 0, 1, 1]];
/// Filtered pixels are small numbers too, so a wrong byte passes for a filter quite often.
const FILTER: f64 = 1.0;
/// Rows that come of few bytes say no more than those bytes can.
const MOST_PER_BYTE: f64 = 0.02;

#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub width: u64,
    pub height: u64,
    pub pixel_bits: u64,
    pub is_interlaced: bool,
}

/// Rows of one length. With its filter byte, each has `row_len` bytes.
#[derive(Clone, Copy)]
struct Pass {
    rows: u64,
    row_len: u64,
}

#[derive(Clone)]
pub struct Rows {
    inflater: Inflater,
    /// Those that are left, the last first.
    passes: Vec<Pass>,
    /// The bytes that are left of the current row.
    left: u64,
    has_ended: bool,
}

impl Rows {
    pub fn new(shape: Shape, inflater: Inflater) -> Self {
        let grids: &[_] = if shape.is_interlaced {
            &ADAM7
        } else {
            &ONE_PASS
        };
        let mut passes = Vec::new();
        let mut total = 0_u64;
        for &[column, row, across, down] in grids.iter().rev() {
            let columns = shape.width.saturating_sub(column).div_ceil(across);
            let rows = shape.height.saturating_sub(row).div_ceil(down);
            if columns > 0 && rows > 0 {
                let row_len = 1 + (columns * shape.pixel_bits).div_ceil(8);
                passes.push(Pass { rows, row_len });
                total = total.saturating_add(rows.saturating_mul(row_len));
            }
        }
        Self {
            inflater: inflater.limited_to(total),
            passes,
            left: 0,
            has_ended: false,
        }
    }

    /// Whether the stream has ended, with exactly the image's pixels.
    pub fn is_complete(&self) -> bool {
        self.has_ended && self.passes.is_empty() && self.left == 0
    }

    /// The support that the bytes bring, or `None` if they are wrong.
    pub fn feed(&mut self, bytes: &[u8]) -> Option<f64> {
        if self.has_ended {
            return Some(0.0);
        }

        let mut rows = 0.0;
        let mut has_filters = true;
        let flow = self.inflater.feed(bytes, |mut data| {
            loop {
                let passed = super::stepper::at_most(self.left, data.len());
                self.left -= passed as u64;
                data = &data[passed..];
                let (Some(&filter), Some(pass)) = (data.first(), self.passes.last_mut()) else {
                    break;
                };
                has_filters &= filter <= LAST_FILTER;
                rows += 1.0;
                self.left = pass.row_len;
                pass.rows -= 1;
                if pass.rows == 0 {
                    self.passes.pop();
                }
            }
        });

        self.has_ended = matches!(flow, Flow::Ended { .. });
        let is_sound = flow == Flow::Open || self.is_complete();
        let support = f64::min(FILTER * rows, MOST_PER_BYTE * bytes.len() as f64);
        (is_sound && has_filters).then_some(support)
    }
}
