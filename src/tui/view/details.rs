//! The fields pane: the chosen file, and the fields around the cursor with their bytes and meaning.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::palette::{self, CURRENT, CURSOR, FAINT, HEADING, PLAIN};
use super::pen::{Pen, Spans, frame, restyle, spans_of, width_of_spans};
use super::summary;
use crate::advice;
use crate::base::units::Offset;
use crate::base::words::hex_bytes;
use crate::layout::section::{Annotation, Record};
use crate::query::Weight;
use crate::query::browse::{Spot, Way};
use crate::tui::panes::Pane;
use crate::tui::state::State;
use crate::tui::text::{Note, width_of, wrap};

/// A pane this wide has room for each field's offset, and for more of its bytes.
const ROOMY: usize = 64;
const FEW_BYTES: usize = 4;
const MANY_BYTES: usize = 6;
/// How many rows stay in view below the cursor's field.
const AHEAD: usize = 2;
const NARROWEST_MEANING: usize = 8;

#[derive(Default)]
pub struct Row {
    spans: Spans,
    /// The first byte of the field that it shows.
    pub field: Option<Offset>,
    is_current: bool,
}

impl From<Spans> for Row {
    fn from(spans: Spans) -> Self {
        Self {
            spans,
            ..Self::default()
        }
    }
}

pub fn draw(state: &State, pane: Rect, buffer: &mut Buffer) {
    let has_focus = state.focus == Pane::Fields;
    let area = frame(buffer, pane, "Fields", has_focus);
    for (index, row) in rows(state, area).iter().enumerate() {
        Pen::on(buffer, area, index).spans(&row.spans);
        if row.is_current && has_focus {
            restyle(buffer, area, index, CURSOR);
        }
    }

    // The lower border says where Enter leads.
    let lead = state.spot().and_then(|spot| spot.lead(Way::Pointer));
    if let Some(lead) = lead.filter(|lead| lead.to.is_some()) {
        let border = Rect {
            y: area.bottom(),
            height: 1,
            ..area
        };
        let mut pen = Pen::on(buffer, border.intersection(pane), 0);
        pen.put(palette::KEY, " points to ");
        pen.put(Style::reset(), &format!("{} ", lead.words));
    }
}

/// What the pane shows, from its first row on.
pub fn rows(state: &State, area: Rect) -> Vec<Row> {
    let width = usize::from(area.width);
    let height = usize::from(area.height);
    let sight = state.sight.as_ref();
    let section = sight.and_then(|sight| sight.section_at(state.cursor));
    let records = section.map_or(&[][..], |section| &section.records);

    let mut head = Vec::new();
    if let Some(chosen) = &state.chosen {
        let cluster = state.spot().and_then(|spot| spot.cluster);
        head = summary::lines(chosen, cluster, width);
    }
    let notes = state
        .sight_notes
        .iter()
        .flat_map(|note| note.wrapped(width));
    head.extend(notes.map(|note| spans_of(&note)));

    // The fields keep a third of the pane, however much there is to say.
    if !records.is_empty() {
        head.truncate(height * 2 / 3);
    }
    if !head.is_empty() {
        head.push(vec![(FAINT, "─".repeat(width))]);
    }

    let room = height.saturating_sub(head.len());
    let mut rows: Vec<_> = head.into_iter().map(Row::from).collect();
    if records.iter().any(|record| !record.fields.is_empty()) {
        rows.extend(field_rows(state, records, width, room));
    } else if let Some(spot) = state.spot() {
        rows.extend(ways_on(spot, width).into_iter().map(Row::from));
    }
    rows
}

/// For bytes without fields: where each key leads from them, and why.
fn ways_on(spot: &Spot, width: usize) -> Vec<Spans> {
    const KEYS: [(&str, Way); 5] = [
        ("Enter", Way::Pointer),
        ("]", Way::Next),
        ("[", Way::Previous),
        ("d", Way::Data),
        ("e", Way::Entry),
    ];
    const INDENT: usize = "Enter ".len();

    let mut lines = vec![vec![(FAINT, "These bytes have no fields.".to_owned())]];
    for (key, way) in KEYS {
        let Some(lead) = spot.lead(way).filter(|lead| lead.to.is_some()) else {
            continue;
        };
        let key = (palette::KEY, format!("{key:INDENT$}"));
        lines.push(vec![key, (PLAIN, format!("to {}", lead.words))]);

        for sum in &lead.sums {
            let numbers = &sum.terms[sum.terms.len().saturating_sub(2)..];
            let line = format!("{:INDENT$}{} = {}", "", sum.name, numbers.join(" = "));
            lines.extend((width_of(&line) <= width).then(|| vec![(FAINT, line)]));
        }
    }
    lines
}

