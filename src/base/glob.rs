//! A pattern for one name: `*`, `?`, and where they are allowed, sets such as `[a-c]` and `[!0]`.

use std::ops::RangeInclusive;

/// Stands first in a deleted short name, for the letter that deletion took.
const LOST_LETTER: char = '?';

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Brackets {
    MakeSets,
    AreLetters,
}

#[derive(PartialEq, Eq)]
enum Piece {
    AnyRun,
    AnyOne,
    Letter(char),
    Set {
        ranges: Vec<RangeInclusive<char>>,
        is_negated: bool,
    },
}

pub struct Glob(Vec<Piece>);

impl Glob {
    /// A bracket that is never closed is a letter.
    pub fn new(mut text: &[char], brackets: Brackets) -> Self {
        let mut pieces = Vec::new();
        while let Some((&first, rest)) = text.split_first() {
            let set = (first == '[' && brackets == Brackets::MakeSets).then(|| set_at(rest));
            let (piece, after) = match (first, set.flatten()) {
                (_, Some(set)) => set,
                ('*', _) => (Piece::AnyRun, rest),
                ('?', _) => (Piece::AnyOne, rest),
                (letter, _) => (Piece::Letter(letter), rest),
            };
            pieces.push(piece);
            text = after;
        }
        Self(pieces)
    }

    /// As in DOS, `.*` at the end also takes a name that has no extension.
    pub fn matches(&self, name: &[char]) -> bool {
        let without_extension = self.0.strip_suffix(&[Piece::Letter('.'), Piece::AnyRun]);
        matches_whole(&self.0, name)
            || without_extension.is_some_and(|base| matches_whole(base, name))
    }
}

/// The set whose opening bracket came just before `text`, and what follows it.
fn set_at(text: &[char]) -> Option<(Piece, &[char])> {
    let is_negated = matches!(text.first(), Some('!' | '^'));
    let text = &text[usize::from(is_negated)..];

    // A closing bracket that comes first is a member.
    let end = 1 + text.get(1..)?.iter().position(|&c| c == ']')?;
    let mut members = &text[..end];
    let mut ranges = Vec::new();
    loop {
        members = match members {
            [first, '-', last, rest @ ..] => {
                ranges.push(*first..=*last);
                rest
            }
            [only, rest @ ..] => {
                ranges.push(*only..=*only);
                rest
            }
            [] => return Some((Piece::Set { ranges, is_negated }, &text[end + 1..])),
        };
    }
}

impl Piece {
    fn takes(&self, found: char) -> bool {
        match self {
            Self::AnyRun | Self::AnyOne => true,
            Self::Letter(letter) => *letter == found,
            Self::Set { ranges, is_negated } => {
                ranges.iter().any(|range| range.contains(&found)) != *is_negated
            }
        }
    }
}

/// On a mismatch, only the last `*` need take one character more.
fn matches_whole(pattern: &[Piece], name: &[char]) -> bool {
    let mut in_pattern = 0;
    let mut in_name = 0;
    let mut last_run = None;
    while let Some(&found) = name.get(in_name) {
        let is_lost = in_name == 0 && found == LOST_LETTER;
        match (pattern.get(in_pattern), last_run) {
            (Some(Piece::AnyRun), _) => {
                in_pattern += 1;
                last_run = Some((in_pattern, in_name));
            }
            (Some(piece), _) if is_lost || piece.takes(found) => {
                in_pattern += 1;
                in_name += 1;
            }
            (_, Some((after_run, run_end))) => {
                in_pattern = after_run;
                in_name = run_end + 1;
                last_run = Some((in_pattern, in_name));
            }
            (_, None) => return false,
        }
    }
    pattern[in_pattern..]
        .iter()
        .all(|rest| *rest == Piece::AnyRun)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fits(pattern: &str, name: &str, brackets: Brackets) -> bool {
        let chars = |text: &str| text.chars().collect::<Vec<_>>();
        Glob::new(&chars(pattern), brackets).matches(&chars(name))
    }

    #[test]
    fn a_set_takes_one_of_its_members() {
        let fits = |pattern, name| fits(pattern, name, Brackets::MakeSets);
        assert!(fits("a[0-3x]", "a2") && fits("a[0-3x]", "ax") && !fits("a[0-3x]", "a4"));
        assert!(fits("[!a]", "b") && !fits("[^a]", "a"));
        assert!(fits("[]a-]", "]") && fits("[]a-]", "-"));
        assert!(fits("a[1", "a[1") && fits("[]", "[]"));
    }

    #[test]
    fn brackets_can_be_plain_letters() {
        assert!(fits("a[1]", "a[1]", Brackets::AreLetters));
        assert!(!fits("a[1]", "a1", Brackets::AreLetters));
    }
}
