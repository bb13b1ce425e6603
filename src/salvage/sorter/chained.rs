//! Files whose chains are sound. They go first, since nothing about their clusters is a guess.

use anyhow::Result;

use super::{Placed, Sorter};
use crate::base::units::{Run, cluster_count};
use crate::base::workers;
use crate::content::Format;
use crate::image::Buffer;
use crate::salvage::chained::Measure;
use crate::salvage::find::{Evidence, Source, Standing};
use crate::salvage::lead::{Footing, LeadId};
use crate::salvage::trial::first_clusters;

impl Sorter<'_, '_> {
    pub(super) fn settle_chains(&mut self) -> Result<()> {
        let mut chains = self.leads.open();
        let is_broken = |&id: &LeadId| matches!(self.leads.get(id).footing, Footing::BrokenChain);
        let has_broken_chain = chains.iter().any(is_broken);

        chains.retain(|&id| {
            let lead = self.leads.get(id);
            // It may be the rest of a broken one, unless it starts as a file does.
            let may_be_a_rest = has_broken_chain
                && lead.source == Source::LostChain
                && !self.space.is_start(lead.first);
            matches!(lead.footing, Footing::Chain) && !lead.runs.is_empty() && !may_be_a_rest
        });

        for placed in workers::map(&chains, |&id| self.along_chain(id)) {
            let placed = placed?;
            if self.space.are_free(&placed.runs) {
                self.settle(placed);
            }
        }
        Ok(())
    }

    /// The lead has at least one run.
    pub(super) fn along_chain(&self, id: LeadId) -> Result<Placed> {
        let space = &self.space;
        let lead = self.leads.get(id);
        self.progress
            .add(cluster_count(&lead.runs) * space.grid.cluster_size)?;

        let measure = match lead.size {
            Some(len) => {
                let mut buffer = Buffer::default();
                let format = Format::starting(space.read(Run::new(lead.first, 1), &mut buffer));
                let extension = format.map(|format| format.extension_for(lead.name()));
                Measure {
                    len,
                    extension,
                    standing: Standing::Whole(Evidence::Chain),
                }
            }
            None => Measure::of(
                space,
                &lead.runs,
                matches!(lead.footing, Footing::Chain),
                &self.allowances.trials,
            ),
        };

        Ok(Placed {
            // Clusters that were taken ahead of need may still hold an older file.
            runs: first_clusters(&lead.runs, space.grid.clusters_for(measure.len)),
            len: measure.len,
            extension: measure.extension,
            lead: Some(id),
            standing: measure.standing,
        })
    }
}
