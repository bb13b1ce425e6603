//! Which rows of a listing are shown, in what order, and with which hash.

use std::cmp::Ordering;

use jiff::civil::DateTime;

use super::digest::Algorithm;
use crate::base::time::Moment;
use crate::locate::pattern::NamePattern;
use crate::volume::{Entry, Kind, Volume};

#[derive(Clone, Default)]
pub struct View {
    pub filter: Option<Filter>,
    /// `None` for the order on the disk.
    pub order: Option<Order>,
    pub is_reversed: bool,
    pub hash: Option<Algorithm>,
}

/// An entry passes if it meets all that is given.
#[derive(Clone, Default)]
pub struct Filter {
    /// Any one of these patterns will do.
    pub names: Vec<String>,
    pub kind: Option<Kind>,
    pub min_size: Option<u64>,
    pub max_size: Option<u64>,
    /// Modified then or later, by the writer's clock.
    pub since: Option<DateTime>,
    pub before: Option<DateTime>,
}

impl Filter {
    /// Only a file has a size, and an entry without a time meets no bound on it.
    pub(super) fn on<'a>(&'a self, volume: &'a Volume) -> impl Fn(&Entry) -> bool + 'a {
        let names: Vec<_> = self
            .names
            .iter()
            .map(|name| NamePattern::as_typed(volume, name))
            .collect();

        move |entry| {
            let size = (entry.kind == Kind::File).then_some(entry.size);
            let time = || entry.modified.moment().map(Moment::civil);
            entry.has_path()
                && self.kind.is_none_or(|kind| entry.kind == kind)
                && self
                    .min_size
                    .is_none_or(|least| size.is_some_and(|size| size >= least))
                && self
                    .max_size
                    .is_none_or(|most| size.is_some_and(|size| size <= most))
                && self
                    .since
                    .is_none_or(|since| time().is_some_and(|time| time >= since))
                && self
                    .before
                    .is_none_or(|before| time().is_some_and(|time| time < before))
                && (names.is_empty() || names.iter().any(|name| name.fits(volume, entry)))
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Name,
    LargestFirst,
    NewestFirst,
}

impl Order {
    /// Ties go by path, in which letter case counts last and a directory's entries follow it.
    pub(super) fn compare(self, a: (&str, &Entry), b: (&str, &Entry)) -> Ordering {
        let time = |entry: &Entry| entry.modified.moment().map(Moment::civil);
        let first = match self {
            Self::Name => Ordering::Equal,
            Self::LargestFirst => b.1.size.cmp(&a.1.size),
            Self::NewestFirst => time(b.1).cmp(&time(a.1)),
        };
        first
            .then_with(|| letters(a.0).cmp(letters(b.0)))
            .then_with(|| a.0.cmp(b.0))
    }
}

fn letters(path: &str) -> impl Iterator<Item = char> {
    path.chars()
        .map(|c| if c == '/' { '\0' } else { c })
        .flat_map(char::to_lowercase)
}
