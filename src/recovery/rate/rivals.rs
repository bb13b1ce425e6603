//! Rates deleted entries against each other, where two of them claim one cluster.

use anyhow::Result;

use crate::base::units::{Cluster, Run};
use crate::base::watch::Watch;
use crate::recovery::evidence::Tail;
use crate::recovery::reason::{Doubt, Loss};
use crate::recovery::remains::{Rating, Remains};

/// How many overlapping claims each one is compared with. Without a limit, a volume whose entries
/// all name one cluster would take quadratic time.
const MAX_RIVALS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    run: Run,
    /// Which of the remains makes it.
    index: usize,
}

/// How an entry fares against another that has one of its clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Keeps,
    Undecided,
    Loses,
}

pub fn rate(watch: &Watch, all: &mut [Remains]) -> Result<()> {
    let claims = sorted_claims(all);
    for (nth, claim) in claims.iter().enumerate() {
        watch.proceed()?;
        let overlapping = claims[nth + 1..]
            .iter()
            .take_while(|rival| rival.run.first < claim.run.end())
            .take(MAX_RIVALS);

        for rival in overlapping {
            // This fails where the runs of one entry overlap, and that entry is no rival to itself.
            let Ok([one, other]) = all.get_disjoint_mut([claim.index, rival.index]) else {
                continue;
            };
            if !is_same_file(one, other) {
                contest(one, other, rival.run.first);
                contest(other, one, rival.run.first);
            }
        }
    }
    Ok(())
}

fn sorted_claims(all: &[Remains]) -> Vec<Claim> {
    let mut claims = Vec::new();
    for (index, remains) in all.iter().enumerate() {
        for &run in claimed_runs(remains) {
            claims.push(Claim { run, index });
        }
    }
    claims.sort_unstable();
    claims
}

/// The runs that are sure enough to be held against others.
fn claimed_runs(remains: &Remains) -> &[Run] {
    if remains.entry.is_dir() && remains.rating == Rating::Overwritten {
        &[]
    } else if remains.has_known_clusters() || remains.tail == Tail::Fits {
        &remains.runs
    } else {
        remains.runs.get(..1).unwrap_or_default()
    }
}

/// A file that was renamed and then deleted leaves two entries.
fn is_same_file(one: &Remains, other: &Remains) -> bool {
    one.runs == other.runs
        && one.entry.size == other.entry.size
        && one.entry.modified == other.entry.modified
}

/// Lowers the rating of `own` as far as the rival's claim to `cluster` calls for.
fn contest(own: &mut Remains, rival: &Remains, cluster: Cluster) {
    match outcome(own, rival) {
        Outcome::Keeps => {}
        Outcome::Undecided => own.doubt(Doubt::Shared {
            cluster,
            rival: rival.path.clone(),
        }),
        Outcome::Loses => own.lose(Loss::ToDeletedEntry {
            cluster,
            owner: rival.path.clone(),
        }),
    }
}

fn outcome(own: &Remains, rival: &Remains) -> Outcome {
    let has_better_tail = own.tail < rival.tail;
    if came_after(rival, own) {
        Outcome::Loses
    } else if came_after(own, rival) || has_better_tail {
        Outcome::Keeps
    } else {
        Outcome::Undecided
    }
}

/// True if there is proof that `later` was written after `earlier`, given that they share a
/// cluster. The bytes outweigh the times, which a wrong clock can set.
fn came_after(later: &Remains, earlier: &Remains) -> bool {
    let later_survives = survives_within(later, earlier);
    let earlier_survives = survives_within(earlier, later);
    if later_survives != earlier_survives {
        return later_survives;
    }

    // A guess that its own end contradicts is no proof that the file ever had the cluster.
    later.tail != Tail::Contradicts && later.lifetime().is_after(earlier.lifetime())
}

