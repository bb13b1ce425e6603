//! Searches for the fragments of one file.
//!
//! A *stretch* follows the free clusters from some point on, as an allocator would, until the judge
//! objects. The fault then lies at one of its cluster boundaries, so each becomes a *fork*: a place
//! to go on from elsewhere. Forks and their targets are tried best first. Odds are natural
//! logarithms, like a judge's support, and favour what allocators do: jumping where something else
//! is in the way, to the first cluster after something else, and not far.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use super::allowance::Allowance;
use super::space::Space;
use super::trial::Window;
use crate::base::units::{Cluster, Run};
use crate::content::{DEEP_FALL, Judge, Proof, Verdict};

/// The odds against any jump.
const JUMP: f64 = 4.0;
/// The odds against a jump from the middle of free data, and again against one into it.
const UNPROMPTED: f64 = 3.5;
/// The odds against going on through a deep fall.
const PERSIST: f64 = 8.0;
/// The most that a stretch is credited with. More would keep the search from ever turning back.
const MOST_CREDIT: f64 = 25.0;
/// What a cluster earns by breaking no rule, for formats that can tell no more.
const SURVIVAL: f64 = 0.05;
/// A stretch whose support falls this far from its very start is a wrong jump.
const FALSE_START: f64 = 12.0;
/// The most that the clusters after a boundary count for or against a fault there.
const MOST_SUSPICION: f64 = 10.0;
/// How many choices may wait for each fork that a stretch leaves. Each holds a judge's state.
const WAITING_FOR_A_FORK: usize = 16;
/// What a choice costs besides the bytes that it feeds: a copy of the judge and a read.
const CHOICE_COST: u64 = 2048;

/// How hard one file is searched for.
#[derive(Clone, Copy)]
pub struct Effort {
    /// How many bytes may be fed to ways that lead no further than others have.
    pub bytes: u64,
    /// How many forks one stretch leaves: the latest, and the most suspect of the rest.
    pub forks: usize,
}

/// The runs that lead to a point, last first. Many ways share their start.
struct Way {
    run: Run,
    before: Option<Rc<Way>>,
}

impl Way {
    fn then(before: Option<&Rc<Self>>, cluster: Cluster) -> Rc<Self> {
        Rc::new(match before {
            Some(way) if way.run.end() == cluster => Self {
                run: Run::new(way.run.first, way.run.count + 1),
                before: way.before.clone(),
            },
            _ => Self {
                run: Run::new(cluster, 1),
                before: before.cloned(),
            },
        })
    }

    fn backwards(&self) -> impl Iterator<Item = Run> {
        std::iter::successors(Some(self), |way| way.before.as_deref()).map(|way| way.run)
    }

    fn runs(&self) -> Vec<Run> {
        let mut runs: Vec<_> = self.backwards().collect();
        runs.reverse();
        runs
    }
}

impl Drop for Way {
    /// Left to itself, a long way would be dropped by as deep a recursion.
    fn drop(&mut self) {
        let mut before = self.before.take();
        while let Some(mut way) = before.and_then(Rc::into_inner) {
            before = way.before.take();
        }
    }
}

/// A cluster boundary, with the judge as it stood there.
struct Fork {
    judge: Box<dyn Judge>,
    way: Rc<Way>,
    /// The bytes before it.
    position: u64,
}

/// A fork of the stretch under way.
struct Boundary {
    fork: Fork,
    /// The odds of the way up to it.
    odds: f64,
    /// What the next cluster added to the support, if it was fed and broke no rule.
    next_gain: Option<f64>,
    is_dead_end: bool,
}

impl Boundary {
    /// The odds of a jump from here.
    fn jump_odds(&self) -> f64 {
        let suspicion = -self
            .next_gain
            .unwrap_or(0.0)
            .clamp(-MOST_SUSPICION, MOST_SUSPICION);
        self.odds + suspicion - JUMP - if self.is_dead_end { 0.0 } else { UNPROMPTED }
    }
}

/// Which clusters a fork may go on to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Targets {
    Openings,
    /// Those with data that are no openings.
    Others,
    /// Only the next free one.
    Onward,
}

/// A fork and the next of its targets to try.
struct Choice {
    fork: Rc<Fork>,
    targets: Targets,
    /// Targets are tried from the fork forwards, and then from the start of the disk.
    from: Cluster,
    has_wrapped: bool,
    tried: u32,
    first_odds: f64,
}

