//! Standard output and standard error, and the exit status that what was said on them implies.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, IsTerminal, Write};

use anyhow::Result;
use owo_colors::{OwoColorize, Style};
use unicode_width::UnicodeWidthStr;

use super::theme;
use crate::base::escape::visible;

const BUFFER: usize = 64 << 10;

/// Standard output could not be written.
#[derive(Debug)]
pub struct OutputError(pub io::Error);

impl Display for OutputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot write the output: {}", self.0)
    }
}

impl std::error::Error for OutputError {}

pub struct Console {
    /// Output not yet written. Whoever adds to it directly answers for escaping.
    pub(super) buffer: Vec<u8>,
    /// Standard output without the standard library's line buffer, where the system allows that.
    file: Option<File>,
    pub color: bool,
    color_errors: bool,
    /// The terminal's columns. `None` for a pipe or file, where nothing is wrapped.
    pub width: Option<usize>,
    /// 1 once the answer is no, or incomplete.
    pub status: u8,
}

#[cfg(unix)]
fn stdout_file() -> Option<File> {
    std::os::fd::AsFd::as_fd(&io::stdout())
        .try_clone_to_owned()
        .ok()
        .map(Into::into)
}

#[cfg(not(unix))]
fn stdout_file() -> Option<File> {
    None
}

impl Console {
    /// `color` is `None` to leave it to the terminal and `NO_COLOR`.
    pub fn new(color: Option<bool>) -> Self {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let allowed = variable("NO_COLOR").is_none() && variable("TERM").as_deref() != Some("dumb");
        let terminal = io::stdout().is_terminal();
        let measured = || {
            terminal_size::terminal_size_of(io::stdout()).map(|(columns, _)| usize::from(columns.0))
        };
        Self {
            buffer: Vec::new(),
            file: stdout_file(),
            color: color.unwrap_or(terminal && allowed),
            color_errors: color.unwrap_or(allowed && io::stderr().is_terminal()),
            width: measured()
                .or_else(|| variable("COLUMNS")?.parse().ok())
                .map(|width: usize| width.max(40)),
            status: 0,
        }
    }

    pub fn fits(&self, columns: usize) -> bool {
        self.width.is_none_or(|width| columns <= width)
    }

    /// Adds text to the current line, with its unsafe characters escaped.
    #[inline]
    pub fn put(&mut self, style: Style, text: &str) -> &mut Self {
        let text = visible(text);
        if self.color && !style.is_plain() && !text.trim().is_empty() {
            let _ = write!(self.buffer, "{}", text.style(style));
        } else {
            self.buffer.extend_from_slice(text.as_bytes());
        }
        self
    }

    #[inline]
    pub fn pad(&mut self, columns: usize) -> &mut Self {
        self.buffer.resize(self.buffer.len() + columns, b' ');
        self
    }

    #[inline]
    pub fn end_line(&mut self) -> Result<()> {
        self.buffer.push(b'\n');
        self.flush_if_full()
    }

    /// Ends a line that was laid out in columns.
    pub fn end_row(&mut self) -> Result<()> {
        while self.buffer.pop_if(|byte| *byte == b' ').is_some() {}
        self.end_line()
    }

    pub fn line(&mut self, style: Style, text: &str) -> Result<()> {
        self.put(style, text).end_line()
    }

    /// Ends the current line, of which `indent` columns are taken, wrapping under itself.
    pub fn wrapped(&mut self, indent: usize, style: Style, text: &str) -> Result<()> {
        let (text, room) = (
            visible(text),
            self.width
                .map_or(usize::MAX, |width| width.saturating_sub(indent).max(20)),
        );
        let (mut line, mut words) = (String::new(), text.split_inclusive(' ').peekable());
        while let Some(word) = words.next() {
            line.push_str(word);
            if words
                .peek()
                .is_some_and(|next| line.width() + next.trim_end().width() > room)
            {
                self.line(style, line.trim_end())?;
                self.pad(indent);
                line.clear();
            }
        }
        self.line(style, &line)
    }

    /// Bytes that are the output itself, as a file's are.
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.flush()?;
        self.write(bytes)
    }

    /// Standard output as a file that the kernel can copy much data to.
    pub fn bulk_file(&mut self) -> Result<Option<&File>> {
        self.flush()?;
        // A larger pipe wakes its reader less often. What is no pipe refuses, and that is fine.
        #[cfg(target_os = "linux")]
        let _ = self
            .file
            .as_ref()
            .map(|file| rustix::pipe::fcntl_setpipe_size(file, 1 << 20));
        Ok(self.file.as_ref())
    }

    fn write(&self, bytes: &[u8]) -> Result<()> {
        let written = match self.file.as_ref() {
            Some(mut file) => file.write_all(bytes),
            None => io::stdout()
                .write_all(bytes)
                .and_then(|()| io::stdout().flush()),
        };
        Ok(written.map_err(OutputError)?)
    }

    #[inline]
    pub(super) fn flush_if_full(&mut self) -> Result<()> {
        if self.buffer.len() >= BUFFER {
            self.flush()
        } else {
            Ok(())
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        let written = self.write(&self.buffer);
        self.buffer.clear();
        written
    }

    pub fn note(&mut self, message: impl Display) -> Result<()> {
        self.flush()?;
        self.tell(theme::KEY, "note", message);
        Ok(())
    }

    /// Says why the answer is incomplete or doubtful, and makes the status 1.
    pub fn warn(&mut self, message: impl Display) -> Result<()> {
        self.status = self.status.max(1);
        let flushed = self.flush();
        self.tell(theme::ODD, "warning", message);
        flushed
    }

    pub fn error(&self, message: impl Display) {
        self.tell(theme::BAD, "error", message);
    }

    fn tell(&self, style: Style, kind: &str, message: impl Display) {
        let style = if self.color_errors {
            style
        } else {
            theme::PLAIN
        };
        let line = format!(
            "fatinspect: {}: {}\n",
            kind.style(style),
            visible(&message.to_string())
        );
        let _ = io::stderr().write_all(line.as_bytes());
    }
}

/// The columns that text takes once it is escaped.
pub fn width_of(text: &str) -> usize {
    if crate::base::escape::is_plain(text) {
        text.len()
    } else {
        visible(text).width()
    }
}
