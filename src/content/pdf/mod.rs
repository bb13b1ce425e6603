//! PDF (ISO 32000-1).
//!
//! The file is read from front to back, as no viewer does: every object is parsed, every stream
//! measured and if possible decoded, and the cross-references must then agree with what was seen.

mod body;
mod lexer;
mod stream;
#[cfg(test)]
mod tests;
mod value;
mod xref;

use super::judge::{Judge, Proof, Verdict};
use body::{Body, Event, SECTOR};
use lexer::{Lexer, Step};
use stream::Stream;

pub const EXTENSIONS: &[&str] = &["pdf", "ai"];

/// An update's first object is due within this many bytes of the end before it.
const LONGEST_PRELUDE: u64 = 256;
/// A linearised file's stated length may take in this much white space after the end mark.
const LONGEST_ENDING: u64 = 8;

pub fn starts(head: &[u8]) -> bool {
    matches!(head, [b'%', b'P', b'D', b'F', b'-', b'1' | b'2', b'.', ..])
}

pub fn judge() -> Box<dyn Judge> {
    Box::new(Pdf::default())
}

#[derive(Clone, Default)]
enum Stage {
    #[default]
    Tokens,
    /// In the line ending between the keyword and a stream's data.
    BeforeData {
        after_return: bool,
    },
    Data(Box<Stream>),
    /// In the line ending after the end mark.
    Ending {
        after_return: bool,
    },
}

/// Where the file ends, unless an update follows.
#[derive(Clone, Copy)]
struct End {
    len: u64,
    proof: Proof,
}

#[derive(Clone, Default)]
struct Pdf {
    stage: Stage,
    position: u64,
    lexer: Lexer,
    body: Body,
    end: Option<End>,
    has_passed_end_mark: bool,
    /// A header has followed the end. Some writers begin an update so, but it may as well be
    /// another file, so the end stands until the update brings a new object or ends well.
    is_update_in_doubt: bool,
    /// Some line has ended in a carriage return, so one after the end mark is no slack.
    uses_returns: bool,
}

impl Pdf {
    /// Reads some of `bytes` or moves to another stage, and returns how many it read.
    fn read(&mut self, bytes: &[u8]) -> Option<usize> {
        let byte = bytes[0];
        match &mut self.stage {
            Stage::Tokens => self.read_token(byte),
            Stage::BeforeData {
                after_return: false,
            } if byte == b' ' || byte == b'\r' => {
                self.stage = Stage::BeforeData {
                    after_return: byte == b'\r',
                };
                Some(1)
            }
            Stage::BeforeData { .. } => {
                let used = usize::from(byte == b'\n');
                let stream = self.body.begin_stream(self.position + used as u64)?;
                self.stage = Stage::Data(Box::new(stream));
                Some(used)
            }
            Stage::Data(stream) => {
                let used = stream.read(bytes)?;
                if stream.is_ended {
                    self.body.end_stream(stream)?;
                    self.stage = Stage::Tokens;
                }
                Some(used)
            }
            &mut Stage::Ending { after_return } => self.read_ending(byte, after_return),
        }
    }

    fn read_token(&mut self, byte: u8) -> Option<usize> {
        let is_overdue = self
            .end
            .is_some_and(|end| self.position > end.len + LONGEST_PRELUDE);
        if is_overdue && !self.is_update_in_doubt {
            return None;
        }
        self.uses_returns |= byte == b'\r';
        let (token, used) = match self.lexer.step(byte, self.position)? {
            Step::Used => return Some(1),
            Step::Ends(token) => (token, 1),
            Step::Follows(token) => (token, 0),
        };

        match self.body.take(token, self.lexer.start)? {
            Event::None => {}
            Event::Header => self.reach_header()?,
            Event::Substance if self.is_update_in_doubt => {}
            Event::Substance | Event::NewObject => self.end = None,
            Event::StreamData => {
                self.stage = Stage::BeforeData {
                    after_return: false,
                }
            }
            Event::EndMark => self.reach_end_mark(self.position + 1)?,
        }
        Some(used)
    }

    fn reach_header(&mut self) -> Option<()> {
        let start = self.lexer.start;
        if self.end.is_none() {
            return Some(());
        }
        self.is_update_in_doubt = true;
        // At the start of a sector it is the next file, and not worth reading through.
        (!start.is_multiple_of(SECTOR)).then_some(())
    }

    fn reach_end_mark(&mut self, len: u64) -> Option<()> {
        // A linearised file has an end mark after its first cross-references too.
        let stated = self.body.linearised_length.unwrap_or(0);
        let is_first_of_two = stated > len + LONGEST_ENDING && !self.has_passed_end_mark;
        self.has_passed_end_mark = true;
        if is_first_of_two {
            return Some(());
        }
        // An update has cross-references of its own. Anything else is stale.
        if self.end.is_some_and(|end| self.body.last_section < end.len) {
            return None;
        }
        self.is_update_in_doubt = false;

        let proof = self.body.close(len, self.lexer.free_bytes)?;
        self.end = Some(End { len, proof });
        self.stage = Stage::Ending {
            after_return: false,
        };
        Some(())
    }

    fn read_ending(&mut self, byte: u8, after_return: bool) -> Option<usize> {
        let end = self.end.as_mut()?;
        let stated = self.body.linearised_length.unwrap_or(0);
        let (is_own, may_go_on) = if (end.len..=end.len + LONGEST_ENDING).contains(&stated) {
            (end.len < stated && lexer::is_space(byte), true)
        } else if byte == b'\r' {
            (self.uses_returns && !after_return, true)
        } else {
            (byte == b'\n', false)
        };

        end.len += u64::from(is_own);
        self.stage = if is_own && may_go_on {
            Stage::Ending { after_return: true }
        } else {
            Stage::Tokens
        };
        Some(usize::from(is_own))
    }
}

impl Judge for Pdf {
    fn feed(&mut self, mut bytes: &[u8]) -> Verdict {
        while !bytes.is_empty() {
            let Some(used) = self.read(bytes) else {
                return self.finish();
            };
            self.position += used as u64;
            bytes = &bytes[used..];
        }
        Verdict::Open
    }

    fn finish(&mut self) -> Verdict {
        match self.end {
            Some(End { len, proof }) => Verdict::Complete { len, proof },
            None => Verdict::Broken,
        }
    }

    fn fork(&self) -> Box<dyn Judge> {
        Box::new(self.clone())
    }

    fn support(&self) -> f64 {
        match &self.stage {
            Stage::Data(stream) => self.body.support + stream.support(),
            _ => self.body.support,
        }
    }

    fn proven(&self) -> u64 {
        self.body
            .proven
            .min(self.end.map_or(u64::MAX, |end| end.len))
    }

    fn extension(&self) -> &'static str {
        "pdf"
    }
}
