//! Jumps, and the way back from them.

use super::State;
use super::tree::{Goal, TwigId};
use crate::base::units::Offset;
use crate::query::browse::{Arrival, Handle, Sum, Way};
use crate::tui::panes::Pane;
use crate::tui::text::Tone;

/// How many jumps can be taken back.
const MAX_HISTORY: usize = 10_000;

/// How the cursor came to where it last jumped.
#[derive(Clone)]
pub struct Jump {
    pub words: String,
    pub sums: Vec<Sum>,
}

/// Where a jump started.
pub(super) struct Mark {
    cursor: Offset,
    top: Offset,
    focus: Pane,
    twig: Option<TwigId>,
    tree_leads: bool,
    chosen: Option<Handle>,
    jump: Option<Jump>,
}

impl State {
    pub fn follow(&mut self, way: Way) {
        let Some(spot) = self.spot() else {
            return self.say(Tone::Plain, "these bytes have not been read");
        };
        let Some(lead) = spot.lead(way).cloned() else {
            return self.say(Tone::Plain, no_lead(way));
        };
        let Some(to) = lead.to else {
            return self.say(Tone::Odd, lead.words);
        };

        self.remember();
        self.jump = Some(Jump {
            words: lead.words,
            sums: lead.sums,
        });
        if self.focus == Pane::Tree {
            self.focus = Pane::Hex;
        }
        self.tree_leads = false;
        self.place_cursor(to);
    }

    /// A jump without arithmetic. `words` say where to.
    pub(super) fn arrive(&mut self, arrival: Arrival, words: String) {
        self.remember();
        self.close_panel();
        self.jump = Some(Jump {
            words,
            sums: Vec::new(),
        });
        self.land(arrival);
    }

    pub(super) fn land(&mut self, arrival: Arrival) {
        self.tree_leads = arrival.handle.is_some();
        self.focus = if self.tree_leads {
            Pane::Tree
        } else {
            Pane::Hex
        };
        self.place_cursor(arrival.at);

        // The same byte may be asked for twice, and the tree has to follow it again.
        self.looked = None;
        if let Some(handle) = arrival.handle {
            let opens = handle.node.is_dir();
            self.choose(Some(handle.clone()));
            self.tree.seek(Some(Goal::Entry { handle, opens }));
        }
    }

    fn remember(&mut self) {
        if self.history.len() == MAX_HISTORY {
            self.history.pop_front();
        }
        self.history.push_back(Mark {
            cursor: self.cursor,
            top: self.top,
            focus: self.focus,
            twig: self.tree.selected_id(),
            tree_leads: self.tree_leads,
            chosen: self.chosen_handle().cloned(),
            jump: self.jump.clone(),
        });
    }

    pub fn go_back(&mut self) {
        let Some(mark) = self.history.pop_back() else {
            return self.say(Tone::Plain, "there is no jump to take back");
        };

        self.cursor = mark.cursor;
        self.top = mark.top;
        self.focus = mark.focus;
        self.tree_leads = mark.tree_leads;
        self.jump = mark.jump;
        self.choose(mark.chosen);

        self.tree.seek(None);
        if let Some(twig) = mark.twig {
            self.tree.select(twig);
        }
    }
}

fn no_lead(way: Way) -> &'static str {
    match way {
        Way::Pointer => "there is no pointer under the cursor",
        Way::Data => "d leads from a directory entry or a FAT entry to the data",
        Way::Fat => "f leads from a directory entry, a cluster or a boot sector to the FAT",
        Way::Entry => "these bytes belong to nothing that has an entry",
        Way::Next | Way::Previous => "[ and ] lead along a file's clusters; d goes to its first",
    }
}
