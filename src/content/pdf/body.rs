//! The order of tokens in a file: objects, cross-references and trailers (ISO 32000-1, 7.5).

use std::collections::VecDeque;

use super::super::jpeg::is_negligible;
use super::super::judge::{LANDMARK, Proof};
use super::lexer::Token;
use super::stream::{END_KEYWORD, Length, Outcome, Stream};
use super::value::Value;
use super::xref::{self, Ledger, Place};

/// Anything shorter cannot span a wrong sector, and so says nothing about one.
pub const SECTOR: u64 = 512;
/// Writers number objects nearly in order, which is some evidence for or against a turn.
const NEARBY_OBJECTS: u64 = 16;
const MOST_AWAITED_LENGTHS: usize = 64;

#[derive(Clone, Copy, Default)]
enum Expect {
    #[default]
    Anything,
    Generation(Place),
    Obj(Place),
    Value,
    EndStream,
    EndObj,
    /// In a table, both a subsection and an entry begin with two counts.
    Table {
        first: Option<u64>,
        second: Option<u64>,
    },
    Trailer,
    SectionOffset,
    EndMark,
}

/// What the reader of bytes must do after a token.
pub enum Event {
    None,
    /// An object or a table has begun, so this is no slack.
    Substance,
    /// So has an object with a higher number than any before it.
    NewObject,
    Header,
    StreamData,
    EndMark,
}

#[derive(Clone, Default)]
pub struct Body {
    expect: Expect,
    object: u64,
    object_start: u64,
    highest_object: u64,
    value: Value,
    ledger: Ledger,
    /// The object that the table's next entry is about.
    next_entry: u64,
    /// Objects that are to hold a stream's length, each with the length found.
    awaited_lengths: VecDeque<(u64, u64)>,
    pub linearised_length: Option<u64>,
    /// Where the latest `startxref` points.
    pub last_section: u64,
    is_encrypted: bool,
    pub seems_encrypted: bool,

    pub support: f64,
    pub proven: u64,
    checksummed: u64,
    unjudged: u64,
    has_weak_stream: bool,
}

impl Body {
    /// Takes the token that began at `start`. `None` if it cannot stand here.
    pub fn take(&mut self, token: Token, start: u64) -> Option<Event> {
        let keyword = match &token {
            Token::Keyword(word) => word.text(),
            _ => b"",
        };
        let mut event = Event::None;

        self.expect = match (self.expect, token, keyword) {
            (_, Token::Header, _) => return Some(Event::Header),
            (Expect::Anything, Token::Count(object), _) => Expect::Generation(Place {
                offset: start,
                object,
            }),
            (Expect::Generation(place), Token::Count(_), _) => Expect::Obj(place),
            (Expect::Obj(place), _, b"obj") => {
                let is_new = place.object > self.highest_object;
                event = if is_new {
                    Event::NewObject
                } else {
                    Event::Substance
                };
                self.begin_object(place)
            }
            (Expect::Value, _, b"stream") if self.value.is_closed() => {
                event = Event::StreamData;
                Expect::EndStream
            }
            (Expect::EndStream, _, END_KEYWORD) => Expect::EndObj,
            (Expect::Value | Expect::EndObj, _, b"endobj") => self.end_object()?,
            (Expect::Anything, _, b"xref") => {
                event = Event::Substance;
                self.ledger.see(Place {
                    offset: start,
                    object: xref::SECTION,
                });
                Expect::Table {
                    first: None,
                    second: None,
                }
            }
            (Expect::Table { first, second }, ..) => {
                self.take_in_table(first, second, token, start)?
            }
            (Expect::Anything, _, b"startxref") => Expect::SectionOffset,
            (Expect::SectionOffset, Token::Count(offset), _) => {
                self.ledger.check(
                    Place {
                        offset,
                        object: xref::SECTION,
                    },
                    start,
                )?;
                self.last_section = offset;
                Expect::EndMark
            }
            (Expect::EndMark, Token::EndMark, _) => {
                event = Event::EndMark;
                Expect::Anything
            }
            (Expect::Value, ..) => {
                self.value.take(token)?;
                Expect::Value
            }
            (Expect::Trailer, ..) => {
                self.value.take(token)?;
                self.is_encrypted |= self.value.has(b"Encrypt");
                if self.value.is_closed() {
                    Expect::Anything
                } else {
                    Expect::Trailer
                }
            }
            _ => return None,
        };
        Some(event)
    }

    fn begin_object(&mut self, place: Place) -> Expect {
        let is_nearby = place.object.abs_diff(self.object) <= NEARBY_OBJECTS;
        self.support += if is_nearby { 1.0 } else { -1.0 };
        self.ledger.see(place);
        self.object = place.object;
        self.highest_object = self.highest_object.max(place.object);
        self.object_start = place.offset;
        self.value = Value::default();
        Expect::Value
    }

