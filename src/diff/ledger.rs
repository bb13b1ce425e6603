//! Collects differences as they are found, and leaves out those that only echo another.

use std::collections::HashSet;

use schemars::JsonSchema;
use serde::Serialize;

use super::kind::Kind;
use super::shift::{Shift, ShiftTally};
use crate::base::finding::Finding;
use crate::base::units::Offset;

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Difference {
    pub kind: Kind,
    pub path: Option<String>,
    pub partition: Option<u32>,
    /// In the first disk, unless the thing is only in the second.
    pub offset: Option<Offset>,
    pub detail: String,
}

impl Difference {
    /// It has no path, and gets its partition from the ledger.
    pub(super) fn new(kind: Kind, offset: Option<Offset>, detail: impl Into<String>) -> Self {
        Self {
            kind,
            path: None,
            partition: None,
            offset,
            detail: detail.into(),
        }
    }
}

/// All that a comparison found.
#[derive(Default)]
pub struct Comparison {
    /// In the order of their kinds.
    pub differences: Vec<Difference>,
    /// Damage that kept something from being compared.
    pub doubts: Vec<Finding>,
    shift: Option<Shift>,
}

impl Comparison {
    /// The shift that most changed modification times share.
    pub fn shift(&self) -> Option<Shift> {
        self.shift
    }
}

/// A difference that is worth telling only if its partition has none of the kinds that cause it.
struct Echo {
    difference: Difference,
    causes: &'static [Kind],
}

/// A comparison under way.
#[derive(Default)]
pub struct Ledger {
    differences: Vec<Difference>,
    echoes: Vec<Echo>,
    doubts: Vec<Finding>,
    shifts: ShiftTally,
    partition: Option<u32>,
}

impl Ledger {
    /// Says which partition the differences that follow are in.
    pub fn turn_to(&mut self, partition: Option<u32>) {
        self.partition = partition;
    }

    pub fn tell(&mut self, mut difference: Difference) {
        difference.partition = self.partition;
        self.differences.push(difference);
    }

    /// Tells the difference unless one of `causes` is told of the same partition, before or after.
    pub fn echo(&mut self, mut difference: Difference, causes: &'static [Kind]) {
        difference.partition = self.partition;
        self.echoes.push(Echo { difference, causes });
    }

    /// Notes damage that kept something from being compared.
    pub fn doubt(&mut self, finding: Finding) {
        self.doubts.push(finding);
    }

    /// Notes that an entry's modification time is so much later in the second.
    pub fn count_shift(&mut self, seconds: i64) {
        self.shifts.count(seconds);
    }

    /// True if there is no difference, not even an echo.
    pub fn is_empty(&self) -> bool {
        self.differences.is_empty() && self.echoes.is_empty()
    }

    pub fn finish(self) -> Comparison {
        let mut differences = self.differences;
        // Taken before any echo is added: two echoes must not explain each other away.
        let told: HashSet<_> = differences
            .iter()
            .map(|difference| (difference.kind, difference.partition))
            .collect();

        for Echo { difference, causes } in self.echoes {
            let is_told = |&cause: &Kind| told.contains(&(cause, difference.partition));
            if !causes.iter().any(is_told) {
                differences.push(difference);
            }
        }

        differences.sort_by_key(|difference| difference.kind);
        Comparison {
            differences,
            doubts: self.doubts,
            shift: self.shifts.prevailing(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_kind(kind: Kind) -> Difference {
        Difference::new(kind, None, "")
    }

    fn kinds(ledger: Ledger) -> Vec<Kind> {
        let differences = ledger.finish().differences;
        differences.iter().map(|each| each.kind).collect()
    }

    #[test]
    fn a_cause_that_is_found_later_silences_its_echo() {
        let mut ledger = Ledger::default();
        ledger.echo(of_kind(Kind::Other), &[Kind::Added]);
        ledger.tell(of_kind(Kind::Added));
        assert_eq!(kinds(ledger), [Kind::Added]);
    }

    #[test]
    fn a_cause_in_another_partition_explains_nothing() {
        let mut ledger = Ledger::default();
        ledger.turn_to(Some(1));
        ledger.tell(of_kind(Kind::Added));
        ledger.turn_to(Some(2));
        ledger.echo(of_kind(Kind::Other), &[Kind::Added]);
        assert_eq!(kinds(ledger), [Kind::Added, Kind::Other]);
    }

    #[test]
    fn echoes_do_not_explain_each_other() {
        let mut ledger = Ledger::default();
        ledger.echo(of_kind(Kind::Placement), &[Kind::Name]);
        ledger.echo(of_kind(Kind::Name), &[Kind::Placement]);
        assert_eq!(kinds(ledger), [Kind::Name, Kind::Placement]);
    }
}
