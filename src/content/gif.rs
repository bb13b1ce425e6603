//! GIF (CompuServe's GIF89a specification).
//!
//! The LZW codes are followed as far as the lengths of their strings: each must exist, and together
//! they must give exactly the image's pixels.

use super::jpeg::is_negligible;
use super::judge::{Judge, LANDMARK, Proof, Verdict};

pub const EXTENSIONS: &[&str] = &["gif"];

const EXTENSION: u8 = 0x21;
const IMAGE: u8 = 0x2C;
const TRAILER: u8 = 0x3B;
const HEADER_LEN: usize = 13;
const DESCRIPTOR_LEN: usize = 9;
const WIDEST_CODE: u32 = 12;
/// After the last pixel there is room for the end code, and for what encoders flush with it.
const MOST_SPARE_BYTES: usize = 16;
/// Encoders cut an image into sub-blocks of one size. Keeping to it proves little, because the
/// usual size divides a sector, and so another part of the file is in step too.
const SAME_SIZE: f64 = 0.5;
const ODD_SIZE: f64 = -5.0;
/// Nearly all encoders clear the table within this many codes of its filling up.
const CLEAR_LEEWAY: usize = 4;
/// Foreign bits give the clear code in that place once in a thousand times.
const TIMELY_CLEAR: f64 = 7.0;

pub fn starts(head: &[u8]) -> bool {
    head.starts_with(b"GIF87a") || head.starts_with(b"GIF89a")
}

pub fn judge() -> Box<dyn Judge> {
    Box::new(Gif::default())
}

#[derive(Clone)]
struct Lzw {
    clear: usize,
    /// How many pixels each code stands for.
    lengths: Vec<u16>,
    /// The length of the last code's string. Zero after a clear code.
    last: u16,
    width: u32,
    bits: usize,
    bit_count: u32,
    pixels_left: u64,
    spare_bytes: usize,
    /// The codes of this image that came while the table was full.
    overdue: usize,
    support: f64,
}

impl Lzw {
    fn new(root_bits: u8, pixels: u64) -> Option<Lzw> {
        if !(1..WIDEST_CODE).contains(&root_bits.into()) {
            return None;
        }
        let clear = 1 << root_bits;
        Some(Lzw {
            clear,
            lengths: vec![1; clear + 2],
            last: 0,
            width: u32::from(root_bits) + 1,
            bits: 0,
            bit_count: 0,
            pixels_left: pixels,
            spare_bytes: 0,
            overdue: 0,
            support: 0.0,
        })
    }

    fn feed(&mut self, bytes: &[u8]) -> Option<()> {
        for &byte in bytes {
            if self.pixels_left == 0 {
                self.spare_bytes += 1;
                continue;
            }
            self.bits |= usize::from(byte) << self.bit_count;
            self.bit_count += 8;
            while self.bit_count >= self.width && self.pixels_left > 0 {
                let code = self.bits & ((1 << self.width) - 1);
                self.bits >>= self.width;
                self.bit_count -= self.width;
                self.take(code)?;
            }
        }
        (self.spare_bytes <= MOST_SPARE_BYTES).then_some(())
    }

    fn take(&mut self, code: usize) -> Option<()> {
        if code == self.clear {
            let is_full = self.lengths.len() + CLEAR_LEEWAY >= 1 << WIDEST_CODE;
            if is_full && self.overdue < CLEAR_LEEWAY {
                self.support += TIMELY_CLEAR;
                self.overdue = 0;
            }
            self.lengths.truncate(self.clear + 2);
            self.width = self.clear.ilog2() + 1;
            self.last = 0;
            return Some(());
        }
        let is_early_end = code == self.clear + 1;
        if is_early_end {
            return None;
        }

        if self.lengths.len() == 1 << WIDEST_CODE {
            // Any code fits a full table, so this is where foreign bytes would hide.
            self.overdue += 1;
            if self.overdue == CLEAR_LEEWAY {
                self.support -= LANDMARK;
            }
        } else if self.last > 0 {
            self.lengths.push(self.last + 1);
        }
        if self.lengths.len() >= 1 << self.width && self.width < WIDEST_CODE {
            self.width += 1;
        }
        self.last = *self.lengths.get(code)?;
        self.pixels_left = self.pixels_left.checked_sub(self.last.into())?;
        Some(())
    }
}

/// The field that is being read.
#[derive(Clone, Copy)]
enum Field {
    Header,
    GlobalPalette,
    Introducer,
    Label,
    Descriptor,
    LocalPalette,
    RootBits,
    SubBlockSize,
    SubBlock,
    Ended,
}

#[derive(Clone)]
struct Gif {
    field: Field,
    left: usize,
    /// The field's bytes so far, unless it is a sub-block.
    held: Vec<u8>,
    position: u64,
    pixels: u64,
    /// `None` in an extension.
    lzw: Option<Lzw>,
    /// The sizes of the image's first and latest sub-block.
    sizes: Option<(u8, u8)>,
    has_image: bool,
    extension_start: u64,
    free_bytes: u64,
    support: f64,
    proven: u64,
}

impl Default for Gif {
    fn default() -> Gif {
        Gif {
            field: Field::Header,
            left: HEADER_LEN,
            held: Vec::new(),
            position: 0,
            pixels: 0,
            lzw: None,
            sizes: None,
            has_image: false,
            extension_start: 0,
            free_bytes: 0,
            support: 0.0,
            proven: 0,
        }
    }
}

