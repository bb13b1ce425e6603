//! Chooses the best path for one file, and says how far it can be trusted.

use anyhow::Result;

use super::end_search;
use super::file::File;
use super::obstacles::{Around, Obstacles, ways_to_try};
use super::path::Course;
use crate::base::units::{Run, cluster_count, is_zero};
use crate::recovery::evidence::Tail;
use crate::recovery::ground::Ground;
use crate::recovery::reason::{Doubt, Support};
use crate::recovery::remains::Remains;
use crate::volume::Entry;

/// One way in which a file may lie.
struct Guess {
    runs: Vec<Run>,
    tail: Tail,
    /// Its end fits, and it leaves out only clusters that are known to be another's.
    is_proven: bool,
}

struct Guesser<'a> {
    ground: &'a Ground<'a>,
    obstacles: &'a Obstacles<'a>,
    file: &'a File,
}

/// Gives the file its clusters, with their support or the doubt about them.
pub fn place(
    ground: &Ground,
    obstacles: &Obstacles,
    file: &File,
    remains: &mut Remains,
) -> Result<()> {
    let guesser = Guesser {
        ground,
        obstacles,
        file,
    };
    let Some(guess) = guesser.best_guess(remains) else {
        return Ok(());
    };
    remains.tail = guess.tail;
    remains.runs.clone_from(&guess.runs);

    if ground.budget.is_exhausted() {
        remains.doubt(Doubt::BudgetExhausted);
    } else if guesser.falls_short(&guess.runs) {
        remains.doubt(Doubt::VolumeEndsFirst);
    } else if guess.is_proven || guesser.is_plausible(&guess) {
        remains.support(support_for(&guess.runs));
    } else if let Some(runs) = guesser.search_for_end(&remains.entry, &guess)? {
        remains.runs = runs;
        remains.doubt(Doubt::EndFoundBySize);
    } else {
        remains.doubt(guesser.doubt_about(&guess));
    }
    Ok(())
}

impl Guesser<'_> {
    /// The first guess that is proven, or else the first of those with the best tail.
    fn best_guess(&self, remains: &Remains) -> Option<Guess> {
        let mut best: Option<Guess> = None;
        for &around in ways_to_try(self.file, remains.tail) {
            let guess = self.go(around, &remains.entry);
            if guess.is_proven {
                return Some(guess);
            }
            if best.as_ref().is_none_or(|best| guess.tail < best.tail) {
                best = Some(guess);
            }
        }
        best
    }

    fn go(&self, around: Around, entry: &Entry) -> Guess {
        let prefix = if around == Around::FirstRuns {
            // Its own first run is among these obstacles, so the path starts after it.
            self.file.first_run
        } else {
            Run::new(self.file.first(), 1)
        };
        let runs = self.course(around).path(prefix, self.file.clusters);

        let tail = if self.falls_short(&runs) {
            Tail::Contradicts
        } else {
            self.ground.evidence.tail(entry, &runs)
        };
        Guess {
            runs,
            tail,
            is_proven: tail == Tail::Fits && around.is_factual(),
        }
    }

    fn course(&self, around: Around) -> Course<'_> {
        Course {
            blocked: self.obstacles.clusters(around),
            end: self.ground.volume.geometry.all_clusters().end(),
            budget: self.ground.budget,
        }
    }

    fn falls_short(&self, runs: &[Run]) -> bool {
        cluster_count(runs) < self.file.clusters
    }

    /// True if the guess is one piece with nothing in its way.
    fn is_unobstructed(&self, guess: &Guess) -> bool {
        guess.runs == [self.file.first_run]
    }

    /// True for an unobstructed guess whose end tells nothing, if there is no sign that the file
    /// went around anything. Had it done so, its data would go on in the cluster after the guess.
    fn is_plausible(&self, guess: &Guess) -> bool {
        if guess.tail != Tail::Silent || !self.is_unobstructed(guess) {
            return false;
        }

        let after = self.file.first_run.end();
        self.file.clusters == 1
            || self.obstacles.is_unfragmented
            || self.obstacles.is_start(after)
            || is_zero(&self.ground.evidence.head(after))
    }

    /// Better clusters than the guess has, if there is cause to look for them and they are found.
    fn search_for_end(&self, entry: &Entry, guess: &Guess) -> Result<Option<Vec<Run>>> {
        let is_suspect = match guess.tail {
            Tail::Fits => false,
            Tail::Silent => !self.is_unobstructed(guess),
            Tail::Contradicts => true,
        };
        if !is_suspect || self.file.replaced {
            return Ok(None);
        }
        end_search::search(
            self.ground,
            &self.course(Around::Replayed),
            self.file,
            entry,
        )
    }

    /// What is missing from a guess that is neither proven nor plausible.
    fn doubt_about(&self, guess: &Guess) -> Doubt {
        let fragments = guess.runs.len() as u64;
        match guess.tail {
            Tail::Fits => Doubt::DetourContested { fragments },
            Tail::Silent if self.is_unobstructed(guess) => Doubt::EndUnconfirmed,
            Tail::Silent => Doubt::DetourUnconfirmed { fragments },
            Tail::Contradicts => Doubt::EndIsWrong,
        }
    }
}

fn support_for(runs: &[Run]) -> Support {
    match runs {
        [Run { count: 1, .. }] => Support::FreeCluster,
        [_] => Support::FreeRun,
        _ => Support::AroundOthers {
            fragments: runs.len() as u64,
        },
    }
}
