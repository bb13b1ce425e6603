//! The keys, in as many columns as fit.

use super::palette::{HEADING, KEY, PLAIN};
use super::pen::{Spans, width_of_spans};
use crate::tui::keys::KEYS;

const KEY_COLUMNS: usize = 10;
const NARROW_KEY_COLUMNS: usize = 6;
/// Two of these fill a screen of 80 columns.
const COLUMN: usize = 40;

pub fn lines(width: u16) -> Vec<Spans> {
    let has_two_columns = usize::from(width) >= 2 * COLUMN - 4;
    let half = if has_two_columns {
        KEYS.len() / 2
    } else {
        KEYS.len()
    };
    let (left, right) = KEYS.split_at(half);

    let mut lines = column(left, KEY_COLUMNS);
    let right = column(right, NARROW_KEY_COLUMNS);
    lines.resize(lines.len().max(right.len()), Spans::new());
    for (line, more) in lines.iter_mut().zip(right) {
        let gap = (COLUMN + 1).saturating_sub(width_of_spans(line));
        line.push((PLAIN, " ".repeat(gap)));
        line.extend(more);
    }
    lines
}

fn column(jobs: &[(&str, &[(&str, &str)])], key_columns: usize) -> Vec<Spans> {
    let mut lines = Vec::new();
    for (job, keys) in jobs {
        lines.push(vec![(HEADING, (*job).to_owned())]);
        for (key, what) in *keys {
            let key = format!("{key:key_columns$}");
            lines.push(vec![(KEY, key), (PLAIN, (*what).to_owned())]);
        }
        lines.push(Spans::new());
    }
    lines.pop();
    lines
}
