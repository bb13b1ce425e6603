//! Files of known formats that lie in fragments, with other free clusters between them.

use std::cmp::Reverse;
use std::collections::HashSet;

use anyhow::Result;

use super::Sorter;
use super::judged::Candidate;
use crate::base::units::{Offset, Run};
use crate::base::workers;
use crate::content::Proof;
use crate::salvage::bridge::{Effort, bridge};
use crate::salvage::find::{Doubt, Evidence, Find, Standing};
use crate::salvage::seams::{Layout, align};
use crate::salvage::trial::{Trial, clusters_of, judge_for};

/// How many clusters each file's search may feed in vain, pass by pass. The easy files go first,
/// since each that is settled narrows the search for the rest.
const EFFORTS: [u64; 4] = [512, 512, 4096, 4096];
/// Small clusters cost more than their bytes, and say less.
const LEAST_CLUSTER_COST: u64 = 4096;

/// Most judges object within a few clusters of a fault. A film's has nothing to go by inside a
/// frame, so each cluster of that is suspect, but it is fed many times as fast.
const FORKS: usize = 48;
const FORKS_OF_A_FILM: usize = 256;
const FILM_FACTOR: u64 = 8;

/// A layout that the candidate's judge has passed.
struct Bridged {
    candidate: Candidate,
    trial: Trial,
    /// No seam of it could lie elsewhere.
    is_fixed: bool,
}

/// Two files, by their starts, that wanted the same clusters.
struct Contest {
    winner: Offset,
    loser: Offset,
}

impl Sorter<'_, '_> {
    pub(super) fn settle_by_search(&mut self) -> Result<()> {
        let cluster_cost = self.space.grid.cluster_size.max(LEAST_CLUSTER_COST);
        let mut futile = 0;
        let mut contests = Vec::new();

        for (pass, effort) in EFFORTS.into_iter().enumerate() {
            let is_last = pass + 1 == EFFORTS.len();
            if effort == futile && !is_last {
                continue;
            }

            let before = self.waiting.len();
            let mut bridged = self.search_waiting(effort * cluster_cost, effort == futile)?;
            self.align_seams(&mut bridged);
            self.settle_bridged(bridged, is_last, &mut contests);
            self.settle_as_they_lie()?;
            if self.waiting.len() == before {
                futile = effort;
            }
        }

        self.review(&contests);
        Ok(())
    }

    /// Takes the candidates for which a layout is found out of those that wait. If the search
    /// `is_repeat`, it would find nothing new, and only its last result is tried.
    fn search_waiting(&mut self, effort: u64, is_repeat: bool) -> Result<Vec<Bridged>> {
        let waiting = std::mem::take(&mut self.waiting);
        let searches = workers::map(&waiting, |candidate| {
            self.progress.add(0)?;
            let runs = if is_repeat {
                candidate.searched.clone()
            } else {
                self.search(candidate, effort)
            };
            anyhow::Ok(self.retry(candidate, &runs))
        });

        let mut bridged = Vec::new();
        for (mut candidate, trial) in waiting.into_iter().zip(searches) {
            let trial = trial?;
            candidate.searched.clone_from(&trial.runs);
            if trial.passed().is_some() {
                bridged.push(Bridged {
                    candidate,
                    trial,
                    is_fixed: true,
                });
            } else {
                self.waiting.push(candidate);
            }
        }
        Ok(bridged)
    }

    fn search(&self, candidate: &Candidate, bytes: u64) -> Vec<Run> {
        let allowance = &self.allowances.searches;
        let judge = judge_for(&self.space, candidate.format, candidate.start, allowance);
        let effort = if candidate.format.may_end_in_index {
            Effort {
                bytes: bytes * FILM_FACTOR,
                forks: FORKS_OF_A_FILM,
            }
        } else {
            Effort {
                bytes,
                forks: FORKS,
            }
        };
        bridge(&self.space, judge, candidate.start, effort, allowance)
    }

    pub(super) fn retry(&self, candidate: &Candidate, runs: &[Run]) -> Trial {
        let allowance = &self.allowances.searches;
        let judge = judge_for(&self.space, candidate.format, candidate.start, allowance);
        Trial::along(&self.space, judge, clusters_of(runs), allowance)
    }

    fn align_seams(&self, bridged: &mut [Bridged]) {
        let has_loose_seams = |file: &&mut Bridged| file.proof() < Some(Proof::Decoding);
        let mut loose: Vec<_> = bridged.iter_mut().filter(has_loose_seams).collect();

        let mut layouts: Vec<_> = loose
            .iter()
            .map(|file| Layout {
                runs: file.trial.runs.clone(),
                gains: &file.trial.gains,
            })
            .collect();
        let are_fixed = align(
            &mut layouts,
            |cluster| self.space.is_dead_end(cluster),
            |cluster| self.space.is_opening(cluster),
        );
        let aligned: Vec<_> = layouts
            .into_iter()
            .map(|layout| layout.runs)
            .zip(are_fixed)
            .collect();

        for (file, (runs, is_fixed)) in loose.iter_mut().zip(aligned) {
            file.is_fixed = is_fixed;
            if runs != file.trial.runs {
                let trial = self.retry(&file.candidate, &runs);
                if trial.passed().is_some() {
                    file.trial = trial;
                } else {
                    file.is_fixed = false;
                }
            }
        }
    }

