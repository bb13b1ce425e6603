//! What the file system still says about one lost file.

use std::collections::HashMap;

use super::find::{Origin, Source};
use crate::base::units::{Cluster, Run, to_usize};
use crate::content::Format;
use crate::content::signature::calls_for_content;
use crate::recovery::{HIGH_WORD_STRIDE, Rating, Reason};

pub struct Lead {
    pub source: Source,
    /// `None` for a chain without an entry.
    pub origin: Option<Origin>,
    /// `None` if no entry gives it, or the entry is known to lag behind the data.
    pub size: Option<u64>,
    /// How many of its first bytes a mount gives. If that is all, it is not lost.
    pub mounted: u64,
    /// The likeliest.
    pub first: Cluster,
    /// The high word of its first cluster may have been zeroed.
    pub may_start_higher: bool,
    /// From `first` on, as far as they are known or guessed.
    pub runs: Vec<Run>,
    pub footing: Footing,
}

/// What a lead's clusters rest on.
pub enum Footing {
    /// A chain that reaches its end mark.
    Chain,
    /// The part of a chain before its damage.
    BrokenChain,
    Undelete {
        rating: Rating,
        reason: Reason,
        /// They come from a FAT or from the entry, and are no guess.
        is_recorded: bool,
    },
}

impl Lead {
    pub fn name(&self) -> &str {
        self.origin.as_ref().map_or("", Origin::name)
    }

    /// True unless its name calls for other content.
    pub fn suits(&self, format: &Format) -> bool {
        Format::named(self.name()) == Some(format) || !calls_for_content(self.name())
    }

    /// A live entry has not been deleted, and so counts as likely.
    pub fn rating(&self) -> Rating {
        match self.footing {
            Footing::Undelete { rating, .. } => rating,
            Footing::Chain | Footing::BrokenChain => Rating::Likely,
        }
    }

    /// True if all its clusters are on record.
    pub fn is_recorded(&self) -> bool {
        match self.footing {
            Footing::Chain => true,
            Footing::BrokenChain => false,
            Footing::Undelete { is_recorded, .. } => is_recorded,
        }
    }

    /// True if its last sector bears undelete's guess out.
    pub fn is_confirmed(&self) -> bool {
        matches!(
            self.footing,
            Footing::Undelete {
                reason: Reason::Confirmed(_),
                ..
            }
        )
    }

    /// True if the file system alone gives good cause to believe in `runs`.
    pub fn vouches_for(&self, runs: &[Run]) -> bool {
        let is_whole = !matches!(self.footing, Footing::BrokenChain);
        is_whole && self.rating() == Rating::Likely && self.runs == runs
    }

    /// Every cluster before `end` that it may start in, the likeliest first.
    pub fn starts(&self, end: Cluster) -> impl Iterator<Item = Cluster> + use<> {
        let first = self.first;
        let end = if self.may_start_higher { end.0 } else { 0 };
        let others = (low_word(first)..end)
            .step_by(to_usize(HIGH_WORD_STRIDE))
            .map(Cluster);
        std::iter::once(first).chain(others.filter(move |&other| other != first))
    }
}

fn low_word(cluster: Cluster) -> u32 {
    cluster.0 % HIGH_WORD_STRIDE
}

/// Which lead of a [`Leads`] is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LeadId(usize);

/// The leads of one grid. Each can be given to one file.
#[derive(Default)]
pub struct Leads {
    all: Vec<Lead>,
    is_settled: Vec<bool>,
    by_low_word: HashMap<u32, Vec<LeadId>>,
}

impl Leads {
    pub fn new(mut all: Vec<Lead>) -> Self {
        all.sort_by_key(|lead| (lead.rating(), lead.source));

        let mut by_low_word: HashMap<_, Vec<_>> = HashMap::new();
        for (index, lead) in all.iter().enumerate() {
            by_low_word
                .entry(low_word(lead.first))
                .or_default()
                .push(LeadId(index));
        }
        Self {
            is_settled: vec![false; all.len()],
            all,
            by_low_word,
        }
    }

    pub fn get(&self, id: LeadId) -> &Lead {
        &self.all[id.0]
    }

    /// Those that no file has yet, the most believable first.
    pub fn open(&self) -> Vec<LeadId> {
        (0..self.all.len())
            .filter(|&index| !self.is_settled[index])
            .map(LeadId)
            .collect()
    }

    /// The same among those that may start in this cluster.
    pub fn at(&self, cluster: Cluster) -> impl Iterator<Item = (LeadId, &Lead)> {
        let alike = self
            .by_low_word
            .get(&low_word(cluster))
            .into_iter()
            .flatten();
        let open = alike
            .filter(|id| !self.is_settled[id.0])
            .map(|&id| (id, self.get(id)));
        open.filter(move |(_, lead)| lead.may_start_higher || lead.first == cluster)
    }

    pub fn settle(&mut self, id: LeadId) {
        self.is_settled[id.0] = true;
    }
}
