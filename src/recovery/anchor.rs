//! Step 3: what can be known of each deleted file by itself. That is its first cluster, and its
//! whole chain if that is on record.

use anyhow::Result;

use super::ground::Ground;
use super::reason::{Doubt, Support};
use super::recorded;
use super::remains::Remains;
use super::start::{self, HighWords, Start};
use crate::base::units::{Cluster, Run, is_zero, to_usize};
use crate::content::signature::{self, Match};
use crate::volume::{Entry, Kind};

/// A file of which only the first cluster is known.
#[derive(Clone, Copy)]
pub struct Unplaced {
    /// Which of the remains it is.
    pub index: usize,
    pub first: Cluster,
}

/// Gives each file its first cluster, or all of them if they are on record. Returns the files
/// whose other clusters are yet to be guessed.
pub fn anchor_files(ground: &Ground, all: &mut [Remains]) -> Result<Vec<Unplaced>> {
    let high_words = HighWords::judging_by(all.iter().map(|remains| &remains.entry));

    let mut unplaced = Vec::new();
    let mut sequel = None;
    for (index, remains) in all.iter_mut().enumerate() {
        ground.watch.proceed()?;
        if remains.entry.is_dir() {
            continue;
        }
        if remains.entry.kind != Kind::File || remains.entry.size == 0 {
            remains.support(Support::NoData);
            continue;
        }

        let Some(start) = start::choose(ground, &remains.entry, high_words, sequel) else {
            let stored = remains.entry.first_cluster;
            remains.doubt(Doubt::StartOutsideVolume { stored });
            continue;
        };
        sequel = start.sequel(&ground.volume.geometry, &remains.entry);
        note_doubts(ground, remains, start);

        let first = start.cluster;
        if let Some(record) = recorded::find(ground, &remains.entry, first)? {
            remains.tail = ground.evidence.tail(&remains.entry, &record.runs);
            remains.runs = record.runs;
            remains.recorded = true;
            remains.support(record.source);
        } else {
            remains.runs.push(Run::new(first, 1));
            unplaced.push(Unplaced { index, first });
        }
    }
    Ok(unplaced)
}

/// Notes what speaks against the file's first cluster.
fn note_doubts(ground: &Ground, remains: &mut Remains, start: Start) {
    if let Some(rival) = start.rival {
        let best = start.cluster;
        remains.doubt(Doubt::HighWordGone { best, rival });
    }
    if let Some(doubt) = doubt_about_head(ground, &remains.entry, start.cluster) {
        remains.doubt(doubt);
    }
}

/// Why the bytes in `first` do not look like the start of this file.
fn doubt_about_head(ground: &Ground, entry: &Entry, first: Cluster) -> Option<Doubt> {
    let mut head = ground.evidence.head(first);
    head.truncate(to_usize(entry.size));

    if ground.volume.directory_start(first).is_some() {
        Some(Doubt::StartHoldsDirectory)
    } else if let Match::Other(extension) = signature::compare(&entry.name, &head) {
        Some(Doubt::StartHoldsOtherFormat { extension })
    } else if is_zero(&head) {
        Some(Doubt::StartIsBlank)
    } else {
        None
    }
}
