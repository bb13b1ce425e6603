//! Notes, warnings and errors, on standard error.

use std::io::{self, IsTerminal, Write};

use owo_colors::OwoColorize;

use super::theme;
pub use super::theme::Coloring;
use crate::base::escape::visible;
use crate::host;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Note,
    Warning,
    Error,
}

pub struct Messages {
    color: bool,
}

impl Messages {
    pub fn new(coloring: Coloring) -> Self {
        let stderr = io::stderr();
        Self {
            color: coloring.applies(stderr.is_terminal() && host::allow_escapes(&stderr)),
        }
    }

    pub fn tell(&self, tone: Tone, message: &str) {
        let (word, style) = match tone {
            Tone::Note => ("note", theme::KEY),
            Tone::Warning => ("warning", theme::ODD),
            Tone::Error => ("error", theme::BAD),
        };
        let style = if self.color { style } else { theme::PLAIN };
        let line = format!("fatinspect: {}: {}\n", word.style(style), visible(message));

        // There is nowhere left to say that this failed.
        let _ = io::stderr().write_all(line.as_bytes());
    }
}
