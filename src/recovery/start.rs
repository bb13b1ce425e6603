//! Finds the first cluster of a deleted entry.
//!
//! A FAT32 entry keeps its first cluster in two 16-bit words, and Windows zeroes the high one on
//! deletion. That leaves candidates 65,536 clusters apart, which are scored against each other.
//! Each costs a read far from the others, so a file that follows on from the one before it is
//! spared the comparison.

use super::evidence::Tail;
use super::ground::Ground;
use crate::base::units::{Cluster, Extent, Run, is_zero, to_u32, to_usize};
use crate::content::signature::{self, Match};
use crate::volume::{Entry, Event, FsType, Geometry, Include, Life, Volume, Walk};

/// The clusters that one step of the high word counts.
pub const HIGH_WORD_STRIDE: u32 = 1 << 16;

/// A candidate is near a cluster if no other candidate can be nearer.
const NEAR: u32 = HIGH_WORD_STRIDE / 2;

/// How many bytes of the directory, either side of an entry, are searched for its neighbour.
const NEIGHBOURHOOD: u64 = 512;

/// The points that a candidate gains or loses. Only their sizes against each other matter.
mod score {
    /// How far the best candidate must lead to be taken as sure.
    pub const MARGIN: i32 = 3;

    /// It is free and not blank.
    pub const HOLDS_DATA: i32 = 2;

    pub const SIGNATURE_FITS: i32 = 4;
    pub const SIGNATURE_LACKING: i32 = -1;
    /// It starts a directory or a file of another format.
    pub const HOLDS_SOMETHING_ELSE: i32 = -6;

    pub const TAIL_FITS: i32 = 4;
    pub const TAIL_CONTRADICTS: i32 = -2;

    /// It is the stored cluster, and the volume's writer is seen to keep high words.
    pub const STORED_AND_TRUSTED: i32 = MARGIN;
    /// It lies near what was allocated at about the same time.
    pub const NEAR_NEIGHBOUR: i32 = MARGIN;
    /// The same for a cluster without data, which must not beat one with data by this alone.
    pub const NEAR_WITHOUT_DATA: i32 = 1;

    /// The most that content can score. With this the stored cluster needs no comparing.
    pub const CONCLUSIVE: i32 = HOLDS_DATA + SIGNATURE_FITS + TAIL_FITS;
    /// Content that scores this has shown the file's own signature or its own end.
    pub const TELLING: i32 = HOLDS_DATA + SIGNATURE_LACKING + TAIL_FITS;
    /// A best score no higher than this is rivalled even by a cluster without data.
    pub const FEEBLE: i32 = 1;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Start {
    pub cluster: Cluster,
    /// Another candidate that is nearly as good.
    pub rival: Option<Cluster>,
    /// It has no rival, and the file's own bytes were seen there.
    is_confirmed: bool,
}

impl Start {
    fn only(cluster: Cluster) -> Self {
        Self {
            cluster,
            rival: None,
            is_confirmed: false,
        }
    }

    fn confirmed(cluster: Cluster) -> Self {
        Self {
            is_confirmed: true,
            ..Self::only(cluster)
        }
    }

    /// Where a writer would have put its next file, if this start can be built on.
    pub fn sequel(self, geometry: &Geometry, entry: &Entry) -> Option<Cluster> {
        let count = to_u32(geometry.clusters_for(entry.size));
        self.is_confirmed.then(|| self.cluster + count)
    }
}

/// What the deleted entries of a volume show of how they were deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HighWords {
    /// At least one still has its high word.
    Kept,
    MaybeZeroed,
}

impl HighWords {
    pub fn judging_by<'e>(mut entries: impl Iterator<Item = &'e Entry>) -> Self {
        if entries.any(|entry| !entry.is_live() && entry.first_cluster.0 >= HIGH_WORD_STRIDE) {
            Self::Kept
        } else {
            Self::MaybeZeroed
        }
    }
}

struct Candidate {
    cluster: Cluster,
    score: i32,
    /// Its [`content_score`].
    content: Option<i32>,
}

