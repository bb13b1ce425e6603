//! A directory with one line for each slot: its bytes, parted into fields, and what it stands for.

use unicode_width::UnicodeWidthChar;

use super::mark::Mark;
use crate::advice;
use crate::base::escape::visible;
use crate::base::units::Offset;
use crate::layout::field::Role;
use crate::layout::section::Record;
use crate::render::console::Console;
use crate::render::{Result, theme};

/// Two digits for each byte of a slot, and a space after each of up to 13 fields.
const BYTES_WIDTH: usize = 77;
/// With less room than this for its meaning, a slot is shown without its bytes.
const LEAST_MEANING: usize = 9;

/// `used` columns of the line are taken. The marks are those of the slot's own fields.
pub fn slot(
    console: &mut Console,
    mut used: usize,
    start: Offset,
    bytes: &[u8],
    marks: &[&Mark],
) -> Result {
    if console.fits(used + BYTES_WIDTH + LEAST_MEANING) {
        let drawn = digits(console, start, bytes, marks);
        console.pad(BYTES_WIDTH.saturating_sub(drawn));
        used += BYTES_WIDTH.max(drawn);
    }

    let room = console
        .width
        .map_or(usize::MAX, |width| width.saturating_sub(used));
    let record = marks[0].record;
    let style = if record.findings.is_empty() {
        theme::PLAIN
    } else {
        theme::ODD
    };
    console.line(style, &fitted(&meaning(record), record, room))
}

/// Returns how many columns they take.
fn digits(console: &mut Console, start: Offset, bytes: &[u8], marks: &[&Mark]) -> usize {
    let mark_at = |nth: u64| {
        marks
            .iter()
            .rposition(|mark| mark.field.extent.contains(start + nth))
    };

    let mut drawn = 0;
    for (nth, byte) in (0..).zip(bytes) {
        let mark = mark_at(nth);
        console.put(
            mark.map_or(theme::FAINT, |index| marks[index].style),
            &format!("{byte:02X}"),
        );
        drawn += 2;

        // A slot of many small fields has no room to part them all.
        let is_last = nth + 1 == bytes.len() as u64;
        let has_room =
            drawn + 2 * (bytes.len() - 1 - usize::try_from(nth).unwrap_or(0)) + 1 < BYTES_WIDTH;
        if is_last || (mark_at(nth + 1) != mark && has_room) {
            console.pad(1);
            drawn += 1;
        }
    }
    drawn
}

/// Its headline, and the piece of a name that it holds if the headline does not give that.
fn meaning(record: &Record) -> String {
    let headline = advice::finding::headline(record).unwrap_or_default();
    match name_of(record) {
        Some(name)
            if record.fields.len() <= 3
                && record.findings.is_empty()
                && !headline.ends_with('"') =>
        {
            format!("{headline} {name}")
        }
        _ => headline,
    }
}

fn name_of(record: &Record) -> Option<&str> {
    let field = record
        .fields
        .iter()
        .find(|field| field.role == Role::Name && field.meaning.starts_with('"'))?;
    Some(&field.meaning)
}

/// Cut to `room` columns. Where that is too few for more, a name says the most.
fn fitted(meaning: &str, record: &Record, room: usize) -> String {
    const ROOM_FOR_A_SENTENCE: usize = 30;

    let full = visible(meaning);
    let name = full.find('"').zip(full.rfind('"'));
    let text = match name.filter(|_| room < ROOM_FOR_A_SENTENCE && record.findings.is_empty()) {
        Some((opening, closing)) => &full[opening..=closing],
        None => &full,
    };

    let width = |c: char| c.width().unwrap_or(0);
    if text.chars().map(width).sum::<usize>() <= room {
        return text.to_owned();
    }
    let mut left = room.saturating_sub(1);
    let fits = |&c: &char| left.checked_sub(width(c)).map(|rest| left = rest).is_some();
    text.chars().take_while(fits).chain(['…']).collect()
}
