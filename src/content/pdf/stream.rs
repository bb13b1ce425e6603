//! The data of a stream, and the judging of it by its first filter (ISO 32000-1, 7.3.8 and 7.4).

use std::sync::Arc;

use super::super::inflate::{Flow, Inflater};
use super::super::jpeg::Picture;
use super::super::judge::{Judge, Proof, Verdict};
use super::lexer::Token;
use super::value::Value;

pub const END_KEYWORD: &[u8] = b"endstream";
/// Only the trailer tells whether a file is encrypted. Data that fails within this many bytes may
/// be, so the matter is left until then.
const PROBATION: u64 = 128;
/// Data this short is as good as none, and writers are careless with empty streams.
const TRIVIAL: u64 = 16;
const LONGEST_XREF: usize = 16 << 20;

#[derive(Clone)]
enum Decoder {
    Flate(Inflater),
    Dct(Box<Picture>),
    Done(Outcome),
}

#[derive(Clone, Copy)]
pub enum Outcome {
    /// The first `len` bytes were decoded.
    Judged {
        len: u64,
        proof: Proof,
        support: f64,
    },
    Opaque,
    /// It is not what its filter says, unless it is encrypted.
    Garbled,
}

#[derive(Clone, Copy)]
pub enum Length {
    Direct(u64),
    /// This object holds it, and usually follows. The data ends at the keyword.
    Indirect(u64),
}

#[derive(Clone)]
pub struct Stream {
    pub length: Length,
    pub start: u64,
    /// With an indirect length, the keyword at the end is counted too.
    pub fed: u64,
    pub is_ended: bool,
    /// The last bytes, which may be the beginning of the keyword.
    tail: Vec<u8>,
    decoder: Decoder,
    /// The decoded data of a cross-reference stream.
    pub xref: Option<Arc<Vec<u8>>>,
}

impl Stream {
    pub fn new(dictionary: &Value, start: u64, seems_encrypted: bool) -> Option<Stream> {
        let length = match dictionary.entry(b"Length")[..] {
            [Token::Count(length)] => Length::Direct(length),
            [Token::Count(object), Token::Count(_), Token::Keyword(_)] => Length::Indirect(object),
            _ => return None,
        };

        // Cross-references are never encrypted.
        let is_xref = dictionary.begins_with_name(b"Type", b"XRef");
        let decoder = if seems_encrypted && !is_xref {
            Decoder::Done(Outcome::Opaque)
        } else if dictionary.begins_with_name(b"Filter", b"FlateDecode") {
            Decoder::Flate(Inflater::zlib())
        } else if dictionary.begins_with_name(b"Filter", b"DCTDecode") {
            Decoder::Dct(Box::new(Picture::new()))
        } else {
            Decoder::Done(Outcome::Opaque)
        };
        let xref = (is_xref && matches!(decoder, Decoder::Flate(_))).then(Arc::default);
        Some(Stream {
            length,
            start,
            fed: 0,
            is_ended: false,
            tail: Vec::new(),
            decoder,
            xref,
        })
    }

    /// Reads some of `bytes`, and returns how many. `None` if the data is broken.
    pub fn read(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut room = if self.fed < PROBATION {
            PROBATION - self.fed
        } else {
            u64::MAX
        };
        if let Length::Direct(length) = self.length {
            room = room.min(length - self.fed);
        }
        let mut bytes = &bytes[..bytes.len().min(usize::try_from(room).unwrap_or(usize::MAX))];

        let mut is_at_keyword = false;
        if let Length::Indirect(_) = self.length
            && let Some(end) = self.find_keyword(bytes)
        {
            bytes = &bytes[..end];
            is_at_keyword = true;
        }
        self.decode(bytes)?;
        self.fed += bytes.len() as u64;

        // A decoder that wants more shows the keyword to be mere data.
        let wants_more = self.fed > PROBATION && !matches!(self.decoder, Decoder::Done(_));
        self.is_ended = match self.length {
            Length::Direct(length) => self.fed == length,
            Length::Indirect(_) => is_at_keyword && !wants_more,
        };
        Some(bytes.len())
    }

    /// Where in `bytes` the keyword ends.
    fn find_keyword(&mut self, bytes: &[u8]) -> Option<usize> {
        let overlap = END_KEYWORD.len() - 1;
        let carried = self.tail.len();
        self.tail.extend(&bytes[..overlap.min(bytes.len())]);

        let end_in = |bytes| Some(memchr::memmem::find(bytes, END_KEYWORD)? + END_KEYWORD.len());
        let end = end_in(&self.tail)
            .map(|end| end - carried)
            .or_else(|| end_in(bytes));
        if end.is_some() {
            self.tail.clear();
        } else if bytes.len() > overlap {
            self.tail = bytes[bytes.len() - overlap..].to_vec();
        } else {
            self.tail.drain(..self.tail.len().saturating_sub(overlap));
        }
        end
    }

    fn decode(&mut self, bytes: &[u8]) -> Option<()> {
        let verdict = match &mut self.decoder {
            Decoder::Done(_) => return Some(()),
            Decoder::Dct(picture) => picture.feed(bytes),
            Decoder::Flate(inflater) => {
                let flow = inflater.feed(bytes, |output| {
                    if let Some(xref) = &mut self.xref {
                        let room = LONGEST_XREF - xref.len();
                        Arc::make_mut(xref).extend(&output[..room.min(output.len())]);
                    }
                });
                match flow {
                    Flow::Open => Verdict::Open,
                    Flow::Broken => Verdict::Broken,
                    Flow::Ended { used } => Verdict::Complete {
                        len: self.fed + used as u64,
                        proof: Proof::Checksum,
                    },
                }
            }
        };

        let outcome = match verdict {
            Verdict::Open => return Some(()),
            Verdict::Complete { len, proof } => Outcome::Judged {
                len,
                proof,
                support: self.support(),
            },
            Verdict::Broken if self.fed < PROBATION => Outcome::Garbled,
            Verdict::Broken => return None,
        };
        self.decoder = Decoder::Done(outcome);
        Some(())
    }

    /// What the data came to, once it has ended.
    pub fn outcome(&self) -> Outcome {
        match self.decoder {
            Decoder::Done(outcome @ (Outcome::Judged { .. } | Outcome::Opaque)) => outcome,
            _ if self.fed <= TRIVIAL => Outcome::Opaque,
            _ => Outcome::Garbled,
        }
    }

    pub fn support(&self) -> f64 {
        match &self.decoder {
            Decoder::Dct(picture) => picture.support(),
            Decoder::Done(Outcome::Judged { support, .. }) => *support,
            _ => 0.0,
        }
    }
}
