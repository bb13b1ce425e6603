//! The sets of clusters that a file may have had to go around, and the order in which to try them.

use super::file::{File, Landmarks};
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Run};
use crate::recovery::evidence::Tail;
use crate::recovery::ground::Ground;

/// A theory of what was in a file's way when it was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Around {
    /// As `Confirmed`, and what the replay has so far: every file's first cluster, all that
    /// earlier files took, and the first runs of those that are yet to be created.
    Replayed,
    /// As `Fixed`, and the first runs of all other files, whatever their times.
    FirstRuns,
    /// As `Fixed`, and the deleted files in one piece whose ends confirm them.
    Confirmed,
    /// As `Used`, and deleted directories and recorded chains.
    Fixed,
    /// The clusters that are not free now.
    Used,
    Nothing,
}

impl Around {
    /// True if no guess went into these obstacles. Only then does an end that fits prove a path,
    /// since a guess could have left out the wrong clusters and yet the right number of them.
    pub fn is_factual(self) -> bool {
        match self {
            Self::Replayed | Self::FirstRuns => false,
            Self::Confirmed | Self::Fixed | Self::Used | Self::Nothing => true,
        }
    }
}

/// What the file may have had to go around, in the order in which to try them. `tail` is that of
/// its first run.
pub fn ways_to_try(file: &File, tail: Tail) -> &'static [Around] {
    use Around::{Confirmed, FirstRuns, Fixed, Nothing, Replayed, Used};

    if file.replaced {
        // Its first cluster was reused, so today's obstacles say nothing about its time.
        &[Nothing]
    } else if tail == Tail::Fits {
        // Its own run is among the confirmed ones, and would block it.
        &[Fixed, Used, Nothing]
    } else {
        &[Replayed, FirstRuns, Confirmed, Fixed, Used, Nothing]
    }
}

/// A set of clusters for each case of [`Around`], kept up to date as the replay goes on.
pub struct Obstacles<'g> {
    replayed: ClusterSet,
    first_runs: ClusterSet,
    confirmed: ClusterSet,
    fixed: ClusterSet,
    used: &'g ClusterSet,
    nothing: ClusterSet,
    starts: ClusterSet,
    /// No file on the volume, live or deleted, is known to have gone around another.
    pub is_unfragmented: bool,
}

impl<'g> Obstacles<'g> {
    /// The obstacles before any of the `files` is placed.
    pub fn new(ground: &'g Ground, landmarks: Landmarks, files: &[File]) -> Self {
        let all_fit = files.iter().all(File::fits_in_first_run);
        Self {
            replayed: landmarks.fixed.clone(),
            first_runs: landmarks.fixed.clone(),
            confirmed: landmarks.fixed.clone(),
            fixed: landmarks.fixed,
            used: &ground.used,
            nothing: ClusterSet::default(),
            starts: landmarks.starts,
            is_unfragmented: all_fit && !ground.has_fragmented_file,
        }
    }

    pub fn clusters(&self, around: Around) -> &ClusterSet {
        match around {
            Around::Replayed => &self.replayed,
            Around::FirstRuns => &self.first_runs,
            Around::Confirmed => &self.confirmed,
            Around::Fixed => &self.fixed,
            Around::Used => self.used,
            Around::Nothing => &self.nothing,
        }
    }

    /// True if some file or directory, live or deleted, starts in the cluster.
    pub fn is_start(&self, cluster: Cluster) -> bool {
        self.starts.contains(cluster)
    }

    pub fn add_first_run(&mut self, run: Run) {
        self.first_runs.insert(run);
        self.replayed.insert(run);
    }

    /// Notes that a first run is the whole of its file.
    pub fn confirm(&mut self, run: Run) {
        self.confirmed.insert(run);
    }

    /// Opens clusters to the files that the replay has yet to place.
    pub fn release(&mut self, run: Run) {
        self.replayed.remove(run);
    }

    /// Closes clusters to the files that the replay has yet to place.
    pub fn occupy(&mut self, runs: &[Run]) {
        for &run in runs {
            self.replayed.insert(run);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recovery::lifetime::Lifetime;
    use crate::volume::Entry;

    const TAILS: [Tail; 3] = [Tail::Fits, Tail::Silent, Tail::Contradicts];

    fn file() -> File {
        File {
            index: 0,
            lifetime: Lifetime::of(&Entry::default()),
            clusters: 3,
            first_run: Run::new(Cluster(2), 3),
            replaced: false,
        }
    }

    #[test]
    fn a_replaced_file_goes_straight_on() {
        let replaced = File {
            replaced: true,
            ..file()
        };
        for tail in TAILS {
            assert_eq!(ways_to_try(&replaced, tail), [Around::Nothing]);
        }
    }

    #[test]
    fn a_confirmed_file_is_not_its_own_obstacle() {
        let ways = ways_to_try(&file(), Tail::Fits);
        assert!(!ways.contains(&Around::Confirmed));
        assert!(ways.iter().all(|way| way.is_factual()));
    }

    #[test]
    fn the_replay_comes_first_and_a_straight_run_last() {
        for tail in [Tail::Silent, Tail::Contradicts] {
            let ways = ways_to_try(&file(), tail);
            assert_eq!(ways.first(), Some(&Around::Replayed));
            assert_eq!(ways.last(), Some(&Around::Nothing));
        }
    }
}
