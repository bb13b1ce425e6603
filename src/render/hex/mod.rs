//! The annotated dump. Bytes come in groups the size of a directory entry, with their fields
//! beneath. Groups that repeat one byte are folded into a line.

mod brief;
mod labels;
mod mark;
mod rows;

use super::console::Console;
use super::{Result, theme};
use crate::base::units::{Extent, Offset, to_usize};
use crate::base::words::{counted, size};
use crate::layout::section::{Blank, Section};
use crate::volume::SLOT;
use mark::Mark;
pub use rows::RowWidth;
use rows::{Rows, aligned_pieces};

const GROUP: u64 = SLOT;
/// A fold of this many bytes or more is given as a rounded size.
const LARGE_FOLD: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Folding {
    Repeats,
    Never,
}

/// Which groups of a section are drawn.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Coverage {
    All,
    OnlyFields,
}

/// Whole groups that repeat one byte and have not been shown yet.
struct Fold {
    extent: Extent,
    byte: u8,
    /// What zeros stand for there.
    blank: Option<Blank>,
}

pub struct Dump {
    rows: Rows,
    folding: Folding,
    fold: Option<Fold>,
    has_ruler: bool,
    is_brief: bool,
}

impl Dump {
    /// `highest` is the highest offset to be shown. Without a `width` the rows suit the terminal.
    pub fn new(
        console: &Console,
        highest: Offset,
        width: Option<RowWidth>,
        folding: Folding,
    ) -> Self {
        Self {
            rows: Rows::new(console, highest, width),
            folding,
            fold: None,
            has_ruler: false,
            is_brief: false,
        }
    }

    /// Gives each slot of a directory one line, and other fields no labels.
    pub fn brief(self) -> Self {
        Self {
            is_brief: true,
            ..self
        }
    }

    /// A section without a title goes on from the one before.
    pub fn section(&mut self, console: &mut Console, section: &Section) -> Result {
        if !section.title.is_empty() {
            self.finish(console)?;
            if self.has_ruler {
                console.end_line()?;
            }
            console.wrapped(0, theme::HEADING, &section.title)?;
            self.has_ruler = false;
        }
        self.groups(console, section, Coverage::All)
    }

    /// Only the groups that hold a field, or all if none does.
    pub(super) fn excerpt(&mut self, console: &mut Console, section: &Section) -> Result {
        let coverage = match section.fields().next() {
            Some(_) => Coverage::OnlyFields,
            None => Coverage::All,
        };
        self.groups(console, section, coverage)?;
        self.finish(console)
    }

    fn groups(&mut self, console: &mut Console, section: &Section, coverage: Coverage) -> Result {
        let is_directory = section.blank.is_some_and(|blank| blank.bits == SLOT * 8);
        let has_slot_lines = self.is_brief && is_directory;
        if !self.has_ruler && !has_slot_lines {
            self.rows
                .ruler(console, section.fields().next().is_some())?;
        }
        self.has_ruler = true;

        let whole = section.extent();
        let bytes_of = |part: Extent| {
            &section.bytes[to_usize(part.start - whole.start)..][..to_usize(part.len)]
        };
        let marks = Mark::all_in(section);
        let mut upcoming = marks.iter().peekable();
        let mut open: Vec<&Mark> = Vec::new();
        // Groups without fields are held back, and drawn many at a time.
        let mut plain = Extent::new(whole.start, 0);

        for group in aligned_pieces(whole, GROUP) {
            open.retain(|mark| mark.field.extent.end() > group.start);
            let carried_over = open.len();
            while let Some(mark) = upcoming.next_if(|mark| mark.field.extent.start < group.end()) {
                open.push(mark);
            }
            let starting = &open[carried_over..];

            let bytes = bytes_of(group);
            let is_whole = group.len == GROUP;
            let is_skipped = coverage == Coverage::OnlyFields && open.is_empty();
            let folds = self.folding == Folding::Repeats
                && is_whole
                && starting.is_empty()
                && bytes.iter().all(|&byte| byte == bytes[0]);
            if is_whole && open.is_empty() && !is_skipped && !folds {
                self.finish(console)?;
                plain.len += GROUP;
                continue;
            }

            self.rows.plain(console, plain.start, bytes_of(plain))?;
            plain = Extent::new(group.end(), 0);
            if is_skipped {
                continue;
            }

            if folds {
                self.fold_in(
                    console,
                    Fold {
                        extent: group,
                        byte: bytes[0],
                        blank: section.blank,
                    },
                )?;
            } else if has_slot_lines && !starting.is_empty() {
                self.finish(console)?;
                self.rows.margin(console, group.start);
                brief::slot(console, self.rows.indent(), group.start, bytes, starting)?;
            } else {
                self.finish(console)?;
                self.rows.marked(console, group.start, bytes, &open)?;
                if !self.is_brief {
                    labels::beneath(console, &self.rows, starting)?;
                }
            }
        }
        self.rows.plain(console, plain.start, bytes_of(plain))
    }

    fn fold_in(&mut self, console: &mut Console, more: Fold) -> Result {
        if let Some(fold) = &mut self.fold
            && fold.byte == more.byte
            && fold.extent.end() == more.extent.start
        {
            fold.extent.len += more.extent.len;
            return Ok(());
        }

        self.finish(console)?;
        self.fold = Some(more);
        Ok(())
    }

    /// Shows the fold that is still held back, if any.
    pub fn finish(&mut self, console: &mut Console) -> Result {
        let Some(Fold {
            extent,
            byte,
            blank,
        }) = self.fold.take()
        else {
            return Ok(());
        };
        // A fold of one group would save nothing.
        if extent.len == GROUP {
            return self
                .rows
                .plain(console, extent.start, &vec![byte; to_usize(GROUP)]);
        }

        let amount = if extent.len < LARGE_FOLD {
            counted(extent.len, "byte")
        } else {
            size(extent.len)
        };
        let last = self.rows.offset_text(extent.last());
        let mut text = format!("* {amount} of {byte:02X}, to {last}");
        if byte == 0
            && let Some(blank) = blank
            && let count @ 1.. = extent.len * 8 / blank.bits
        {
            text += &format!(": {}", counted(count, blank.noun));
        }

        self.rows.margin(console, extent.start);
        console.pad(1).line(theme::FAINT, &text)
    }
}
