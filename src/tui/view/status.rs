//! The lines below the panes: where the cursor is, and how it came there.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::palette::{self, CURSOR, FAINT, HEADING, KEY, PLAIN};
use super::pen::{Pen, Spans, spans_of, width_of_spans};
use crate::query::browse::Sum;
use crate::tui::panes::Panes;
use crate::tui::state::{Asking, Jump, Prompt, State};
use crate::tui::text::{Note, Tone, tail, width_of};
use crate::tui::work::Scope;

const WELCOME: &str = "Enter follows the pointer under the cursor, and Backspace returns.";
const BETWEEN_SUMS: &str = ";  ";

pub fn draw(state: &State, panes: &Panes, buffer: &mut Buffer) {
    let width = usize::from(panes.position.width);
    Pen::on(buffer, panes.position, 0).spans(&position(state, width));

    let area = panes.message;
    let height = usize::from(area.height);
    if let Some(prompt) = &state.prompt {
        return draw_prompt(prompt, &mut Pen::on(buffer, area, height.saturating_sub(1)));
    }
    let lines = match (&state.message, &state.jump) {
        (Some(note), _) => return draw_message(note, area, buffer),
        (None, Some(jump)) => arithmetic(jump, width, height),
        (None, None) => vec![spans_of(&Note::new(Tone::Faint, WELCOME))],
    };
    for (row, line) in lines.iter().enumerate() {
        Pen::on(buffer, area, row).spans(line);
    }
}

/// Decimals give way first, and then the start of the owner.
fn position(state: &State, width: usize) -> Spans {
    let spot = state.spot();
    let cursor = state.cursor;
    let spell = |byte: String, lba: Option<String>, cluster: Option<String>| {
        let mut spans = Spans::new();
        for (name, number) in [("byte", Some(byte)), ("LBA", lba), ("cluster", cluster)] {
            if let Some(number) = number {
                spans.push((KEY, format!("{name} ")));
                spans.push((HEADING, format!("{number}  ")));
            }
        }
        spans
    };

    let lba = spot.map(|spot| spot.lba);
    let cluster = spot.and_then(|spot| spot.cluster);
    let owner = spot.map_or("", |spot| &spot.owner);
    let mut spans = spell(
        format!("{cursor:#}"),
        lba.map(|lba| format!("{lba:#}")),
        cluster.map(|cluster| format!("{cluster:#}")),
    );
    if width_of_spans(&spans) + width_of(owner) > width {
        let cluster = cluster.map(|cluster| cluster.to_string());
        spans = spell(cursor.to_string(), lba.map(|lba| lba.to_string()), cluster);
    }

    let room = width.saturating_sub(width_of_spans(&spans));
    spans.push((PLAIN, tail(owner, room)));
    spans
}

/// A long one grows upwards over the panes, since it goes with the next key.
fn draw_message(note: &Note, area: Rect, buffer: &mut Buffer) {
    const MOST_LINES: usize = 4;

    let lines: Vec<_> = note.wrapped(area.width.into()).take(MOST_LINES).collect();
    let height = u16::try_from(lines.len()).unwrap_or(0);
    let mut area = area;
    if height > area.height && area.y > height {
        // The line that says where the cursor is stays.
        area = Rect {
            y: area.y - 1 - height,
            height,
            ..area
        };
    }

    let blank = " ".repeat(area.width.into());
    for (row, line) in lines.iter().enumerate() {
        Pen::on(buffer, area, row).put(Style::reset(), &blank);
        Pen::on(buffer, area, row).put(palette::of_tone(line.tone), &line.text);
    }
}

/// As much as fits: the formulas give way first, and then the words, and then the earlier sums.
fn arithmetic(jump: &Jump, width: usize, height: usize) -> Vec<Spans> {
    let words = vec![(KEY, "→ ".to_owned()), (PLAIN, jump.words.clone())];
    let Some((last, earlier)) = jump.sums.split_last() else {
        return vec![words];
    };

    let in_full: Vec<_> = jump.sums.iter().map(|sum| spelt(sum, true)).collect();
    let in_numbers: Vec<_> = jump.sums.iter().map(|sum| spelt(sum, false)).collect();
    let earlier_in_numbers = earlier.iter().map(|sum| spelt(sum, false));
    let last_in_full: Vec<_> = earlier_in_numbers.chain([spelt(last, true)]).collect();

    let with_words = |sums: &[Spans]| [std::slice::from_ref(&words), sums].concat();
    let choices = [
        with_words(&in_full),
        in_full,
        last_in_full,
        with_words(&in_numbers),
        in_numbers,
        vec![spelt(last, true)],
    ];
    let mut layouts = choices.into_iter().filter_map(|parts| packed(parts, width));
    let fitting = layouts.find(|lines| lines.len() <= height);
    fitting.unwrap_or_else(|| vec![spelt(last, false)])
}

/// `None` if one part is wider than a line.
fn packed(parts: Vec<Spans>, width: usize) -> Option<Vec<Spans>> {
    let mut lines: Vec<Spans> = Vec::new();
    for part in parts {
        let needed = width_of_spans(&part);
        match lines.last_mut() {
            _ if needed > width => return None,
            Some(line) if width_of_spans(line) + BETWEEN_SUMS.len() + needed <= width => {
                line.push((FAINT, BETWEEN_SUMS.to_owned()));
                line.extend(part);
            }
            _ => lines.push(part),
        }
    }
    Some(lines)
}

fn spelt(sum: &Sum, has_formula: bool) -> Spans {
    let skipped = if has_formula {
        0
    } else {
        sum.terms.len().saturating_sub(2)
    };
    let mut spans = vec![(KEY, sum.name.clone())];
    for (index, term) in sum.terms.iter().enumerate().skip(skipped) {
        let is_result = index + 1 == sum.terms.len();
        spans.push((FAINT, " = ".to_owned()));
        spans.push((if is_result { HEADING } else { PLAIN }, term.clone()));
    }
    spans
}

fn draw_prompt(prompt: &Prompt, pen: &mut Pen) {
    let (question, example) = match &prompt.asking {
        Asking::Place => (
            "Go to".to_owned(),
            "/a/path, cluster:N, lba:N, byte:N, entry:N, mbr, boot, fat",
        ),
        Asking::Search(Scope::NamesAndContent) => (
            "Search names and content".to_owned(),
            "text, in any letter case",
        ),
        Asking::Search(Scope::Names) => (
            "Search names".to_owned(),
            "a part of one, or a pattern such as *.jpg",
        ),
        Asking::Search(Scope::Hex) => (
            "Search bytes".to_owned(),
            "hex such as 55 AA, with ?? for any byte",
        ),
        Asking::Folder(handle) => {
            let path = tail(handle.node.shown(), pen.room() / 3);
            (
                format!("Extract {path} into"),
                "a folder; this one if none is given",
            )
        }
    };
    pen.put(KEY.patch(HEADING), &format!("{question}: "));

    let room = pen.room().saturating_sub(2);
    pen.put(PLAIN, &tail(&prompt.before, room));
    let caret = prompt.after.chars().next().map_or(0, char::len_utf8);
    let (under, rest) = prompt.after.split_at(caret);
    pen.put(CURSOR, if under.is_empty() { " " } else { under });
    pen.put(PLAIN, rest);

    if prompt.before.is_empty() && prompt.after.is_empty() {
        pen.put(FAINT, example);
    }
}
