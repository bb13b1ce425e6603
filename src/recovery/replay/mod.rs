//! Step 4: guesses the clusters of deleted files by replaying their allocation.
//!
//! A writer takes the clusters after a file's first that are free at the time. Which those were is
//! not recorded, but the files' times suggest it, and their ends confirm it.
//!
//! Each file is first measured as if it lay in one piece ([`mod@file`]). The files are then taken
//! in the order in which they were finished. For each, [`guess`] tries a [`path`] around one set
//! of [`obstacles`] after another until the file's end fits. If none does, [`end_search`] looks
//! for that end further on.

mod end_search;
mod file;
mod guess;
mod obstacles;
mod path;

use std::cmp::Reverse;

use anyhow::Result;

use super::anchor::Unplaced;
use super::evidence::Tail;
use super::ground::Ground;
use super::lifetime::Tick;
use super::remains::Remains;
use crate::base::units::Run;
use file::{File, Landmarks};
use obstacles::Obstacles;

/// Clusters that are kept for a file that is yet to be created. Its first cluster was still free
/// then, so a file that was finished earlier has probably not taken the ones after it either.
struct Reservation {
    /// When the file was begun. From then on, others may have taken these clusters before it did.
    until: Tick,
    /// Its first run, but for the first cluster, which is surely its own.
    run: Run,
}

/// Gives every unplaced file its clusters and a first rating.
pub fn replay(ground: &Ground, all: &mut [Remains], unplaced: &[Unplaced]) -> Result<()> {
    let landmarks = Landmarks::of(ground, all);
    let mut files = Vec::with_capacity(unplaced.len());
    for &file in unplaced {
        ground.watch.proceed()?;
        files.push(landmarks.measure(ground, file, &all[file.index].entry));
    }

    let mut obstacles = Obstacles::new(ground, landmarks, &files);
    let mut reservations = place_first_runs(ground, all, &files, &mut obstacles)?;
    reservations.sort_unstable_by_key(|reservation| Reverse(reservation.until));

    // Among files of one time, those that are surest of their clusters choose first.
    files.sort_by_key(|file| (file.lifetime.finished, all[file.index].tail, file.first_run));
    for file in &files {
        ground.watch.proceed()?;
        let now = file.lifetime.finished;
        while let Some(lapsed) = reservations.pop_if(|reservation| reservation.until <= now) {
            obstacles.release(lapsed.run);
        }

        let remains = &mut all[file.index];
        guess::place(ground, &obstacles, file, remains)?;
        if !file.replaced {
            obstacles.occupy(&remains.runs);
        }
    }
    Ok(())
}

/// Tests each file's first run as the whole of it, and makes that run an obstacle to the others.
/// One that the test does not confirm is only reserved.
fn place_first_runs(
    ground: &Ground,
    all: &mut [Remains],
    files: &[File],
    obstacles: &mut Obstacles,
) -> Result<Vec<Reservation>> {
    let mut reservations = Vec::new();
    for file in files {
        ground.watch.proceed()?;
        if file.replaced {
            continue;
        }

        let remains = &mut all[file.index];
        remains.tail = if file.fits_in_first_run() {
            ground.evidence.tail(&remains.entry, &[file.first_run])
        } else {
            Tail::Contradicts
        };

        obstacles.add_first_run(file.first_run);
        if remains.tail == Tail::Fits {
            obstacles.confirm(file.first_run);
        } else {
            reservations.push(Reservation {
                until: file.lifetime.begun,
                run: Run::between(file.first() + 1, file.first_run.end()),
            });
        }
    }
    Ok(reservations)
}
