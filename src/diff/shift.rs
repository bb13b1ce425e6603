//! Spots times that all moved by the same amount.

use schemars::JsonSchema;
use serde::Serialize;

use super::Comparison;
use crate::base::words::counted;

/// The zones of the world span 26 hours, in steps of a quarter.
const ZONE_SPAN: u64 = 26 * 3600;
const ZONE_STEP: i64 = 900;

#[derive(Clone, Copy, Serialize, JsonSchema)]
pub struct Shift {
    /// The second's times less the first's.
    pub seconds: i64,
    pub entries: u64,
    /// The amount is one by which two time zones can differ.
    pub time_zone: bool,
}

impl Comparison {
    /// The shift that most changed modification times share.
    pub fn shift(&self) -> Option<Shift> {
        let (&seconds, &entries) = self
            .shifts
            .iter()
            .max_by_key(|&(&seconds, &entries)| (entries, seconds))?;
        let time_zone = seconds % ZONE_STEP == 0 && seconds.unsigned_abs() <= ZONE_SPAN;
        (entries * 2 > self.shifts.values().sum() && (time_zone || entries > 1)).then_some(Shift {
            seconds,
            entries,
            time_zone,
        })
    }
}

impl std::fmt::Display for Shift {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let amount = jiff::SignedDuration::from_secs(self.seconds.abs());
        let (way, entries) = (
            if self.seconds > 0 { "later" } else { "earlier" },
            counted(self.entries, "entry"),
        );
        let cause = if self.time_zone {
            ": a time zone; build with TZ=UTC"
        } else {
            ""
        };
        write!(f, "a constant shift, {amount:#} {way} in {entries}{cause}")
    }
}