impl Choice {
    fn new(fork: &Rc<Fork>, targets: Targets, first_odds: f64) -> Self {
        Self {
            fork: Rc::clone(fork),
            targets,
            from: fork.way.run.end(),
            has_wrapped: false,
            tried: 0,
            first_odds,
        }
    }

    fn odds(&self) -> f64 {
        self.first_odds - f64::from(self.tried).ln_1p()
    }

    fn take_target(&mut self, space: &Space) -> Option<Cluster> {
        let onward = space.next_free(self.fork.way.run.end());
        if self.targets == Targets::Onward {
            self.tried += 1;
            return onward.filter(|_| self.tried == 1);
        }

        loop {
            let next = match self.targets {
                Targets::Openings => space.next_opening(self.from),
                _ => space.next_with_data(self.from),
            };
            let Some(target) = next else {
                if self.has_wrapped {
                    return None;
                }
                self.has_wrapped = true;
                self.from = Cluster::FIRST;
                continue;
            };
            if self.has_wrapped && target >= self.fork.way.run.end() {
                return None;
            }

            self.from = target + 1;
            let is_others_target = self.targets == Targets::Others && space.is_opening(target);
            let is_own = self.fork.way.backwards().any(|run| run.contains(target));
            if Some(target) != onward && !is_others_target && !is_own {
                self.tried += 1;
                return Some(target);
            }
        }
    }
}

impl Ord for Choice {
    fn cmp(&self, other: &Self) -> Ordering {
        self.odds().total_cmp(&other.odds())
    }
}

impl PartialOrd for Choice {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Choice {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Choice {}

/// Why a stretch stopped short of the file's end.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Halt {
    Broken,
    /// The support fell, but no rule was broken.
    Fall,
    /// There is no cluster to go on to.
    Blocked,
}

struct Search<'s, 'd> {
    space: &'s Space<'d>,
    forks: usize,
    /// The file's own, which grows with the file, and the one that all files share.
    own_allowance: u64,
    allowance: &'s Allowance,
    window: Window,
    waiting: BinaryHeap<Choice>,
    /// The way with the best odds so far, and of those the longest.
    best: Option<(f64, u64, Rc<Way>)>,
}

/// The runs that the judge passes, which may have a cluster more than the file, or else those that
/// came furthest.
pub fn bridge(
    space: &Space,
    judge: Box<dyn Judge>,
    start: Cluster,
    effort: Effort,
    allowance: &Allowance,
) -> Vec<Run> {
    let mut search = Search {
        space,
        forks: effort.forks,
        own_allowance: effort.bytes,
        allowance,
        window: Window::default(),
        waiting: BinaryHeap::new(),
        best: None,
    };
    let mut found = search.stretch(judge, None, start, 0.0);
    let mut furthest = 0;

    while found.is_none()
        && search.spend(CHOICE_COST)
        && let Some(mut choice) = search.waiting.pop()
    {
        let odds = choice.odds();
        let Some(target) = choice.take_target(space) else {
            continue;
        };
        let fork = Rc::clone(&choice.fork);
        search.waiting.push(choice);
        found = search.stretch(fork.judge.fork(), Some(&fork), target, odds);

        // A file in a hundred fragments needs a hundred searches.
        if let Some((_, position, _)) = search.best
            && position > furthest
        {
            furthest = position;
            search.own_allowance = effort.bytes;
        }
    }

    let way = found.or(search.best.map(|(_, _, way)| way));
    way.map_or(vec![Run::new(start, 1)], |way| way.runs())
}

impl Search<'_, '_> {
    fn spend(&mut self, bytes: u64) -> bool {
        self.own_allowance = self.own_allowance.saturating_sub(bytes);
        self.own_allowance > 0 && self.allowance.spend(bytes)
    }

