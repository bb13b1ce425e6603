//! Collects findings, and sums up those of a kind that come in thousands.

use crate::base::advice::Advice;
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::words::grouped;

/// How many findings of one code are listed for a volume.
const LISTED: u64 = 20;

/// A finding, or one that stands for many.
pub struct Counted {
    pub finding: Finding,
    pub count: u64,
}

pub struct Tally {
    pub listed: Vec<Finding>,
    /// How many were met of each code in each partition.
    totals: Vec<(&'static Code, Option<u32>, u64)>,
    limit: u64,
}

impl Tally {
    pub fn new(list_all: bool) -> Self {
        Self {
            listed: Vec::new(),
            totals: Vec::new(),
            limit: if list_all { u64::MAX } else { LISTED },
        }
    }

    pub fn fresh(&self) -> Self {
        Self {
            listed: Vec::new(),
            totals: Vec::new(),
            limit: self.limit,
        }
    }

    fn total(&mut self, code: &'static Code, partition: Option<u32>) -> &mut u64 {
        let known = self
            .totals
            .iter()
            .rposition(|&(other, place, _)| std::ptr::eq(other, code) && place == partition);
        let index = known.unwrap_or(self.totals.len());
        self.totals
            .extend(known.is_none().then_some((code, partition, 0)));
        &mut self.totals[index].2
    }

    pub fn push(&mut self, finding: Finding) {
        let total = self.total(finding.code, finding.partition);
        *total += 1;
        if *total <= self.limit {
            self.listed.push(finding);
        }
    }

    pub fn extend(&mut self, findings: impl IntoIterator<Item = Finding>) {
        findings.into_iter().for_each(|finding| self.push(finding));
    }

    /// Takes back findings that turned out to follow from another.
    pub fn withdraw(&mut self, follows: impl Fn(&Finding) -> bool) {
        for finding in self
            .listed
            .extract_if(.., |finding| follows(finding))
            .collect::<Vec<_>>()
        {
            *self.total(finding.code, finding.partition) -= 1;
        }
    }

    pub fn absorb(&mut self, other: Tally, partition: Option<u32>) {
        self.listed.extend(
            other
                .listed
                .into_iter()
                .map(|finding| finding.of_partition(partition)),
        );
        other
            .totals
            .into_iter()
            .for_each(|(code, _, count)| *self.total(code, partition) += count);
    }

    /// The gravest first, and within a severity in the order found.
    pub fn finish(self) -> Vec<Counted> {
        let mut all = Vec::new();
        for &(code, partition, total) in &self.totals {
            let listed = self
                .listed
                .iter()
                .filter(|finding| finding.code == code && finding.partition == partition);
            let before = all.len();
            all.extend(listed.map(|finding| Counted {
                finding: finding.clone(),
                count: 1,
            }));
            let count = total - (all.len() - before) as u64;
            if count > 0 {
                let message = format!(
                    "{} more of this kind, {} in all",
                    grouped(count),
                    grouped(total)
                );
                all.push(Counted {
                    finding: code
                        .says(message)
                        .of_partition(partition)
                        .advising(Advice::ListAll),
                    count,
                });
            }
        }
        all.sort_by_key(|counted| counted.finding.code.severity);
        all
    }
}
