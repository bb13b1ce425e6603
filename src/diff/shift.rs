//! Spots times that all moved by the same amount.

use std::collections::HashMap;
use std::fmt;

use jiff::SignedDuration;
use schemars::JsonSchema;
use serde::Serialize;

use crate::base::words::counted;

/// The zones of the world run from UTC-12 to UTC+14. In seconds.
const ZONE_SPAN: u64 = 26 * 3600;

/// Every zone is a whole number of quarter hours from UTC. In seconds.
const ZONE_STEP: i64 = 15 * 60;

#[derive(Clone, Copy, Serialize, JsonSchema)]
pub struct Shift {
    /// The second's times less the first's.
    pub seconds: i64,
    pub entries: u64,
    /// The amount is one by which two time zones can differ.
    pub time_zone: bool,
}

impl fmt::Display for Shift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let amount = SignedDuration::from_secs(self.seconds.abs());
        let way = if self.seconds > 0 { "later" } else { "earlier" };
        let entries = counted(self.entries, "entry");
        write!(f, "a constant shift, {amount:#} {way} in {entries}")?;

        if self.time_zone {
            f.write_str(": a time zone; build with TZ=UTC")?;
        }
        Ok(())
    }
}

/// How many entries had their modification time moved by each number of seconds.
#[derive(Default)]
pub struct ShiftTally(HashMap<i64, u64>);

impl ShiftTally {
    pub fn count(&mut self, seconds: i64) {
        *self.0.entry(seconds).or_default() += 1;
    }

    /// The shift that more than half of the entries share. A single entry makes no pattern, unless
    /// its shift looks like a time zone.
    pub fn prevailing(&self) -> Option<Shift> {
        let total: u64 = self.0.values().sum();
        let (&seconds, &entries) = self.0.iter().find(|&(_, &entries)| entries * 2 > total)?;

        let time_zone = seconds % ZONE_STEP == 0 && seconds.unsigned_abs() <= ZONE_SPAN;
        if entries == 1 && !time_zone {
            return None;
        }
        Some(Shift {
            seconds,
            entries,
            time_zone,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prevailing(shifts: &[i64]) -> Option<String> {
        let mut tally = ShiftTally::default();
        for &seconds in shifts {
            tally.count(seconds);
        }
        tally.prevailing().map(|shift| shift.to_string())
    }

    #[test]
    fn a_shift_needs_more_than_half_of_the_entries() {
        assert_eq!(prevailing(&[]), None);
        assert_eq!(prevailing(&[10, 10, 20, 30]), None);
        assert_eq!(
            prevailing(&[10, 10, 20]).unwrap(),
            "a constant shift, 10s later in 2 entries"
        );
    }

    #[test]
    fn one_entry_is_enough_only_for_a_time_zone() {
        assert_eq!(prevailing(&[10]), None);
        assert_eq!(prevailing(&[27 * 3600]), None);
        assert_eq!(
            prevailing(&[-(5 * 3600 + 45 * 60)]).unwrap(),
            "a constant shift, 5h 45m earlier in 1 entry: a time zone; build with TZ=UTC"
        );
    }
}
