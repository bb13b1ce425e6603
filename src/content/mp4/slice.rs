//! The start of a slice header, in H.264 (ITU-T H.264, clause 7.3.3) or H.265 (clause 7.3.6).

use super::stepper::big;

const LEAPS_TO_LEARN: u8 = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    H264,
    H265,
}

/// The first slice of a picture.
#[derive(Clone, Copy)]
pub struct Picture {
    pub codec: Codec,
    pub is_key: bool,
    pub is_reference: bool,
    /// The 16 bits that begin with H.264's `frame_num` or H.265's `slice_pic_order_cnt_lsb`.
    number_bits: u64,
}

impl Picture {
    pub fn read(unit: &[u8]) -> Option<Self> {
        Self::read_h265(unit).or_else(|| Self::read_h264(unit))
    }

    fn read_h265(unit: &[u8]) -> Option<Self> {
        let kind = unit[0] >> 1;
        let is_base_layer = unit[0] & 1 == 0 && unit[1] == 1;
        // The first slice, the first parameter set, and for a key picture an intra slice.
        let has_slice = match kind {
            0..=9 => unit[2] & 0xC0 == 0xC0,
            19..=21 => unit[2] & 0xBC == 0xAC,
            _ => false,
        };
        if !is_base_layer || !has_slice {
            return None;
        }

        let mut bits = big(&unit[2..6]) << if kind >= 19 { 35 } else { 34 };
        golomb(&mut bits)?;
        let restarts_count = matches!(kind, 19 | 20);
        Some(Self {
            codec: Codec::H265,
            is_key: kind >= 19,
            is_reference: kind >= 19 || kind % 2 == 1,
            number_bits: if restarts_count { 0 } else { bits >> 48 },
        })
    }

    fn read_h264(unit: &[u8]) -> Option<Self> {
        let is_key = match unit[0] & 0x9F {
            1 => false,
            5 if unit[0] & 0x60 != 0 => true,
            _ => return None,
        };
        let mut bits = big(&unit[1..6]) << 24;
        let first_block = golomb(&mut bits)?;
        let slice_type = golomb(&mut bits)?;
        let parameter_set = golomb(&mut bits)?;
        let has_type = match slice_type {
            2 | 7 => true,
            0 | 1 | 5 | 6 => !is_key,
            _ => false,
        };
        let has_number = !is_key || bits >> 60 == 0;
        (first_block == 0 && has_type && has_number && parameter_set < 3).then_some(Self {
            codec: Codec::H264,
            is_key,
            is_reference: unit[0] & 0x60 != 0,
            number_bits: bits >> 48,
        })
    }
}

/// Takes a small Exp-Golomb number from the top of `bits`.
fn golomb(bits: &mut u64) -> Option<u64> {
    let width = 2 * bits.leading_zeros() + 1;
    if width > 7 {
        return None;
    }
    let number = (*bits >> (64 - width)) - 1;
    *bits <<= width;
    Some(number)
}

/// The numbers of pictures since a key picture. H.264 counts them one by one. H.265 gives their
/// order on the screen, which leaps back and forth a little.
#[derive(Clone, Copy, Default)]
pub struct Numbering {
    /// Stated only in the index, but the picture after a key picture shows it by having number 1.
    width: Option<u32>,
    /// Those of the last two reference pictures, since the very last may have been a mirage.
    recent: [u64; 2],
    is_after_key: bool,
    /// H.265's longest leap among the first pictures, and how many those were.
    leap: u64,
    leaps: u8,
}

impl Numbering {
    pub fn admits(&self, picture: Picture) -> bool {
        if picture.is_key {
            return true;
        }
        if picture.codec == Codec::H265 {
            let is_near = |before: &u64| distance(*before, picture.number_bits) <= 2 * self.leap;
            return self.leaps < LEAPS_TO_LEARN || self.recent.iter().any(is_near);
        }

        let Some(width) = self.width else {
            return true;
        };
        let number = picture.number_bits >> (16 - width);
        let follows = |before: &u64| (before + 1) % (1 << width) == number;
        self.recent.iter().any(follows)
    }

    pub fn note(&mut self, picture: Picture) {
        if picture.codec == Codec::H265 {
            if self.leaps < LEAPS_TO_LEARN && !picture.is_key {
                self.leap = self.leap.max(distance(self.recent[0], picture.number_bits));
                self.leaps += 1;
            }
            self.recent = [picture.number_bits, self.recent[0]];
            return;
        }

        if self.is_after_key && self.width.is_none() {
            let width = picture.number_bits.leading_zeros() - 47;
            self.width = (4..=16).contains(&width).then_some(width);
        }
        self.is_after_key = picture.is_key;
        if picture.is_reference {
            let number = picture.number_bits >> (16 - self.width.unwrap_or(4));
            self.recent = [number, self.recent[0]];
        }
    }
}

/// Between two numbers of 16 bits, which wrap round.
fn distance(a: u64, b: u64) -> u64 {
    let apart = a.abs_diff(b);
    apart.min((1 << 16) - apart)
}
