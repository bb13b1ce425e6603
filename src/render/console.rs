//! Text for standard output: escaped, coloured, wrapped and buffered.

use std::fs::File;
use std::io::{self, IsTerminal, Write};

use owo_colors::{OwoColorize, Style};
use unicode_width::UnicodeWidthStr;

use super::output::{Output, Result};
use super::theme::{self, Coloring};
use crate::base::escape::{is_plain, visible};
use crate::host;

/// How much is gathered before it is written.
const BUFFER: usize = 64 << 10;
/// A narrower terminal is treated as this wide.
const NARROWEST: usize = 40;
/// Wrapped text keeps this many columns, however far it is indented.
const NARROWEST_PARAGRAPH: usize = 20;

pub struct Console {
    /// Output not yet written. Whoever adds to it directly answers for escaping.
    pub(super) buffer: Vec<u8>,
    output: Output,
    pub is_terminal: bool,
    pub(super) color: bool,
    /// The terminal's columns. `None` for a pipe or file, where nothing is wrapped.
    pub(super) width: Option<usize>,
}

impl Console {
    pub fn new(coloring: Coloring) -> Self {
        let is_terminal = io::stdout().is_terminal();
        Self {
            is_terminal,
            buffer: Vec::new(),
            output: Output::new(),
            color: coloring.applies(is_terminal && host::allow_escapes(&io::stdout())),
            width: terminal_width().map(|width| width.max(NARROWEST)),
        }
    }

    pub(super) fn fits(&self, columns: usize) -> bool {
        self.width.is_none_or(|width| columns <= width)
    }

    /// Adds text to the current line, with its unsafe characters escaped.
    #[inline]
    pub(super) fn put(&mut self, style: Style, text: &str) -> &mut Self {
        let text = visible(text);
        if self.color && !style.is_plain() && !text.trim().is_empty() {
            // A write to memory cannot fail.
            let _ = write!(self.buffer, "{}", text.style(style));
        } else {
            self.buffer.extend_from_slice(text.as_bytes());
        }
        self
    }

    #[inline]
    pub(super) fn pad(&mut self, columns: usize) -> &mut Self {
        self.buffer.resize(self.buffer.len() + columns, b' ');
        self
    }

    #[inline]
    pub(super) fn end_line(&mut self) -> Result {
        self.buffer.push(b'\n');
        self.flush_if_full()
    }

    /// Ends a line that was laid out in columns, without the padding of its last.
    pub(super) fn end_row(&mut self) -> Result {
        while self.buffer.last() == Some(&b' ') {
            self.buffer.pop();
        }
        self.end_line()
    }

    pub(super) fn line(&mut self, style: Style, text: &str) -> Result {
        self.put(style, text).end_line()
    }

    pub(super) fn plain_line(&mut self, text: &str) -> Result {
        self.line(theme::PLAIN, text)
    }

    /// Ends the current line, of which `indent` columns are taken, wrapping under itself.
    pub(super) fn wrapped(&mut self, indent: usize, style: Style, text: &str) -> Result {
        let text = visible(text);
        let room = match self.width {
            Some(width) => width.saturating_sub(indent).max(NARROWEST_PARAGRAPH),
            None => usize::MAX,
        };

        let mut line = String::new();
        for word in text.split_inclusive(' ') {
            if !line.is_empty() && line.width() + word.trim_end().width() > room {
                self.line(style, line.trim_end())?;
                self.pad(indent);
                line.clear();
            }
            line.push_str(word);
        }
        self.line(style, &line)
    }

    /// Bytes that are the output itself, as a file's are.
    pub fn bytes(&mut self, bytes: &[u8]) -> Result {
        self.flush()?;
        self.output.write(bytes)
    }

    /// Standard output as a file that the kernel can copy much data to.
    pub fn bulk_file(&mut self) -> Result<Option<&File>> {
        self.flush()?;
        Ok(self.output.bulk_file())
    }

    #[inline]
    pub(super) fn flush_if_full(&mut self) -> Result {
        if self.buffer.len() >= BUFFER {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// What could not be written is dropped, so that a failure is met only once.
    pub fn flush(&mut self) -> Result {
        let written = self.output.write(&self.buffer);
        self.buffer.clear();
        written
    }
}

/// For output that is no text, such as an archive.
impl Write for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.buffer.extend_from_slice(bytes);
        self.flush_if_full().map_err(|error| error.0)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Self::flush(self).map_err(|error| error.0)
    }
}

/// `COLUMNS` counts only where there is no terminal to ask.
fn terminal_width() -> Option<usize> {
    match terminal_size::terminal_size_of(io::stdout()) {
        Some((columns, _)) => Some(usize::from(columns.0)),
        None => std::env::var("COLUMNS").ok()?.parse().ok(),
    }
}

/// The columns that text takes once it is escaped.
pub(super) fn width_of(text: &str) -> usize {
    if is_plain(text) {
        text.len()
    } else {
        visible(text).width()
    }
}
