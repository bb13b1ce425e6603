//! Moves in the tree, which the cursor follows.

use super::State;
use crate::advice;
use crate::query::Weight;
use crate::query::browse::{Branch, Way};
use crate::tui::input::Motion;
use crate::tui::panes::{Pane, inside};
use crate::tui::text::Note;

impl State {
    pub fn move_in_tree(&mut self, motion: Motion) {
        self.tree.seek(None);
        match motion {
            Motion::Left => {
                if !self.tree.set_open(false) && self.tree.select_parent() {
                    self.follow_tree();
                }
            }
            Motion::Right => {
                let was_open = self.tree.selected().is_some_and(|twig| twig.is_open);
                if !self.tree.set_open(true) && was_open {
                    self.step_in_tree(1);
                }
            }
            _ => {
                let page = inside(self.panes().body).height;
                self.step_in_tree(motion.rows(page.into()));
            }
        }
    }

    pub fn step_in_tree(&mut self, rows: isize) {
        let len = self.tree.len();
        self.tree.scroll.step(rows, len);
        self.follow_tree();
    }

    /// What is closed opens. Anything else leads on, as it does in the other panes.
    pub fn enter_in_tree(&mut self) {
        if self.tree.set_open(true) {
            return;
        }
        match self.tree.selected().map(|twig| &twig.branch) {
            Some(Branch::Entry { handle, .. }) if handle.entry_offset().is_some() => {
                self.follow(Way::Pointer);
            }
            Some(Branch::Site { id, .. }) if id.0.is_some() => self.follow(Way::Pointer),
            Some(_) => self.focus = Pane::Fields,
            None => {}
        }
    }

    /// Puts the cursor on the selected row's bytes.
    pub fn follow_tree(&mut self) {
        self.tree.seek(None);
        let Some(branch) = self.tree.selected().map(|twig| twig.branch.clone()) else {
            return;
        };

        self.tree_leads = true;
        self.volume = self.tree.site().map(|(id, _)| id).or(self.volume);
        self.choose(branch.handle().cloned());
        if let Some(at) = branch.position() {
            self.place_cursor(at);
        }
        if let Branch::Fault(finding) = &branch {
            let sentence = advice::finding::sentence(finding);
            self.message = Some(Note::weighed(Weight::Doubt, sentence));
        }
    }
}