    /// Feeds the free clusters from `first` on. Returns the way if that completes the file, and
    /// otherwise leaves its forks waiting.
    fn stretch(
        &mut self,
        mut judge: Box<dyn Judge>,
        from: Option<&Fork>,
        first: Cluster,
        odds: f64,
    ) -> Option<Rc<Way>> {
        let space = self.space;
        let size = space.grid.cluster_size;
        let mut way = from.map(|fork| Rc::clone(&fork.way));
        let mut position = from.map_or(0, |fork| fork.position);
        let earlier = way.as_ref().map(|way| way.runs()).unwrap_or_default();
        let furthest = self.best.as_ref().map_or(0, |&(_, position, _)| position);

        let mut boundaries: Vec<Boundary> = Vec::new();
        let mut gain = 0f64;
        let mut peak = 0f64;
        let mut halt = Halt::Blocked;

        for cluster in space.onward(first) {
            let is_barred = (cluster != first && space.is_start(cluster))
                || earlier.iter().any(|run| run.contains(cluster));
            let is_paid = if position < furthest {
                self.spend(size)
            } else {
                self.allowance.spend(size)
            };
            let bytes = self.window.cluster(space, cluster);
            if is_barred || !is_paid || bytes.is_empty() {
                break;
            }

            let before = judge.support();
            let verdict = judge.feed(bytes);
            let step = judge.support() - before;
            let longer = Way::then(way.as_ref(), cluster);
            if verdict == Verdict::Broken {
                halt = Halt::Broken;
                break;
            }
            if let Some(previous) = boundaries.last_mut() {
                previous.next_gain = Some(step);
            }

            gain += step + SURVIVAL;
            peak = peak.max(gain);
            let has_fallen = peak - gain > DEEP_FALL || (from.is_some() && gain < -FALSE_START);
            if let Verdict::Complete { proof, .. } = verdict {
                if !has_fallen || proof >= Proof::Decoding {
                    return Some(longer);
                }
                halt = Halt::Broken;
                break;
            }

            position += size;
            boundaries.push(Boundary {
                fork: Fork {
                    judge: judge.fork(),
                    way: Rc::clone(&longer),
                    position,
                },
                odds: odds + gain.min(MOST_CREDIT) - (peak - gain).min(MOST_CREDIT) / 2.0,
                next_gain: None,
                is_dead_end: space.is_dead_end(cluster),
            });
            way = Some(longer);
            if boundaries.len() > 4 * self.forks {
                thin(&mut boundaries, judge.proven(), self.forks);
            }
            if has_fallen {
                halt = Halt::Fall;
                break;
            }
        }

        // A format without an end mark is complete where its bytes stop.
        if halt == Halt::Blocked
            && !boundaries.is_empty()
            && matches!(judge.fork().finish(), Verdict::Complete { .. })
        {
            return way;
        }

        thin(&mut boundaries, judge.proven(), self.forks);
        self.leave_forks(boundaries, halt);
        None
    }

    fn leave_forks(&mut self, boundaries: Vec<Boundary>, halt: Halt) {
        let end = boundaries.last().map_or(0, |last| last.fork.position);
        for boundary in boundaries {
            // A judge objects soon after a fault, more often than not.
            let clusters_before_halt =
                (end - boundary.fork.position) / self.space.grid.cluster_size;
            let odds = boundary.jump_odds() - (clusters_before_halt as f64).ln_1p() / 2.0;

            let fork = Rc::new(boundary.fork);
            let is_better = |&(best, position, _): &(f64, u64, _)| {
                (boundary.odds, fork.position) > (best, position)
            };
            if self.best.as_ref().is_none_or(is_better) {
                self.best = Some((boundary.odds, fork.position, Rc::clone(&fork.way)));
            }

            self.waiting
                .push(Choice::new(&fork, Targets::Openings, odds));
            self.waiting
                .push(Choice::new(&fork, Targets::Others, odds - UNPROMPTED));
            if halt == Halt::Fall && fork.position == end {
                self.waiting
                    .push(Choice::new(&fork, Targets::Onward, boundary.odds - PERSIST));
            }
        }

        let most = WAITING_FOR_A_FORK * self.forks;
        if self.waiting.len() > 2 * most {
            let mut sorted = std::mem::take(&mut self.waiting).into_sorted_vec();
            self.waiting = sorted.split_off(sorted.len() - most).into();
        }
    }
}

/// Drops the boundaries that the judge has proven, and of the rest the least suspect.
fn thin(boundaries: &mut Vec<Boundary>, proven: u64, kept: usize) {
    boundaries.retain(|boundary| boundary.fork.position >= proven);

    let latest = boundaries.split_off(boundaries.len().saturating_sub(kept / 2));
    boundaries.sort_by(|a, b| b.jump_odds().total_cmp(&a.jump_odds()));
    boundaries.truncate(kept / 2);
    boundaries.extend(latest);
}
