//! The palette. Colour only ever repeats what the text says.

use owo_colors::Style;

use crate::base::code::Severity;
use crate::recovery::Rating;

pub const PLAIN: Style = Style::new();
pub const HEADING: Style = Style::new().bold();
pub const FAINT: Style = Style::new().bright_black();
pub const KEY: Style = Style::new().cyan();
pub const DIRECTORY: Style = Style::new().blue().bold();
pub const GOOD: Style = Style::new().green().bold();
pub const ODD: Style = Style::new().yellow().bold();
pub const BAD: Style = Style::new().red().bold();

/// Neighbouring fields of a dump take these in turn.
pub const FIELDS: [Style; 5] = [
    Style::new().cyan(),
    Style::new().yellow(),
    Style::new().green(),
    Style::new().magenta(),
    Style::new().bright_blue(),
];

pub fn of_severity(severity: Severity) -> Style {
    match severity {
        Severity::Error => BAD,
        Severity::Warning => ODD,
        Severity::Note => KEY,
    }
}

pub fn of_rating(rating: Rating) -> Style {
    match rating {
        Rating::Likely => GOOD,
        Rating::Uncertain => ODD,
        Rating::Overwritten => BAD,
    }
}

/// When to use the palette.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coloring {
    /// On a terminal that shows colour, unless `NO_COLOR` is set.
    Auto,
    Always,
    Never,
}

impl Coloring {
    pub fn applies(self, is_terminal: bool) -> bool {
        match self {
            Self::Always => true,
            Self::Never => false,
            Self::Auto => {
                let is_declined = std::env::var("NO_COLOR").is_ok_and(|value| !value.is_empty());
                let is_dumb = std::env::var("TERM").is_ok_and(|name| name == "dumb");
                is_terminal && !is_declined && !is_dumb
            }
        }
    }
}
