//! Tables of bounded size, laid out by comfy-table and wrapped to the terminal.

use anyhow::Result;
use comfy_table::{
    CellAlignment, ColumnConstraint, ContentArrangement, LineStyle, Table, TableStyle,
};

use super::columns::GAP;
use super::console::{Console, width_of};
use super::theme;
use crate::base::escape::visible;

/// Columns up to this wide hold numbers and names, which must not be broken.
const UNBROKEN: usize = 24;

fn lay_out(console: &Console, header: &[&str], rows: &[Vec<String>]) -> Vec<String> {
    let mut table = Table::new();
    table.load_style(TableStyle::new().header_separator(LineStyle::none().fill('─')));
    if !header.is_empty() {
        table.set_header(header.iter().map(|title| title.trim_start_matches('>')));
    }
    table.add_rows(rows.iter().map(|row| {
        row.iter()
            .map(|cell| visible(cell).into_owned())
            .collect::<Vec<_>>()
    }));
    if let Some(width) = console.width {
        table
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(u16::try_from(width).unwrap_or(u16::MAX));
    }
    let widths = table.column_max_content_widths();
    let narrow: usize = widths
        .iter()
        .map(|&width| usize::from(width).min(UNBROKEN) + GAP)
        .sum();
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, if index + 1 == widths.len() { 0 } else { 2 }));
        if usize::from(widths[index]) <= UNBROKEN && console.fits(narrow.saturating_sub(UNBROKEN)) {
            column.set_constraint(ColumnConstraint::ContentWidth);
        }
        if header
            .get(index)
            .is_some_and(|title| title.starts_with('>'))
        {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table
        .lines()
        .map(|line| line.trim_end().to_owned())
        .collect()
}

/// A title that starts with `>` aligns its column to the right.
pub fn table(console: &mut Console, header: &[&str], rows: &[Vec<String>]) -> Result<()> {
    let mut in_header = true;
    for line in lay_out(console, header, rows) {
        let is_rule = in_header && line.starts_with('─');
        in_header &= !is_rule;
        console.line(
            if is_rule {
                theme::FAINT
            } else if in_header {
                theme::HEADING
            } else {
                theme::PLAIN
            },
            &line,
        )?;
    }
    Ok(())
}

/// Names and their values, one pair a line.
pub fn facts(console: &mut Console, facts: &[(&str, String)]) -> Result<()> {
    let indent = facts
        .iter()
        .map(|(name, _)| width_of(name))
        .max()
        .unwrap_or(0)
        + GAP;
    for (name, value) in facts {
        console
            .put(theme::KEY, name)
            .pad(indent - width_of(name))
            .wrapped(indent, theme::PLAIN, value)?;
    }
    Ok(())
}
