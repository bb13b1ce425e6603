//! The last resort for a file that went around clusters that no entry accounts for.
//!
//! Those were held by files whose entries are gone. The search looks further on for a cluster that
//! ends as this file must, and then leaves out as many clusters as are too many: those that lead
//! up to where another file seems to end.

use std::ops::RangeInclusive;

use anyhow::Result;

use super::file::File;
use super::path::Course;
use crate::base::units::{Cluster, Run, to_usize};
use crate::recovery::evidence::{PADDED_SECTOR, Tail};
use crate::recovery::ground::Ground;
use crate::volume::Entry;

/// How many clusters past a file's expected end its real end is looked for.
const MAX_OVERSHOOT: u64 = 512;

/// The clusters of a file that can be searched for. One cluster leaves nothing to go around, and
/// a larger file takes too long to read through.
const SEARCHABLE: RangeInclusive<u64> = 2..=1024;

/// The file's clusters along `course`. `None` if its end is not found.
pub fn search(
    ground: &Ground,
    course: &Course,
    file: &File,
    entry: &Entry,
) -> Result<Option<Vec<Run>>> {
    let fills_last_sector = entry.size.is_multiple_of(PADDED_SECTOR);
    if fills_last_sector || !SEARCHABLE.contains(&file.clusters) {
        return Ok(None);
    }

    let start = Run::new(file.first(), 1);
    let reach = course.path(start, file.clusters + MAX_OVERSHOOT);
    let mut clusters: Vec<_> = reach.into_iter().flat_map(Run::clusters).collect();

    let wanted = to_usize(file.clusters);
    let ends_the_file = |last: Cluster| {
        let tail = ground.evidence.tail(entry, &[start, Run::new(last, 1)]);
        tail == Tail::Fits
    };
    let Some(end) = (wanted..clusters.len()).find(|&index| ends_the_file(clusters[index])) else {
        return Ok(None);
    };
    clusters.truncate(end + 1);

    while clusters.len() > wanted {
        ground.watch.proceed()?;
        let other_ends: Vec<_> = (1..clusters.len() - 1)
            .filter(|&index| ground.evidence.holds_an_end(clusters[index]))
            .collect();
        clusters.drain(foreign_stretch(&other_ends, clusters.len(), wanted));
    }

    let mut runs = Vec::new();
    for cluster in clusters {
        Run::new(cluster, 1).append_to(&mut runs);
    }
    Ok(Some(runs))
}

/// Which of `len` clusters to leave out next, on the way to `wanted`. `other_ends` are the places,
/// in order, at which other files seem to end. The first and last clusters always stay.
fn foreign_stretch(other_ends: &[usize], len: usize, wanted: usize) -> RangeInclusive<usize> {
    // With nothing to go by, the file is taken to run on unbroken for as long as it can.
    let before_last = len - 2;
    let first_end = other_ends.first().copied().unwrap_or(before_last);
    let last_end = other_ends.last().copied().unwrap_or(before_last);

    let excess = len - wanted;
    if last_end - first_end < excess {
        // One stretch can account for all the ends.
        let from = (last_end + 1).saturating_sub(excess).max(1);
        from..=last_end
    } else {
        // There were several gaps, and only the cluster with the end is surely another's.
        last_end..=last_end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_excess_leads_up_to_the_other_ends() {
        assert_eq!(foreign_stretch(&[5], 10, 7), 3..=5);
        assert_eq!(foreign_stretch(&[3, 5], 10, 7), 3..=5);
    }

    #[test]
    fn ends_that_lie_far_apart_go_one_at_a_time() {
        assert_eq!(foreign_stretch(&[2, 5], 10, 7), 5..=5);
    }

    #[test]
    fn without_other_ends_the_gap_is_before_the_last_cluster() {
        assert_eq!(foreign_stretch(&[], 10, 7), 6..=8);
    }

    #[test]
    fn every_stretch_makes_progress_and_spares_both_ends() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..1000 {
            let wanted = random.usize(2..20);
            let len = wanted + random.usize(1..20);
            let other_ends: Vec<_> = (1..len - 1).filter(|_| random.u8(..6) == 0).collect();

            let stretch = foreign_stretch(&other_ends, len, wanted);

            assert!(*stretch.start() > 0 && *stretch.end() < len - 1);
            assert!((1..=len - wanted).contains(&stretch.count()));
        }
    }
}