fn palette_len(flags: u8) -> usize {
    if flags & 0x80 == 0 {
        0
    } else {
        6 << (flags & 7)
    }
}

impl Gif {
    fn read<'a>(&mut self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        let (part, rest) = bytes.split_at(self.left.min(bytes.len()));
        match (self.field, &mut self.lzw) {
            (Field::SubBlock, Some(lzw)) => lzw.feed(part)?,
            (Field::SubBlock, None) => {}
            _ => self.held.extend(part),
        }
        self.position += part.len() as u64;
        self.left -= part.len();

        if self.left == 0 {
            (self.field, self.left) = self.next_field()?;
            self.held.clear();
        }
        Some(rest)
    }

    /// Takes in the field that has just ended, and returns the next with its length.
    fn next_field(&mut self) -> Option<(Field, usize)> {
        Some(match (self.field, &self.held[..]) {
            (Field::Header, header) if starts(header) => {
                (Field::GlobalPalette, palette_len(header[10]))
            }
            (Field::GlobalPalette, _) => (Field::Introducer, 1),
            (Field::Introducer, [EXTENSION]) => {
                self.extension_start = self.position;
                (Field::Label, 1)
            }
            (Field::Introducer, [IMAGE]) => (Field::Descriptor, DESCRIPTOR_LEN),
            (Field::Introducer, [TRAILER]) if self.has_image => (Field::Ended, 0),
            (Field::Descriptor, &[.., w0, w1, h0, h1, flags]) => {
                let width = u64::from(u16::from_le_bytes([w0, w1]));
                self.pixels = width * u64::from(u16::from_le_bytes([h0, h1]));
                (Field::LocalPalette, palette_len(flags))
            }
            (Field::LocalPalette, _) => (Field::RootBits, 1),
            (Field::RootBits, &[root_bits]) => {
                self.lzw = Some(Lzw::new(root_bits, self.pixels)?);
                self.sizes = None;
                (Field::SubBlockSize, 1)
            }
            (Field::Label | Field::SubBlock, _) => (Field::SubBlockSize, 1),
            (Field::SubBlockSize, [0]) => {
                self.end_block()?;
                (Field::Introducer, 1)
            }
            (Field::SubBlockSize, &[size]) => {
                self.weigh_size(size);
                (Field::SubBlock, size.into())
            }
            _ => return None,
        })
    }

    fn weigh_size(&mut self, size: u8) {
        if self.lzw.is_none() {
            return;
        }
        let (first, latest) = self.sizes.unwrap_or((size, size));
        // Only the last one is shorter, so an odd size counts once another follows it.
        if latest != first {
            self.support += ODD_SIZE;
        } else if size == first {
            self.support += SAME_SIZE;
        }
        self.sizes = Some((first, size));
    }

    fn end_block(&mut self) -> Option<()> {
        let Some(lzw) = self.lzw.take() else {
            let len = self.position - self.extension_start;
            self.free_bytes += if len >= 512 { len } else { 0 };
            return Some(());
        };
        if lzw.pixels_left > 0 {
            return None;
        }

        self.has_image = true;
        self.support += lzw.support + LANDMARK;
        if self.free_bytes == 0 {
            self.proven = self.position;
        }
        Some(())
    }
}

impl Judge for Gif {
    fn feed(&mut self, mut bytes: &[u8]) -> Verdict {
        while !bytes.is_empty() {
            let Some(rest) = self.read(bytes) else {
                return Verdict::Broken;
            };
            if let Field::Ended = self.field {
                let is_decoded = is_negligible(self.free_bytes, self.position);
                let proof = if is_decoded {
                    Proof::Decoding
                } else {
                    Proof::Landmarks
                };
                return Verdict::Complete {
                    len: self.position,
                    proof,
                };
            }
            bytes = rest;
        }
        Verdict::Open
    }

    fn finish(&mut self) -> Verdict {
        Verdict::Broken
    }

    fn fork(&self) -> Box<dyn Judge> {
        Box::new(self.clone())
    }

    fn support(&self) -> f64 {
        self.support + self.lzw.as_ref().map_or(0.0, |lzw| lzw.support)
    }

    fn proven(&self) -> u64 {
        self.proven
    }

    fn extension(&self) -> &'static str {
        "gif"
    }
}

#[cfg(test)]
mod tests {
    use super::super::jpeg::trials::{self, verdict};
    use super::*;

    const STILL: &[u8] = include_bytes!("../../fixtures/content/still.gif");
    const MOVING: &[u8] = include_bytes!("../../fixtures/content/moving.gif");

    #[test]
    fn samples_are_whole_until_they_are_cut() {
        for file in [STILL, MOVING] {
            assert!(starts(file));
            trials::assert_whole(judge, file, Proof::Decoding);
            trials::assert_cuts_are_broken(judge, file);
            trials::assert_steady_under_damage(judge, file);
        }
    }

    #[test]
    fn swapped_sectors_are_noticed() {
        let mut file = STILL.to_vec();
        file[512..1536].rotate_left(512);
        assert_eq!(verdict(judge, &file), Verdict::Broken);
    }
}
