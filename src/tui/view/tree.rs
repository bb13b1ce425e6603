//! The tree pane.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::palette::{self, CURRENT, CURSOR, DELETED, DIRECTORY, FAINT, HEADING, PLAIN};
use super::pen::{Pen, frame, restyle, show_extent};
use crate::base::words::size;
use crate::query::browse::{Branch, Handle};
use crate::tui::panes::Pane;
use crate::tui::state::{State, Twig};
use crate::tui::text::{Tone, width_of};
use crate::volume::Kind;

/// A pane this wide indents each level by two columns, and a narrower by one.
const ROOMY: u16 = 36;

/// One row, in words.
struct Label {
    mark: &'static str,
    name: String,
    style: Style,
    /// At the right end, if the name leaves room.
    remark: String,
}

pub fn draw(state: &State, pane: Rect, buffer: &mut Buffer) {
    let tree = &state.tree;
    let has_focus = state.focus == Pane::Tree;
    let title = match tree.site() {
        Some((_, content)) => format!("{} · {content}", state.name),
        None => state.name.clone(),
    };
    let area = frame(buffer, pane, &title, has_focus);
    let height = usize::from(area.height);

    // Deep in a tree, the levels that all rows share would leave no room for their names.
    let twigs: Vec<_> = tree.rows_from(tree.scroll.top).take(height).collect();
    let shared = twigs.iter().map(|twig| twig.depth).min().unwrap_or(0);
    let step = if area.width >= ROOMY { 2 } else { 1 };

    for (row, twig) in twigs.into_iter().enumerate() {
        let is_selected = tree.scroll.top + row == tree.scroll.row;
        let indent = (twig.depth - shared.saturating_sub(1)) * step;
        let mut label = label_of(twig);
        if is_selected && !has_focus {
            label.style = label.style.patch(CURRENT);
        }

        let mut pen = Pen::on(buffer, area, row);
        pen.skip(indent.min(usize::from(area.width) / 2));
        pen.put(
            Style::new().fg(label.style.fg.unwrap_or_default()),
            label.mark,
        );
        pen.skip(1);
        if width_of(&label.name) + width_of(&label.remark) < pen.room() {
            pen.put_right(FAINT, &label.remark);
        }
        pen.put(label.style, &label.name);

        if is_selected && has_focus {
            restyle(buffer, area, row, CURSOR);
        }
    }
    show_extent(buffer, pane, tree.scroll.row, tree.len(), height);
}

fn label_of(twig: &Twig) -> Label {
    let mark = match (twig.branch.fork(), twig.is_open) {
        (None, _) => " ",
        (Some(_), false) => "▸",
        (Some(_), true) if twig.is_listed() => "▾",
        (Some(_), true) => "…",
    };
    let label = |name: String, style, remark: String| Label {
        mark,
        name,
        style,
        remark,
    };

    match &twig.branch {
        Branch::Structure { name, extent } => label(name.clone(), palette::KEY, size(extent.len)),
        Branch::Site { id, content, .. } => {
            let name =
                id.0.map_or("volume".to_owned(), |it| format!("partition {it}"));
            label(name, HEADING, content.clone())
        }
        Branch::Entry { handle, .. } => {
            entry_label(handle, mark, twig.has_faulty_chain == Some(true))
        }
        Branch::Fault(finding) => Label {
            mark: "!",
            ..label(
                finding.message.clone(),
                palette::of_tone(Tone::Odd),
                String::new(),
            )
        },
        Branch::Rest(_) => label("and more: g or / finds them".into(), FAINT, String::new()),
    }
}

fn entry_label(handle: &Handle, mark: &'static str, has_faulty_chain: bool) -> Label {
    let Some(entry) = &handle.node.entry else {
        return Label {
            mark,
            name: "/".to_owned(),
            style: DIRECTORY,
            remark: "root".to_owned(),
        };
    };

    let (style, remark) = match entry.kind {
        _ if handle.is_lost => (DELETED, "deleted".to_owned()),
        Kind::File => (PLAIN, size(entry.size)),
        Kind::Dir => (DIRECTORY, String::new()),
        Kind::Label => (FAINT, "label".to_owned()),
        Kind::System => (palette::KEY, size(entry.size)),
        Kind::Dot | Kind::Stray => (FAINT, String::new()),
    };
    let name = match &*entry.name {
        "" => entry.noun(),
        name => name,
    };

    let is_odd = (has_faulty_chain || !entry.findings.is_empty()) && !handle.is_lost;
    let sign = match (handle.is_lost, is_odd) {
        (true, _) => "×",
        (false, true) => "!",
        (false, false) => "",
    };
    // A file has no other use for the column of marks.
    let (mark, name) = match (mark, sign) {
        (_, "") => (mark, name.to_owned()),
        (" ", _) => (sign, name.to_owned()),
        _ => (mark, format!("{sign} {name}")),
    };
    Label {
        mark,
        name,
        style: if is_odd {
            palette::of_tone(Tone::Odd)
        } else {
            style
        },
        remark,
    }
}
