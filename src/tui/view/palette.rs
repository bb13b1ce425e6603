//! The colours of the commands' output. They are the terminal's own, and none is a background, so
//! they suit a light one too. Colour only ever repeats what a mark or a word says.

use ratatui::style::{Color, Modifier, Style};

use crate::query::map::Shade;
use crate::tui::text::Tone;

pub const PLAIN: Style = Style::new();
pub const HEADING: Style = PLAIN.add_modifier(Modifier::BOLD);
pub const FAINT: Style = PLAIN.fg(Color::DarkGray);
pub const KEY: Style = PLAIN.fg(Color::Cyan);
pub const DIRECTORY: Style = HEADING.fg(Color::Blue);
pub const DELETED: Style = PLAIN.fg(Color::Red);
pub const CURSOR: Style = PLAIN.add_modifier(Modifier::REVERSED);
/// The field under the cursor, and the row of a pane that has not the focus.
pub const CURRENT: Style = HEADING.add_modifier(Modifier::UNDERLINED);

/// As in a dump, a field's colour goes by its place in its record.
pub fn of_field(index: usize) -> Style {
    const COLOURS: [Color; 5] = [
        Color::Cyan,
        Color::Yellow,
        Color::Green,
        Color::Magenta,
        Color::LightBlue,
    ];
    PLAIN.fg(COLOURS[index % COLOURS.len()])
}

pub fn of_tone(tone: Tone) -> Style {
    match tone {
        Tone::Plain => PLAIN,
        Tone::Faint => FAINT,
        Tone::Good => PLAIN.fg(Color::Green),
        Tone::Odd => HEADING.fg(Color::Yellow),
        Tone::Bad => HEADING.fg(Color::Red),
    }
}

pub fn of_shade(shade: Shade) -> Style {
    match shade {
        Shade::Unknown | Shade::Free => FAINT,
        Shade::Used => PLAIN.fg(Color::Green),
        Shade::Directory => DIRECTORY,
        Shade::Fragmented => PLAIN.fg(Color::Yellow),
        Shade::Lost => PLAIN.fg(Color::Magenta),
        Shade::Bad => of_tone(Tone::Bad),
        Shade::Highlighted => CURRENT.fg(Color::Cyan),
    }
}
