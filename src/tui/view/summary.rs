//! The chosen file in a few lines: its entry, its first cluster and its chain.

use super::palette::{DELETED, FAINT, HEADING, KEY, PLAIN};
use super::pen::{Spans, spans_of, width_of_spans};
use crate::base::units::{Cluster, Run, cluster_count};
use crate::base::words::counted;
use crate::query::browse::Outline;
use crate::tui::state::Chosen;
use crate::tui::text::{tail, width_of};

const LABEL: &str = "chain ";
const MORE: &str = " …";
const BETWEEN_RUNS: &str = " → ";

/// `at` is the cluster that the cursor is at, whose run is kept in view.
pub fn lines(chosen: &Chosen, at: Option<Cluster>, width: usize) -> Vec<Spans> {
    let handle = &chosen.handle;
    let entry = handle.node.entry.as_ref();

    let what = match entry {
        Some(entry) if entry.size > 0 => counted(entry.size, "byte"),
        Some(entry) if entry.has_path() && !entry.is_dir() => "empty".to_owned(),
        Some(entry) => entry.noun().to_owned(),
        None => "root directory".to_owned(),
    };
    let state = if handle.is_lost { "deleted " } else { "" };
    let room = width.saturating_sub(width_of(&what) + state.len() + 2);
    let mut lines = vec![vec![
        (DELETED, state.to_owned()),
        (HEADING, tail(handle.node.shown(), room)),
        (PLAIN, format!("  {what}")),
    ]];

    if let (Some(offset), Some(entry)) = (handle.entry_offset(), entry) {
        lines.push(vec![
            (FAINT, "entry ".to_owned()),
            (PLAIN, offset.to_string()),
            (FAINT, "  first cluster ".to_owned()),
            (PLAIN, entry.first_cluster.to_string()),
        ]);
        let decimal = format!(" ({})", entry.first_cluster.0);
        if let Some(line) = lines.last_mut()
            && width_of_spans(line) + decimal.len() <= width
            && entry.first_cluster.0 > 9
        {
            line.push((PLAIN, decimal));
        }
    }

    match &chosen.outline {
        Some(outline) => lines.extend(chain(outline, at, width)),
        None => lines.push(vec![(FAINT, format!("{LABEL}…"))]),
    }
    let notes = chosen.notes.iter().flat_map(|note| note.wrapped(width));
    lines.extend(notes.map(|note| spans_of(&note)));
    lines
}

fn chain(outline: &Outline, at: Option<Cluster>, width: usize) -> Vec<Spans> {
    let runs = &outline.runs;
    if runs.is_empty() {
        let is_unknown = outline.handle.is_lost && outline.wants.is_some();
        let why = if is_unknown {
            "not yet inferred"
        } else {
            "none"
        };
        return vec![vec![(FAINT, LABEL.to_owned()), (PLAIN, why.to_owned())]];
    }

    let is_current = |run: &Run| at.is_some_and(|at| run.contains(at));
    let current = runs.iter().position(is_current);
    let (lines, shown) = lines_from(outline, 0, current, width);
    match current {
        Some(current) if current >= shown => lines_from(outline, current, Some(current), width).0,
        _ => lines,
    }
}

/// The runs from `first` on and their total, and how many runs that shows.
fn lines_from(
    outline: &Outline,
    first: usize,
    current: Option<usize>,
    width: usize,
) -> (Vec<Spans>, usize) {
    let runs = &outline.runs;
    let mut total = format!(" ({}", counted(cluster_count(runs), "cluster"));
    if runs.len() > 1 {
        total += &format!(", {}", counted(runs.len() as u64, "run"));
    } else if outline.is_unlinked {
        total += ", not in the FAT";
    }
    total.push(')');

    let mut lines = Vec::new();
    let mut line = vec![(FAINT, LABEL.to_owned())];
    line.extend((first > 0).then(|| (FAINT, "…".to_owned())));

    let mut shown = 0;
    for (index, &run) in runs.iter().enumerate().skip(first) {
        let joint = if index > 0 { BETWEEN_RUNS } else { "" };
        let needed = width_of(joint) + width_of(&spelt(run));
        if shown > 0 && lines.is_empty() && width_of_spans(&line) + needed > width {
            lines.push(std::mem::take(&mut line));
        }

        // The second line is the last, and keeps room for the total.
        let after = width_of(MORE) + total.len();
        if !lines.is_empty() && width_of_spans(&line) + needed + after > width {
            line.push((FAINT, MORE.to_owned()));
            break;
        }

        let style = if Some(index) == current {
            KEY.patch(HEADING)
        } else {
            PLAIN
        };
        line.extend([(FAINT, joint.to_owned()), (style, spelt(run))]);
        shown += 1;
    }

    if lines.is_empty() && width_of_spans(&line) + total.len() > width {
        lines.push(std::mem::take(&mut line));
    }
    line.push((FAINT, total));
    lines.push(line);
    (lines, shown)
}

fn spelt(run: Run) -> String {
    match run.count {
        1 => run.first.to_string(),
        _ => format!("{}-{}", run.first, run.last()),
    }
}
