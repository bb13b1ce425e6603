//! Aligns the fragments of files that were written side by side.
//!
//! A video's landmarks fix how far apart two of its fragments lie, but not where between two
//! landmarks one ends and the next begins: such a seam can slide. The files around it fix that,
//! since each fragment ends where another file's begins. That one's start was fixed by a seam
//! earlier on the disk, so one pass in disk order settles them all.

use std::collections::BTreeSet;

use crate::base::units::{Cluster, Run, to_usize};
use crate::content::LANDMARK;

/// A file's fragments, and what each of its clusters added to the judge's support.
pub struct Layout<'a> {
    pub runs: Vec<Run>,
    pub gains: &'a [f32],
}

/// The seam between a run and the next, and how far it can slide without losing a landmark.
struct Seam {
    layout: usize,
    run: usize,
    earliest_end: Cluster,
    latest_end: Cluster,
}

/// Slides the seams, and returns for each layout whether all of its own are now fixed.
///
/// `is_dead_end` says that something known follows a cluster, and `is_opening` that something known
/// comes before it.
pub fn align(
    layouts: &mut [Layout],
    is_dead_end: impl Fn(Cluster) -> bool,
    is_opening: impl Fn(Cluster) -> bool,
) -> Vec<bool> {
    let mut seams: Vec<_> = layouts
        .iter()
        .enumerate()
        .flat_map(|(index, layout)| seams_of(index, layout))
        .collect();
    seams.sort_by_key(|seam| seam.earliest_end);

    let mut known_starts: BTreeSet<_> = layouts
        .iter()
        .filter_map(|layout| Some(layout.runs.first()?.first))
        .collect();
    let mut known_ends = BTreeSet::new();
    let mut are_fixed = vec![true; layouts.len()];

    for seam in seams {
        let runs = &mut layouts[seam.layout].runs;
        let next_start = known_starts
            .range(seam.earliest_end..=seam.latest_end)
            .next()
            .copied();
        let end = runs[seam.run].end();
        let resumes_at = runs[seam.run + 1].first;

        let is_borne_out_at = |other_end: Cluster| {
            let resumes_at = Cluster((resumes_at + other_end.0).0.saturating_sub(end.0));
            is_dead_end(Cluster(other_end.0 - 1))
                || is_opening(resumes_at)
                || known_ends.contains(&resumes_at)
        };
        let is_borne_out = is_borne_out_at(end);
        let mut others = Run::between(seam.earliest_end, seam.latest_end + 1)
            .clusters()
            .filter(|&other| is_borne_out_at(other));

        match next_start {
            Some(start) if start < end || !is_borne_out => slide(runs, seam.run, start),
            _ if is_borne_out || seam.earliest_end == seam.latest_end => {}
            _ => match (others.next(), others.next()) {
                (Some(only), None) => slide(runs, seam.run, only),
                _ => are_fixed[seam.layout] = false,
            },
        }
        known_starts.insert(runs[seam.run + 1].first);
        known_ends.insert(runs[seam.run].end());
    }
    are_fixed
}

fn seams_of(index: usize, layout: &Layout) -> Vec<Seam> {
    let is_pinned = |gain: &&f32| f64::from(**gain) >= LANDMARK / 2.0;

    let mut seams = Vec::new();
    let mut position = 0;
    for (run, pair) in layout.runs.windows(2).enumerate() {
        position += to_usize(pair[0].count);
        let (before, after) = layout.gains.split_at(position.min(layout.gains.len()));

        // Each run keeps a cluster.
        let loose = |gains: &mut dyn Iterator<Item = &f32>, run: Run| {
            let unpinned = (0..run.count - 1)
                .zip(gains)
                .take_while(|(_, gain)| !is_pinned(gain));
            unpinned.last().map_or(0, |(nth, _)| nth + 1)
        };
        let backwards = loose(&mut before.iter().rev(), pair[0]);
        let forwards = loose(&mut after.iter(), pair[1]);
        seams.push(Seam {
            layout: index,
            run,
            earliest_end: Cluster(pair[0].end().0 - backwards),
            latest_end: pair[0].end() + forwards,
        });
    }
    seams
}

/// Moves the end of a run, and the start of the next by as much. A run is never left empty.
fn slide(runs: &mut [Run], run: usize, end: Cluster) {
    let moved = |cluster: Cluster| Cluster((cluster + end.0).0.saturating_sub(runs[run].end().0));
    let before = Run::between(runs[run].first, end);
    let after = Run::between(moved(runs[run + 1].first), runs[run + 1].end());

    if before.count > 0 && after.count > 0 && after.first >= Cluster::FIRST {
        runs[run] = before;
        runs[run + 1] = after;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runs(bounds: &[(u32, u32)]) -> Vec<Run> {
        bounds
            .iter()
            .map(|&(first, end)| Run::between(Cluster(first), Cluster(end)))
            .collect()
    }

    /// Landmarks in the middle of every ten clusters.
    fn gains() -> Vec<f32> {
        (0..30)
            .map(|nth| if nth % 10 == 5 { 20.0 } else { 0.0 })
            .collect()
    }

    #[test]
    fn two_files_that_took_turns_fix_each_others_seams() {
        let gains = gains();
        let mut layouts = [
            Layout {
                runs: runs(&[(100, 108), (118, 133), (143, 150)]),
                gains: &gains,
            },
            Layout {
                runs: runs(&[(110, 122), (132, 139), (149, 160)]),
                gains: &gains,
            },
        ];

        let are_fixed = align(&mut layouts, |_| false, |_| false);

        assert_eq!(layouts[0].runs, runs(&[(100, 110), (120, 130), (140, 150)]));
        assert_eq!(layouts[1].runs, runs(&[(110, 120), (130, 140), (150, 160)]));
        assert_eq!(are_fixed, [true, true]);
    }

    #[test]
    fn a_seam_that_nothing_bears_out_stays_loose() {
        let gains = gains();
        let mut layouts = [Layout {
            runs: runs(&[(100, 110), (200, 220)]),
            gains: &gains,
        }];

        assert_eq!(align(&mut layouts, |_| false, |_| false), [false]);
        assert_eq!(
            align(&mut layouts, |_| false, |first| first.0 == 198),
            [true]
        );
        assert_eq!(layouts[0].runs, runs(&[(100, 108), (198, 220)]));
    }
}
