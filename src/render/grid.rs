//! Tables of bounded size, laid out by comfy-table and wrapped to the terminal.

use comfy_table::{
    CellAlignment, ColumnConstraint, ContentArrangement, LineStyle, Table, TableStyle,
};

use super::columns::GAP;
use super::console::{Console, width_of};
use super::{Result, theme};
use crate::base::escape::visible;

/// Columns up to this wide hold numbers and names, which must not be broken.
const UNBROKEN: usize = 24;
const RULE: char = '─';

/// The title of a column, by what the column holds.
#[derive(Clone, Copy)]
pub enum Title {
    Text(&'static str),
    /// Aligned to the right.
    Number(&'static str),
}

pub fn table<const N: usize>(
    console: &mut Console,
    titles: [Title; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> Result {
    let mut table = Table::new();
    table.load_style(TableStyle::new().header_separator(LineStyle::none().fill(RULE)));
    table.set_header(titles.map(|(Title::Text(title) | Title::Number(title))| title));
    for row in rows {
        table.add_row(row.map(|cell| visible(&cell).into_owned()));
    }
    fit_to_console(&mut table, console, &titles);

    // A narrow terminal can wrap the titles over several lines, so the rule marks their end.
    let mut style = theme::HEADING;
    for line in table.lines() {
        if style == theme::HEADING && line.starts_with(RULE) {
            console.line(theme::FAINT, line.trim_end())?;
            style = theme::PLAIN;
        } else {
            console.line(style, line.trim_end())?;
        }
    }
    Ok(())
}

fn fit_to_console(table: &mut Table, console: &Console, titles: &[Title]) {
    if let Some(width) = console.width {
        table.set_content_arrangement(ContentArrangement::Dynamic);
        table.set_width(u16::try_from(width).unwrap_or(u16::MAX));
    }

    // Narrow columns are kept whole only while they leave a wide one some room to wrap in.
    let widths: Vec<_> = table
        .column_max_content_widths()
        .into_iter()
        .map(usize::from)
        .collect();
    let least_total: usize = widths.iter().map(|&width| width.min(UNBROKEN) + GAP).sum();
    let has_room = console.fits(least_total.saturating_sub(UNBROKEN));

    let gap = u16::try_from(GAP).unwrap_or_default();
    for (index, column) in table.column_iter_mut().enumerate() {
        let is_last = index + 1 == titles.len();
        column.set_padding((0, if is_last { 0 } else { gap }));
        if has_room && widths[index] <= UNBROKEN {
            column.set_constraint(ColumnConstraint::ContentWidth);
        }
        if let Title::Number(_) = titles[index] {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
}

/// Names and their values, one pair a line.
#[derive(Default)]
pub struct Facts(Vec<(&'static str, String)>);

impl Facts {
    pub fn add(&mut self, name: &'static str, value: impl Into<String>) {
        self.0.push((name, value.into()));
    }

    /// A fact without a value gets no line.
    pub fn add_if_known(&mut self, name: &'static str, value: Option<impl Into<String>>) {
        if let Some(value) = value {
            self.add(name, value);
        }
    }

    pub fn show(&self, console: &mut Console) -> Result {
        let widest = self.0.iter().map(|(name, _)| width_of(name)).max();
        let indent = widest.unwrap_or(0) + GAP;
        for (name, value) in &self.0 {
            console.put(theme::KEY, name).pad(indent - width_of(name));
            console.wrapped(indent, theme::PLAIN, value)?;
        }
        Ok(())
    }
}
