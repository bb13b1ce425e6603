//! Whether a deleted entry may have had a path.
//!
//! On FAT, deletion takes the first letter of a short name. A long name is stored last part first,
//! so a later entry that reuses the first of its slots takes its end.

use std::collections::HashSet;

use super::remains::Remains;
use crate::volume::{Entry, Node, PathPart, Volume, matches_but_for_lost_letter, path_parts};

/// Stands in a decoded name for the lost end of a long name. The extension follows it.
const LOST_END: char = '…';

/// The UTF-16 units that one long-name slot holds.
const UNITS_PER_SLOT: usize = 13;

/// The characters that a short name keeps of an extension.
const SHORT_EXTENSION: usize = 3;

/// Starts the numeric tail of a short name that could not hold its long name, as in `PICTUR~1`.
const NUMERIC_TAIL: char = '~';

/// The entries among `all` that may have had a path.
///
/// Each name on the way may be a live directory's or a deleted one's, long or short, so the path is
/// followed step by step through both.
pub fn find<'r>(volume: &Volume, all: &'r [Remains], path: &str) -> Vec<&'r Remains> {
    let matcher = Matcher {
        fold: |name: &str| volume.folded(name),
    };
    let mut live = Some(Node::root());
    let mut found: Vec<&Remains> = Vec::new();

    for name in names_from_root(path) {
        let deleted_directories = found.iter().filter(|remains| remains.entry.is_dir());
        let mut directories: HashSet<&str> = deleted_directories
            .map(|remains| remains.path.as_str())
            .collect();
        directories.extend(live.as_ref().map(|node| node.path.as_str()));

        let wanted = volume.folded(name);
        found = all
            .iter()
            .filter(|remains| matcher.is_named_in(&directories, remains, &wanted))
            .collect();
        live = live.and_then(|directory| volume.child(&directory, name).ok());
    }
    found
}

/// A `..` takes back the name before it.
fn names_from_root(path: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for part in path_parts(path) {
        match part {
            PathPart::Name(name) => names.push(name),
            PathPart::Up => drop(names.pop()),
        }
    }
    names
}

struct Matcher<F> {
    /// Gives the form in which two names that the volume takes for one are equal.
    fold: F,
}

impl<F: Fn(&str) -> String> Matcher<F> {
    /// `wanted` is folded.
    fn is_named_in(&self, directories: &HashSet<&str>, remains: &Remains, wanted: &str) -> bool {
        // A directory that no parent lists has no entry. Its path is a name in the root.
        if remains.is_orphan() {
            let name = remains.path.trim_start_matches('/');
            return directories.contains("") && (self.fold)(name) == wanted;
        }

        let entry = &remains.entry;
        let before_name = remains.path.strip_suffix(&entry.name).unwrap_or_default();
        let parent = before_name.strip_suffix('/').unwrap_or_default();
        entry.has_path() && directories.contains(parent) && self.entry_fits(entry, wanted)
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
    use crate::base::units::Offset;
    use crate::volume::testing::{Builder, ROOT};
    use crate::volume::{FsType, Kind};

    fn deleted(path: &str, short_name: &str) -> Remains {
        let (_, name) = path.rsplit_once('/').unwrap();
        let entry = Entry {
            name: name.to_owned(),
            short_name: short_name.to_owned(),
            has_long_name: name != short_name,
            slots: vec![Offset(0)],
            ..Entry::default()
        };
        Remains::new(path, &entry, true)
    }

    /// For a name in the root.
    fn finds(path: &str, remains: &Remains) -> bool {
        let matcher = Matcher {
            fold: str::to_uppercase,
        };
        matcher.is_named_in(&HashSet::from([""]), remains, &path[1..].to_uppercase())
    }

    /// The live /LIVE holds a deleted folder with a deleted file.
    fn count_found(path: &str) -> usize {
        let mut builder = Builder::new(FsType::Fat16);
        builder.directory(ROOT, "LIVE", 3);

        let mut folder = deleted("/LIVE/Old documents", "?LDDOC~1");
        folder.entry.kind = Kind::Dir;
        let all = [
            folder,
            deleted("/LIVE/Old documents/Notes.text", "NOTES~1.TEX"),
        ];
        find(&builder.open(), &all, path).len()
    }

    #[test]
    fn either_name_matches_at_every_level_in_any_case() {
        assert_eq!(count_found("/live/old documents/NOTES.TEXT"), 1);
        assert_eq!(count_found(r"live\x\..\olddoc~1\notes~1.tex"), 1);
        assert_eq!(count_found("/LIVE/Old documents"), 1);
    }

    #[test]
    fn every_directory_must_match() {
        for path in [
            "/",
            "/Notes.text",
            "/LIVE/Notes.text",
            "/LIVE/lddoc~1/Notes.text",
            "/X/Old documents/Notes.text",
        ] {
            assert_eq!(count_found(path), 0, "{path}");
        }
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
