//! Deleted files: where their bytes probably are, and how sure that is.

mod anchor;
mod directories;
mod evidence;
mod lister;
mod rate;
mod replay;
mod signature;
mod start;
mod target;

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::base::cluster_set::ClusterSet;
use crate::base::memo::Memo;
use crate::base::units::{Cluster, Offset, Run};
use crate::locate::owners::{Claim, visit_claims};
use crate::locate::{Atlas, VolumeKey};
use crate::volume::{Entry, State, Volume};
use evidence::{Evidence, Tail};
pub use lister::Lister;
pub use target::topmost;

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
    pub reason: String,
    /// What has its clusters now.
    pub new_owner: Option<String>,
    /// Its clusters come from a FAT or from its entry, not from a guess.
    pub recorded: bool,
    tail: Tail,
}

impl Remains {
    fn new(path: &str, entry: &Entry, deleted: bool) -> Self {
        let (path, entry, reason) = (path.to_owned(), entry.clone(), String::new());
        Self {
            path,
            entry,
            deleted,
            runs: Vec::new(),
            rating: Rating::Likely,
            reason,
            new_owner: None,
            recorded: false,
            tail: Tail::Silent,
        }
    }

    /// Lowers the rating. The first reason for the lowest one stands.
    fn doubt(&mut self, rating: Rating, reason: impl Into<String>) {
        if rating > self.rating {
            (self.rating, self.reason) = (rating, reason.into());
        }
    }

    /// Says why it is likely, unless it is in doubt already.
    fn support(&mut self, reason: String) {
        if self.tail == Tail::Contradicts {
            self.doubt(
                Rating::Uncertain,
                "its data does not end where its size says: it was moved about or written over",
            );
        } else if self.rating == Rating::Likely {
            self.reason = if self.tail == Tail::Fits {
                reason + ", and its data ends where its size says"
            } else {
                reason
            };
        }
    }

    fn lose_to(&mut self, owner: &str, reason: String) {
        if self.rating < Rating::Overwritten {
            self.new_owner = Some(owner.to_owned());
        }
        self.doubt(Rating::Overwritten, reason);
    }

    /// True if one of its clusters is this one; then also how many come before it.
    pub fn index_of(&self, cluster: Cluster) -> Option<u64> {
        let nth = self.runs.iter().position(|run| run.contains(cluster))?;
        Some(
            crate::base::units::cluster_count(&self.runs[..nth])
                + u64::from(cluster - self.runs[nth].first),
        )
    }
}

/// The volume as it is now.
struct Ground<'v> {
    volume: &'v Volume,
    /// Held by live files and directories.
    live: ClusterSet,
    /// Not free: live, lost or bad.
    used: ClusterSet,
    /// Where live files and directories start, and whether any file is in pieces.
    starts: ClusterSet,
    fragmented: bool,
    evidence: Evidence<'v>,
}

#[derive(Default)]
pub struct Recovery {
    pub all: Vec<Remains>,
    by_entry: HashMap<Offset, usize>,
}

impl Recovery {
    /// Works out every deleted entry at once, since each is evidence about the others. `orphans` are
    /// directories that no parent lists, whose entries are treated alike.
    pub fn build(atlas: &Atlas, volume: &Volume, orphans: &[Cluster]) -> Result<Self> {
        let (mut evidence, mut starts, mut fragmented) =
            (Evidence::new(volume), ClusterSet::default(), false);
        let live = visit_claims(volume, atlas.watch(), |Claim { entry, chain, .. }| {
            entry
                .into_iter()
                .for_each(|entry| evidence.learn_from(entry, &chain.runs));
            chain
                .runs
                .iter()
                .take(1)
                .for_each(|run| starts.insert(Run::new(run.first, 1)));
            fragmented |= chain.runs.len() > 1 && entry.is_some_and(|entry| !entry.is_dir());
        })?;
        let mut used = live.clone();
        volume.scan_allocation(&mut |run, state| {
            if state != State::Free {
                used.insert(run);
            }
        })?;
        let ground = Ground {
            volume,
            live,
            used,
            starts,
            fragmented,
            evidence,
        };
        let mut all = directories::gather(&ground, orphans)?;
        let guessed = anchor::place_starts(&ground, &mut all)?;
        replay::replay(&ground, &mut all, &guessed);
        rate::against_live(atlas, &ground, &mut all)?;
        rate::against_each_other(&mut all);
        rate::against_reformatting(&ground, &mut all);
        let listed = all
            .iter()
            .enumerate()
            .filter(|(_, remains)| !remains.entry.slots.is_empty());
        Ok(Self {
            by_entry: listed
                .map(|(index, remains)| (remains.entry.offset, index))
                .collect(),
            all,
        })
    }

    pub fn get(&self, entry: &Entry) -> Option<&Remains> {
        match entry.slots.is_empty() {
            true => self.directory_at(entry.first_cluster),
            false => self.at(entry.offset),
        }
    }

    fn at(&self, offset: Offset) -> Option<&Remains> {
        self.by_entry.get(&offset).map(|&index| &self.all[index])
    }

    fn directory_at(&self, cluster: Cluster) -> Option<&Remains> {
        let entered =
            |remains: &&Remains| remains.entry.is_dir() && remains.rating != Rating::Overwritten;
        self.all
            .iter()
            .filter(entered)
            .find(|remains| remains.index_of(cluster).is_some())
    }

    /// The deleted file or directory that most probably lay in a cluster last.
    pub fn last_in(&self, cluster: Cluster) -> Option<&Remains> {
        self.all
            .iter()
            .filter(|remains| remains.index_of(cluster).is_some())
            .min_by_key(|remains| remains.rating)
    }
}

/// When an entry's first cluster was taken, and when its last, to two seconds and in stored order. A copy
/// keeps the modification time of its source, so the later of the two times counts.
fn lifetime(entry: &Entry) -> (u32, u32) {
    let [created, modified] = [entry.created, entry.modified]
        .map(|stamp| u32::from(stamp.date) << 16 | u32::from(stamp.time.unwrap_or(0)));
    (
        if entry.created.date == 0 {
            modified
        } else {
            created
        },
        created.max(modified),
    )
}

/// The recoveries of one disk, each worked out on first need.
#[derive(Default)]
pub struct Recoveries(Memo<(VolumeKey, Vec<Cluster>), Recovery>);

impl Recoveries {
    /// `orphans` are as for [`Recovery::build`].
    pub fn of(&self, atlas: &Atlas, volume: &Volume, orphans: &[Cluster]) -> Result<Arc<Recovery>> {
        let key = (VolumeKey::of(volume), orphans.to_vec());
        self.0
            .get_or_build(key, || Recovery::build(atlas, volume, orphans))
    }
}
