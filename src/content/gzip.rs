//! gzip (RFC 1952): one member or several, each a deflate stream with its CRC-32 and length.

use super::inflate::Flow;
use super::judge::{Judge, Proof, Verdict};
use super::stepper::{self, Evidence, Halt, Parser, Step, little, need, require, up_to};
use super::unpack::Unpacker;

pub const EXTENSIONS: &[&str] = &["gz", "tgz", "svgz"];

const MAGIC: &[u8] = b"\x1F\x8B\x08";
const HEADER: usize = 10;
const TRAILER: usize = 8;
const LONGEST_TEXT: usize = 1 << 16;
/// A second header on a boundary of this size is more likely the next file's.
const SECTOR: u64 = 512;

const HAS_CHECKSUM: u8 = 0x02;
const HAS_EXTRA: u8 = 0x04;
const HAS_NAME: u8 = 0x08;
const HAS_COMMENT: u8 = 0x10;
const RESERVED: u8 = 0xE0;

pub fn starts(head: &[u8]) -> bool {
    let [_, _, _, flags, _, _, _, _, effort, system, ..] = *head else {
        return false;
    };
    let is_known_system = system <= 19 || system == 255;
    head.starts_with(MAGIC) && flags & RESERVED == 0 && effort <= 4 && is_known_system
}

pub fn judge() -> Box<dyn Judge> {
    stepper::judge(Gzip::default())
}

#[derive(Clone, Default)]
enum Place {
    #[default]
    Between,
    /// Among the optional fields, of which those in `flags` are still to come.
    Options {
        flags: u8,
        text_len: usize,
    },
    Extra {
        flags: u8,
        end: u64,
    },
    Data(Unpacker),
    Trailer {
        checksum: u64,
        size: u64,
    },
}

#[derive(Clone, Default)]
struct Gzip {
    place: Place,
    evidence: Evidence,
    members: u64,
    /// The last member was one of bgzip's blocks, and not the empty one that ends them.
    awaits_block: bool,
}

impl Gzip {
    fn member(&mut self, at: u64, bytes: &[u8]) -> Step {
        let header = need(bytes, HEADER)?;
        let is_next_file = self.members == 1 && at.is_multiple_of(SECTOR) && !self.awaits_block;
        if !starts(header) || is_next_file {
            require(at > 0 && !self.awaits_block)?;
            // Whether that header is the next file's is only a good guess.
            let proof = if starts(header) {
                Proof::Decoding
            } else {
                Proof::Checksum
            };
            return Err(Halt::Complete { len: at, proof });
        }

        self.awaits_block = false;
        self.place = Place::Options {
            flags: header[3],
            text_len: 0,
        };
        Ok(HEADER)
    }

    fn option(&mut self, at: u64, bytes: &[u8], flags: u8, text_len: usize) -> Step {
        if flags & HAS_EXTRA != 0 {
            let field = need(bytes, 4)?;
            let len = little(&field[..2]);
            self.awaits_block = len == 6 && field.ends_with(b"BC");
            self.place = Place::Extra {
                flags: flags & !HAS_EXTRA,
                end: at + 2 + len,
            };
            return Ok(2);
        }

        if let Some(text) = [HAS_NAME, HAS_COMMENT]
            .into_iter()
            .find(|flag| flags & flag != 0)
        {
            require(text_len < LONGEST_TEXT)?;
            self.place = match need(bytes, 1)? {
                [0] => Place::Options {
                    flags: flags & !text,
                    text_len: 0,
                },
                _ => Place::Options {
                    flags,
                    text_len: text_len + 1,
                },
            };
            return Ok(1);
        }

        let used = need(bytes, if flags & HAS_CHECKSUM == 0 { 0 } else { 2 })?.len();
        self.place = Place::Data(Unpacker::new(u64::MAX));
        Ok(used)
    }
}

impl Parser for Gzip {
    fn step(&mut self, at: u64, bytes: &[u8]) -> Step {
        match self.place {
            Place::Between => self.member(at, bytes),
            Place::Options { flags, text_len } => self.option(at, bytes, flags, text_len),
            Place::Extra { end, .. } if at < end => Ok(up_to(bytes, end - at)?.len()),
            Place::Extra { flags, .. } => {
                self.place = Place::Options { flags, text_len: 0 };
                Ok(0)
            }
            Place::Data(ref mut unpacker) => {
                need(bytes, 1)?;
                match unpacker.feed(bytes, &mut self.evidence.support) {
                    Flow::Open => Ok(bytes.len()),
                    Flow::Broken => Err(Halt::Broken),
                    Flow::Ended { used } => {
                        let (checksum, size) = (unpacker.checksum(), unpacker.produced());
                        self.place = Place::Trailer { checksum, size };
                        Ok(used)
                    }
                }
            }
            Place::Trailer { checksum, size } => {
                let trailer = need(bytes, TRAILER)?;
                require(little(&trailer[..4]) == checksum)?;
                require(little(&trailer[4..]) == size % (1 << 32))?;
                self.evidence.landmark(at + TRAILER as u64);
                self.members += 1;
                self.awaits_block &= size > 0;
                self.place = Place::Between;
                Ok(TRAILER)
            }
        }
    }

    fn finish(&mut self, at: u64, rest: &[u8]) -> Verdict {
        let is_between = matches!(self.place, Place::Between) && at > 0;
        if !is_between || self.awaits_block || rest.starts_with(MAGIC) {
            return Verdict::Broken;
        }
        Verdict::Complete {
            len: at,
            proof: Proof::Checksum,
        }
    }

    fn evidence(&self) -> Evidence {
        self.evidence
    }

    fn extension(&self) -> &'static str {
        "gz"
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::super::stepper::trials::{accepts, notices_noise, refuses_cuts, support};
    use super::*;

    const NUMBERS: &[u8] = include_bytes!("../../fixtures/content/numbers.gz");

    fn packed_words(seed: u64) -> Vec<u8> {
        let words: Vec<&str> = "every good file deserves a second life on disk"
            .split(' ')
            .collect();
        let mut random = fastrand::Rng::with_seed(seed);
        let text: Vec<&str> = (0..20_000)
            .map(|_| words[random.usize(..words.len())])
            .collect();
        let builder = flate2::GzBuilder::new()
            .extra([1, 2, 0, 0])
            .comment("words");
        let mut encoder = builder.write(Vec::new(), flate2::Compression::default());
        encoder.write_all(text.join(" ").as_bytes()).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn a_member_is_complete_and_checked() {
        assert!(starts(NUMBERS));
        accepts(&judge, NUMBERS, Proof::Checksum, "gz");
        refuses_cuts(&judge, NUMBERS);
        notices_noise(&judge, NUMBERS, 1024, 512);
    }

    #[test]
    fn members_in_a_row_are_one_file() {
        accepts(&judge, &NUMBERS.repeat(2), Proof::Checksum, "gz");
    }

    #[test]
    fn support_falls_after_a_wrong_turn() {
        let (own, other) = (packed_words(1), packed_words(2));
        let before = support(&judge, &own[..4096]);
        assert!(support(&judge, &own[..6144]) > before);
        assert!(support(&judge, &[&own[..4096], &other[4096..6144]].concat()) < before);
    }
}
