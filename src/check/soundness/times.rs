//! Times that FAT can store, and that GRUB 2.06 cannot convert.
//!
//! Listing a directory, it turns each entry's modification time into 32 bits of seconds since
//! 1970, and fails if that overflows or the month is 0 (`grub_datetime2unixtime`).

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::time::Stamp;
use crate::base::words::counted;
use crate::volume::{Entry, Kind};

// 2038-01-19 03:14:06, the last time that fits, as FAT packs it.
const LAST_DATE: u16 = ((2038 - 1980) << 9) | (1 << 5) | 19;
const LAST_TIME: u16 = (3 << 11) | (14 << 5) | (6 / 2);

/// The finding for the first of the entry's times that is too late, if any.
#[inline]
pub fn late(entry: &Entry) -> Option<Finding> {
    let (verb, stamp) = if is_late(entry.modified) {
        ("modified", entry.modified)
    } else if is_late(entry.created) {
        ("created", entry.created)
    } else if is_late(entry.accessed) {
        ("accessed", entry.accessed)
    } else {
        return None;
    };
    Some(code::LATE_TIMESTAMP.at(entry.offset, format!("was {verb} on {stamp}")))
}

/// An impossible time has a finding of its own. The packed words are the cheaper test.
#[inline]
fn is_late(stamp: Stamp) -> bool {
    stamp.date >= LAST_DATE
        && (stamp.date > LAST_DATE || stamp.time.is_some_and(|time| time > LAST_TIME))
        && stamp.moment().is_some()
}

/// The entries of a volume that have no modification date. A writer without a clock leaves them
/// all so, which is one fault.
#[derive(Default)]
pub struct Undated {
    first: Option<Finding>,
    count: u64,
}

impl Undated {
    #[inline]
    pub fn meet(&mut self, entry: &Entry, path: &str) {
        // A label is never listed, and the other kinds have no times.
        if entry.modified.date != 0 || !(entry.has_path() || entry.kind == Kind::Dot) {
            return;
        }

        self.count += 1;
        if self.first.is_none() {
            self.first = Some(code::NO_TIMESTAMP.at(entry.offset, "").of_path(path));
        }
    }

    pub fn finding(self) -> Option<Finding> {
        let total = counted(self.count, "such entry");
        Some(Finding {
            message: format!("has no modification date; {total} in all"),
            ..self.first?
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(year: u16, month: u16, day: u16, hour: u16) -> Stamp {
        Stamp::new((year - 1980) << 9 | month << 5 | day, hour << 11)
    }

    #[test]
    fn only_a_real_time_past_31_bits_of_seconds_is_late() {
        assert!(!is_late(at(2038, 1, 19, 3)));
        assert!(is_late(at(2038, 1, 19, 4)));
        assert!(is_late(at(2039, 1, 1, 0)));
        assert!(!is_late(at(2039, 13, 1, 0)));
    }
}
