//! The decoded fields beneath a group of bytes.

use anyhow::Result;

use super::Mark;
use super::rows::Rows;
use crate::render::console::{Console, width_of};
use crate::render::theme;

/// Labels start at multiples of this many columns: two to a narrow row, four to a wide one.
const STOP: usize = 34;

pub(super) fn beneath(console: &mut Console, rows: &Rows, marks: &[&Mark]) -> Result<()> {
    let indent = rows.indent() + 1;
    let (room, mut used) = (rows.width() + 1 - indent, 0);
    for mark in marks {
        let headline = crate::advice::finding::headline(mark.record).filter(|_| mark.opens_record);
        let place = format!(
            "+{:02X} ",
            (mark.field.extent.start - mark.record.origin) % 512
        );
        let lead = place.len() + width_of(&mark.field.name) + 1;
        let width = lead + width_of(&mark.field.meaning);
        let stop = if used == 0 {
            0
        } else {
            (used + 2usize).next_multiple_of(STOP)
        };
        if used > 0 && (stop + width > room || headline.is_some()) {
            console.end_line()?;
            used = 0;
        }
        if let Some(headline) = headline {
            console.pad(indent).put(theme::FAINT, "▸ ").wrapped(
                indent + 2,
                theme::HEADING,
                &headline,
            )?;
        }
        let start = if used == 0 { 0 } else { stop };
        console.pad(if used == 0 { indent } else { start - used });
        console
            .put(theme::FAINT, &place)
            .put(mark.style(), &mark.field.name)
            .pad(1);
        if width > room {
            console.wrapped(indent + lead, theme::PLAIN, &mark.field.meaning)?;
        } else {
            console.put(theme::PLAIN, &mark.field.meaning);
            used = start + width;
        }
    }
    if used > 0 { console.end_line() } else { Ok(()) }
}
