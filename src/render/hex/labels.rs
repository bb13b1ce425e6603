//! The decoded fields beneath a group of bytes.

use super::mark::Mark;
use super::rows::Rows;
use crate::advice;
use crate::render::columns::GAP;
use crate::render::console::{Console, width_of};
use crate::render::{Result, theme};

/// Labels start at multiples of this many columns: two to a narrow row, four to a wide one.
const TAB_STOP: usize = 34;
/// A label gives its field's offset within a sector of this size, so that one deep in a FAT stays
/// short.
const LABEL_SECTOR: u64 = 512;
const BULLET: &str = "▸ ";

/// The line of labels being filled.
struct Flow {
    indent: usize,
    room: usize,
    used: usize,
}

pub fn beneath(console: &mut Console, rows: &Rows, marks: &[&Mark]) -> Result {
    let indent = rows.indent() + 1;
    let mut flow = Flow {
        indent,
        room: rows.room + 1 - indent,
        used: 0,
    };

    for mark in marks {
        if mark.opens_record
            && let Some(headline) = advice::finding::headline(mark.record)
        {
            flow.end_line(console)?;
            console.pad(indent).put(theme::FAINT, BULLET);
            console.wrapped(indent + width_of(BULLET), theme::HEADING, &headline)?;
        }
        flow.label(console, mark)?;
    }
    flow.end_line(console)
}

impl Flow {
    fn label(&mut self, console: &mut Console, mark: &Mark) -> Result {
        let field = mark.field;
        let place = format!(
            "+{:02X} ",
            (field.extent.start - mark.record.origin) % LABEL_SECTOR
        );
        let lead = place.len() + width_of(&field.name) + 1;
        let width = lead + width_of(&field.meaning);

        let start = self.move_to_stop(console, width)?;
        console
            .put(theme::FAINT, &place)
            .put(mark.style, &field.name)
            .pad(1);
        if width > self.room {
            return console.wrapped(self.indent + lead, theme::PLAIN, &field.meaning);
        }

        console.put(theme::PLAIN, &field.meaning);
        self.used = start + width;
        Ok(())
    }

    /// Pads to the next stop that has room for `width` columns, and returns that stop.
    fn move_to_stop(&mut self, console: &mut Console, width: usize) -> Result<usize> {
        let stop = (self.used + GAP).next_multiple_of(TAB_STOP);
        if self.used > 0 && stop + width <= self.room {
            console.pad(stop - self.used);
            return Ok(stop);
        }

        self.end_line(console)?;
        console.pad(self.indent);
        Ok(0)
    }

    fn end_line(&mut self, console: &mut Console) -> Result {
        if self.used == 0 {
            return Ok(());
        }
        self.used = 0;
        console.end_line()
    }
}
