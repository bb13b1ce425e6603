//! Collects findings, and sums up those of a kind that come in thousands.
//!
//! A tally that lists only some findings agrees with one that lists them all: it has the same
//! totals, and lists the first of each group. Of the others it keeps nothing but their number.

use crate::base::advice::Advice;
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::words::grouped;

/// How many findings of one code are listed for a volume: enough to show a pattern, and few
/// enough to leave the other codes on the screen.
const MOST_LISTED: usize = 20;

/// A finding, or one that stands for many.
pub struct Counted {
    pub finding: Finding,
    pub count: u64,
}

pub struct Tally {
    /// In the order of their first findings. One that is emptied keeps its place.
    groups: Vec<Group>,
    /// How many findings a group lists.
    limit: usize,
}

/// The findings of one code in one partition.
struct Group {
    code: &'static Code,
    partition: Option<u32>,
    listed: Vec<Finding>,
    /// How many came after `listed` was full.
    unlisted: u64,
}

impl Tally {
    pub fn listing_all() -> Self {
        Self::with_limit(usize::MAX)
    }

    pub fn listing_some() -> Self {
        Self::with_limit(MOST_LISTED)
    }

    /// An empty tally that lists as many as this one.
    pub fn fresh(&self) -> Self {
        Self::with_limit(self.limit)
    }

    fn with_limit(limit: usize) -> Self {
        Self {
            groups: Vec::new(),
            limit,
        }
    }

    pub fn push(&mut self, finding: Finding) {
        let limit = self.limit;
        let group = self.group(finding.code, finding.partition);
        if group.listed.len() < limit {
            group.listed.push(finding);
        } else {
            group.unlisted += 1;
        }
    }

    pub fn extend(&mut self, findings: impl IntoIterator<Item = Finding>) {
        for finding in findings {
            self.push(finding);
        }
    }

    /// Has the effect of pushing the finding and withdrawing it again.
    pub fn pass_over(&mut self, finding: &Finding) {
        self.group(finding.code, finding.partition);
    }

    /// True if every finding of the code is listed, so that `withdraw` would see them all.
    pub fn lists_every(&self, code: &Code) -> bool {
        self.groups
            .iter()
            .all(|group| group.code != code || group.unlisted == 0)
    }

    /// Takes back the findings of a code that turned out to follow from another fault.
    ///
    /// Those that were only counted cannot be judged any more, so `lists_every` must hold.
    pub fn withdraw(&mut self, code: &Code, follows: impl Fn(&Finding) -> bool) {
        debug_assert!(self.lists_every(code));
        for group in &mut self.groups {
            if group.code == code {
                group.listed.retain(|finding| !follows(finding));
            }
        }
    }

    /// Takes back every finding of a code, listed or not.
    pub fn withdraw_all(&mut self, code: &Code) {
        for group in &mut self.groups {
            if group.code == code {
                group.listed.clear();
                group.unlisted = 0;
            }
        }
    }

    /// Adds the findings of a `fresh` tally, as findings of `partition`.
    pub fn absorb(&mut self, other: Tally, partition: Option<u32>) {
        for group in other.groups {
            self.group(group.code, partition).unlisted += group.unlisted;
            for finding in group.listed {
                self.push(finding.of_partition(partition));
            }
        }
    }

    /// The gravest first, and within a severity group by group.
    pub fn finish(mut self) -> Vec<Counted> {
        self.groups.sort_by_key(|group| group.code.severity);

        let mut all = Vec::new();
        for group in self.groups {
            let summary = group.summary();
            for finding in group.listed {
                all.push(Counted { finding, count: 1 });
            }
            if let Some(summary) = summary {
                all.push(summary);
            }
        }
        all
    }

    /// Opens the group if it is new.
    fn group(&mut self, code: &'static Code, partition: Option<u32>) -> &mut Group {
        // Each code is one static, so its address tells it apart without comparing its texts.
        let is_wanted =
            |group: &Group| std::ptr::eq(group.code, code) && group.partition == partition;
        if let Some(index) = self.groups.iter().rposition(is_wanted) {
            return &mut self.groups[index];
        }

        self.groups.push_mut(Group {
            code,
            partition,
            listed: Vec::new(),
            unlisted: 0,
        })
    }
}