pub fn may_lack_high_word(geometry: &Geometry, entry: &Entry) -> bool {
    let is_low = entry.first_cluster.0 < HIGH_WORD_STRIDE;
    geometry.fs_type == FsType::Fat32 && is_low && entry.life == Life::Deleted
}

/// The clusters of the volume that the entry may have started in, lowest first.
pub fn candidates(geometry: &Geometry, entry: &Entry) -> impl Iterator<Item = Cluster> + use<> {
    let all = geometry.all_clusters();
    let stored = entry.first_cluster;

    let end = if may_lack_high_word(geometry, entry) {
        all.end()
    } else {
        stored + 1
    };

    (stored.0..end.0)
        .step_by(to_usize(HIGH_WORD_STRIDE))
        .map(Cluster)
        .filter(move |&cluster| all.contains(cluster))
}

/// The most probable first cluster of a file. `None` if no cluster of the volume can be it.
/// `sequel` is that of the deleted file before it.
pub fn choose(
    ground: &Ground,
    entry: &Entry,
    high_words: HighWords,
    sequel: Option<Cluster>,
) -> Option<Start> {
    let possible = || candidates(&ground.volume.geometry, entry);
    if possible().nth(1).is_none() {
        return possible().next().map(Start::only);
    }

    // The low word agrees with the sequel's by chance once in 65,536 times.
    if let Some(sequel) = sequel
        && possible().any(|cluster| cluster == sequel)
        && content_score(ground, entry, sequel) >= Some(score::TELLING)
    {
        return Some(Start::confirmed(sequel));
    }

    let neighbour = neighbour(ground.volume, entry);
    let mut scored = Vec::new();
    for cluster in possible() {
        let is_stored = cluster == entry.first_cluster;
        let content = content_score(ground, entry, cluster);
        if is_stored && content == Some(score::CONCLUSIVE) {
            return Some(Start::confirmed(cluster));
        }

        // The stored cluster competes even without data: the file may have been written over.
        if is_stored || content.is_some() {
            let is_trusted = is_stored && high_words == HighWords::Kept;
            let mut candidate = Candidate::new(cluster, content, neighbour);
            if is_trusted {
                candidate.score += score::STORED_AND_TRUSTED;
            }
            scored.push(candidate);
        }

        ground.budget.spend(1);
        if ground.budget.is_exhausted() {
            break;
        }
    }
    best_of(scored)
}

impl Candidate {
    /// `content` is its [`content_score`].
    fn new(cluster: Cluster, content: Option<i32>, neighbour: Option<Cluster>) -> Self {
        let is_near = neighbour.is_some_and(|other| other.0.abs_diff(cluster.0) < NEAR);
        let score = match content {
            Some(content) if is_near => content + score::NEAR_NEIGHBOUR,
            Some(content) => content,
            None if is_near => score::NEAR_WITHOUT_DATA,
            None => 0,
        };
        Self {
            cluster,
            score,
            content,
        }
    }

    fn rivals(&self, best: &Self) -> bool {
        let is_close = best.score - self.score < score::MARGIN;
        is_close && (self.content.is_some() || best.score <= score::FEEBLE)
    }
}

/// Among equal scores the lowest cluster wins.
fn best_of(mut scored: Vec<Candidate>) -> Option<Start> {
    scored.sort_by_key(|candidate| (-candidate.score, candidate.cluster));
    let best = scored.first()?;
    let rival = scored.get(1).filter(|second| second.rivals(best));
    Some(Start {
        cluster: best.cluster,
        rival: rival.map(|rival| rival.cluster),
        is_confirmed: rival.is_none() && best.content >= Some(score::TELLING),
    })
}

