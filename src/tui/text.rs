//! Words for the screen, before they have a place on it.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::advice;
use crate::base::escape::visible;
use crate::locate::Failure;
use crate::query::{Caveat, Weight};

/// What some words are, which decides their colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Faint,
    Good,
    Odd,
    Bad,
}

/// A sentence for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub tone: Tone,
    pub text: String,
}

impl Note {
    pub fn new(tone: Tone, text: impl Into<String>) -> Self {
        Self {
            tone,
            text: text.into(),
        }
    }

    /// A doubt gets a mark, so that it stands out without colour.
    pub fn weighed(weight: Weight, text: String) -> Self {
        match weight {
            Weight::Note => Self::new(Tone::Plain, text),
            Weight::Doubt => Self::new(Tone::Odd, format!("! {text}")),
            Weight::No | Weight::Failure => Self::new(Tone::Bad, format!("! {text}")),
        }
    }

    pub fn of_caveat(caveat: &Caveat) -> Option<Self> {
        let message = advice::caveat::message(caveat)?;
        Some(Self::weighed(caveat.weight(), message))
    }

    pub fn of_failure(failure: &Failure) -> Self {
        let message = match failure {
            Failure::Stopped(error) => advice::error::message(error),
            Failure::Absent(absence) => advice::absence::message(absence),
        };
        Self::weighed(Weight::No, message)
    }

    /// The same words in lines of at most `width` columns.
    pub fn wrapped(&self, width: usize) -> impl Iterator<Item = Self> {
        let lines = wrap(&self.text, width).into_iter();
        lines.map(|line| Self::new(self.tone, line))
    }
}

/// The columns that text takes once it is safe to show.
pub fn width_of(text: &str) -> usize {
    visible(text).width()
}

/// Safe lines of at most `width` columns, broken after a space where there is one.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let safe = visible(text);
    let mut lines = Vec::new();
    let mut rest = &*safe;
    loop {
        let end = fitting(rest, width);
        if end == rest.len() {
            lines.push(rest.to_owned());
            return lines;
        }

        let space = rest[..end].rfind(' ').filter(|&space| space > 0);
        let end = match space {
            Some(space) if !rest[end..].starts_with(' ') => space,
            _ => end,
        };
        lines.push(rest[..end].to_owned());
        rest = rest[end..].strip_prefix(' ').unwrap_or(&rest[end..]);
        if rest.is_empty() {
            return lines;
        }
    }
}

/// Safe lines that each fill `width` columns, and that give the text back when they are joined.
pub fn cut(text: &str, width: usize) -> Vec<String> {
    let safe = visible(text);
    let mut lines = Vec::new();
    let mut rest = &*safe;
    while !rest.is_empty() {
        let (line, after) = rest.split_at(fitting(rest, width));
        lines.push(line.to_owned());
        rest = after;
    }
    lines
}

/// The end of the text that fits, for what is told apart by its end, such as a path.
pub fn tail(text: &str, width: usize) -> String {
    let safe = visible(text);
    if safe.width() <= width {
        return safe.into_owned();
    }

    let mut taken = 1;
    let fits = |(_, c): &(usize, char)| {
        taken += c.width().unwrap_or(0);
        taken <= width
    };
    let first = safe.char_indices().rev().take_while(fits).last();
    format!("…{}", first.map_or("", |(start, _)| &safe[start..]))
}

/// How many bytes fit into `width` columns. It is at least one character, so that every loop ends.
fn fitting(text: &str, width: usize) -> usize {
    let mut taken = 0;
    for (index, c) in text.char_indices() {
        taken += c.width().unwrap_or(0);
        if taken > width && index > 0 {
            return index;
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_at_spaces_or_else_anywhere() {
        assert_eq!(wrap("one two three", 7), ["one two", "three"]);
        assert_eq!(wrap("one two three", 6), ["one", "two", "three"]);
        assert_eq!(wrap("abcdefg", 3), ["abc", "def", "g"]);
        assert_eq!(wrap("日本語", 0), ["日", "本", "語"]);
        assert_eq!(wrap("", 5), [""]);
    }

    #[test]
    fn an_escape_is_measured_as_it_is_shown() {
        assert_eq!(cut("a\x1B b", 4), ["a\\x1", "B b"]);
        assert_eq!(width_of("\x1B日"), 6);
    }

    #[test]
    fn a_path_keeps_its_end() {
        assert_eq!(tail("/DIR/日本.txt", 8), "…本.txt");
        assert_eq!(tail("/a", 2), "/a");
    }
}
