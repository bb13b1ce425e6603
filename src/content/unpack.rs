//! Unpacks a member of gzip or ZIP (RFC 1951), and notices where its text turns to gibberish.
//!
//! Deflate decodes almost any bytes, and goes on for kilobytes after a wrong turn. But its matches
//! then begin and end in the middle of words, so that runs of four bytes appear that the text has
//! not had before.

use std::sync::Arc;

use crc32fast::Hasher;

use super::inflate::{Flow, Inflater};

const TABLE_BITS: u32 = 17;
const WORDS: usize = (1 << TABLE_BITS) / 64;
/// How many bytes are weighed at a time.
const STRETCH: u32 = 512;
/// The share of new runs in gibberish, beyond those of the text itself.
const GIBBERISH: f64 = 0.08;
/// Data with more new runs than this are no text, and are looked at only now and then.
const SHAPELESS: f64 = 0.5;
const REST: usize = 64 * 1024;
/// Real text changes its subject too, so one stretch can say only so much either way.
const MOST_FOR: f64 = 0.25;
const MOST_AGAINST: f64 = 1.0;

/// The most support, either way, that a compressed byte can bring.
const MOST_PER_BYTE: f64 = 0.02;
/// Compressed bytes are fed so many at a time, so that `MOST_PER_BYTE` holds for each part.
const PIECE: usize = 4096;

#[derive(Clone)]
pub struct Unpacker {
    inflater: Inflater,
    checksum: Hasher,
    novelty: Novelty,
}

impl Unpacker {
    /// For a stream that yields at most `limit` bytes.
    pub fn new(limit: u64) -> Self {
        Self {
            inflater: Inflater::raw().limited_to(limit),
            checksum: Hasher::new(),
            novelty: Novelty::new(),
        }
    }

    pub fn feed(&mut self, bytes: &[u8], support: &mut f64) -> Flow {
        for (number, piece) in bytes.chunks(PIECE).enumerate() {
            let mut change = 0.0;
            let flow = self.inflater.feed(piece, |text| {
                self.checksum.update(text);
                change += self.novelty.weigh(text);
            });
            // A wrong turn may yield much from little, and must not gain by that.
            let most = MOST_PER_BYTE * piece.len() as f64;
            *support += change.clamp(-most, most / 8.0);
            match flow {
                Flow::Open => {}
                Flow::Ended { used } => {
                    return Flow::Ended {
                        used: number * PIECE + used,
                    };
                }
                Flow::Broken => return flow,
            }
        }
        Flow::Open
    }

    /// The CRC-32 of what was unpacked.
    pub fn checksum(&self) -> u64 {
        self.checksum.clone().finalize().into()
    }

    pub fn produced(&self) -> u64 {
        self.inflater.produced()
    }
}

#[derive(Clone)]
struct Novelty {
    /// A bit for the hash of each run that was seen.
    seen: Arc<[u64; WORDS]>,
    filled: u32,
    run: u32,
    counted: u32,
    new: u32,
    /// The share of new runs that is usual of late.
    usual: f64,
    stretches: u32,
    /// How many bytes to pass over.
    resting: usize,
}

impl Novelty {
    fn new() -> Self {
        Self {
            seen: Arc::new([0; WORDS]),
            filled: 0,
            run: 0,
            counted: 0,
            new: 0,
            usual: 1.0,
            stretches: 0,
            resting: 0,
        }
    }

    /// The change in support that the next bytes of the text make.
    fn weigh(&mut self, mut text: &[u8]) -> f64 {
        let mut support = 0.0;
        loop {
            let passed = self.resting.min(text.len());
            self.resting -= passed;
            text = &text[passed..];
            if text.is_empty() {
                return support;
            }

            let wanted = (STRETCH - self.counted) as usize;
            let (stretch, rest) = text.split_at(wanted.min(text.len()));
            self.count(stretch);
            if self.counted == STRETCH {
                support += self.close_stretch();
            }
            text = rest;
        }
    }

    fn count(&mut self, text: &[u8]) {
        let seen = Arc::make_mut(&mut self.seen);
        let (mut run, mut new, mut counted) = (self.run, self.new, self.counted);
        for &byte in text {
            run = run << 8 | u32::from(byte);
            let hash = run.wrapping_mul(0x9E37_79B1) >> (32 - TABLE_BITS);
            let word = &mut seen[hash as usize / 64];
            let bit = 1 << (hash % 64);
            new += u32::from(*word & bit == 0);
            counted += 1;
            *word |= bit;
        }
        (self.run, self.new, self.counted) = (run, new, counted);
    }

    fn close_stretch(&mut self) -> f64 {
        /// The first stretches only teach what is usual.
        const LEARNING: u32 = 8;
        /// Support for each share of new runs below the midpoint between text and gibberish.
        const STEEPNESS: f64 = 25.0;

        let share = f64::from(self.new) / f64::from(STRETCH);
        self.filled += self.new;
        (self.new, self.counted) = (0, 0);
        self.stretches += 1;

        let midpoint = 1.25 * self.usual + GIBBERISH / 2.0;
        let is_telling = self.stretches > LEARNING && self.usual < SHAPELESS;
        let pace = if share < self.usual { 0.25 } else { 0.06 };
        self.usual += pace * (share - self.usual);
        if self.stretches > 2 * LEARNING && self.usual > SHAPELESS {
            self.resting = REST;
        }
        // In a table that is too full, nothing looks new.
        if self.filled > 1 << (TABLE_BITS - 1) {
            *self = Self::new();
        }

        if !is_telling {
            return 0.0;
        }
        (STEEPNESS * (midpoint - share)).clamp(-MOST_AGAINST, MOST_FOR)
    }
}
