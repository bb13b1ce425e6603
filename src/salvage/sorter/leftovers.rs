//! What no judge has passed: entries of unknown formats, and files that break off.

use anyhow::Result;

use super::judged::Candidate;
use super::{Placed, Sorter};
use crate::base::units::{Run, cluster_count, to_usize};
use crate::content::Verdict;
use crate::content::signature::{self, Match};
use crate::image::Buffer;
use crate::recovery::Rating;
use crate::salvage::find::{Doubt, Evidence, Find, Standing};
use crate::salvage::grid::SECTOR;
use crate::salvage::lead::{Footing, Lead, LeadId};
use crate::salvage::trial::{clusters_of, runs_of};

/// Noise that starts with a signature by chance breaks its format's rules within this many bytes.
const CHANCE_REACH: u64 = 2048;

impl Sorter<'_, '_> {
    /// Files of which nothing can be told but that undelete has firm grounds for them. Settled
    /// early, they narrow the search for others.
    pub(super) fn settle_confirmed_strangers(&mut self) {
        for id in self.leads.open() {
            let lead = self.leads.get(id);
            let is_stranger =
                !self.space.is_start(lead.first) && !self.space.text.contains(lead.first);
            let is_firm =
                lead.rating() == Rating::Likely && (lead.is_confirmed() || lead.is_recorded());
            if is_stranger
                && is_firm
                && let Some(placed) = self
                    .by_its_lead(id)
                    .filter(|placed| matches!(placed.standing, Standing::Whole(_)))
            {
                self.settle(placed);
            }
        }
    }

    pub(super) fn settle_leftovers(&mut self) -> Result<()> {
        for candidate in std::mem::take(&mut self.waiting) {
            self.progress.add(0)?;
            if !self.allowances.guesses.is_spent()
                && let Some(placed) = self.what_is_left_of(&candidate)
            {
                let find = self.guess_of(placed);
                self.sorted.broken.extend(find);
            }
        }

        for id in self.leads.open() {
            self.progress.add(0)?;
            if self.allowances.guesses.is_spent() {
                break;
            }

            let lead = self.leads.get(id);
            let placed = match lead.size {
                Some(_) => self.by_its_lead(id),
                None if !lead.runs.is_empty() && self.space.are_free(&lead.runs) => {
                    Some(self.along_chain(id)?)
                }
                None => continue,
            };

            match placed {
                Some(placed) if matches!(placed.standing, Standing::Whole(_)) => {
                    self.settle(placed)
                }
                Some(placed) => {
                    let find = self.guess_of(placed);
                    self.sorted.finds.extend(find);
                }
                None => self.sorted.gone += 1,
            }
        }
        Ok(())
    }

    fn guess_of(&mut self, placed: Placed) -> Option<Find> {
        self.find_of(placed)
            .filter(|find| self.allowances.guesses.spend(find.size()))
    }

    /// The layout that is right for longest. `None` for a signature that is only chance.
    fn what_is_left_of(&self, candidate: &Candidate) -> Option<Placed> {
        let onward = candidate.trial.as_ref()?;
        if let Verdict::Complete { len, .. } = onward.verdict {
            return Some(self.place(candidate, onward, len, Standing::Doubtful(Doubt::Unchecked)));
        }

        let searched = self.retry(candidate, &candidate.searched);
        let has_come_further = searched.proven > onward.proven;
        let trial = if has_come_further { &searched } else { onward };
        let mut placed = Placed {
            runs: trial.runs.clone(),
            len: cluster_count(&trial.runs) * self.space.grid.cluster_size,
            extension: Some(trial.extension),
            lead: None,
            standing: Standing::Doubtful(Doubt::BreaksOff {
                proven: trial.proven,
            }),
        };

        let Some((id, lead)) = self.suiting_lead(candidate) else {
            // The last cluster is the one that broke it.
            let unbroken = placed.len.saturating_sub(self.space.grid.cluster_size);
            let least = if trial.proven > 0 { 1 } else { CHANCE_REACH };
            return (unbroken >= least).then_some(placed);
        };
        // The judge may be stricter than the file's own program, so the entry gets all its bytes.
        if let Some(size) = lead.size {
            let is_usable = !has_come_further && self.space.are_free(&lead.runs);
            placed.runs = self.filled_up(
                if is_usable && !lead.runs.is_empty() {
                    &lead.runs
                } else {
                    &trial.runs
                },
                size,
            );
            placed.len = size;
        }
        placed.lead = Some(id);
        Some(placed)
    }

