//! Files of known formats that pass their judge as they lie: along a record of their clusters, or
//! through the free clusters from their start on.

use std::cmp::Reverse;

use anyhow::Result;

use super::{Placed, Sorter};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, cluster_count, to_usize};
use crate::base::workers;
use crate::content::{Format, Proof};
use crate::recovery::Rating;
use crate::salvage::find::{Doubt, Evidence, Standing};
use crate::salvage::lead::{Lead, LeadId};
use crate::salvage::trial::{Trial, clusters_of, first_clusters, judge_for, runs_of};

/// A file that is settled clears the way for one that went around it. Few lie deeper than this.
const MAX_ROUNDS: usize = 6;

/// A cluster that starts as a file of a known format does.
pub struct Candidate {
    pub start: Cluster,
    pub format: &'static Format,
    /// The best one so far.
    pub trial: Option<Trial>,
    /// The runs that a search has found to lead further, if any.
    pub searched: Vec<Run>,
}

impl Candidate {
    pub fn new(start: Cluster, format: &'static Format) -> Self {
        Self {
            start,
            format,
            trial: None,
            searched: Vec::new(),
        }
    }

    fn passed(&self) -> Option<(u64, Proof)> {
        self.trial.as_ref()?.passed()
    }
}

impl Sorter<'_, '_> {
    pub(super) fn settle_as_they_lie(&mut self) -> Result<()> {
        for _ in 0..MAX_ROUNDS {
            self.try_waiting()?;
            self.drop_embedded();
            if !self.settle_passed() {
                break;
            }
        }
        Ok(())
    }

    /// Tries each candidate that is new, or whose way has changed.
    pub(super) fn try_waiting(&mut self) -> Result<()> {
        self.waiting
            .retain(|candidate| self.space.is_free(candidate.start));

        let trials = workers::map(&self.waiting, |candidate| {
            let is_stale = candidate
                .trial
                .as_ref()
                .is_none_or(|trial| !self.space.are_free(&trial.runs));
            is_stale.then(|| self.best_trial(candidate)).transpose()
        });
        for (candidate, trial) in self.waiting.iter_mut().zip(trials) {
            if let Some(trial) = trial? {
                candidate.trial = Some(trial);
            }
        }
        Ok(())
    }

    fn best_trial(&self, candidate: &Candidate) -> Result<Trial> {
        let space = &self.space;
        let allowance = &self.allowances.trials;
        let judge = judge_for(space, candidate.format, candidate.start, allowance);

        let mut trial = None;
        if let Some(runs) = self.record_of(candidate) {
            // What is left of a chain is followed by the allocator's likely choices.
            let after = runs.last().map_or(candidate.start, |run| run.end());
            let clusters = clusters_of(runs).chain(space.onward(after));
            trial = Some(Trial::along(space, judge.fork(), clusters, allowance))
                .filter(|trial| trial.passed().is_some());
        }
        let trial = trial.unwrap_or_else(|| {
            Trial::along(space, judge, space.onward(candidate.start), allowance)
        });

        let is_first_try = candidate.trial.is_none();
        let bytes = cluster_count(&trial.runs) * space.grid.cluster_size;
        self.progress.add(if is_first_try { bytes } else { 0 })?;
        Ok(trial)
    }

    /// The clusters that a lead gives it, where they are free and in more than one run.
    fn record_of(&self, candidate: &Candidate) -> Option<&[Run]> {
        let (_, lead) = self.leads.at(candidate.start).find(|(_, lead)| {
            let is_its_own = lead.first == candidate.start && lead.suits(candidate.format);
            is_its_own && lead.runs.len() > 1 && self.space.are_free(&lead.runs)
        })?;
        Some(&lead.runs)
    }

    /// A picture inside another file is not a second file, unless an entry says so.
    fn drop_embedded(&mut self) {
        let mut inside = ClusterSet::default();
        for host in self
            .waiting
            .iter()
            .filter(|candidate| candidate.format.may_embed)
        {
            let Some(trial) = &host.trial else {
                continue;
            };
            let is_sure = trial.passed().is_some_and(|(len, proof)| {
                proof > Proof::Headers || self.is_vouched_for(host, trial, len)
            });
            let count = if is_sure {
                cluster_count(&trial.runs)
            } else {
                trial.proven / self.space.grid.cluster_size
            };
            for run in first_clusters(&trial.runs, count) {
                let skips_start = u32::from(run.first == host.start);
                inside.insert(Run::between(run.first + skips_start, run.end()));
            }
        }

        for candidate in std::mem::take(&mut self.waiting) {
            let has_entry = candidate
                .passed()
                .is_some_and(|(len, _)| self.lead_of_size(&candidate, len).is_some());
            if inside.contains(candidate.start) && !has_entry {
                self.space.unmark_start(candidate.start);
            } else {
                self.waiting.push(candidate);
            }
        }
    }

