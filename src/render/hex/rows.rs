//! Rows of bytes. hexyl draws those without structure. It cannot mark a range, so rows with fields
//! are drawn here, to match its panels.

use hexyl::{BorderStyle, CharacterTable, PrinterBuilder};
use owo_colors::Style;

use super::mark::{Mark, Nibble};
use crate::base::units::{Extent, Offset, to_usize};
use crate::render::console::Console;
use crate::render::{Result, theme};

/// The bytes of one of hexyl's panels.
const PANEL: u64 = 8;
/// The columns between two panels of digits.
const PANEL_GAP: u64 = 2;
/// A panel's digits: a space and two digits a byte, and the gap.
const PANEL_DIGITS: u64 = 3 * PANEL + PANEL_GAP;
/// In a squeezed row, so many bytes have no space between them.
const WORD: u64 = 4;
const SQUEEZED_PANEL_DIGITS: u64 = 2 * PANEL + PANEL / WORD;
/// hexyl's output takes about this many bytes for each that it shows, without colour.
const DRAWN_PER_BYTE: usize = 5;
const ESCAPE: u8 = 0x1B;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowWidth {
    Narrow,
    Wide,
}

impl RowWidth {
    fn bytes(self) -> u64 {
        match self {
            Self::Narrow => 2 * PANEL,
            Self::Wide => 4 * PANEL,
        }
    }
}

/// The parts of `extent` between multiples of `size`. The first and the last may be short.
pub fn aligned_pieces(extent: Extent, size: u64) -> impl Iterator<Item = Extent> {
    let aligned = Extent::between(extent.start.floor(Offset(0), size), extent.end());
    aligned
        .pieces(size)
        .filter_map(move |piece| piece.overlap(extent))
}

pub struct Rows {
    /// Of an offset in the margin.
    digits: usize,
    row_bytes: u64,
    /// Wide rows in a terminal that has no room for all of one. Those with fields go without their
    /// characters, and the others have their digits in words.
    is_squeezed: bool,
    /// The columns that labels may fill.
    pub room: usize,
}

impl Rows {
    pub fn new(console: &Console, highest: Offset, width: Option<RowWidth>) -> Self {
        let of_width = |width: RowWidth, is_squeezed| Self {
            digits: format!("{:08X}", highest.0).len(),
            row_bytes: width.bytes(),
            is_squeezed,
            room: 0,
        };
        let fits = |rows: &Self| console.fits(rows.width());
        let wide = [false, true].map(|is_squeezed| of_width(RowWidth::Wide, is_squeezed));

        let mut rows = match width {
            Some(width) => of_width(width, false),
            None => wide
                .into_iter()
                .find(fits)
                .unwrap_or(of_width(RowWidth::Narrow, false)),
        };
        rows.room = rows
            .width()
            .max(console.width.unwrap_or(0).saturating_sub(1));
        rows
    }

    /// The columns before the first byte's own space.
    pub fn indent(&self) -> usize {
        self.digits + 1
    }

    /// The margin, the digits, and a character for each byte.
    pub fn width(&self) -> usize {
        self.indent() + to_usize(self.digit_columns() + self.row_bytes)
    }

    /// Of a row with characters.
    fn digit_columns(&self) -> u64 {
        let of_a_panel = if self.is_squeezed {
            SQUEEZED_PANEL_DIGITS
        } else {
            PANEL_DIGITS
        };
        self.row_bytes / PANEL * of_a_panel + u64::from(self.is_squeezed)
    }

    pub fn offset_text(&self, offset: Offset) -> String {
        format!("{:0digits$X}", offset.0, digits = self.digits)
    }

    pub fn margin(&self, console: &mut Console, offset: Offset) {
        console.put(theme::FAINT, &self.offset_text(offset)).pad(1);
    }

    /// The number of each column.
    pub fn ruler(&self, console: &mut Console, is_for_fields: bool) -> Result {
        let mut ruler = String::new();
        for column in 0..self.row_bytes {
            if is_for_fields || !self.is_squeezed {
                ruler += &format!(" {column:02X}{:gap$}", "", gap = gap_after(column));
            } else if column % WORD == 0 {
                ruler += &format!(" {column:02X}      ");
            }
        }
        console
            .pad(self.indent())
            .line(theme::FAINT, ruler.trim_end())
    }

    /// Bytes with each field in its colour, and a bar where one field gives way to the next.
    pub fn marked(
        &self,
        console: &mut Console,
        start: Offset,
        bytes: &[u8],
        marks: &[&Mark],
    ) -> Result {
        for shown in aligned_pieces(Extent::new(start, bytes.len() as u64), self.row_bytes) {
            let row = MarkedRow {
                whole: Extent::new(shown.start.floor(Offset(0), self.row_bytes), self.row_bytes),
                shown,
                bytes: &bytes[to_usize(shown.start - start)..],
                marks,
            };

            self.margin(console, row.whole.start);
            row.digits(console);
            if !self.is_squeezed {
                row.characters(console);
            }
            console.end_row()?;
        }
        Ok(())
    }

