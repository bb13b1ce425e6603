//! Whether a deleted entry may have had a path.
//!
//! On FAT, deletion takes the first letter of a short name. A long name is stored last part first,
//! so a later entry that reuses the first of its slots takes its end.

use super::remains::Remains;
use crate::volume::{Entry, PathPart, matches_but_for_lost_letter, path_parts};

/// Stands in a decoded name for the lost end of a long name. The extension follows it.
const LOST_END: char = '…';

/// The UTF-16 units that one long-name slot holds.
const UNITS_PER_SLOT: usize = 13;

/// The characters that a short name keeps of an extension.
const SHORT_EXTENSION: usize = 3;

/// Starts the numeric tail of a short name that could not hold its long name, as in `PICTUR~1`.
const NUMERIC_TAIL: char = '~';

/// A path that is looked for.
pub struct Wanted<F> {
    /// From the root down, folded.
    names: Vec<String>,
    fold: F,
}

impl<F: Fn(&str) -> String> Wanted<F> {
    /// `fold` gives the form in which two names that the volume takes for one are equal.
    pub fn new(path: &str, fold: F) -> Self {
        let mut names = Vec::new();
        for part in path_parts(path) {
            match part {
                PathPart::Name(name) => names.push(fold(name)),
                PathPart::Up => {
                    names.pop();
                }
            }
        }
        Self { names, fold }
    }

    pub fn matches(&self, remains: &Remains) -> bool {
        let entry = &remains.entry;
        let Some((name, directories)) = self.names.split_last() else {
            return false;
        };
        if !entry.has_path() || !self.entry_fits(entry, name) {
            return false;
        }

        let parent = remains.path.strip_suffix(&entry.name).unwrap_or_default();
        let above: Vec<_> = parent.split('/').filter(|name| !name.is_empty()).collect();
        let mut levels = above.iter().zip(directories);
        above.len() == directories.len()
            && levels.all(|(stored, wanted)| self.name_fits(stored, wanted))
    }

    fn entry_fits(&self, entry: &Entry, wanted: &str) -> bool {
        self.name_fits(&entry.name, wanted)
            || self.name_fits(&entry.short_name, wanted)
            || self.may_be_cut_from(entry, wanted)
    }

    fn name_fits(&self, stored: &str, wanted: &str) -> bool {
        let stored = (self.fold)(stored);
        stored == wanted
            || matches_but_for_lost_end(&stored, wanted)
            || matches_but_for_lost_letter(&stored, wanted)
    }

    /// A long name that fills its last slot shows no sign of having lost its end. The short name
    /// still has the start of the whole name's extension.
    fn may_be_cut_from(&self, entry: &Entry, wanted: &str) -> bool {
        let units = entry.name.encode_utf16().count();
        let fills_its_slots = entry.has_long_name && units.is_multiple_of(UNITS_PER_SLOT);

        fills_its_slots
            && entry.short_name.contains(NUMERIC_TAIL)
            && wanted.starts_with(&(self.fold)(&entry.name))
            && short_extension(wanted).eq(short_extension(&entry.short_name))
    }
}

/// Both names are folded. What follows the gap may be only the start of an extension, so it need
/// not end the wanted name.
fn matches_but_for_lost_end(stored: &str, wanted: &str) -> bool {
    match stored.rsplit_once(LOST_END) {
        Some((start, extension)) => wanted.starts_with(start) && wanted.contains(extension),
        None => false,
    }
}

fn short_extension(name: &str) -> impl Iterator<Item = char> {
    let (_, extension) = name.rsplit_once('.').unwrap_or_default();
    extension.chars().take(SHORT_EXTENSION)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::Kind;

    fn deleted(path: &str, short_name: &str) -> Remains {
        let (_, name) = path.rsplit_once('/').unwrap();
        let entry = Entry {
            name: name.to_owned(),
            short_name: short_name.to_owned(),
            has_long_name: name != short_name,
            ..Entry::default()
        };
        Remains::new(path, &entry, true)
    }

    fn finds(path: &str, remains: &Remains) -> bool {
        Wanted::new(path, str::to_uppercase).matches(remains)
    }

    #[test]
    fn either_name_matches_in_any_case() {
        let file = deleted("/Docs/Notes.text", "NOTES~1.TEX");
        assert!(finds("/docs/NOTES.TEXT", &file));
        assert!(finds(r"docs\x\..\notes~1.tex", &file));
    }

    #[test]
    fn every_directory_must_match() {
        let file = deleted("/A/B/F", "F");
        for path in ["/", "/F", "/A/F", "/A/C/F", "/A/B/C/F"] {
            assert!(!finds(path, &file), "{path}");
        }
    }

    #[test]
    fn a_first_letter_may_be_lost_at_any_level() {
        let file = deleted("/?OCS/?EADME", "?EADME");
        assert!(finds("/docs/readme", &file));
        assert!(!finds("/docs/eadme", &file));
    }

    #[test]
    fn a_lost_end_matches_by_start_and_extension() {
        let file = deleted("/Holiday in th….jpe", "HOLIDA~1.JPE");
        assert!(finds("/Holiday in the hills.jpeg", &file));
        assert!(!finds("/Holiday in the hills.png", &file));
        assert!(!finds("/Holiday at home.jpeg", &file));
    }

    #[test]
    fn only_a_name_that_fills_its_slots_may_have_been_longer() {
        let thirteen = deleted("/Holiday in th", "HOLIDA~1.JPE");
        assert!(finds("/Holiday in the hills.jpeg", &thirteen));
        assert!(!finds("/Holiday in the hills.png", &thirteen));

        let twelve = deleted("/Holiday in t", "HOLIDA~1.JPE");
        assert!(!finds("/Holiday in the hills.jpeg", &twelve));
    }

    #[test]
    fn a_label_has_no_path() {
        let mut label = deleted("/CARD", "CARD");
        label.entry.kind = Kind::Label;
        assert!(!finds("/CARD", &label));
    }
}
