//! Cuts the bytes outside streams into tokens (ISO 32000-1, 7.2 and 7.3).

/// Only so much of a word is kept: no name or keyword that matters is longer.
const KEPT: usize = 20;
/// A longer keyword or number is none, and neither is a longer name.
const LONGEST_WORD: usize = 64;
const LONGEST_NAME: usize = 4096;
/// A zero byte counts as white space, but no writer puts this many in a row.
const MOST_ZEROS: usize = 255;
const END_MARK: &[u8] = b"%%EOF";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Word {
    bytes: [u8; KEPT],
    len: usize,
}

impl Word {
    fn push(&mut self, byte: u8) {
        if let Some(place) = self.bytes.get_mut(self.len) {
            *place = byte;
        }
        self.len = self.len.saturating_add(1);
    }

    pub fn text(&self) -> &[u8] {
        &self.bytes[..self.len.min(KEPT)]
    }

    fn into_token(self) -> Token {
        let text = std::str::from_utf8(self.text()).unwrap_or_default();
        match text.parse() {
            Ok(number) => Token::Count(number),
            Err(_) => Token::Keyword(self),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Token {
    /// A whole number that is not negative. Other numbers pass as keywords.
    Count(u64),
    Keyword(Word),
    Name(Word),
    String,
    Open(Bracket),
    Close(Bracket),
    /// The comment that a file begins with.
    Header,
    EndMark,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    Array,
    Dictionary,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Between,
    Word,
    Name,
    Comment,
    Literal {
        depth: u64,
        is_escaped: bool,
    },
    Hex,
    AfterLess,
    AfterGreater,
}

pub enum Step {
    /// The byte is used, and ends no token.
    Used,
    /// The byte is the token's last.
    Ends(Token),
    /// The token ended before the byte, which must be offered again.
    Follows(Token),
}

#[derive(Clone, Default)]
pub struct Lexer {
    state: State,
    word: Word,
    zeros: usize,
    /// Where the latest token began.
    pub start: u64,
    /// The bytes of strings and comments that are long enough to hide a sector.
    pub free_bytes: u64,
}

pub fn is_space(byte: u8) -> bool {
    matches!(byte, 0 | b'\t' | b'\n' | 0x0C | b'\r' | b' ')
}

fn is_regular(byte: u8) -> bool {
    !is_space(byte) && !b"()<>[]{}/%".contains(&byte)
}

impl Lexer {
    /// `None` if the byte cannot stand here.
    pub fn step(&mut self, byte: u8, position: u64) -> Option<Step> {
        let mut step = Step::Used;
        match self.state {
            State::Between => return self.begin(byte, position),
            State::Word if is_regular(byte) => {
                self.word.push(byte);
                return (byte.is_ascii_graphic() && self.word.len <= LONGEST_WORD).then_some(step);
            }
            State::Name if is_regular(byte) => {
                self.word.push(byte);
                return (self.word.len <= LONGEST_NAME).then_some(step);
            }
            State::Word => step = Step::Follows(self.word.into_token()),
            State::Name => step = Step::Follows(Token::Name(self.word)),
            State::Comment if byte == b'\r' || byte == b'\n' => self.note_length(position),
            State::Comment => {
                self.word.push(byte);
                match self.word.text() {
                    END_MARK => step = Step::Ends(Token::EndMark),
                    b"%PDF-" => return Some(Step::Ends(Token::Header)),
                    _ => return Some(step),
                }
            }
            State::Literal {
                depth: 1,
                is_escaped: false,
            } if byte == b')' => {
                self.note_length(position);
                step = Step::Ends(Token::String);
            }
            State::Literal { depth, is_escaped } => {
                let depth = match byte {
                    b'(' if !is_escaped => depth + 1,
                    b')' if !is_escaped => depth - 1,
                    _ => depth,
                };
                self.state = State::Literal {
                    depth,
                    is_escaped: byte == b'\\' && !is_escaped,
                };
                return Some(step);
            }
            State::AfterLess if byte == b'<' => step = Step::Ends(Token::Open(Bracket::Dictionary)),
            State::AfterLess | State::Hex if byte == b'>' => step = Step::Ends(Token::String),
            State::AfterLess | State::Hex => {
                self.state = State::Hex;
                return (byte.is_ascii_hexdigit() || byte.is_ascii_whitespace()).then_some(step);
            }
            State::AfterGreater if byte == b'>' => {
                step = Step::Ends(Token::Close(Bracket::Dictionary));
            }
            State::AfterGreater => return None,
        }
        self.state = State::Between;
        Some(step)
    }

    fn note_length(&mut self, end: u64) {
        if end - self.start >= 512 {
            self.free_bytes += end - self.start;
        }
    }

    fn begin(&mut self, byte: u8, position: u64) -> Option<Step> {
        self.zeros = if byte == 0 { self.zeros + 1 } else { 0 };
        if is_space(byte) {
            return (self.zeros <= MOST_ZEROS).then_some(Step::Used);
        }

        self.start = position;
        self.word = Word::default();
        self.state = match byte {
            b'[' => return Some(Step::Ends(Token::Open(Bracket::Array))),
            b']' => return Some(Step::Ends(Token::Close(Bracket::Array))),
            b'/' => State::Name,
            b'(' => State::Literal {
                depth: 1,
                is_escaped: false,
            },
            b'<' => State::AfterLess,
            b'>' => State::AfterGreater,
            b'%' => State::Comment,
            _ if is_regular(byte) && byte.is_ascii_graphic() => State::Word,
            _ => return None,
        };
        if let State::Comment | State::Word = self.state {
            self.word.push(byte);
        }
        Some(Step::Used)
    }
}
