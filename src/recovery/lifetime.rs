//! When a file was taking clusters, as far as its entry tells.

use crate::base::time::Stamp;
use crate::volume::Entry;

/// A stored time, to two seconds and without its zone. It is good only for putting times in
/// order, which it does for impossible dates too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tick {
    date: u16,
    time: u16,
}

impl From<Stamp> for Tick {
    fn from(stamp: Stamp) -> Self {
        Self {
            date: stamp.date,
            time: stamp.time.unwrap_or(0),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lifetime {
    /// When the first cluster was taken.
    pub begun: Tick,
    /// When the last cluster was taken.
    pub finished: Tick,
}

impl Lifetime {
    pub fn of(entry: &Entry) -> Self {
        let created = Tick::from(entry.created);
        let modified = Tick::from(entry.modified);

        // A writer that keeps no creation time leaves its date at zero.
        let has_creation_time = entry.created.date != 0;
        Self {
            begun: if has_creation_time { created } else { modified },
            // A copy keeps the modification time of its source, which is before its own creation.
            finished: created.max(modified),
        }
    }

    /// True if this one began only when the other had finished. Equal times prove no order.
    pub fn is_after(self, other: Self) -> bool {
        self.begun > other.finished
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lifetime(created: Stamp, modified: Stamp) -> Lifetime {
        Lifetime::of(&Entry {
            created,
            modified,
            ..Entry::default()
        })
    }

    fn day(date: u16) -> Stamp {
        Stamp::new(date, 0)
    }

    #[test]
    fn a_file_that_grew_lasts_from_creation_to_modification() {
        let grown = lifetime(day(5), day(9));
        assert_eq!(grown.begun, day(5).into());
        assert_eq!(grown.finished, day(9).into());
    }

    #[test]
    fn a_copy_was_written_when_it_was_created() {
        assert_eq!(lifetime(day(9), day(5)), lifetime(day(9), day(9)));
    }

    #[test]
    fn the_modification_time_stands_in_for_a_missing_creation_time() {
        assert_eq!(lifetime(Stamp::default(), day(7)), lifetime(day(7), day(7)));
    }

    #[test]
    fn the_date_outweighs_the_time_of_day() {
        assert!(Tick::from(Stamp::new(2, 0)) > Tick::from(Stamp::new(1, u16::MAX)));
    }

    #[test]
    fn lifetimes_that_touch_have_no_order() {
        let early = lifetime(day(1), day(5));
        assert!(lifetime(day(6), day(6)).is_after(early));
        assert!(!lifetime(day(5), day(8)).is_after(early));
        assert!(!early.is_after(lifetime(day(5), day(8))));
    }
}
