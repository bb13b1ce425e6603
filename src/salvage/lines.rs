//! Where the text in some clusters ends, and the text that no entry leads to.

use anyhow::Result;

use super::find::{Doubt, Find, Source, Standing};
use super::grid::SECTOR;
use super::space::Space;
use super::trial::{Window, clusters_of, first_clusters};
use super::weave::Weave;
use crate::base::units::{Run, cluster_count, to_usize};
use crate::base::watch::{Stage, Watch};
use crate::content::text::{self, text_len};
use crate::image::Buffer;

/// How much of a text's end is searched for the sector that its writer's buffer still held.
const STALE_REACH: u64 = 64 << 10;
/// Noise passes for text for this many bytes about once in ten million.
const CHANCE_TEXT: usize = 16;
/// Less text than this without an entry is more likely a scrap of some other file.
const LEAST_LOOSE_TEXT: u64 = 64;

/// How well text bears out a size, the worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// It stops too early.
    None,
    /// It goes on, in the middle of a line.
    Loose,
    /// It goes on, but a line ends there.
    Line,
    /// It stops there.
    Exact,
}

pub fn fit(space: &Space, runs: &[Run], size: u64) -> Fit {
    let count = space.grid.clusters_for(size);
    if cluster_count(runs) != count || !is_all_text(space, &first_clusters(runs, count - 1)) {
        return Fit::None;
    }

    let (skipped, tail) = tail_of(space, runs);
    let end = to_usize(size - skipped);
    let text_end = text_len(&tail);
    if text_end < end {
        return Fit::None;
    }

    // The rest of the last sector may hold stale text, but then something else follows.
    let ends_line = tail[end - 1] == b'\n';
    let sector_end = end.next_multiple_of(to_usize(SECTOR));
    let stops_soon = text_end < tail.len() && text_end < sector_end + CHANCE_TEXT;
    let stops_there = text_end == end && end < tail.len();
    let has_stale_rest = || {
        end < sector_end
            && text::ending(&tail[..sector_end.min(tail.len())])
                == text::Ending {
                    len: end,
                    is_marked: true,
                }
    };

    if stops_there || (ends_line && (stops_soon || has_stale_rest())) {
        Fit::Exact
    } else if ends_line {
        Fit::Line
    } else {
        Fit::Loose
    }
}

fn is_all_text(space: &Space, runs: &[Run]) -> bool {
    let mut window = Window::default();
    clusters_of(runs)
        .all(|cluster| text_len(window.cluster(space, cluster)) as u64 == space.grid.cluster_size)
}

/// The last clusters of the runs, and how many bytes come before them.
fn tail_of(space: &Space, runs: &[Run]) -> (u64, Vec<u8>) {
    let skipped = cluster_count(runs).saturating_sub(space.grid.clusters_for(STALE_REACH) + 1);

    let mut window = Window::default();
    let mut tail = Vec::new();
    for cluster in clusters_of(runs).skip(to_usize(skipped)) {
        tail.extend_from_slice(window.cluster(space, cluster));
    }
    (skipped * space.grid.cluster_size, tail)
}

/// The length of the text that fills these runs, and whether its end is sure. `None` if it stops
/// before the last cluster.
pub fn text_ending(space: &Space, runs: &[Run]) -> Option<(u64, bool)> {
    let before_last = first_clusters(runs, cluster_count(runs).checked_sub(1)?);
    if !is_all_text(space, &before_last) {
        return None;
    }

    let (skipped, tail) = tail_of(space, runs);
    let ending = text::ending(&tail);
    let len = skipped + ending.len as u64;
    (len >= CHANCE_TEXT as u64).then_some((len, ending.is_marked))
}

/// The text that is left when all else is settled. Nothing shows that a piece is a whole file.
pub fn loose_text(space: &Space, watch: &Watch) -> Result<Vec<Find>> {
    let progress = watch.begin(Stage::Weaving, None);
    let weave = Weave::of(space, &progress)?;

    let mut finds = Vec::new();
    let mut buffer = Buffer::default();
    for runs in weave.strands() {
        watch.proceed()?;
        let Some((len, _)) = text_ending(space, &runs).filter(|&(len, _)| len >= LEAST_LOOSE_TEXT)
        else {
            continue;
        };

        let head = space.read(Run::new(runs[0].first, 1), &mut buffer);
        finds.push(Find {
            extents: space.grid.extents(&runs, len),
            extension: Some(text::extension(head)),
            origin: None,
            source: Source::Signature,
            partition: None,
            standing: Standing::Doubtful(Doubt::LooseText),
        });
    }
    Ok(finds)
}
