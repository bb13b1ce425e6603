//! What is known of one deleted entry, and the rules by which its rating falls.

use schemars::JsonSchema;
use serde::Serialize;

use super::evidence::Tail;
use super::lifetime::Lifetime;
use super::reason::{Doubt, Loss, Reason, Support};
use crate::base::units::{Cluster, Run, cluster_count};
use crate::volume::{Content, Entry, Node, Volume};

// Ordered from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Rating {
    Likely,
    Uncertain,
    Overwritten,
}

impl Rating {
    pub fn name(self) -> &'static str {
        match self {
            Self::Likely => "likely",
            Self::Uncertain => "uncertain",
            Self::Overwritten => "overwritten",
        }
    }
}

/// What is left of a file or directory that no live directory lists.
#[derive(Clone, Debug)]
pub struct Remains {
    pub path: String,
    pub entry: Entry,
    /// False for an unmarked entry of a directory that no parent lists.
    pub deleted: bool,
    /// The best guess at its clusters.
    pub runs: Vec<Run>,
    pub rating: Rating,
    /// The first reason that was found for this rating.
    pub reason: Reason,
    /// The path of what has its clusters now.
    pub new_owner: Option<String>,
    /// Its clusters come from a FAT or from its entry, not from a guess.
    pub recorded: bool,
    /// What the last sector of `runs` says about them.
    pub(super) tail: Tail,
}

impl Remains {
    pub fn node(&self) -> Node {
        Node {
            path: self.path.clone(),
            entry: Some(self.entry.clone()),
        }
    }

    pub fn content(&self, volume: &Volume) -> Content {
        volume.content_in(&self.entry, &self.runs)
    }

    /// `likely: its cluster is free`.
    pub fn verdict(&self) -> String {
        format!("{}: {}", self.rating.name(), self.reason)
    }

    /// How many of its clusters come before this one. `None` if this is not one of them.
    pub fn index_of(&self, cluster: Cluster) -> Option<u64> {
        let nth = self.runs.iter().position(|run| run.contains(cluster))?;
        let in_earlier_runs = cluster_count(&self.runs[..nth]);
        Some(in_earlier_runs + u64::from(cluster - self.runs[nth].first))
    }

    /// Likely, with no clusters yet.
    pub(super) fn new(path: &str, entry: &Entry, deleted: bool) -> Self {
        Self {
            path: path.to_owned(),
            entry: entry.clone(),
            deleted,
            runs: Vec::new(),
            rating: Rating::Likely,
            reason: Reason::Pending,
            new_owner: None,
            recorded: false,
            tail: Tail::Silent,
        }
    }

    pub(super) fn holds(&self, cluster: Cluster) -> bool {
        self.runs.iter().any(|run| run.contains(cluster))
    }

    pub(super) fn lifetime(&self) -> Lifetime {
        Lifetime::of(&self.entry)
    }

    /// True for a directory that no parent lists, whose entry is only a stand-in.
    pub(super) fn is_orphan(&self) -> bool {
        self.entry.slots.is_empty()
    }

    /// True if its clusters are on record, or were recognised by the entries in them.
    pub(super) fn has_known_clusters(&self) -> bool {
        self.recorded || self.entry.is_dir()
    }

    /// Says what its clusters rest on. That lifts no doubt, and is void if its tail contradicts.
    pub(super) fn support(&mut self, support: Support) {
        if self.rating != Rating::Likely {
            return;
        }
        match self.tail {
            Tail::Fits => self.reason = Reason::Confirmed(support),
            Tail::Silent => self.reason = Reason::Supported(support),
            Tail::Contradicts => self.doubt(Doubt::EndIsWrong),
        }
    }

    /// Rates it uncertain, unless it is that or worse already.
    pub(super) fn doubt(&mut self, doubt: Doubt) {
        if self.rating < Rating::Uncertain {
            self.rating = Rating::Uncertain;
            self.reason = Reason::Doubted(doubt);
        }
    }

    /// Rates it overwritten, unless it is that already.
    pub(super) fn lose(&mut self, loss: Loss) {
        if self.rating < Rating::Overwritten {
            self.rating = Rating::Overwritten;
            self.new_owner = loss.owner().map(str::to_owned);
            self.reason = Reason::Lost(loss);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(tail: Tail) -> Remains {
        Remains {
            tail,
            ..Remains::new("/A", &Entry::default(), true)
        }
    }

    fn loss_to(owner: &str) -> Loss {
        Loss::ToLiveEntry {
            cluster: Cluster(16),
            owner: owner.to_owned(),
        }
    }

    #[test]
    fn the_tail_decides_what_support_is_worth() {
        let verdict = |tail| {
            let mut remains = file(tail);
            remains.support(Support::Chain { copy: 1 });
            remains.verdict()
        };

        assert_eq!(verdict(Tail::Silent), "likely: its chain survives in FAT 2");
        assert_eq!(
            verdict(Tail::Fits),
            "likely: its chain survives in FAT 2, and its data ends where its size says"
        );
        assert_eq!(
            verdict(Tail::Contradicts),
            format!("uncertain: {}", Doubt::EndIsWrong)
        );
    }

    #[test]
    fn the_first_doubt_stands() {
        let mut remains = file(Tail::Fits);
        remains.doubt(Doubt::StartIsBlank);
        remains.doubt(Doubt::PastImageEnd);
        remains.support(Support::FreeRun);

        assert_eq!(remains.rating, Rating::Uncertain);
        assert_eq!(remains.reason, Reason::Doubted(Doubt::StartIsBlank));
    }

    #[test]
    fn the_first_loss_outranks_every_doubt() {
        let mut remains = file(Tail::Silent);
        remains.doubt(Doubt::StartIsBlank);
        remains.lose(loss_to("/B"));
        remains.lose(loss_to("/C"));
        remains.doubt(Doubt::PastImageEnd);

        assert_eq!(
            remains.verdict(),
            "overwritten: cluster 0x10 now belongs to /B"
        );
        assert_eq!(remains.new_owner.as_deref(), Some("/B"));
    }

    #[test]
    fn clusters_are_counted_across_runs() {
        let mut remains = file(Tail::Silent);
        remains.runs = vec![Run::new(Cluster(20), 3), Run::new(Cluster(5), 2)];

        assert_eq!(remains.index_of(Cluster(20)), Some(0));
        assert_eq!(remains.index_of(Cluster(6)), Some(4));
        assert_eq!(remains.index_of(Cluster(23)), None);
    }
}
