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
