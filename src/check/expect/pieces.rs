//! Cuts a file of expectations into small TOML documents.
//!
//! The parser takes some hundred bytes for each token of a document, blank lines included, so a
//! large file cannot go to it whole. Its lexer takes none, and shows where a rule ends.

use anyhow::{Result, ensure};
use toml_parser::Source;
use toml_parser::lexer::{Lexer, TokenKind};

use crate::base::words::size;

/// A piece ends at the first chance after so many bytes.
const USUAL_BYTES: usize = 16 << 10;
/// Room for the longest path, of 32,767 characters, with each of them escaped.
const MAX_BYTES: usize = 512 << 10;

/// What starts a table of a list, such as `[[file]]`.
const TABLE_START: &str = "[[";

/// Some whole rules, without comments, blank lines and indentation.
#[derive(Default)]
pub struct Piece {
    pub text: String,
    /// Where each line starts in `text`, and its number in the file.
    lines: Vec<(usize, usize)>,
}

impl Piece {
    /// The number, in the file, of the line that has this byte of the piece.
    pub fn line_at(&self, offset: usize) -> usize {
        let started = self.lines.partition_point(|&(start, _)| start <= offset);
        let (start, number) = self.lines[started.saturating_sub(1)];

        // A string may span lines.
        let within = self.text.bytes().take(offset).skip(start);
        number + within.filter(|&byte| byte == b'\n').count()
    }

    fn is_at_line_start(&self) -> bool {
        self.text.is_empty() || self.text.ends_with('\n')
    }

    fn push(&mut self, text: &str, line: usize) {
        if self.is_at_line_start() {
            self.lines.push((self.text.len(), line));
        }
        self.text.push_str(text);
    }
}

pub struct Pieces<'t> {
    text: &'t str,
    tokens: std::iter::Peekable<Lexer<'t>>,
    /// That of the next token, counted from 1.
    line: usize,
    /// How many brackets and braces are open.
    depth: usize,
    /// The last key outside all brackets. A list that was cut is opened again under it.
    key: &'t str,
}

impl<'t> Pieces<'t> {
    pub fn of(text: &'t str) -> Self {
        Self {
            text,
            tokens: Source::new(text).lex().peekable(),
            line: 1,
            depth: 0,
            key: "",
        }
    }

    /// `None` at the end of the file.
    pub fn next(&mut self) -> Result<Option<Piece>> {
        let mut piece = Piece::default();
        if self.depth > 0 && self.tokens.peek().is_some() {
            piece.push(&format!("{} = [", self.key), self.line);
        }

        while let Some(&token) = self.tokens.peek() {
            let span = token.span();
            let is_full = piece.text.len() >= USUAL_BYTES;
            if is_full && self.starts_table(&piece, span.start()) {
                break;
            }

            self.tokens.next();
            self.add(
                token.kind(),
                &self.text[span.start()..span.end()],
                &mut piece,
            )?;
            if is_full && token.kind() == TokenKind::Comma && self.depth == 1 {
                piece.push("]", self.line);
                break;
            }
        }
        Ok((!piece.text.is_empty()).then_some(piece))
    }

    fn starts_table(&self, piece: &Piece, at: usize) -> bool {
        self.depth == 0 && piece.is_at_line_start() && self.text[at..].starts_with(TABLE_START)
    }

    fn add(&mut self, kind: TokenKind, text: &'t str, piece: &mut Piece) -> Result<()> {
        match kind {
            TokenKind::Comment | TokenKind::Eof => return Ok(()),
            TokenKind::Newline if piece.is_at_line_start() => {
                self.line += 1;
                return Ok(());
            }
            TokenKind::Whitespace if piece.is_at_line_start() => return Ok(()),
            TokenKind::Whitespace => {
                piece.push(" ", self.line);
                return Ok(());
            }
            TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => self.depth += 1,
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => {
                self.depth = self.depth.saturating_sub(1);
            }
            _ if self.depth == 0 && piece.is_at_line_start() => self.key = text,
            _ => {}
        }

        ensure!(
            piece.text.len() + text.len() <= USUAL_BYTES + MAX_BYTES,
            "line {}: a rule goes on for over {}, so this is no list of expectations",
            self.line,
            size(MAX_BYTES as u64)
        );
        piece.push(text, self.line);
        self.line += text.matches('\n').count();
        Ok(())
    }
}