/// How well the bytes from `cluster` on suit the file. `None` if the cluster is in use or blank.
fn content_score(ground: &Ground, entry: &Entry, cluster: Cluster) -> Option<i32> {
    if ground.used.contains(cluster) {
        return None;
    }
    let mut head = ground.evidence.head(cluster);
    if is_zero(&head) {
        return None;
    }

    let by_head = if ground.volume.looks_like_directory(&head) {
        score::HOLDS_SOMETHING_ELSE
    } else {
        head.truncate(to_usize(entry.size));
        match signature::compare(&entry.name, &head) {
            Match::Fits => score::SIGNATURE_FITS,
            Match::Unknown => 0,
            Match::Lacks => score::SIGNATURE_LACKING,
            Match::Other(_) => score::HOLDS_SOMETHING_ELSE,
        }
    };

    let count = ground.volume.geometry.clusters_for(entry.size);
    let in_one_piece = Run::new(cluster, to_u32(count));
    let by_tail = match ground.evidence.tail(entry, &[in_one_piece]) {
        Tail::Fits => score::TAIL_FITS,
        Tail::Silent => 0,
        Tail::Contradicts => score::TAIL_CONTRADICTS,
    };

    Some(score::HOLDS_DATA + by_head + by_tail)
}

/// A cluster that was probably allocated at about the same time as the entry's first: the first
/// of the nearest live entry, or else the directory's own.
fn neighbour(volume: &Volume, entry: &Entry) -> Option<Cluster> {
    let geometry = &volume.geometry;
    let holder = geometry.cluster_at(entry.offset)?;
    let around = Extent::between(
        entry.offset.back(NEIGHBOURHOOD),
        entry.offset + NEIGHBOURHOOD,
    );
    let around = around.overlap(geometry.cluster_extent(holder))?;

    let mut live = Vec::new();
    // Any path will do but the empty one, which would have the slots read as the root's.
    let mut walk = Walk::of_extents(volume, "/?", vec![around], Include::Live);
    while let Some(Event::Entry) = walk.next() {
        let other = &walk.entry;
        if other.has_path() && geometry.has(other.first_cluster) {
            let distance = other.offset.0.abs_diff(entry.offset.0);
            live.push((distance, other.first_cluster));
        }
    }

    if let Some((_, nearest)) = live.into_iter().min() {
        Some(nearest)
    } else if geometry.root_cluster() == Some(holder) {
        // The root was placed by the format, long before any file.
        None
    } else {
        Some(holder)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOW: Cluster = Cluster(0x0_0005);
    const HIGH: Cluster = Cluster(0x1_0005);

    /// The choice between two candidates with these content scores.
    fn choice(low: Option<i32>, high: Option<i32>, neighbour: Option<Cluster>) -> Start {
        let high = Candidate::new(HIGH, high, neighbour);
        let low = Candidate::new(LOW, low, neighbour);
        best_of(vec![high, low]).unwrap()
    }

    fn contested(cluster: Cluster, rival: Cluster) -> Start {
        Start {
            cluster,
            rival: Some(rival),
            is_confirmed: false,
        }
    }

    #[test]
    fn a_lead_of_three_is_sure() {
        assert_eq!(choice(Some(2), Some(5), None), Start::confirmed(HIGH));
        assert_eq!(choice(Some(2), Some(4), None), contested(HIGH, LOW));
    }

    #[test]
    fn a_neighbour_breaks_a_tie() {
        assert_eq!(choice(Some(2), Some(2), None), contested(LOW, HIGH));
        assert_eq!(
            choice(Some(2), Some(2), Some(HIGH + 900)),
            Start::only(HIGH)
        );
    }

    #[test]
    fn a_cluster_without_data_rivals_only_a_feeble_one() {
        assert_eq!(choice(None, Some(2), Some(LOW)), Start::only(HIGH));
        assert_eq!(choice(None, Some(1), None), contested(HIGH, LOW));
    }

    #[test]
    fn only_a_deleted_entry_shows_that_high_words_are_kept() {
        let judged = |life, first_cluster| {
            let entry = Entry {
                life,
                first_cluster,
                ..Entry::default()
            };
            HighWords::judging_by([&entry].into_iter())
        };

        assert_eq!(judged(Life::Deleted, Cluster(0x1_0000)), HighWords::Kept);
        assert_eq!(
            judged(Life::Deleted, Cluster(0xFFFF)),
            HighWords::MaybeZeroed
        );
        assert_eq!(judged(Life::Live, HIGH), HighWords::MaybeZeroed);
    }
}