    fn end_object(&mut self) -> Option<Expect> {
        if self.value.has(b"Linearized") && self.object_start < 1024 {
            self.linearised_length = self.value.counts(b"L").and_then(|all| all.first().copied());
        }

        let awaited = self
            .awaited_lengths
            .iter()
            .position(|&(object, _)| object == self.object);
        if let Some((_, found)) = awaited.and_then(|at| self.awaited_lengths.remove(at)) {
            // A line ending before the keyword is not counted.
            if found.checked_sub(self.value.count?)? > 2 {
                return None;
            }
            self.landmark_after(found);
        }
        self.value.is_closed().then_some(Expect::Anything)
    }

    fn landmark_after(&mut self, distance: u64) {
        if distance >= SECTOR {
            self.support += LANDMARK;
        }
    }

    fn take_in_table(
        &mut self,
        first: Option<u64>,
        second: Option<u64>,
        token: Token,
        start: u64,
    ) -> Option<Expect> {
        let (first, second) = match (first, second, token) {
            (None, _, Token::Count(count)) => (Some(count), None),
            (_, None, Token::Count(count)) => (first, Some(count)),
            // A third count shows that the two before it began a subsection.
            (Some(object), Some(_), Token::Count(count)) => {
                self.next_entry = object;
                (Some(count), None)
            }
            (.., Token::Keyword(word)) if word.text() == b"trailer" => {
                self.value = Value::default();
                return Some(Expect::Trailer);
            }
            (Some(offset), Some(_), Token::Keyword(word)) => {
                match word.text() {
                    b"n" => self.ledger.check(
                        Place {
                            offset,
                            object: self.next_entry,
                        },
                        start,
                    )?,
                    b"f" => {}
                    _ => return None,
                }
                self.support += 1.0;
                self.next_entry = self.next_entry.saturating_add(1);
                (None, None)
            }
            _ => return None,
        };
        Some(Expect::Table { first, second })
    }

    pub fn begin_stream(&self, start: u64) -> Option<Stream> {
        Stream::new(&self.value, start, self.seems_encrypted)
    }

    pub fn end_stream(&mut self, stream: &Stream) -> Option<()> {
        let mut len = stream.fed;
        if let Length::Indirect(object) = stream.length {
            len -= END_KEYWORD.len() as u64;
            self.expect = Expect::EndObj;
            if self.awaited_lengths.len() == MOST_AWAITED_LENGTHS {
                self.awaited_lengths.pop_front();
            }
            self.awaited_lengths.push_back((object, len));
        }

        match stream.outcome() {
            Outcome::Judged {
                len: judged,
                proof,
                support,
            } => {
                self.support += support;
                self.landmark_after(judged);
                self.weigh(stream.start, judged, proof);
                len = len.saturating_sub(judged);
            }
            Outcome::Opaque => {}
            Outcome::Garbled => {
                self.support -= LANDMARK;
                self.seems_encrypted = true;
            }
        }
        if len >= SECTOR {
            self.unjudged += len;
        }

        if self.value.begins_with_name(b"Type", b"XRef") {
            self.take_xref_stream(stream)?;
        }
        Some(())
    }

    fn weigh(&mut self, start: u64, len: u64, proof: Proof) {
        if proof == Proof::Checksum {
            self.checksummed += len;
        }
        if proof < Proof::Decoding {
            self.has_weak_stream = true;
        } else if start - self.proven < SECTOR {
            // Longer runs of plain objects are vouched for only by the cross-references.
            self.proven = start + len;
        }
    }

    fn take_xref_stream(&mut self, stream: &Stream) -> Option<()> {
        self.is_encrypted |= self.value.has(b"Encrypt");
        self.ledger.see(Place {
            offset: self.object_start,
            object: xref::SECTION,
        });

        let data = stream.xref.as_deref().map_or(&[][..], Vec::as_slice);
        for place in xref::places_in_stream(&self.value, data).unwrap_or_default() {
            self.ledger.check(place, stream.start)?;
        }
        Some(())
    }

    /// The proof of a file that ends after `len` bytes, of which `free_bytes` are long strings.
    pub fn close(&mut self, len: u64, free_bytes: u64) -> Option<Proof> {
        self.ledger.settle()?;
        if self.seems_encrypted && !self.is_encrypted {
            return None;
        }
        self.support += LANDMARK;

        let unjudged = self.unjudged + free_bytes;
        if unjudged == 0 && !self.has_weak_stream {
            self.proven = len;
        }
        Some(if self.has_weak_stream || !is_negligible(unjudged, len) {
            Proof::Landmarks
        } else if unjudged == 0 && len - self.checksummed < len / 16 {
            Proof::Checksum
        } else {
            Proof::Decoding
        })
    }
}
