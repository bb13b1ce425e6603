//! Files of text. They have no judge, so their entries' sizes and their lines must do.

use anyhow::Result;

use super::{Placed, Sorter};
use crate::base::units::{Cluster, Run, cluster_count, to_usize};
use crate::content::Format;
use crate::recovery::Rating;
use crate::salvage::find::{Doubt, Evidence, Standing};
use crate::salvage::lead::{Footing, Lead, LeadId};
use crate::salvage::lines::{Fit, fit};
use crate::salvage::trial::runs_of;
use crate::salvage::weave::Weave;

impl Sorter<'_, '_> {
    pub(super) fn settle_text(&mut self) -> Result<()> {
        for id in self.leads.open() {
            self.progress.add(0)?;
            if let Some(placed) = self.text_as_it_lies(id) {
                self.settle(placed);
            }
        }

        let mut texts = Vec::new();
        for id in self.leads.open() {
            let lead = self.leads.get(id);
            let start = self.text_starts(lead).next();
            if lead.rating() != Rating::Overwritten {
                texts.extend(start.map(|start| (id, start)));
            }
        }
        if texts.is_empty() {
            return Ok(());
        }
        for &(_, start) in &texts {
            self.space.mark_start(start);
        }

        // An end that fits shows the way to be right, so those go first.
        let weave = Weave::of(&self.space, self.progress)?;
        for least in [Fit::Exact, Fit::Line] {
            texts.retain(|&(id, start)| {
                let placed = self.woven_text(&weave, id, start, least);
                placed.map(|placed| self.settle(placed)).is_none()
            });
        }
        Ok(())
    }

    /// The free clusters of text in which the lead's file may start.
    fn text_starts(&self, lead: &Lead) -> impl Iterator<Item = Cluster> {
        let may_be_text = lead.size.is_some() && Format::named(lead.name()).is_none();
        let starts = lead
            .starts(self.space.grid.all().end())
            .take_while(move |_| may_be_text);
        starts.filter(|&start| self.space.text.contains(start) && self.space.is_free(start))
    }

    /// Along its record or the free clusters, if that leads to its very end.
    fn text_as_it_lies(&self, id: LeadId) -> Option<Placed> {
        let space = &self.space;
        let lead = self.leads.get(id);
        let size = lead.size?;
        let count = space.grid.clusters_for(size);

        for start in self.text_starts(lead) {
            let is_lost = start == lead.first && lead.rating() == Rating::Overwritten;
            let onward = space
                .onward(start)
                .take(to_usize(count))
                .take_while(|&cluster| space.text.contains(cluster));
            let on_record = (start == lead.first && lead.is_recorded()).then(|| lead.runs.clone());

            for runs in on_record.into_iter().chain([runs_of(onward)]) {
                if is_lost
                    || !space.are_free(&runs)
                    || !self
                        .allowances
                        .trials
                        .spend(cluster_count(&runs) * space.grid.cluster_size)
                {
                    continue;
                }
                let is_known = lead.vouches_for(&runs) && (lead.is_recorded() || count == 1);
                if fit(space, &runs, size) >= if is_known { Fit::Loose } else { Fit::Exact } {
                    return Some(text_place(id, runs, size, Standing::Whole(Evidence::Lines)));
                }
            }
        }
        None
    }

    fn woven_text(&self, weave: &Weave, id: LeadId, start: Cluster, least: Fit) -> Option<Placed> {
        let lead = self.leads.get(id);
        let size = lead.size?;
        let count = to_usize(self.space.grid.clusters_for(size));

        let clusters: Vec<_> = weave.from(start, &self.space).take(count).collect();
        let runs = runs_of(clusters.iter().copied());
        let fit = fit(&self.space, &runs, size);
        if fit < least {
            return None;
        }

        let is_borne_out = fit == Fit::Exact
            || lead.vouches_for(&runs)
            || matches!(lead.footing, Footing::BrokenChain);
        let standing = if is_borne_out && weave.is_sure_of(&clusters) {
            Standing::Whole(Evidence::Lines)
        } else {
            Standing::Doubtful(Doubt::LinesUnsure)
        };
        Some(text_place(id, runs, size, standing))
    }
}

fn text_place(id: LeadId, runs: Vec<Run>, len: u64, standing: Standing) -> Placed {
    Placed {
        runs,
        len,
        extension: None,
        lead: Some(id),
        standing,
    }
}