    /// Those in doubt wait for another pass, if there is one.
    fn settle_bridged(
        &mut self,
        mut bridged: Vec<Bridged>,
        is_last: bool,
        contests: &mut Vec<Contest>,
    ) {
        bridged.sort_by_key(|file| Reverse(file.rank()));
        let rivals = rivals_among(&bridged);
        let ranks: Vec<_> = bridged.iter().map(Bridged::rank).collect();
        let starts: Vec<_> = bridged
            .iter()
            .map(|file| self.space.grid.offset(file.candidate.start))
            .collect();

        let mut doubtful = Vec::new();
        for (index, file) in bridged.into_iter().enumerate() {
            let Some((len, proof)) = file.trial.passed() else {
                continue;
            };
            let rivals = if proof == Proof::Checksum {
                &[]
            } else {
                &rivals[index][..]
            };
            let is_outranked = rivals.iter().any(|&rival| ranks[rival] >= ranks[index]);
            let doubt = self.doubt_about(&file, proof, is_outranked);

            let standing = doubt.clone().map_or(
                Standing::Whole(Evidence::Content(proof)),
                Standing::Doubtful,
            );
            let placed = self.place(&file.candidate, &file.trial, len, standing);
            if doubt.is_none() {
                self.settle(placed);
                let contest = |&rival: &usize| Contest {
                    winner: starts[index],
                    loser: starts[rival],
                };
                contests.extend(
                    rivals
                        .iter()
                        .filter(|_| proof < Proof::Decoding)
                        .map(contest),
                );
            } else if is_last {
                doubtful.push(placed);
            } else {
                self.waiting.push(file.candidate);
            }
        }

        for placed in doubtful {
            let find = self.find_of(placed);
            self.sorted.finds.extend(find);
        }
    }

    /// A file was right to win clusters only if the loser has since been made whole without them.
    fn review(&mut self, contests: &[Contest]) {
        let finds = &mut self.sorted.finds;
        let whole: HashSet<_> = finds
            .iter()
            .filter(|find| find.is_whole())
            .map(Find::start)
            .collect();
        let unsettled = contests
            .iter()
            .filter(|contest| !whole.contains(&contest.loser));
        let in_doubt: HashSet<_> = unsettled.map(|contest| contest.winner).collect();

        for find in finds
            .iter_mut()
            .filter(|find| in_doubt.contains(&find.start()))
        {
            find.standing = Standing::Doubtful(Doubt::Overlaps);
        }
    }

    fn doubt_about(&self, file: &Bridged, proof: Proof, is_outranked: bool) -> Option<Doubt> {
        if is_outranked || !self.space.are_free(&file.trial.runs) {
            Some(Doubt::Overlaps)
        } else if proof == Proof::Headers {
            Some(Doubt::Unchecked)
        } else if !file.is_fixed || !file.trial.has_sound_seams() {
            Some(Doubt::WeakSeam)
        } else {
            None
        }
    }
}

impl Bridged {
    fn proof(&self) -> Option<Proof> {
        self.trial.passed().map(|(_, proof)| proof)
    }

    /// The better of two files that want one cluster has the higher rank.
    fn rank(&self) -> impl Ord + use<> {
        (self.proof(), Reverse(self.trial.runs.len()))
    }
}

/// For each file, the others that want some of its clusters.
fn rivals_among(bridged: &[Bridged]) -> Vec<Vec<usize>> {
    let runs_of = |(index, file): (usize, &Bridged)| {
        file.trial
            .runs
            .iter()
            .map(|&run| (run, index))
            .collect::<Vec<_>>()
    };
    let mut runs: Vec<_> = bridged.iter().enumerate().flat_map(runs_of).collect();
    runs.sort_unstable_by_key(|(run, _)| run.first);

    // Each run is compared with the earlier one that reaches furthest, which finds a rival for
    // every run that has any.
    let mut rivals = vec![Vec::new(); bridged.len()];
    let mut furthest: Option<(Run, usize)> = None;
    for (run, index) in runs {
        if let Some((earlier, other)) = furthest
            && run.first < earlier.end()
        {
            rivals[index].push(other);
            rivals[other].push(index);
        }
        if furthest.is_none_or(|(earlier, _)| run.end() > earlier.end()) {
            furthest = Some((run, index));
        }
    }
    rivals
}
