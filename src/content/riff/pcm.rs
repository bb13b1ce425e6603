//! Whether uncompressed sound runs on from one sector to the next.
//!
//! Clusters can part only at the seams between sectors. At each, a linear predictor is fitted to
//! the samples before it. If it then fails as it has not failed before, the sound was spliced.

use super::judge::LANDMARK;
use super::stepper::{Evidence, Step, at_most, little, need, up_to};

const SECTOR: u64 = 512;
const ORDER: usize = 8;
/// How many frames on each side of a seam are looked at.
const BEFORE: usize = 96;
const AFTER: usize = 24;
/// A splice shows in the first few errors after it.
const SPIKE: usize = 3;
/// An error this many times the largest before the seam is the most that chance makes often.
const USUAL_SPIKE: f32 = 1.3;
const SPIKE_COST: f32 = 14.0;
/// The same for the mean error, which also falls if the new sound is much quieter.
const USUAL_CHANGE: f32 = 4.0;
const CHANGE_COST: f32 = 4.0;
/// Sound so many times louder than the predictor's errors would show a splice.
const TELLING: f32 = 4.0;
/// Small, since the seams within a wrong cluster are smooth too.
const SMOOTH_SEAM: f64 = 0.05;
const NOISY_SEAM: f64 = 0.5;
/// The mean error, as a share of full scale, that only random bytes reach.
const NOISE_LEVEL: f32 = 0.35;
/// A seam that costs this much makes all after it unsure.
const SUSPECT: f64 = 5.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sample {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy)]
pub struct Format {
    sample: Sample,
    width: usize,
    frame: usize,
}

impl Format {
    /// From the body of a `fmt ` chunk, if it describes plain samples.
    pub fn read(body: &[u8]) -> Option<Self> {
        const PCM: u64 = 1;
        const FLOAT: u64 = 3;
        const EXTENSIBLE: u64 = 0xFFFE;
        const MOST_CHANNELS: usize = 32;

        let mut tag = little(body.get(..2)?);
        if tag == EXTENSIBLE {
            tag = little(body.get(24..26)?);
        }
        let channels = usize::try_from(little(body.get(2..4)?)).ok()?;
        let frame = usize::try_from(little(body.get(12..14)?)).ok()?;
        let width = frame.checked_div(channels)?;
        let sample = match (tag, width) {
            (PCM, 1) => Sample::Unsigned,
            (PCM, 2..=4) => Sample::Signed,
            (FLOAT, 4) => Sample::Float,
            _ => return None,
        };
        (channels <= MOST_CHANNELS).then_some(Self {
            sample,
            width,
            frame,
        })
    }

    /// The mean of a frame's first two channels, between -1 and 1.
    fn level(self, frame: &[u8]) -> f32 {
        let second = if self.frame >= 2 * self.width {
            self.width
        } else {
            0
        };
        (self.value(frame) + self.value(&frame[second..])) / 2.0
    }

    fn value(self, bytes: &[u8]) -> f32 {
        const FULL_SCALE: f32 = 2_147_483_648.0;

        let word = match self.width {
            1 => [0, 0, 0, bytes[0] ^ 0x80],
            2 => [0, 0, bytes[0], bytes[1]],
            3 => [0, bytes[0], bytes[1], bytes[2]],
            _ => [bytes[0], bytes[1], bytes[2], bytes[3]],
        };
        if self.sample != Sample::Float {
            return i32::from_le_bytes(word) as f32 / FULL_SCALE;
        }
        let value = f32::from_le_bytes(word);
        if value.is_nan() {
            1.0
        } else {
            value.clamp(-4.0, 4.0)
        }
    }

    /// Errors below this come of rounding. Wide samples often hold only 16 bits.
    fn grain(self) -> f32 {
        if self.width == 1 {
            1.0 / 128.0
        } else {
            1.0 / 32768.0
        }
    }
}

#[derive(Clone)]
pub struct Sound {
    format: Format,
    start: u64,
    /// The offset of the next seam to weigh.
    seam: u64,
    seams: u64,
    telling: u64,
    is_spliced: bool,
    /// How far support has fallen since it was highest.
    pub fall: f64,
}

impl Sound {
    pub fn new(format: Format, start: u64) -> Self {
        Self {
            format,
            start,
            seam: (start + (BEFORE * format.frame) as u64).next_multiple_of(SECTOR),
            seams: 0,
            telling: 0,
            is_spliced: false,
            fall: 0.0,
        }
    }

    /// Whether no splice was seen, and one would have been.
    pub fn runs_on(&self) -> bool {
        !self.is_spliced && self.telling * 2 > self.seams
    }

