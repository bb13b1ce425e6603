//! The rule that no name comes twice in a directory.
//!
//! Keeping the names would cost an allocation for each entry, so hashes stand for them. Only where
//! two hashes are equal is the directory read again, to compare the names themselves.

use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;

use anyhow::Result;
use foldhash::fast::RandomState;

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::watch::Watch;
use crate::check::tally::Tally;
use crate::volume::{Entry, Event, Include, Node, Volume, Walk};

/// Room to fold an entry's names in. One serves a whole walk.
#[derive(Default)]
pub struct NameBuffer(String);

impl NameBuffer {
    /// The names by which the entry can be opened, in the form in which they compare: its short
    /// name, and its long name if that is another.
    #[inline]
    fn names_of(&mut self, volume: &Volume, entry: &Entry) -> impl Iterator<Item = &str> {
        let text = &mut self.0;
        text.clear();

        let mut short_len = 0;
        if is_decoded(&entry.short_name) {
            // The code page of a short name is not known for sure, so only ASCII is folded.
            text.push_str(&entry.short_name);
            text.make_ascii_uppercase();
            short_len = text.len();
            if entry.has_long_name {
                volume.format.fold(&entry.name, text);
            }
        }

        let (short, long) = text.split_at(short_len);
        let other = if long == short { "" } else { long };
        [short, other].into_iter().filter(|name| !name.is_empty())
    }
}

/// False if the code page had no character for some byte, so that different names can look alike.
#[inline]
fn is_decoded(short_name: &str) -> bool {
    // The test for ASCII is the quicker, and settles nearly every name.
    short_name.is_ascii() || !short_name.contains(char::REPLACEMENT_CHARACTER)
}

/// The hashes of the names met in one directory.
#[derive(Default)]
pub struct Names {
    hashes: Vec<u64>,
    hasher: RandomState,
}

impl Names {
    #[inline]
    pub fn add(&mut self, volume: &Volume, entry: &Entry, buffer: &mut NameBuffer) {
        for name in buffer.names_of(volume, entry) {
            self.hashes.push(self.hasher.hash_one(name));
        }
    }

    /// `None` if all the names are sure to differ.
    pub fn suspects(mut self) -> Option<Suspects> {
        self.hashes.sort_unstable();
        let repeated: HashSet<u64> = self
            .hashes
            .windows(2)
            .filter(|pair| pair[0] == pair[1])
            .map(|pair| pair[0])
            .collect();
        if repeated.is_empty() {
            return None;
        }

        Some(Suspects {
            repeated,
            hasher: self.hasher,
        })
    }
}

/// The hashes that came more than once.
pub struct Suspects {
    repeated: HashSet<u64>,
    hasher: RandomState,
}

impl Suspects {
    fn contains(&self, name: &str) -> bool {
        self.repeated.contains(&self.hasher.hash_one(name))
    }

    /// Reads the directory again, and reports once each entry that has a name of an earlier one.
    pub fn report_duplicates(
        &self,
        volume: &Volume,
        directory: &Node,
        watch: &Watch,
        tally: &mut Tally,
    ) -> Result<()> {
        let mut first_bearers = HashMap::new();
        let mut buffer = NameBuffer::default();

        let mut walk = Walk::of(volume, directory, Include::Live);
        while let Some(Event::Entry) = walk.next() {
            watch.proceed()?;
            let entry = &walk.entry;
            if !entry.has_path() {
                continue;
            }

            let mut is_reported = false;
            for name in buffer.names_of(volume, entry) {
                if !self.contains(name) {
                    continue;
                }
                let first = *first_bearers.entry(name.to_owned()).or_insert(entry.offset);
                if first != entry.offset && !is_reported {
                    tally.push(duplicate(name, first, entry.offset).of_path(&walk.path));
                    is_reported = true;
                }
            }
        }
        Ok(())
    }
}

fn duplicate(name: &str, first: Offset, second: Offset) -> Finding {
    let message =
        format!("the name {name} is also that of entry:{first}; this one is entry:{second}");
    code::DUPLICATE_NAME
        .at(second, message)
        .versus("a name of its own", name)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn suspects_among(names: &[&str]) -> Option<Suspects> {
        let hasher = RandomState::default();
        let hashes = names.iter().map(|name| hasher.hash_one(name)).collect();
        Names { hashes, hasher }.suspects()
    }

    #[test]
    fn only_a_repeated_name_is_suspect() {
        assert!(suspects_among(&["A", "B", "C"]).is_none());

        let suspects = suspects_among(&["A", "B", "C", "A"]).unwrap();
        assert!(suspects.contains("A"));
        assert!(!suspects.contains("B"));
    }

    #[test]
    fn a_short_name_with_an_unknown_byte_is_not_compared() {
        assert!(is_decoded("README.TXT"));
        assert!(is_decoded("CAFÉ.TXT"));
        assert!(!is_decoded("CAF\u{FFFD}.TXT"));
    }
}
