//! PNG and APNG (the W3C's PNG specification, third edition).
//!
//! Every chunk has a checksum, but a chunk may be the whole image. So the image is inflated too,
//! which shows a wrong turn within a few rows.

mod rows;

use crc32fast::Hasher;

use self::rows::{Rows, Shape};
use super::inflate::{self, Inflater};
use super::judge::{Judge, Proof};
use super::stepper::{self, Evidence, Halt, Parser, Step, big, need, require, up_to};

pub const EXTENSIONS: &[&str] = &["png", "apng"];

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1A\n";
const CHUNK_HEADER: usize = 8;
const CHECKSUM: usize = 4;
const IMAGE_HEADER: usize = 13;
const FRAME_CONTROL: usize = 26;
const SEQUENCE_NUMBER: usize = 4;
const LARGEST_NUMBER: u64 = (1 << 31) - 1;

pub fn starts(head: &[u8]) -> bool {
    head.starts_with(SIGNATURE)
}

pub fn judge() -> Box<dyn Judge> {
    stepper::judge(Png::default())
}

#[derive(Clone, Copy, Default)]
enum Place {
    #[default]
    Signature,
    Between,
    Body {
        name: [u8; 4],
        end: u64,
    },
}

#[derive(Clone, Default)]
struct Png {
    place: Place,
    evidence: Evidence,
    checksum: Hasher,
    /// That of the image or the frame whose data are next.
    shape: Option<Shape>,
    rows: Option<Rows>,
    has_image: bool,
    /// Apple's variant leaves out zlib's header and checksum.
    is_bare: bool,
    next_in_sequence: u64,
}

impl Png {
    fn chunk(&mut self, at: u64, bytes: &[u8]) -> Step {
        let len = big(&need(bytes, CHUNK_HEADER)?[..4]);
        let name = stepper::code(&bytes[4..]);
        require(len <= LARGEST_NUMBER && name.iter().all(u8::is_ascii_alphabetic))?;
        let fields_len = match &name {
            b"IHDR" => IMAGE_HEADER,
            b"fcTL" => FRAME_CONTROL,
            b"fdAT" => SEQUENCE_NUMBER,
            _ => 0,
        };
        require(len >= fields_len as u64)?;
        let head = need(bytes, CHUNK_HEADER + fields_len)?;
        self.begin(name, &head[CHUNK_HEADER..])?;

        self.checksum = Hasher::new();
        self.checksum.update(&head[4..]);
        let end = at + CHUNK_HEADER as u64 + len;
        self.place = Place::Body { name, end };
        Ok(head.len())
    }

    fn begin(&mut self, name: [u8; 4], fields: &[u8]) -> Result<(), Halt> {
        let Some(shape) = self.shape else {
            match &name {
                b"CgBI" => self.is_bare = true,
                b"IHDR" => self.shape = Some(image_shape(fields)?),
                _ => return Err(Halt::Broken),
            }
            return Ok(());
        };

        if matches!(&name, b"fcTL" | b"fdAT") {
            require(big(&fields[..SEQUENCE_NUMBER]) == self.next_in_sequence)?;
            self.next_in_sequence += 1;
        }
        if matches!(&name, b"fcTL" | b"IEND") {
            require(self.rows.take().is_none_or(|rows| rows.is_complete()))?;
        }
        match &name {
            b"IHDR" => return Err(Halt::Broken),
            b"fcTL" => {
                let (width, height) = (big(&fields[4..8]), big(&fields[8..12]));
                self.shape = Some(Shape {
                    width,
                    height,
                    ..shape
                });
            }
            b"IDAT" | b"fdAT" if self.rows.is_none() => {
                let inflater = if self.is_bare {
                    Inflater::raw()
                } else {
                    Inflater::zlib()
                };
                self.rows = Some(Rows::new(shape, inflater));
                self.has_image = true;
            }
            _ => {}
        }
        Ok(())
    }

    fn body(&mut self, name: [u8; 4], bytes: &[u8]) -> Step {
        self.checksum.update(bytes);
        if let (b"IDAT" | b"fdAT", Some(rows)) = (&name, &mut self.rows) {
            self.evidence.support += rows.feed(bytes).ok_or(Halt::Broken)?;
        }
        Ok(bytes.len())
    }

