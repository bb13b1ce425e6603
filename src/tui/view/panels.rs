//! The panels that are rows of text: the keys, a page, and a list of results.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::widgets::Borders;

use super::palette::{self, CURSOR, FAINT, PLAIN};
use super::pen::{Pen, frame, frame_with, restyle, show_extent, spans_of};
use super::{help, map};
use crate::tui::panes::Panes;
use crate::tui::state::{Page, Panel, Question, Results, State};
use crate::tui::text::{Note, Tone, width_of};

pub fn draw(state: &State, panel: &Panel, panes: &Panes, buffer: &mut Buffer) {
    match (panel, &state.results) {
        (Panel::Help { top }, _) => draw_help(*top, panes.body, buffer),
        (Panel::Page(page), _) => draw_page(page, panes.body, buffer),
        (Panel::Map(shown), _) => map::draw(shown, panes, buffer),
        (Panel::Results, Some(results)) => draw_results(results, panes, buffer),
        (Panel::Results, None) => {}
    }
}

fn draw_help(top: usize, body: Rect, buffer: &mut Buffer) {
    let inner = frame(buffer, body, "Keys", true);
    let lines = help::lines(inner.width);
    let area = inner.inner(Margin::new(1, 0));
    for (row, line) in lines.iter().skip(top).enumerate() {
        Pen::on(buffer, area, row).spans(line);
    }
    show_extent(buffer, body, top, lines.len(), area.height.into());
}

fn draw_page(page: &Page, body: Rect, buffer: &mut Buffer) {
    let (sides, margin) = if page.is_for_copying() {
        (Borders::TOP | Borders::BOTTOM, Margin::new(0, 1))
    } else {
        (Borders::ALL, Margin::new(2, 1))
    };
    frame_with(buffer, body, &page.title, true, sides);

    let area = body.inner(margin);
    let height = usize::from(area.height);
    for (row, line) in page.lines.iter().skip(page.top).take(height).enumerate() {
        Pen::on(buffer, area, row).spans(&spans_of(line));
    }
    show_extent(buffer, body, page.top, page.lines.len(), height);
}

fn draw_results(results: &Results, panes: &Panes, buffer: &mut Buffer) {
    let mut title = match &results.question {
        Question::Check => "Check".to_owned(),
        Question::Search(search) => format!("Search for \"{}\"", search.text),
        Question::Deleted(_) => "Deleted".to_owned(),
    };
    if let Some(summary) = &results.summary {
        title += &format!(": {summary}");
    }
    frame(buffer, panes.body, &title, true);

    let (area, below) = panes.panel();
    let height = usize::from(area.height);
    let scroll = results.scroll;
    let seen = || results.rows.iter().skip(scroll.top).take(height);
    let tag_width = seen()
        .map(|found| width_of(&found.tag.text))
        .max()
        .unwrap_or(0);
    for (row, found) in seen().enumerate() {
        let tag = format!("{:tag_width$}  ", found.tag.text);
        let mut pen = Pen::on(buffer, area, row);
        pen.put(palette::of_tone(found.tag.tone), &tag)
            .put(PLAIN, &found.text);
        if scroll.top + row == scroll.row {
            restyle(buffer, area, row, CURSOR);
        }
    }
    if results.rows.is_empty() {
        let words = results
            .summary
            .as_ref()
            .map_or("Working…", |_| "Nothing was found.");
        Pen::on(buffer, area, 0).put(FAINT, words);
    }

    show_extent(buffer, panes.body, scroll.row, results.rows.len(), height);
    draw_remarks(results, tag_width + 2, below, buffer);
}

/// The list's own doubts, the chosen row in full if it was cut, and what else is known of that.
fn draw_remarks(results: &Results, indent: usize, area: Rect, buffer: &mut Buffer) {
    let width = usize::from(area.width);
    let mut notes: Vec<_> = results.notes.iter().take(1).cloned().collect();
    if let Some(found) = results.chosen() {
        if indent + width_of(&found.text) > width {
            notes.push(Note::new(Tone::Plain, &found.text));
        }
        notes.extend(found.detail.iter().map(|it| Note::new(Tone::Plain, it)));
    }
    notes.extend(results.notes.iter().skip(1).cloned());

    if !notes.is_empty() {
        Pen::on(buffer, area, 0).put(FAINT, &"─".repeat(width));
    }
    let lines = notes.iter().flat_map(|note| note.wrapped(width));
    for (row, line) in (1..area.height.into()).zip(lines) {
        Pen::on(buffer, area, row).spans(&spans_of(&line));
    }
}
