//! The annotated dump. Bytes come in groups of 32, the size of a directory entry, with their fields beneath.

mod labels;
mod rows;

use anyhow::Result;

use super::console::Console;
use super::theme;
use crate::base::units::{Extent, Offset, to_usize};
use crate::base::words::{counted, size};
use crate::layout::section::{Annotation, Blank, Record, Section};
use rows::Rows;

const GROUP: u64 = 32;

/// A field with the record that it belongs to, and its turn in the palette.
struct Mark<'s> {
    field: &'s Annotation,
    record: &'s Record,
    opens_record: bool,
    turn: usize,
}

/// Whole groups that repeat one byte and have not been shown yet.
struct Fold {
    extent: Extent,
    byte: u8,
    blank: Option<Blank>,
}

pub struct Dump {
    rows: Rows,
    folding: bool,
    fold: Option<Fold>,
    ruled: bool,
}

fn marks(section: &Section) -> Vec<Mark<'_>> {
    let mut marks = Vec::new();
    for record in &section.records {
        let shown = record
            .fields
            .iter()
            .enumerate()
            .filter(|(_, field)| field.extent.overlap(section.extent()).is_some());
        marks.extend(shown.enumerate().map(|(nth, (turn, field))| Mark {
            field,
            record,
            opens_record: nth == 0,
            turn,
        }));
    }
    marks.sort_by_key(|mark| mark.field.extent.start);
    marks
}

impl Dump {
    /// `last` is the highest offset to be shown. `row_bytes` is 16 or 32, or `None` to suit the terminal.
    pub fn new(console: &Console, last: Offset, row_bytes: Option<u64>, folding: bool) -> Self {
        Self {
            rows: Rows::new(console, last, row_bytes),
            folding,
            fold: None,
            ruled: false,
        }
    }

    /// A section without a title goes on from the one before.
    pub fn section(&mut self, console: &mut Console, section: &Section) -> Result<()> {
        if !section.title.is_empty() {
            self.finish(console)?;
            if self.ruled {
                console.end_line()?;
            }
            console.wrapped(0, theme::HEADING, &section.title)?;
            self.ruled = false;
        }
        self.groups(console, section, false)
    }

    /// Only the groups that hold a field, or all if none does.
    pub fn excerpt(&mut self, console: &mut Console, section: &Section) -> Result<()> {
        self.groups(console, section, section.fields().next().is_some())?;
        self.finish(console)
    }

    fn groups(
        &mut self,
        console: &mut Console,
        section: &Section,
        only_fields: bool,
    ) -> Result<()> {
        if !std::mem::replace(&mut self.ruled, true) {
            self.rows.ruler(console)?;
        }
        let (all, whole) = (marks(section), section.extent());
        let bytes_of = |part: Extent| {
            &section.bytes[to_usize(part.start - whole.start)..][..to_usize(part.len)]
        };
        let mut plain = Extent::new(whole.start, 0);
        let (mut open, mut next) = (Vec::<&Mark>::new(), all.iter().peekable());
        for group in Extent::between(whole.start.floor(Offset(0), GROUP), whole.end()).pieces(GROUP)
        {
            let Some(group) = group.overlap(whole) else {
                continue;
            };
            let bytes = bytes_of(group);
            open.retain(|mark| mark.field.extent.end() > group.start);
            let carried = open.len();
            open.extend(std::iter::from_fn(|| {
                next.next_if(|mark| mark.field.extent.start < group.end())
            }));
            let repeats = group.len == GROUP && bytes.iter().all(|&byte| byte == bytes[0]);
            let folds = self.folding && repeats && open.len() == carried;
            if !only_fields && !folds && open.is_empty() && group.len == GROUP {
                self.finish(console)?;
                plain.len += GROUP;
                continue;
            }
            self.rows.plain(console, plain.start, bytes_of(plain))?;
            plain = Extent::new(group.end(), 0);
            if only_fields && open.is_empty() {
                continue;
            } else if folds {
                self.fold_in(
                    console,
                    Fold {
                        extent: group,
                        byte: bytes[0],
                        blank: section.blank,
                    },
                )?;
            } else {
                self.finish(console)?;
                self.rows.group(console, group.start, bytes, &open)?;
                labels::beneath(console, &self.rows, &open[carried..])?;
            }
        }
        self.rows.plain(console, plain.start, bytes_of(plain))
    }

    fn fold_in(&mut self, console: &mut Console, more: Fold) -> Result<()> {
        match &mut self.fold {
            Some(fold) if fold.byte == more.byte && fold.extent.end() == more.extent.start => {
                fold.extent.len += GROUP
            }
            _ => {
                self.finish(console)?;
                self.fold = Some(more);
            }
        }
        Ok(())
    }

    /// Shows what is still held back.
    pub fn finish(&mut self, console: &mut Console) -> Result<()> {
        let Some(Fold {
            extent,
            byte,
            blank,
        }) = self.fold.take()
        else {
            return Ok(());
        };
        if extent.len == GROUP {
            return self.rows.plain(console, extent.start, &[byte; 32]);
        }
        let amount = if extent.len < 1 << 20 {
            counted(extent.len, "byte")
        } else {
            size(extent.len)
        };
        let mut text = format!(
            "* {amount} of {byte:02X}, to {}",
            self.rows.offset_text(extent.last())
        );
        if let Some(blank) = blank.filter(|blank| byte == 0 && extent.len * 8 >= blank.bits) {
            text += &format!(": {}", counted(extent.len * 8 / blank.bits, blank.noun));
        }
        self.rows.margin(console, extent.start);
        console.pad(1).line(theme::FAINT, &text)
    }
}