    /// Whole rows without fields. Setting hexyl up costs far more than a row, so give it many.
    pub fn plain(&self, console: &mut Console, start: Offset, bytes: &[u8]) -> Result {
        if bytes.is_empty() {
            return Ok(());
        }

        let mut drawn = Vec::with_capacity(bytes.len() * DRAWN_PER_BYTE);
        PrinterBuilder::new(&mut drawn)
            .show_color(console.color)
            .show_position_panel(false)
            .with_border_style(BorderStyle::None)
            .enable_squeezing(false)
            .character_table(CharacterTable::Ascii)
            .num_panels(self.row_bytes / PANEL)
            .build()
            .print_all(bytes)?;

        let rows = Extent::new(start, bytes.len() as u64).pieces(self.row_bytes);
        for (row, line) in rows.zip(drawn.split(|&byte| byte == b'\n')) {
            self.margin(console, row.start);
            self.restyle(line, &mut console.buffer);
            console.end_row()?;
        }
        Ok(())
    }

    /// hexyl writes lower case, and splits the text into panels too, which breaks up words.
    fn restyle(&self, line: &[u8], out: &mut Vec<u8>) {
        let text_starts = self.row_bytes / PANEL * PANEL_DIGITS;
        let mut column = 0;
        let mut in_color_code = false;

        // The first byte is hexyl's invisible border.
        for &byte in line.iter().skip(1) {
            if in_color_code || byte == ESCAPE {
                out.push(byte);
                in_color_code = byte != b'm';
                continue;
            }

            if column < text_starts {
                if !self.is_squeezed || stays_when_squeezed(column, text_starts) {
                    out.push(byte.to_ascii_uppercase());
                }
            } else if (column - text_starts) % (PANEL + 1) < PANEL {
                out.push(byte);
            }
            column += 1;
        }
    }
}

/// The digits stay, the space before each word, and one before the characters.
fn stays_when_squeezed(column: u64, text_starts: u64) -> bool {
    let in_panel = column % PANEL_DIGITS;
    let is_among_bytes = in_panel < 3 * PANEL;
    let is_digit = is_among_bytes && !in_panel.is_multiple_of(3);
    let starts_word = is_among_bytes && in_panel.is_multiple_of(3 * WORD);
    is_digit || starts_word || column + 1 == text_starts
}

fn gap_after(column: u64) -> usize {
    let ends_panel = column % PANEL == PANEL - 1;
    if ends_panel { to_usize(PANEL_GAP) } else { 0 }
}

struct MarkedRow<'a> {
    whole: Extent,
    /// The part that has bytes. The rest is left blank.
    shown: Extent,
    /// From the start of `shown`.
    bytes: &'a [u8],
    marks: &'a [&'a Mark<'a>],
}

impl MarkedRow<'_> {
    fn byte_at(&self, at: Offset) -> Option<u8> {
        self.shown
            .contains(at)
            .then(|| self.bytes[to_usize(at - self.shown.start)])
    }

    /// Of fields that lie inside one another, the later one shows.
    fn mark_at(&self, at: Offset, nibble: Nibble) -> Option<usize> {
        self.marks.iter().rposition(|mark| mark.holds(at, nibble))
    }

    fn style_at(&self, at: Offset, nibble: Nibble) -> Style {
        match self.mark_at(at, nibble) {
            Some(index) => self.marks[index].style,
            None if self.byte_at(at) == Some(0) => theme::FAINT,
            None => theme::PLAIN,
        }
    }

    /// Nibbles count from the low one of a byte, so the high one of the byte before is its
    /// neighbour.
    fn starts_field(&self, at: Offset) -> bool {
        let is_inner = self.shown.contains(at) && at > self.shown.start;
        is_inner && self.mark_at(at.back(1), Nibble::High) != self.mark_at(at, Nibble::Low)
    }

    fn digits(&self, console: &mut Console) {
        for column in 0..self.whole.len {
            let at = self.whole.start + column;
            console.put(theme::FAINT, if self.starts_field(at) { "│" } else { " " });

            let high = self.style_at(at, Nibble::High);
            let low = self.style_at(at, Nibble::Low);
            match self.byte_at(at) {
                None => console.pad(2),
                Some(byte) if high == low => console.put(high, &format!("{byte:02X}")),
                Some(byte) => console
                    .put(high, &format!("{:X}", byte >> 4))
                    .put(low, &format!("{:X}", byte & 0xF)),
            };
            console.pad(gap_after(column));
        }
    }

    fn characters(&self, console: &mut Console) {
        for column in 0..self.whole.len {
            let at = self.whole.start + column;
            let character = match self.byte_at(at) {
                None => ' ',
                Some(byte @ b' '..=b'~') => char::from(byte),
                Some(_) => '.',
            };
            console.put(
                self.style_at(at, Nibble::High),
                character.encode_utf8(&mut [0; 4]),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_break_on_multiples_and_cover_the_extent() {
        let pieces: Vec<_> = aligned_pieces(Extent::new(Offset(30), 40), 32).collect();
        let expected =
            [(30, 2), (32, 32), (64, 6)].map(|(start, len)| Extent::new(Offset(start), len));
        assert_eq!(pieces, expected);
    }
}
