//! Windows and OS/2 bitmaps (Microsoft's BITMAPFILEHEADER and BITMAPINFOHEADER with its kin).
//!
//! The headers give the length. Nothing in the pixels can be wrong, but in most pictures a row is
//! more like the row before it than like the same row further along.

use super::judge::{Judge, LANDMARK, Proof, Verdict};

pub const EXTENSIONS: &[&str] = &["bmp", "dib"];

const FILE_HEADER_LEN: u64 = 14;
/// As much of the headers as is read. No file is shorter.
const SHORT_HEAD_LEN: usize = 26;
const HEAD_LEN: usize = 38;
const CORE_HEADER_LEN: u64 = 12;
/// The most that is believed of a palette or a colour profile, before or after the pixels.
const LONGEST_EXTRA: u64 = 4 << 20;
/// Longer rows are not compared, because a fork copies one.
const LONGEST_ROW: u64 = 1 << 18;

/// Rows are compared in stretches of this many bytes.
const STRETCH: usize = 256;
/// Bytes from further on in the same picture fit as well as the right ones from their second row
/// on. With a low limit on gains, they cannot make up for the first.
const MOST_GAIN: f64 = 2.0;
/// The support of a likeness that is better or worse than the threshold by a factor of e.
const WEIGHT: f64 = 12.0;
/// A fall of support that whole pictures seldom show.
const SUSPECT_FALL: f64 = 12.0;

pub fn starts(head: &[u8]) -> bool {
    head.starts_with(b"BM") && Layout::parse(head).is_some()
}

pub fn judge() -> Box<dyn Judge> {
    Box::new(Bmp::default())
}

#[derive(Clone, Copy)]
struct Layout {
    len: u64,
    pixels_start: u64,
    pixels_end: u64,
    /// `None` if the pixels are compressed.
    row_len: Option<u64>,
}

impl Layout {
    fn parse(head: &[u8]) -> Option<Layout> {
        let number = |at: usize, width: usize| {
            let bytes = head.get(at..at + width)?.iter().rev();
            Some(bytes.fold(0, |high, &low| high << 8 | u32::from(low)))
        };
        let stated_len = u64::from(number(2, 4)?);
        let pixels_start = u64::from(number(10, 4)?);
        let header_len = u64::from(number(14, 4)?);

        let side_len = match header_len {
            CORE_HEADER_LEN => 2,
            16 | 40 | 52 | 56 | 64 | 108 | 124 => 4,
            _ => return None,
        };
        let width = u64::from(number(18, side_len)?);
        // A negative height means that the top row comes first.
        let height = u64::from(
            number(18 + side_len, side_len)?
                .cast_signed()
                .unsigned_abs(),
        );
        let planes = number(18 + 2 * side_len, 2)?;
        let depth = u64::from(number(20 + 2 * side_len, 2)?);
        let compression = if header_len >= 40 { number(30, 4)? } else { 0 };

        let palette_len = pixels_start.checked_sub(FILE_HEADER_LEN + header_len)?;
        if planes != 1 || width == 0 || height == 0 || palette_len > LONGEST_EXTRA {
            return None;
        }

        let is_plain = matches!((compression, depth), (0, _) | (3 | 6, 16 | 32));
        let (row_len, pixels_len) = match (is_plain, depth) {
            (true, 1 | 2 | 4 | 8 | 16 | 24 | 32 | 64) => {
                let row_len = (width * depth).div_ceil(32) * 4;
                (Some(row_len), row_len.checked_mul(height)?)
            }
            (false, 0..=32) if compression <= 5 => (None, u64::from(number(34, 4)?)),
            _ => return None,
        };

        // Careless writers leave the stated length zero, or forget the headers in it.
        let pixels_end = pixels_start + u64::from(u32::try_from(pixels_len).ok()?);
        let len = stated_len.max(pixels_end);
        let is_plausible = len > pixels_start && len - pixels_end <= LONGEST_EXTRA;
        is_plausible.then_some(Layout {
            len,
            pixels_start,
            pixels_end,
            row_len,
        })
    }
}

/// Weighs how well each stretch of a row fits the row before.
#[derive(Clone, Default)]
struct Rows {
    row_len: usize,
    /// The last row, and what has come of the next stretch.
    recent: Vec<u8>,
    stretches: u32,
    /// Running means of the difference from the row before, and of the likeness.
    usual_difference: f64,
    usual_likeness: f64,
    support: f64,
    peak: f64,
    is_suspect: bool,
}

impl Rows {
    fn feed(&mut self, bytes: &[u8]) {
        self.recent.extend(bytes);
        // A third or so of a row along, in whole pixels of any depth.
        let aside = (self.row_len / 3).min(1200) / 12 * 12;

        let mut start = 0;
        while let Some(window) = self.recent.get(start..start + self.row_len + STRETCH) {
            let stretch = &window[self.row_len..];
            let near = difference(stretch, window);
            let far = difference(stretch, &window[aside..]);
            self.weigh(near, far);
            start += STRETCH;
        }
        self.recent.drain(..start);
    }