    /// Steps through samples that go on to `end`, which lies beyond `at`.
    pub fn step(&mut self, at: u64, bytes: &[u8], end: u64, evidence: &mut Evidence) -> Step {
        let frame = self.format.frame;
        let first_after = self.seam - (self.seam - self.start) % frame as u64;
        let from = first_after - (BEFORE * frame) as u64;
        let frames_after = at_most(end.saturating_sub(first_after) / frame as u64, AFTER);
        if frames_after < SPIKE {
            return Ok(up_to(bytes, end - at)?.len());
        }
        if at < from {
            return Ok(up_to(bytes, from - at)?.len());
        }

        let window = need(bytes, (BEFORE + frames_after) * frame)?;
        let mut levels = [0.0; BEFORE + AFTER];
        for (level, frame) in levels.iter_mut().zip(window.chunks_exact(frame)) {
            *level = self.format.level(frame);
        }
        let change = self.weigh(&levels[..BEFORE + frames_after]);
        evidence.support += change;
        self.fall = (self.fall - change).max(0.0);
        if self.runs_on() {
            evidence.proven = at + window.len() as u64;
        }
        self.seam += SECTOR;
        Ok(0)
    }

    fn weigh(&mut self, levels: &[f32]) -> f64 {
        let before = &levels[..BEFORE];
        let weights = fit(before);
        let mut errors = [0.0; BEFORE + AFTER];
        let errors = &mut errors[..levels.len() - ORDER];
        errors.copy_from_slice(&levels[ORDER..]);
        for (lag, weight) in weights.iter().enumerate() {
            for (error, level) in errors.iter_mut().zip(&levels[ORDER - 1 - lag..]) {
                *error += weight * level;
            }
        }

        let (old, new) = errors.split_at(BEFORE - ORDER);
        let grain = self.format.grain();
        let spike = peak(&new[..SPIKE]) / (peak(old) + grain);
        let change = (mean(new) + grain) / (mean(old) + grain);
        let change = change.max(change.recip());
        let spike_cost = SPIKE_COST * (spike / USUAL_SPIKE).max(1.0).ln();
        let change_cost = CHANGE_COST * (change / USUAL_CHANGE).max(1.0).ln();
        let cost = f64::from(spike_cost + change_cost).min(LANDMARK);

        let is_telling = peak(before) > TELLING * (peak(old) + grain);
        let is_noise = mean(old) > NOISE_LEVEL && self.telling > 0;
        self.seams += 1;
        self.telling += u64::from(is_telling);
        self.is_spliced |= cost > SUSPECT || is_noise;
        if is_noise {
            -NOISY_SEAM - cost
        } else if is_telling {
            SMOOTH_SEAM - cost
        } else {
            -cost
        }
    }
}

/// Burg's method. A sample, plus each earlier one times its weight, is the prediction's error.
fn fit(levels: &[f32]) -> [f32; ORDER] {
    let mut forward = [0.0; BEFORE];
    forward.copy_from_slice(levels);
    let mut backward = forward;
    let mut weights = [0.0; ORDER];
    for order in 0..ORDER {
        let ahead = &mut forward[order + 1..];
        let behind = &mut backward[..BEFORE - order - 1];
        let energy = dot(ahead, ahead) + dot(behind, behind);
        if energy < f32::MIN_POSITIVE {
            break;
        }

        let reflection = -2.0 * dot(ahead, behind) / energy;
        for (a, b) in ahead.iter_mut().zip(behind) {
            (*a, *b) = (*a + reflection * *b, *b + reflection * *a);
        }
        let earlier = weights;
        for lag in 0..order {
            weights[lag] += reflection * earlier[order - 1 - lag];
        }
        weights[order] = reflection;
    }
    weights
}

/// Summed in lanes, so that the compiler may use vectors.
fn dot(left: &[f32], right: &[f32]) -> f32 {
    let (left_blocks, left_rest) = left.as_chunks::<8>();
    let (right_blocks, right_rest) = right.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for (a, b) in left_blocks.iter().zip(right_blocks) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let rest = left_rest.iter().zip(right_rest).map(|(a, b)| a * b);
    lanes.into_iter().chain(rest).sum()
}

fn peak(values: &[f32]) -> f32 {
    // The bits of floats without a sign are in the order of their values.
    let bits = values.iter().map(|value| value.abs().to_bits());
    f32::from_bits(bits.max().unwrap_or(0))
}

fn mean(values: &[f32]) -> f32 {
    values.iter().map(|value| value.abs()).sum::<f32>() / values.len() as f32
}
