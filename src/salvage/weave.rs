//! Links clusters of text into the files that they were, by how their lines run on.
//!
//! Logs that were written side by side take turns cluster by cluster. Each cluster has at most one
//! before it and one after, so the likeliest links are made first, and a link that says little is
//! settled by those that its rivals have lost to.

use std::collections::HashMap;

use anyhow::Result;

use super::space::Space;
use super::trial::runs_of;
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run, to_usize};
use crate::base::watch::Progress;
use crate::base::workers;
use crate::content::text::{Tail, text_len};
use crate::image::Buffer;

/// How many later clusters of text are tried after each.
const REACH: usize = 40;
const HURRIED_REACH: usize = 4;
/// How many of them are kept as candidates.
const CANDIDATES: usize = 6;
/// How much of a cluster's start is needed to judge a seam.
const HEAD: u64 = 512;
/// The odds against passing over a cluster of text, before the habits of its neighbours are known.
/// Further ones cost less and less.
const SKIP: f64 = 2.5;
/// How many clusters on either side show whether text lies in pieces around here.
const NEIGHBOURS: usize = 24;
/// The most that it counts for a link to the next cluster that its neighbours all have one.
const HABIT: f64 = 5.0;
/// A cluster that no link in reach suits is tried against this many.
const FAR_REACH: usize = 600;
/// A link with worse odds is not made, even if nothing else is left.
const HOPELESS: f64 = -14.0;
/// Without an entry to say how long a text is, it ends at a link with worse odds.
const FEEBLE: f64 = -5.0;
/// A link is sure if no rival that is still possible comes within this of it.
const MARGIN: f64 = 2.0;
/// Links are settled for this many clusters at a time, which bounds the memory.
const BATCH: usize = 1 << 14;

#[derive(Clone, Copy)]
struct Link {
    from: Cluster,
    to: Cluster,
    odds: f64,
    is_adjacent: bool,
}

#[derive(Default)]
pub struct Weave {
    next: HashMap<Cluster, Link>,
    /// Those that some link leads to.
    continuing: ClusterSet,
    /// Those whose link to the next is a guess.
    unsure: ClusterSet,
    /// Every cluster that took part, in disk order.
    clusters: Vec<Cluster>,
}

impl Weave {
    /// Of all the free clusters that start with text.
    pub fn of(space: &Space, progress: &Progress) -> Result<Self> {
        let all = space.grid.all();
        let text = space.text.runs(all).flat_map(Run::clusters);
        let clusters: Vec<_> = text.filter(|&cluster| space.is_free(cluster)).collect();

        let is_hurried = clusters.len() > BATCH;
        let mut weave = Self::default();
        for first in (0..clusters.len()).step_by(BATCH) {
            progress.add(0)?;
            let in_reach = &clusters[first..clusters.len().min(first + BATCH + FAR_REACH)];
            let heads = workers::map(in_reach, |&cluster| head_of(space, cluster));

            let sources: Vec<_> = (0..in_reach.len().min(BATCH)).collect();
            let links = workers::map(&sources, |&nth| {
                links_from(space, &in_reach[nth..], &heads[nth..], is_hurried)
            });
            weave.settle(with_habits(links));
        }

        weave.clusters = clusters;
        Ok(weave)
    }

    fn settle(&mut self, mut links: Vec<Link>) {
        links.sort_by(|a, b| b.odds.total_cmp(&a.odds));

        let mut made: HashMap<Cluster, Link> = HashMap::new();
        let mut made_to: HashMap<Cluster, Link> = HashMap::new();
        let mut lost = Vec::new();
        for link in links {
            if made.contains_key(&link.from) || self.continuing.contains(link.to) {
                lost.push(link);
                continue;
            }
            made.insert(link.from, link);
            made_to.insert(link.to, link);
            self.continuing.insert(Run::new(link.to, 1));
            self.next.insert(link.from, link);
        }

        // A link that lost could still be right if it is nearly as good as all that it would undo.
        for rival in lost {
            let undone = [made.get(&rival.from), made_to.get(&rival.to)];
            if undone
                .iter()
                .flatten()
                .all(|link| link.odds - rival.odds < MARGIN)
            {
                for link in undone.into_iter().flatten() {
                    self.unsure.insert(Run::new(link.from, 1));
                }
            }
        }
    }