    fn weigh(&mut self, near: f64, far: f64) {
        // A stranger's likeness is zero, so the threshold lies between that and the usual.
        let likeness = (far / near).ln();
        let evidence = WEIGHT * (likeness - self.usual_likeness / 2.0);
        let is_abrupt = self.stretches > 0 && near > 2.0 * self.usual_difference;
        self.support += if is_abrupt && evidence < 0.0 {
            evidence.max(-LANDMARK)
        } else {
            evidence.clamp(0.0, MOST_GAIN)
        };
        self.peak = self.peak.max(self.support);
        self.is_suspect |= self.peak - self.support > SUSPECT_FALL;

        self.stretches = (self.stretches + 1).min(128);
        self.usual_difference += (near - self.usual_difference) / f64::from(self.stretches);
        self.usual_likeness += (likeness - self.usual_likeness) / f64::from(self.stretches);
    }
}

/// The mean difference of a stretch's bytes from others, with a floor for the noise of rounding.
fn difference(stretch: &[u8], others: &[u8]) -> f64 {
    let sum: u32 = stretch
        .iter()
        .zip(others)
        .map(|(a, b)| u32::from(a.abs_diff(*b)))
        .sum();
    f64::from(sum) / STRETCH as f64 + 0.5
}

#[derive(Clone, Default)]
struct Bmp {
    head: Vec<u8>,
    layout: Option<Layout>,
    position: u64,
    rows: Option<Rows>,
}

impl Bmp {
    /// Reads the headers byte by byte until they are whole, and returns the rest.
    fn read_head<'a>(&mut self, mut bytes: &'a [u8]) -> Option<&'a [u8]> {
        while let (None, Some((&byte, rest))) = (self.layout, bytes.split_first()) {
            bytes = rest;
            self.position += 1;
            self.head.push(byte);
            if self.head.len() >= SHORT_HEAD_LEN && starts(&self.head) {
                self.layout = Layout::parse(&self.head);
                let row_len = self.layout?.row_len.filter(|&len| len <= LONGEST_ROW);
                let row_len = row_len.and_then(|len| usize::try_from(len).ok());
                self.rows = row_len.map(|row_len| Rows {
                    row_len,
                    ..Rows::default()
                });
            } else if self.head.len() == HEAD_LEN {
                return None;
            }
        }
        Some(bytes)
    }

    fn proof(&self, layout: Layout) -> Proof {
        // The samples run on if they gave a quarter of the support that they could.
        let most = MOST_GAIN * layout.len as f64 / STRETCH as f64;
        match &self.rows {
            Some(rows) if !rows.is_suspect && rows.support > most / 4.0 => Proof::Landmarks,
            _ => Proof::Headers,
        }
    }
}

impl Judge for Bmp {
    fn feed(&mut self, bytes: &[u8]) -> Verdict {
        let Some(bytes) = self.read_head(bytes) else {
            return Verdict::Broken;
        };
        let Some(layout) = self.layout else {
            return Verdict::Open;
        };

        let index = |offset: u64| {
            let ahead = usize::try_from(offset.saturating_sub(self.position));
            ahead.unwrap_or(usize::MAX).min(bytes.len())
        };
        if let Some(rows) = &mut self.rows {
            rows.feed(&bytes[index(layout.pixels_start)..index(layout.pixels_end)]);
        }

        self.position += bytes.len() as u64;
        if self.position < layout.len {
            return Verdict::Open;
        }
        Verdict::Complete {
            len: layout.len,
            proof: self.proof(layout),
        }
    }

    fn finish(&mut self) -> Verdict {
        Verdict::Broken
    }

    fn fork(&self) -> Box<dyn Judge> {
        Box::new(self.clone())
    }

    fn support(&self) -> f64 {
        let headers = if self.layout.is_some() { LANDMARK } else { 0.0 };
        headers + self.rows.as_ref().map_or(0.0, |rows| rows.support)
    }

    fn proven(&self) -> u64 {
        if self.layout.is_some() {
            self.head.len() as u64
        } else {
            0
        }
    }

    fn stated_length(&self) -> Option<u64> {
        Some(self.layout?.len)
    }

    fn extension(&self) -> &'static str {
        "bmp"
    }
}

#[cfg(test)]
mod tests {
    use super::super::jpeg::trials::{self, gain};
    use super::*;

    const COLOUR: &[u8] = include_bytes!("../../fixtures/content/colour.bmp");
    const PALETTE: &[u8] = include_bytes!("../../fixtures/content/palette.bmp");

    #[test]
    fn samples_are_whole_until_they_are_cut() {
        for file in [COLOUR, PALETTE] {
            assert!(starts(file));
            trials::assert_whole(judge, file, Proof::Landmarks);
            trials::assert_cuts_are_broken(judge, file);
            trials::assert_steady_under_damage(judge, file);
        }
    }

    #[test]
    fn text_that_begins_alike_is_no_bitmap() {
        assert!(!starts(
            b"BMX bicycles for sale, nearly new, at a fair price"
        ));
    }

    #[test]
    fn the_right_sectors_have_the_most_support() {
        let (before, after) = COLOUR.split_at(2048);
        let right = gain(judge, before, &after[..1024]);
        assert!(right > 0.0);
        assert!(gain(judge, before, &after[2048..3072]) < right - 6.0);
        assert!(gain(judge, before, &trials::noise(1, 1024)) < -6.0);
    }
}