impl Group {
    /// The finding that stands for those that are not listed, if there are any.
    fn summary(&self) -> Option<Counted> {
        if self.unlisted == 0 {
            return None;
        }

        let more = grouped(self.unlisted);
        let total = grouped(self.listed.len() as u64 + self.unlisted);
        let finding = self
            .code
            .says(format!("{more} more of this kind, {total} in all"))
            .of_partition(self.partition)
            .advising(Advice::ListAll);
        Some(Counted {
            finding,
            count: self.unlisted,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::code::{BAD_CLUSTERS, CHAIN_BROKEN, CHAIN_LOOP, DIRTY};

    fn messages(tally: Tally) -> Vec<String> {
        let all = tally.finish().into_iter();
        all.map(|counted| counted.finding.message).collect()
    }

    #[test]
    fn the_gravest_come_first_and_each_code_stays_together() {
        let mut tally = Tally::listing_some();
        tally.push(BAD_CLUSTERS.says("note"));
        tally.push(CHAIN_LOOP.says("loop 1"));
        tally.push(DIRTY.says("warning"));
        tally.push(CHAIN_BROKEN.says("break"));
        tally.push(CHAIN_LOOP.says("loop 2"));

        let expected = ["loop 1", "loop 2", "break", "warning", "note"];
        assert_eq!(messages(tally), expected);
    }

    #[test]
    fn one_finding_stands_for_those_past_the_limit() {
        let mut tally = Tally::listing_some();
        tally.extend(vec![CHAIN_LOOP.says("loop"); 1020]);
        assert!(!tally.lists_every(&CHAIN_LOOP));
        assert!(tally.lists_every(&DIRTY));

        let all = tally.finish();
        assert_eq!(all.len(), 21);
        assert_eq!(all[20].count, 1000);
        assert_eq!(
            all[20].finding.message,
            "1,000 more of this kind, 1,020 in all"
        );
    }

    #[test]
    fn passing_over_is_pushing_and_withdrawing() {
        let first = CHAIN_LOOP.says("first");
        let rest = [CHAIN_BROKEN.says("break"), CHAIN_LOOP.says("second")];

        let mut withdrawn = Tally::listing_some();
        withdrawn.push(first.clone().of_path("/A"));
        withdrawn.extend(rest.clone());
        withdrawn.withdraw(&CHAIN_LOOP, |finding| finding.path.is_some());
        assert_eq!(messages(withdrawn), ["second", "break"]);

        let mut passed = Tally::listing_some();
        passed.pass_over(&first);
        passed.extend(rest);
        assert_eq!(messages(passed), ["second", "break"]);
    }

    /// Fills the tally in a way that depends on the seed alone.
    fn filled(mut tally: Tally, seed: u64) -> Tally {
        let mut random = fastrand::Rng::with_seed(seed);
        let codes = [&CHAIN_LOOP, &CHAIN_BROKEN, &DIRTY];

        for step in 0..40 {
            let code = codes[random.usize(..codes.len())];
            let partition = Some(random.u32(1..=2));
            let batch = (0..random.u32(..30)).map(|nth| code.says(format!("{step}.{nth}")));
            match random.u32(..5) {
                0 => tally.withdraw_all(code),
                1 | 2 => tally.extend(batch.map(|finding| finding.of_partition(partition))),
                _ => {
                    let mut inner = tally.fresh();
                    inner.extend(batch);
                    tally.absorb(inner, partition);
                }
            }
        }
        tally
    }

    #[test]
    fn listing_some_agrees_with_listing_all() {
        for seed in 0..50 {
            let some = filled(Tally::listing_some(), seed).groups;
            let all = filled(Tally::listing_all(), seed).groups;
            assert_eq!(some.len(), all.len());

            for (some, all) in some.iter().zip(&all) {
                let total = some.listed.len() as u64 + some.unlisted;
                assert_eq!(total, all.listed.len() as u64, "seed {seed}");

                let listed = some.listed.iter().map(Finding::to_string);
                let first = all.listed.iter().take(20).map(Finding::to_string);
                assert!(listed.eq(first), "seed {seed}");
            }
        }
    }
}