/// They start with the cursor's record, or as far down in that as shows the cursor's field.
fn field_rows(state: &State, records: &[Record], width: usize, room: usize) -> Vec<Row> {
    let sight = state.sight.as_ref();
    let current = sight.and_then(|sight| sight.field_at(state.cursor));
    let current = current.map(|(field, _)| field);
    let table = Table::fitting(records, width);

    let mut rows = Vec::new();
    let mut record_start = 0;
    let mut nearest = 0;
    for record in records {
        let start = rows.len();
        rows.extend(heading(record, width));
        for (index, field) in record.fields.iter().enumerate() {
            let is_current = current.is_some_and(|current| std::ptr::eq(current, field));
            rows.extend(table.rows(record, index, is_current));

            let is_passed = current.is_none() && field.extent.start <= state.cursor;
            if is_current || is_passed {
                record_start = start;
                nearest = rows.len();
            }
        }
    }

    let current_start = rows.iter().position(|row| row.is_current);
    let top = record_start.max((nearest + AHEAD).saturating_sub(room));
    let top = top.min(rows.len().saturating_sub(room));
    rows.split_off(top.min(current_start.unwrap_or(top)))
}

fn heading(record: &Record, width: usize) -> Vec<Row> {
    let mut rows = Vec::new();
    if let Some(headline) = &record.headline {
        rows.push(vec![(HEADING, format!("▸ {headline}"))].into());
    }
    for finding in &record.findings {
        let note = Note::weighed(
            Weight::Doubt,
            advice::finding::message(finding).into_owned(),
        );
        rows.extend(note.wrapped(width).map(|line| spans_of(&line).into()));
    }
    rows
}

/// The widths of the columns.
struct Table {
    /// 0 if offsets are left out.
    offset: usize,
    name: usize,
    bytes_shown: usize,
    width: usize,
}

impl Table {
    fn fitting(records: &[Record], width: usize) -> Self {
        let fields = || {
            records
                .iter()
                .flat_map(|it| it.fields.iter().map(move |field| (it, field)))
        };
        let longest_name = fields().map(|(_, field)| field.name.len()).max();
        let longest_offset = fields().map(|(it, field)| offset_of(it, field).len()).max();
        let longest_bytes = fields().map(|(_, field)| field.raw.len()).max();

        let is_roomy = width >= ROOMY;
        let most_bytes = if is_roomy { MANY_BYTES } else { FEW_BYTES };
        Self {
            offset: longest_offset.filter(|_| is_roomy).map_or(0, |it| it + 1),
            name: longest_name.unwrap_or(0).min(width * 2 / 5),
            bytes_shown: longest_bytes.unwrap_or(0).clamp(1, most_bytes),
            width,
        }
    }

    /// The cursor's field gets as many rows as its name and meaning take.
    fn rows(&self, record: &Record, index: usize, is_current: bool) -> Vec<Row> {
        let field = &record.fields[index];
        let colour = palette::of_field(index);
        let name_style = if is_current {
            colour.patch(CURRENT)
        } else {
            colour
        };

        let mut name = field.name.to_string();
        if name.len() > self.name && !is_current {
            name = name
                .chars()
                .take(self.name.saturating_sub(1))
                .chain(['…'])
                .collect();
        }
        let offset = match self.offset {
            0 => String::new(),
            columns => format!("{:columns$}", offset_of(record, field)),
        };
        let gap = self.name.saturating_sub(width_of(&name)) + 1;
        let mut spans = vec![
            (FAINT, offset),
            (name_style, name),
            (FAINT, format!("{:gap$}{}", "", self.bytes_of(field))),
        ];

        let taken = width_of_spans(&spans);
        let room = self.width.saturating_sub(taken);
        let mut more = Vec::new();
        if !is_current || width_of(&field.meaning) <= room {
            spans.push((PLAIN, field.meaning.clone()));
        } else {
            let indent = self.offset + 2;
            let lines = wrap(
                &field.meaning,
                self.width.saturating_sub(indent).max(NARROWEST_MEANING),
            );
            more.extend(
                lines
                    .iter()
                    .map(|it| vec![(PLAIN, format!("{:indent$}{it}", ""))]),
            );
        }

        let row = |spans| Row {
            spans,
            field: Some(field.extent.start),
            is_current,
        };
        [spans].into_iter().chain(more).map(row).collect()
    }

    /// With the space after them.
    fn bytes_of(&self, field: &Annotation) -> String {
        let shown = if field.raw.len() > self.bytes_shown {
            hex_bytes(&field.raw[..self.bytes_shown - 1]) + " …"
        } else {
            hex_bytes(&field.raw)
        };
        let columns = self.bytes_shown * "00 ".len() + usize::from(self.offset > 0);
        format!("{shown:columns$}")
    }
}

fn offset_of(record: &Record, field: &Annotation) -> String {
    format!("+{:02X}", field.extent.start - record.origin)
}
