//! The last line: the keys that apply, and the work that is under way.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::palette::{self, HEADING, KEY, PLAIN};
use super::pen::Pen;
use crate::base::units::to_usize;
use crate::base::words::size;
use crate::query::browse::Way;
use crate::tui::panes::Pane;
use crate::tui::state::{Asking, Panel, State};
use crate::tui::text::{Tone, width_of};
use crate::tui::work::{Activity, Lane};
use crate::volume::Kind;

const GAP: usize = 2;
const BAR: u64 = 10;
const SPINNER: [char; 4] = ['|', '/', '-', '\\'];
const MILLIS_PER_TURN: u128 = 120;

/// A key, and what it does.
type Hint = (&'static str, &'static str);

const ALWAYS: [Hint; 2] = [("?", "keys"), ("q", "quit")];

pub fn draw(state: &State, activity: Option<&Activity>, area: Rect, buffer: &mut Buffer) {
    let mut pen = Pen::on(buffer, area, 0);
    if let Some(activity) = activity {
        pen.put_right(palette::of_tone(Tone::Good), &progress(activity));
    }

    let columns = |(key, what): &Hint| width_of(key) + 1 + what.len() + GAP;
    let last = if state.prompt.is_some() {
        &[][..]
    } else {
        &ALWAYS
    };
    let mut room = (pen.room() + GAP).saturating_sub(last.iter().map(columns).sum());
    if activity.is_some() {
        room = room.saturating_sub(GAP);
    }

    // They come in the order of their use, and each is shown if it fits.
    let mut hints = hints(state);
    hints.retain(|hint| {
        room.checked_sub(columns(hint))
            .map(|left| room = left)
            .is_some()
    });
    for (key, what) in hints.iter().chain(last) {
        pen.put(KEY.patch(HEADING), key).skip(1);
        pen.put(PLAIN, what).skip(GAP);
    }
}

fn progress(activity: &Activity) -> String {
    let Activity {
        doing, done, total, ..
    } = *activity;
    let turns = activity.elapsed.as_millis() / MILLIS_PER_TURN;
    let spinner = SPINNER[(turns % SPINNER.len() as u128) as usize];

    let how_far = if total > 0 {
        let share = |whole: u64| (done.min(total).saturating_mul(whole) / total).min(whole);
        let bar = "=".repeat(to_usize(share(BAR)));
        format!("[{bar:width$}] {}%", share(100), width = to_usize(BAR))
    } else if done > 0 {
        size(done)
    } else {
        format!("{} s", activity.elapsed.as_secs())
    };
    let cancel = if activity.can_cancel {
        ", Esc cancels"
    } else {
        ""
    };
    format!("{spinner} {doing} {how_far}{cancel}")
}

fn hints(state: &State) -> Vec<Hint> {
    if let Some(prompt) = &state.prompt {
        return match prompt.asking {
            Asking::Place => vec![("Enter", "go"), ("Esc", "cancel")],
            Asking::Folder(_) => vec![("Enter", "extract"), ("Esc", "cancel")],
            Asking::Search(_) => {
                vec![
                    ("Enter", "search"),
                    ("Tab", "names only, or hex"),
                    ("Esc", "cancel"),
                ]
            }
        };
    }

    let close = ("Esc", "close");
    match &state.panel {
        None => hints_for_panes(state),
        Some(Panel::Help { .. }) => vec![close],
        Some(Panel::Map(_)) => vec![
            ("Enter", "go there"),
            ("↑↓←→", "move"),
            (":", "command"),
            close,
        ],
        Some(Panel::Page(page)) if page.is_for_copying() => vec![("mouse", "selects"), close],
        Some(Panel::Page(_)) => vec![("↑↓", "scroll"), ("x", "extract"), (":", "command"), close],
        Some(Panel::Results) => {
            let mut hints = vec![("Enter", "go there")];
            hints.extend((!state.is_busy(Lane::Task)).then_some(close));
            if state
                .results
                .as_ref()
                .is_some_and(|it| it.chosen_handle().is_some())
            {
                hints.extend([("p", "preview"), ("x", "extract")]);
            }
            hints.push((":", "command"));
            hints
        }
    }
}

fn hints_for_panes(state: &State) -> Vec<Hint> {
    let leads = |way| {
        let lead = state.spot().and_then(|spot| spot.lead(way));
        lead.is_some_and(|lead| lead.to.is_some())
    };
    let twig = state.tree.selected().filter(|_| state.focus == Pane::Tree);
    let opens = twig.is_some_and(|twig| !twig.is_open && twig.branch.fork().is_some());
    let chosen = state.chosen.as_ref().map(|chosen| &chosen.handle);
    let entry = chosen.and_then(|chosen| chosen.node.entry.as_ref());
    let has_results = state.results.as_ref().is_some_and(|it| !it.rows.is_empty());

    let offers = [
        (("Enter", "open"), opens),
        (("Enter", "follow"), !opens && leads(Way::Pointer)),
        (("Bksp", "back"), state.can_go_back()),
        (("Tab", "pane"), true),
        (("g", "go"), true),
        (("/", "search"), true),
        (("n", "next"), has_results),
        (("d", "data"), leads(Way::Data)),
        (("f", "FAT"), leads(Way::Fat)),
        (("e", "entry"), leads(Way::Entry)),
        (("[ ]", "chain"), leads(Way::Next) || leads(Way::Previous)),
        (
            ("p", "preview"),
            entry.is_some_and(|it| it.kind == Kind::File),
        ),
        (("c", "check"), true),
        (("m", "map"), true),
        (("x", "extract"), chosen.is_some()),
        (("u", "undelete"), true),
        ((":", "command"), true),
        (("z", "tree"), true),
    ];
    let offers = offers.into_iter().filter(|(_, applies)| *applies);
    offers.map(|(hint, _)| hint).collect()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn progress_is_a_share_or_else_bytes_or_else_seconds() {
        let told = |done, total| {
            progress(&Activity {
                doing: "searching",
                elapsed: Duration::from_secs(12),
                done,
                total,
                can_cancel: true,
            })
        };

        assert_eq!(told(1, 2), "| searching [=====     ] 50%, Esc cancels");
        assert_eq!(told(2048, 0), "| searching 2 KiB, Esc cancels");
        assert_eq!(told(0, 0), "| searching 12 s, Esc cancels");
    }
}