    /// The clusters that are linked from `first` on, as long as they are free.
    pub fn from<'a>(&'a self, first: Cluster, space: &'a Space) -> impl Iterator<Item = Cluster> {
        let linked = std::iter::successors(Some(first), |cluster| Some(self.next.get(cluster)?.to));
        linked.take_while(|&cluster| space.is_free(cluster))
    }

    /// True if every link within these clusters is sure.
    pub fn is_sure_of(&self, clusters: &[Cluster]) -> bool {
        let linked = &clusters[..clusters.len().saturating_sub(1)];
        !linked.iter().any(|&cluster| self.unsure.contains(cluster))
    }

    /// Every cluster once, in the runs of the strand that it is linked into. A strand is cut where
    /// it goes on only for want of anything better.
    pub fn strands(&self) -> impl Iterator<Item = Vec<Run>> {
        let firm_next = |cluster: &Cluster| {
            self.next
                .get(cluster)
                .filter(|link| link.odds > FEEBLE)
                .map(|link| link.to)
        };
        let continuing: ClusterSet = self
            .clusters
            .iter()
            .filter_map(firm_next)
            .map(|cluster| Run::new(cluster, 1))
            .collect();

        let heads = self
            .clusters
            .iter()
            .filter(move |&&cluster| !continuing.contains(cluster));
        heads.map(move |&head| runs_of(std::iter::successors(Some(head), firm_next)))
    }
}

/// Favours the next cluster where few clusters nearby clearly go on elsewhere. `candidates` has
/// the links of each cluster, the best first.
fn with_habits(mut candidates: Vec<Vec<Link>>) -> Vec<Link> {
    let jumps = |links: &Vec<Link>| {
        links
            .first()
            .is_some_and(|best| !best.is_adjacent && best.odds > 0.0)
    };
    let jumping: Vec<_> = candidates.iter().map(jumps).collect();

    for (nth, links) in candidates.iter_mut().enumerate() {
        let around = &jumping[nth.saturating_sub(NEIGHBOURS)..jumping.len().min(nth + NEIGHBOURS)];
        let jumps = around.iter().filter(|&&jumps| jumps).count();
        for link in links.iter_mut().filter(|link| link.is_adjacent) {
            link.odds += HABIT / (1 + jumps) as f64;
        }
    }
    candidates.into_iter().flatten().collect()
}

/// The text that a cluster starts with. Empty for one that is known to start a file.
fn head_of(space: &Space, cluster: Cluster) -> Vec<u8> {
    if space.is_start(cluster) {
        return Vec::new();
    }

    let mut buffer = Buffer::default();
    let extent = space.grid.extent(Run::new(cluster, 1)).take(HEAD);
    let bytes = space
        .image
        .read_bulk(extent, &mut buffer)
        .unwrap_or_default();
    bytes[..text_len(bytes)].to_vec()
}

/// The best links from the first of `clusters` to those after it. Where there is so much text that
/// the work `is_hurried`, a good link cuts the search short, and none is sought far off.
fn links_from(
    space: &Space,
    clusters: &[Cluster],
    heads: &[Vec<u8>],
    is_hurried: bool,
) -> Vec<Link> {
    let from = clusters[0];
    let mut buffer = Buffer::default();
    let bytes = space.read(Run::new(from, 1), &mut buffer);
    if text_len(bytes) < to_usize(space.grid.cluster_size) {
        return Vec::new();
    }

    let tail = Tail::of(bytes);
    let later = clusters
        .iter()
        .zip(heads)
        .skip(1)
        .filter(|(_, head)| !head.is_empty());
    let mut links = Vec::new();
    for (passed_over, (&to, head)) in (0u32..).zip(later.take(FAR_REACH)) {
        let has_one_over = |odds| links.iter().any(|link: &Link| link.odds > odds);
        let is_enough = match to_usize(passed_over) {
            HURRIED_REACH => is_hurried && has_one_over(0.0),
            REACH => is_hurried || has_one_over(FEEBLE),
            _ => false,
        };
        if is_enough {
            break;
        }

        let is_adjacent = space.next_free(from + 1) == Some(to);
        let detour = if is_adjacent {
            0.0
        } else {
            SKIP + f64::from(passed_over).ln_1p()
        };
        let odds = tail.affinity(head) - detour;
        if odds > HOPELESS {
            links.push(Link {
                from,
                to,
                odds,
                is_adjacent,
            });
        }
    }

    links.sort_by(|a, b| b.odds.total_cmp(&a.odds));
    links.truncate(CANDIDATES);
    links
}
