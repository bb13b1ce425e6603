//! When two entries of a directory have the same name.

use std::collections::HashMap;
use std::hash::BuildHasher;

use foldhash::{fast, quality};

use super::{Entry, Event, Include, Node, Volume, Walk};
use crate::base::ascii;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset, truncate};

/// Room to fold an entry's names in. One serves a whole walk.
#[derive(Default)]
pub struct NameBuffer(String);

impl NameBuffer {
    /// The names by which the entry can be opened, in the form in which they compare: its short
    /// name, and its long name if that is another.
    #[inline]
    pub fn names_of(&mut self, volume: &Volume, entry: &Entry) -> impl Iterator<Item = &str> {
        let text = &mut self.0;
        text.clear();

        let is_comparable = fold_short(&entry.short_name, text);
        let short_len = text.len();
        if is_comparable && entry.has_long_name {
            volume.format.fold(&entry.name, text);
        }

        let (short, long) = text.split_at(short_len);
        let other = if long == short { "" } else { long };
        [short, other].into_iter().filter(|name| !name.is_empty())
    }
}

/// Appends a short name as it compares. Its code page is not known for sure, so only ASCII is
/// folded. False if that page had no character for some byte, so that different names look alike.
#[inline]
fn fold_short(short_name: &str, text: &mut String) -> bool {
    if ascii::push_upper_case(short_name, text) {
        return true;
    }
    if short_name.contains(char::REPLACEMENT_CHARACTER) {
        return false;
    }
    text.extend(short_name.chars().map(|c| c.to_ascii_uppercase()));
    true
}

/// The names met so far in one directory, for a listing that flags a repeat as it comes.
///
/// Keeping the names would cost an allocation for each entry, so seeded 64-bit hashes stand for
/// them. In the largest directory that FAT allows, two are equal by chance once in two billion
/// listings.
#[derive(Default)]
pub struct SeenNames {
    first_bearers: HashMap<u64, Offset, fast::FixedState>,
    hasher: quality::RandomState,
    buffer: NameBuffer,
}

impl SeenNames {
    /// Starts on another directory, and keeps its room.
    pub fn clear(&mut self) {
        self.first_bearers.clear();
    }

    /// The finding for a live entry that has a name of an earlier one.
    #[inline]
    pub fn meet(&mut self, volume: &Volume, entry: &Entry) -> Option<Finding> {
        let mut finding = None;
        for name in self.buffer.names_of(volume, entry) {
            let hash = self.hasher.hash_one(name);
            let first = *self.first_bearers.entry(hash).or_insert(entry.offset);
            if first != entry.offset && finding.is_none() {
                finding = Some(duplicate_name(name, first, entry.offset));
            }
        }
        finding
    }
}

impl Volume {
    /// The bytes of the entry's long name, which is UTF-16 in several pieces.
    pub fn name_extents(&self, entry: &Entry) -> Vec<Extent> {
        let mut pieces = self.format.name_pieces(entry);
        let units = entry.name.encode_utf16().count();
        truncate(&mut pieces, (units * size_of::<u16>()) as u64);
        pieces
    }

    /// Where another live entry of the directory is that has one of this entry's names.
    pub fn twin_of(&self, directory: &Node, entry: &Entry) -> Option<Offset> {
        let mut own_buffer = NameBuffer::default();
        let own: Vec<_> = own_buffer.names_of(self, entry).collect();

        let mut buffer = NameBuffer::default();
        let mut walk = Walk::of(self, directory, Include::Live);
        while let Some(Event::Entry) = walk.next() {
            let other = &walk.entry;
            let is_another = other.has_path() && other.offset != entry.offset;
            if is_another && buffer.names_of(self, other).any(|name| own.contains(&name)) {
                return Some(other.offset);
            }
        }
        None
    }
}

/// The finding for the entry at `second`.
pub fn duplicate_name(name: &str, first: Offset, second: Offset) -> Finding {
    let message =
        format!("the name {name} is also that of entry:{first}; this one is entry:{second}");
    code::DUPLICATE_NAME
        .at(second, message)
        .versus("a name of its own", name)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, ROOT};

    #[test]
    fn a_short_name_with_an_unknown_byte_is_not_compared() {
        let mut text = String::new();
        assert!(fold_short("readme.txt", &mut text));
        assert!(fold_short("café.txt", &mut text));
        assert!(!fold_short("CAF\u{FFFD}.TXT", &mut text));
        assert_eq!(text, "README.TXTCAFé.TXT");
    }

    #[test]
    fn only_the_later_of_two_namesakes_is_flagged_and_each_is_the_others_twin() {
        let mut builder = Builder::new(FsType::Fat16);
        let [first, _, second] =
            ["SAME", "OTHER", "same"].map(|name| builder.file(ROOT, name, &[], &[]));
        let volume = builder.open();
        let entries: Vec<_> = volume.children(&Node::root()).collect();

        let mut seen = SeenNames::default();
        let flagged: Vec<_> = entries
            .iter()
            .filter_map(|entry| seen.meet(&volume, entry)?.offset)
            .collect();
        assert_eq!(flagged, [second]);

        let twins: Vec<_> = entries
            .iter()
            .map(|entry| volume.twin_of(&Node::root(), entry))
            .collect();
        assert_eq!(twins, [Some(second), None, Some(first)]);
    }
}