    /// `None` if something else lies in its first cluster by now.
    fn by_its_lead(&self, id: LeadId) -> Option<Placed> {
        let lead = self.leads.get(id);
        let size = lead.size?;

        let mut buffer = Buffer::default();
        let head = self.space.read(Run::new(lead.first, 1), &mut buffer);
        let head = &head[..head.len().min(to_usize(size.min(SECTOR)))];
        let by_name = signature::compare(lead.name(), head);
        let is_foreign = matches!(by_name, Match::Other(_))
            || (by_name == Match::Lacks && lead.rating() != Rating::Likely);
        let is_erased = self.space.blank.contains(lead.first) && lead.rating() != Rating::Likely;
        if !self.space.is_free(lead.first) || is_foreign || is_erased {
            return None;
        }

        let is_untouched = !lead.runs.is_empty() && self.space.are_free(&lead.runs);
        let start = [Run::new(lead.first, 1)];
        let runs = self.filled_up(if is_untouched { &lead.runs } else { &start }, size);
        let standing = if by_name == Match::Lacks {
            Standing::Doubtful(Doubt::NotItsContent)
        } else if self.runs_through_a_start(&runs) && !lead.is_recorded() {
            Standing::Doubtful(Doubt::Overlaps)
        } else {
            self.standing_of(lead, &runs, size)
        };
        Some(Placed {
            runs,
            len: size,
            extension: None,
            lead: Some(id),
            standing,
        })
    }

    fn standing_of(&self, lead: &Lead, runs: &[Run], size: u64) -> Standing {
        // Text that belonged together would have been settled as such.
        let is_text =
            self.space.text.contains(lead.first) && signature::calls_for_text(lead.name());

        let is_all_text = || clusters_of(runs).all(|cluster| self.space.text.contains(cluster));

        match &lead.footing {
            Footing::Undelete { .. } if lead.runs != runs => Standing::Doubtful(Doubt::Overlaps),
            _ if is_text && !is_all_text() => Standing::Doubtful(Doubt::OtherData),
            Footing::Undelete { .. } if is_text && !lead.is_confirmed() => {
                Standing::Doubtful(Doubt::LinesUnsure)
            }
            Footing::Undelete {
                rating: Rating::Likely,
                reason,
                ..
            } => Standing::Whole(Evidence::Undelete(reason.clone())),
            Footing::Undelete { reason, .. } => Standing::Doubtful(Doubt::Undelete(reason.clone())),
            Footing::Chain | Footing::BrokenChain => {
                let is_in_one_piece =
                    runs.len() == 1 && cluster_count(runs) == self.space.grid.clusters_for(size);
                if is_in_one_piece && (runs[0].count == 1 || self.space.is_padded_after(runs, size))
                {
                    Standing::Whole(Evidence::Padding)
                } else {
                    Standing::Doubtful(Doubt::ChainGone)
                }
            }
        }
    }

    /// The runs, cut or continued through the free clusters to hold `size` bytes.
    fn filled_up(&self, runs: &[Run], size: u64) -> Vec<Run> {
        let after = runs.last().map(|run| self.space.onward(run.end()));
        let clusters = clusters_of(runs).chain(after.into_iter().flatten());
        runs_of(clusters.take(to_usize(self.space.grid.clusters_for(size))))
    }
}
