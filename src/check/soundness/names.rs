//! The rule that no name comes twice in a directory.
//!
//! Keeping the names would cost an allocation for each entry, so hashes stand for them. Only where
//! two hashes are equal is the directory read again, to compare the names themselves.

use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;

use anyhow::Result;
use foldhash::fast::RandomState;

use crate::base::watch::Watch;
use crate::check::tally::Tally;
pub use crate::volume::NameBuffer;
use crate::volume::{Entry, Event, Include, Node, Volume, Walk, duplicate_name};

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
                    tally.push(duplicate_name(name, first, entry.offset).of_path(&walk.path));
                    is_reported = true;
                }
            }
        }
        Ok(())
    }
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
}
