//! Settles the files of one grid, from the surest to the least sure.

mod chained;
mod judged;
mod leftovers;
mod searched;
mod texts;

use anyhow::Result;

use super::allowance::Allowance;
use super::find::{Find, Source, Standing};
use super::lead::{LeadId, Leads};
use super::space::Space;
use crate::base::units::{Cluster, Run};
use crate::base::watch::Progress;
use crate::content::Format;
use judged::Candidate;

/// What may be fed to judges. A search has its own, so that it cannot starve the plain trials.
pub struct Allowances {
    pub trials: Allowance,
    pub searches: Allowance,
    /// The bytes of doubtful files that take no clusters from others. Entries that all name one
    /// cluster could otherwise fill any disk.
    pub guesses: Allowance,
}

#[derive(Default)]
pub struct Sorted {
    /// They have their clusters to themselves, or are all that can be had of their entries.
    pub finds: Vec<Find>,
    /// Files that break off. Another grid may do better.
    pub broken: Vec<Find>,
    /// How many entries were left with nothing of their data.
    pub gone: u64,
}

pub struct Sorter<'a, 'd> {
    space: Space<'d>,
    leads: Leads,
    /// The files of known formats that are not settled yet.
    waiting: Vec<Candidate>,
    sorted: Sorted,
    allowances: &'a Allowances,
    progress: &'a Progress<'a>,
}

/// Where a file lies, and how that is to be rated.
struct Placed {
    runs: Vec<Run>,
    len: u64,
    extension: Option<&'static str>,
    lead: Option<LeadId>,
    standing: Standing,
}

impl<'a, 'd> Sorter<'a, 'd> {
    /// `starts` are the free clusters whose files are to be tried here.
    pub fn new(
        space: Space<'d>,
        leads: Leads,
        starts: Vec<(Cluster, &'static Format)>,
        allowances: &'a Allowances,
        progress: &'a Progress<'a>,
    ) -> Self {
        let waiting = starts
            .into_iter()
            .map(|(start, format)| Candidate::new(start, format))
            .collect();
        Self {
            space,
            leads,
            waiting,
            sorted: Sorted::default(),
            allowances,
            progress,
        }
    }

    pub fn sort(mut self) -> Result<Sorted> {
        self.settle_chains()?;
        self.settle_as_they_lie()?;

        self.settle_confirmed_strangers();
        self.settle_text()?;
        self.settle_as_they_lie()?;

        self.settle_by_search()?;
        self.settle_leftovers()?;
        Ok(self.sorted)
    }

    /// Takes the file's clusters and its lead out of what is left.
    fn settle(&mut self, placed: Placed) {
        self.space.take(&placed.runs);
        let find = self.find_of(placed);
        self.sorted.finds.extend(find);
    }

    /// Uses up its lead. `None` for a file that a mount gives back whole after all.
    fn find_of(&mut self, placed: Placed) -> Option<Find> {
        if let Some(id) = placed.lead {
            self.leads.settle(id);
        }
        let lead = placed.lead.map(|id| self.leads.get(id));
        let extents = self.space.grid.extents(&placed.runs, placed.len);
        if extents.is_empty() || lead.is_some_and(|lead| placed.len <= lead.mounted) {
            return None;
        }

        Some(Find {
            extents,
            extension: placed.extension,
            origin: lead.and_then(|lead| lead.origin.clone()),
            source: lead.map_or(Source::Signature, |lead| lead.source),
            partition: None,
            standing: placed.standing,
        })
    }
}
