//! Finds, for each entry of a directory, the entry that stands for it on the other side.

use std::collections::{HashMap, VecDeque};

use unicode_normalization::UnicodeNormalization;

use super::item::Item;
use crate::base::codepage::other_readings;
use crate::diff::sides::{Side, Sides};
use crate::volume::{Entry, Kind};

/// How much of two trees is compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// The names of files and directories, and the bytes of files.
    Content,
    /// Also every field of every entry, and where each lies.
    Everything,
}

#[derive(Clone, Copy)]
pub enum Pair<'t> {
    Both(Sides<Item<'t>>),
    Only(Side, Item<'t>),
}

impl<'t> Pair<'t> {
    pub fn both(self) -> Option<Sides<Item<'t>>> {
        match self {
            Self::Both(items) => Some(items),
            Self::Only(..) => None,
        }
    }

    fn item(self, side: Side) -> Option<Item<'t>> {
        match self {
            Self::Both(items) => Some(items[side]),
            Self::Only(only, item) if only == side => Some(item),
            Self::Only(..) => None,
        }
    }
}

/// How nearly two names must agree.
#[derive(Clone, Copy)]
enum Spelling {
    Exact,
    /// In Unicode's composed form, since hosts differ in which form they store.
    Normalised,
    /// That, and in any letter case.
    AnyCase,
}

/// How an entry's name is taken.
#[derive(Clone, Copy)]
enum Reading {
    AsShown,
    /// As mtools meant a short name that has no long one.
    OtherCodePage,
}

/// Entries pair only within one of these.
#[derive(Debug, PartialEq, Eq, Hash)]
enum Class {
    File,
    Directory,
    Label,
    System,
    Stray,
}

/// Two entries can pair if their keys are equal.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Key {
    class: Class,
    name: String,
}

impl Key {
    /// The keys under which an entry looks for a partner.
    fn all(entry: &Entry, reading: Reading, spelling: Spelling) -> Vec<Self> {
        let key = |name: &String| Self::of(entry.kind, name, spelling);
        match reading {
            Reading::AsShown => vec![key(&entry.name)],
            Reading::OtherCodePage if entry.has_long_name => Vec::new(),
            Reading::OtherCodePage => {
                let names = other_readings(&entry.short_name, &entry.name);
                names.iter().map(key).collect()
            }
        }
    }

    fn of(kind: Kind, name: &str, spelling: Spelling) -> Self {
        let class = match kind {
            Kind::File => Class::File,
            Kind::Dir | Kind::Dot => Class::Directory,
            Kind::Label => Class::Label,
            Kind::System => Class::System,
            Kind::Stray => Class::Stray,
        };
        let name = match spelling {
            Spelling::Exact => name.to_owned(),
            // A volume has one label, so any label stands for any other.
            Spelling::Normalised | Spelling::AnyCase if class == Class::Label => String::new(),
            Spelling::Normalised => name.nfc().collect(),
            Spelling::AnyCase => name.nfc().flat_map(char::to_uppercase).collect(),
        };
        Self { class, name }
    }
}

/// The children of the first side in their order, and then those that only the second has.
pub fn pair_children(parent: Pair<'_>, depth: Depth) -> Vec<Pair<'_>> {
    let children = |side| {
        let all = parent.item(side).into_iter().flat_map(Item::children);
        all.filter(|child| depth == Depth::Everything || child.entry().has_path())
    };
    let mut pairs: Vec<_> = children(Side::First)
        .map(|child| Pair::Only(Side::First, child))
        .collect();
    let mut unpaired: Vec<_> = children(Side::Second).collect();

    // A change of case is told among the fields. Where those are not compared, it would go unseen
    // if the two names paired.
    let loosely = match depth {
        Depth::Content => Spelling::Normalised,
        Depth::Everything => Spelling::AnyCase,
    };
    let as_shown = Sides::new(Reading::AsShown, Reading::AsShown);
    let first_reread = Sides::new(Reading::OtherCodePage, Reading::AsShown);
    let second_reread = Sides::new(Reading::AsShown, Reading::OtherCodePage);
    for (readings, spelling) in [
        (as_shown, Spelling::Exact),
        (as_shown, loosely),
        (first_reread, loosely),
        (second_reread, loosely),
    ] {
        if !unpaired.is_empty() {
            unpaired = find_partners(&mut pairs, unpaired, readings, spelling);
        }
    }

    pairs.extend(
        unpaired
            .into_iter()
            .map(|child| Pair::Only(Side::Second, child)),
    );
    pairs
}

/// Completes what it can of `pairs` from `seconds`, and returns the rest of those in their order.
/// Entries with one name pair in the order in which they come.
fn find_partners<'t>(
    pairs: &mut [Pair<'t>],
    seconds: Vec<Item<'t>>,
    readings: Sides<Reading>,
    spelling: Spelling,
) -> Vec<Item<'t>> {
    let mut waiting: HashMap<Key, VecDeque<usize>> = HashMap::new();
    for (position, second) in seconds.iter().enumerate() {
        for key in Key::all(second.entry(), readings.second, spelling) {
            waiting.entry(key).or_default().push_back(position);
        }
    }

    // An entry may wait under several keys, and can be taken only once.
    let mut rest: Vec<_> = seconds.into_iter().map(Some).collect();
    let mut take_partner = |key: &Key| {
        let namesakes = waiting.get_mut(key)?;
        std::iter::from_fn(|| namesakes.pop_front()).find_map(|position| rest[position].take())
    };

    for pair in pairs {
        let Pair::Only(Side::First, first) = *pair else {
            continue;
        };
        let keys = Key::all(first.entry(), readings.first, spelling);
        if let Some(second) = keys.iter().find_map(&mut take_partner) {
            *pair = Pair::Both(Sides::new(first, second));
        }
    }
    rest.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_allows_more_than_the_last() {
        let pair = |first, second, spelling| {
            Key::of(Kind::File, first, spelling) == Key::of(Kind::File, second, spelling)
        };
        assert!(!pair("\u{E9}", "e\u{301}", Spelling::Exact));
        assert!(pair("\u{E9}", "e\u{301}", Spelling::Normalised));
        assert!(!pair("\u{E9}", "E\u{301}", Spelling::Normalised));
        assert!(pair("\u{E9}", "E\u{301}", Spelling::AnyCase));
    }

    #[test]
    fn a_file_never_pairs_with_a_directory() {
        assert_ne!(
            Key::of(Kind::File, "A", Spelling::AnyCase),
            Key::of(Kind::Dir, "A", Spelling::AnyCase)
        );
    }

    #[test]
    fn any_two_labels_pair_in_the_end() {
        let label = |name| Key::of(Kind::Label, name, Spelling::AnyCase);
        assert_eq!(label("OLD"), label("NEW"));
    }
}