    /// True if any was settled.
    fn settle_passed(&mut self) -> bool {
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting
            .sort_by_key(|candidate| Reverse(candidate.passed().map(|(len, proof)| (proof, len))));

        let before = waiting.len();
        for candidate in waiting {
            match candidate
                .trial
                .as_ref()
                .and_then(|trial| self.sure_place(&candidate, trial))
            {
                Some(placed) => self.settle(placed),
                None => self.waiting.push(candidate),
            }
        }
        self.waiting.len() < before
    }

    /// `None` if a search may yet find a better layout than the trial's.
    fn sure_place(&self, candidate: &Candidate, trial: &Trial) -> Option<Placed> {
        let (len, proof) = trial.passed()?;
        let is_sure = match proof {
            Proof::Checksum | Proof::Decoding => true,
            Proof::Landmarks => trial.has_sound_seams() && !self.runs_through_a_start(&trial.runs),
            Proof::Headers => {
                let is_borne_out =
                    self.is_vouched_for(candidate, trial, len) || self.ends_as_stated(trial, len);
                is_borne_out && !self.runs_through_a_start(&trial.runs)
            }
        };
        if !is_sure || !self.space.are_free(&trial.runs) {
            return None;
        }
        // It may be silence or padding, but a cluster that was wiped looks the same.
        let has_blank = |&run: &Run| self.space.blank.first_present(run).is_some();
        let standing = if proof == Proof::Headers && trial.runs.iter().any(has_blank) {
            Standing::Doubtful(Doubt::OtherData)
        } else {
            Standing::Whole(Evidence::Content(proof))
        };
        Some(self.place(candidate, trial, len, standing))
    }

    /// True if it lies in one piece of like data, which stop at the very byte that its header
    /// gives.
    fn ends_as_stated(&self, trial: &Trial, len: u64) -> bool {
        let [run] = trial.runs[..] else {
            return false;
        };
        let holds_text = self.space.text.first_present(run).is_some();
        trial.is_length_stated && !holds_text && self.space.is_padded_after(&trial.runs, len)
    }

    pub(super) fn runs_through_a_start(&self, runs: &[Run]) -> bool {
        clusters_of(runs)
            .skip(1)
            .any(|cluster| self.space.is_start(cluster))
    }

    fn is_vouched_for(&self, candidate: &Candidate, trial: &Trial, len: u64) -> bool {
        let mut leads = self.leads.at(candidate.start);
        leads.any(|(_, lead)| lead.size == Some(len) && lead.vouches_for(&trial.runs))
    }

    /// Of several, one whose name suits the content.
    pub(super) fn lead_of_size(&self, candidate: &Candidate, len: u64) -> Option<LeadId> {
        let of_size = self
            .leads
            .at(candidate.start)
            .filter(|(_, lead)| lead.size == Some(len));
        let (id, _) = of_size.min_by_key(|(_, lead)| !lead.suits(candidate.format))?;
        Some(id)
    }

    /// The lead that may be the candidate's own, whatever its size.
    pub(super) fn suiting_lead(&self, candidate: &Candidate) -> Option<(LeadId, &Lead)> {
        self.leads.at(candidate.start).find(|(_, lead)| {
            lead.first == candidate.start
                && lead.suits(candidate.format)
                && lead.rating() != Rating::Overwritten
        })
    }

    /// Gives complete content its entry, and with that any bytes that the entry counts after it.
    pub(super) fn place(
        &self,
        candidate: &Candidate,
        trial: &Trial,
        len: u64,
        standing: Standing,
    ) -> Placed {
        let mut placed = Placed {
            runs: trial.runs.clone(),
            len,
            extension: Some(trial.extension),
            lead: self.lead_of_size(candidate, len),
            standing,
        };
        if placed.lead.is_some() {
            return placed;
        }

        let Some((id, lead)) = self.suiting_lead(candidate) else {
            return placed;
        };
        let Some(size) = lead.size else {
            placed.lead = Some(id);
            return placed;
        };

        // An entry that cannot be made to fit is that of an earlier file in the same place.
        if size > len
            && let Some(runs) = self.with_trailer(&trial.runs, size)
        {
            let ends_well = lead.is_recorded() || self.space.is_padded_after(&runs, size);
            if !ends_well || lead.rating() != Rating::Likely {
                placed.standing = Standing::Doubtful(Doubt::Trailer);
            }
            placed.runs = runs;
            placed.len = size;
            placed.lead = Some(id);
        }
        placed
    }

    /// The runs with the clusters that `size` bytes need after them, if those are nobody else's.
    fn with_trailer(&self, runs: &[Run], size: u64) -> Option<Vec<Run>> {
        let wanted = self.space.grid.clusters_for(size);
        let after = Run::between(runs.last()?.end(), self.space.grid.all().end());
        let more = after
            .clusters()
            .take_while(|&cluster| self.space.is_free(cluster) && !self.is_named_start(cluster));

        let longer = runs_of(clusters_of(runs).chain(more).take(to_usize(wanted)));
        (cluster_count(&longer) == wanted).then_some(longer)
    }

    /// A trailer may hold a file of its own, as a moving photograph holds its film.
    fn is_named_start(&self, cluster: Cluster) -> bool {
        self.space.is_start(cluster) && self.leads.at(cluster).next().is_some()
    }
}