/// True if something of `inner` is still there that `outer` would have written over: a directory's
/// entries, or a file's end.
fn survives_within(inner: &Remains, outer: &Remains) -> bool {
    if inner.entry.is_dir() {
        return true;
    }
    let last_run = inner.runs.last();
    inner.tail == Tail::Fits && last_run.is_some_and(|run| outer.holds(run.last()))
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;
    use crate::base::time::Stamp;
    use crate::volume::{Entry, Kind};

    fn run(clusters: Range<u32>) -> Run {
        Run::between(Cluster(clusters.start), Cluster(clusters.end))
    }

    fn file(path: &str, clusters: Range<u32>, day: u16, tail: Tail) -> Remains {
        let entry = Entry {
            modified: Stamp::new(day, 0),
            ..Entry::default()
        };
        Remains {
            runs: vec![run(clusters)],
            tail,
            ..Remains::new(path, &entry, true)
        }
    }

    fn ratings<const N: usize>(mut all: [Remains; N]) -> [Rating; N] {
        rate(&Watch::default(), &mut all).unwrap();
        all.map(|remains| remains.rating)
    }

    #[test]
    fn the_later_file_is_named_as_the_new_owner() {
        let mut all = [
            file("/OLD", 2..6, 1, Tail::Silent),
            file("/NEW", 4..9, 2, Tail::Silent),
        ];
        rate(&Watch::default(), &mut all).unwrap();

        let [old, new] = all;
        assert_eq!(
            old.verdict(),
            "overwritten: cluster 0x4 was taken later by /NEW, now deleted too"
        );
        assert_eq!(new.rating, Rating::Likely);
    }

    #[test]
    fn an_end_that_survives_outweighs_the_times() {
        let inner = file("/INNER", 4..6, 1, Tail::Fits);
        let outer = file("/OUTER", 2..9, 2, Tail::Fits);
        assert!(came_after(&inner, &outer));
        assert!(!came_after(&outer, &inner));
    }

    #[test]
    fn entries_that_survive_outweigh_the_times() {
        let mut directory = file("/DIR", 4..5, 1, Tail::Silent);
        directory.entry.kind = Kind::Dir;
        assert!(came_after(&directory, &file("/F", 2..9, 2, Tail::Silent)));
    }

    #[test]
    fn a_contradicted_guess_overwrites_nothing() {
        let old = file("/OLD", 2..6, 1, Tail::Silent);
        let new = file("/NEW", 4..9, 2, Tail::Contradicts);
        assert_eq!(outcome(&old, &new), Outcome::Keeps);
        assert_eq!(outcome(&new, &old), Outcome::Undecided);
    }

    #[test]
    fn equal_times_leave_both_uncertain() {
        let one = file("/A", 2..6, 1, Tail::Silent);
        let other = file("/B", 4..9, 1, Tail::Silent);
        assert_eq!(ratings([one, other]), [Rating::Uncertain; 2]);
    }

    #[test]
    fn two_entries_of_one_file_are_no_rivals() {
        let one = file("/A", 2..6, 1, Tail::Silent);
        let other = file("/B", 2..6, 1, Tail::Silent);
        assert_eq!(ratings([one, other]), [Rating::Likely; 2]);
    }

    #[test]
    fn an_unconfirmed_guess_claims_only_its_first_run() {
        let old = file("/OLD", 10..12, 1, Tail::Silent);
        let mut new = file("/NEW", 2..4, 2, Tail::Silent);
        new.runs.push(run(10..14));
        assert_eq!(ratings([old.clone(), new.clone()]), [Rating::Likely; 2]);

        new.recorded = true;
        assert_eq!(ratings([old, new]), [Rating::Overwritten, Rating::Likely]);
    }

    #[test]
    fn two_files_never_each_came_after_the_other() {
        let mut random = fastrand::Rng::with_seed(6);
        let mut any_file = || {
            let tail = [Tail::Fits, Tail::Silent, Tail::Contradicts][random.usize(..3)];
            let clusters = random.u32(2..=5)..random.u32(6..10);
            let mut file = file("/F", clusters, random.u16(1..4), tail);
            file.entry.created = Stamp::new(random.u16(..4), 0);
            file
        };

        for _ in 0..1000 {
            let one = any_file();
            let other = any_file();
            assert!(!(came_after(&one, &other) && came_after(&other, &one)));
        }
    }
}