    fn close(&mut self, name: [u8; 4], at: u64, bytes: &[u8]) -> Step {
        let stated = big(need(bytes, CHECKSUM)?);
        require(stated == u64::from(self.checksum.clone().finalize()))?;
        let end = at + CHECKSUM as u64;
        self.evidence.landmark(end);
        if name == *b"IEND" {
            require(self.has_image)?;
            return Err(Halt::Complete {
                len: end,
                proof: Proof::Checksum,
            });
        }
        self.place = Place::Between;
        Ok(CHECKSUM)
    }
}

impl Parser for Png {
    fn step(&mut self, at: u64, bytes: &[u8]) -> Step {
        match self.place {
            Place::Signature => {
                require(starts(need(bytes, SIGNATURE.len())?))?;
                self.place = Place::Between;
                Ok(SIGNATURE.len())
            }
            Place::Between => self.chunk(at, bytes),
            Place::Body { name, end } if at < end => self.body(name, up_to(bytes, end - at)?),
            Place::Body { name, .. } => self.close(name, at, bytes),
        }
    }

    fn evidence(&self) -> Evidence {
        self.evidence
    }

    fn extension(&self) -> &'static str {
        "png"
    }
}

fn image_shape(header: &[u8]) -> Result<Shape, Halt> {
    let (depth, colour_type, interlacing) = (header[8], header[9], header[12]);
    let channels = match (colour_type, depth) {
        (0, 1 | 2 | 4 | 8 | 16) | (3, 1 | 2 | 4 | 8) => 1,
        (4, 8 | 16) => 2,
        (2, 8 | 16) => 3,
        (6, 8 | 16) => 4,
        _ => return Err(Halt::Broken),
    };
    let (width, height) = (big(&header[..4]), big(&header[4..8]));
    require(width > 0 && height > 0 && interlacing <= 1)?;
    Ok(Shape {
        width,
        height,
        pixel_bits: channels * u64::from(depth),
        is_interlaced: interlacing == 1,
    })
}

#[cfg(test)]
mod tests {
    use super::super::judge::Verdict;
    use super::stepper::trials::{accepts, notices_noise, refuses_cuts, verdict};
    use super::*;

    const PICTURE: &[u8] = include_bytes!("../../../fixtures/content/picture.png");
    const ANIMATED: &[u8] = include_bytes!("../../../fixtures/content/animated.png");

    fn chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
        let len = u32::try_from(body.len()).unwrap().to_be_bytes();
        let checksum = crc32fast::hash(&[name, body].concat()).to_be_bytes();
        [&len, name, body, &checksum].concat()
    }

    /// Three by three grey pixels, interlaced: six rows in five passes.
    fn interlaced(rows: &[u8]) -> Vec<u8> {
        let header = chunk(b"IHDR", &[0, 0, 0, 3, 0, 0, 0, 3, 8, 0, 0, 0, 1]);
        let data = chunk(
            b"IDAT",
            &miniz_oxide::deflate::compress_to_vec_zlib(rows, 6),
        );
        [SIGNATURE, &header, &data, &chunk(b"IEND", &[])].concat()
    }

    #[test]
    fn pictures_of_a_real_encoder_are_complete() {
        for file in [PICTURE, ANIMATED] {
            assert!(starts(file));
            accepts(&judge, file, Proof::Checksum, "png");
            refuses_cuts(&judge, file);
            notices_noise(&judge, file, 256, 128);
        }
    }

    #[test]
    fn the_rows_must_be_the_image_s_own() {
        let mut rows = vec![0, 9, 0, 9, 1, 9, 9, 2, 9, 3, 9, 4, 9, 9, 9];
        accepts(&judge, &interlaced(&rows), Proof::Checksum, "png");
        assert_eq!(verdict(&judge, &interlaced(&rows[..14])), Verdict::Broken);
        rows[7] = 5;
        assert_eq!(verdict(&judge, &interlaced(&rows)), Verdict::Broken);
    }
}
