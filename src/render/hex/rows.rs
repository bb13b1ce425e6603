//! Rows of bytes. hexyl draws those without structure; ours match its panels and add field boundaries.

use anyhow::Result;
use hexyl::{BorderStyle, CharacterTable, PrinterBuilder};
use owo_colors::Style;

use super::Mark;
use crate::base::units::{Extent, Offset, to_usize};
use crate::layout::section::Half;
use crate::render::console::Console;
use crate::render::theme;

const PANEL: u64 = 8;

pub struct Rows {
    digits: usize,
    row_bytes: u64,
}

fn row_width(margin: usize, row_bytes: u64) -> usize {
    margin + to_usize(row_bytes / PANEL) * 34
}

impl Mark<'_> {
    pub(super) fn style(&self) -> Style {
        theme::FIELDS[self.turn % theme::FIELDS.len()]
    }

    /// In half bytes of the disk, in the order in which they count: the low half of a byte first.
    fn holds(&self, at: Offset, high: bool) -> bool {
        let extent = self.field.extent;
        match self.field.half {
            Some(Half::LowOfFirst) if at == extent.start && !high => false,
            Some(Half::HighOfLast) if at == extent.last() && high => false,
            _ => extent.contains(at),
        }
    }
}

impl Rows {
    pub fn new(console: &Console, last: Offset, row_bytes: Option<u64>) -> Self {
        let wide = Self {
            digits: format!("{:08X}", last.0).len(),
            row_bytes: 32,
        };
        Self {
            row_bytes: row_bytes.unwrap_or(if console.fits(wide.width()) { 32 } else { 16 }),
            ..wide
        }
    }

    /// The columns before the first byte's own space.
    pub fn indent(&self) -> usize {
        self.digits + 1
    }

    pub fn width(&self) -> usize {
        row_width(self.indent(), self.row_bytes)
    }

    pub fn offset_text(&self, offset: Offset) -> String {
        format!("{:0digits$X}", offset.0, digits = self.digits)
    }

    pub fn margin(&self, console: &mut Console, offset: Offset) {
        console.put(theme::FAINT, &self.offset_text(offset)).pad(1);
    }

    pub fn ruler(&self, console: &mut Console) -> Result<()> {
        let column = |at: u64| {
            format!(
                " {at:02X}{}",
                if at % PANEL == PANEL - 1 { "  " } else { "" }
            )
        };
        let ruler: String = (0..self.row_bytes).map(column).collect();
        console
            .pad(self.indent())
            .line(theme::FAINT, ruler.trim_end())
    }

    pub(super) fn group(
        &self,
        console: &mut Console,
        start: Offset,
        bytes: &[u8],
        marks: &[&Mark],
    ) -> Result<()> {
        let group = Extent::new(start, bytes.len() as u64);
        for row in Extent::between(start.floor(Offset(0), self.row_bytes), group.end())
            .pieces(self.row_bytes)
        {
            let Some(part) = row.overlap(group) else {
                continue;
            };
            let bytes = &bytes[to_usize(part.start - start)..][..to_usize(part.len)];
            self.margin(console, row.start);
            self.marked(console, row.start, part, bytes, marks);
            console.end_row()?;
        }
        Ok(())
    }

    /// Whole rows without fields. Setting hexyl up costs far more than a row, so it gets many at a time.
    pub(super) fn plain(&self, console: &mut Console, start: Offset, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let mut drawn = Vec::with_capacity(bytes.len() * 5);
        PrinterBuilder::new(&mut drawn)
            .show_color(console.color)
            .show_position_panel(false)
            .with_border_style(BorderStyle::None)
            .enable_squeezing(false)
            .character_table(CharacterTable::Ascii)
            .num_panels(self.row_bytes / PANEL)
            .build()
            .print_all(bytes)?;
        for (row, line) in Extent::new(start, bytes.len() as u64)
            .pieces(self.row_bytes)
            .zip(drawn.split(|&byte| byte == b'\n'))
        {
            self.margin(console, row.start);
            self.restyle(console, line);
            console.end_row()?;
        }
        Ok(())
    }

    /// hexyl writes lower case, and splits the text into panels too, which breaks up words.
    fn restyle(&self, console: &mut Console, line: &[u8]) {
        let (text_at, mut column, mut in_code) = (self.row_bytes / PANEL * 26, 0, false);
        for &byte in line.iter().skip(1) {
            in_code |= byte == 0x1B;
            match column {
                _ if in_code => console.buffer.push(byte),
                _ if column < text_at => console.buffer.push(byte.to_ascii_uppercase()),
                _ if (column - text_at) % (PANEL + 1) < PANEL => console.buffer.push(byte),
                _ => {}
            }
            column += u64::from(!in_code);
            in_code &= byte != b'm';
        }
    }

    fn marked(
        &self,
        console: &mut Console,
        row: Offset,
        part: Extent,
        bytes: &[u8],
        marks: &[&Mark],
    ) {
        let owner = |at: Offset, high: bool| marks.iter().rposition(|mark| mark.holds(at, high));
        let byte_at = |at: Offset| part.contains(at).then(|| bytes[to_usize(at - part.start)]);
        let style = |at: Offset, high: bool, byte: u8| match owner(at, high) {
            Some(index) => marks[index].style(),
            None if byte == 0 => theme::FAINT,
            None => theme::PLAIN,
        };
        for column in 0..self.row_bytes {
            let at = row + column;
            let divides = column > 0
                && part.contains(at)
                && at > part.start
                && owner(at.back(1), true) != owner(at, false);
            console.put(theme::FAINT, if divides { "│" } else { " " });
            match byte_at(at) {
                Some(byte) if style(at, true, byte) == style(at, false, byte) => {
                    console.put(style(at, true, byte), &format!("{byte:02X}"))
                }
                Some(byte) => console
                    .put(style(at, true, byte), &format!("{:X}", byte >> 4))
                    .put(style(at, false, byte), &format!("{:X}", byte & 0xF)),
                None => console.pad(2),
            };
            console.pad(if column % PANEL == PANEL - 1 { 2 } else { 0 });
        }
        for column in 0..self.row_bytes {
            let (at, mut text) = (row + column, [0; 4]);
            match byte_at(at) {
                Some(byte @ 0x20..0x7F) => console.put(
                    style(at, true, byte),
                    char::from(byte).encode_utf8(&mut text),
                ),
                Some(byte) => console.put(style(at, true, byte), "."),
                None => console.pad(1),
            };
        }
    }
}
