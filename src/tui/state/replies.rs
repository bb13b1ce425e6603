//! What each reply changes.

use std::sync::Arc;

use super::State;
use super::tree::Goal;
use crate::query::browse::{Arrival, Outline, Sight, VolumeId};
use crate::tui::text::Tone;
use crate::tui::work::{Reply, Told};

impl State {
    pub fn take_reply(&mut self, reply: Reply) {
        if reply.is_last() {
            self.busy.remove(&reply.lane());
        }

        match reply {
            Reply::Branches(told) => match self.tell(told) {
                Some(branches) => self.tree.grow(branches),
                None => self.tree.give_up(),
            },
            Reply::Sight(told) => self.take_sight(*told),
            Reply::Outline(told) => self.take_outline(told),
            Reply::Marks(verdicts) => self.tree.mark(verdicts),
            Reply::Arrival(told) => self.take_arrival(told),
            Reply::Studied(told) => {
                let study = self.studying.take();
                if self.tell(told).is_none() {
                    self.declined.extend(study);
                }
                self.refresh();
            }
            Reply::Found(rows) => self.add_results(rows),
            Reply::Listed(told) => self.end_results(told),
            Reply::Map(told) => self.take_map(told),
            Reply::Preview(told) => self.take_preview(told),
            Reply::Extracted(told) => self.take_extraction(told),
        }
        self.settle();
    }

    /// For an answer whose first note is all that there is room for.
    pub(super) fn tell<T>(&mut self, told: Told<T>) -> Option<T> {
        self.message = told.notes.into_iter().next().or(self.message.take());
        told.value
    }

    fn take_sight(&mut self, told: Told<Sight>) {
        self.sight_notes = told.notes;
        self.sight = told.value;
        let Some(sight) = &self.sight else {
            return;
        };

        let wants = sight.wants;
        self.end = sight.end.or(self.end);
        if let Some(end) = self.end.filter(|&end| self.cursor >= end) {
            let asked = self.cursor;
            let words = format!("! the image ends at byte {end}, short of byte {asked}");
            self.say(Tone::Odd, words);
        }
        self.want(wants);

        if let Some(volume) = self.spot().and_then(|spot| spot.volume) {
            self.volume = Some(volume);
        }
        if !self.tree_leads {
            self.bring_tree_along();
        }
    }

    fn bring_tree_along(&mut self) {
        let Some(spot) = self.spot() else {
            return;
        };

        let subject = spot.subject.clone();
        let goal = match subject.clone() {
            Some(handle) => Goal::Entry {
                handle,
                opens: false,
            },
            None => Goal::Byte {
                at: spot.at,
                site: VolumeId(spot.partition),
            },
        };
        self.tree.seek(Some(goal));
        self.choose(subject);
    }

    fn take_outline(&mut self, told: Told<Arc<Outline>>) {
        self.want(told.value.as_ref().and_then(|outline| outline.wants));
        if let Some(chosen) = &mut self.chosen {
            chosen.outline = told.value;
            chosen.notes = told.notes;
            self.looked = None;
        }
    }

    fn take_arrival(&mut self, told: Told<Arrival>) {
        if let Some(arrival) = self.tell(told) {
            let words = match &arrival.handle {
                Some(handle) => handle.node.shown().to_owned(),
                None => format!("byte {:#}", arrival.at),
            };
            self.arrive(arrival, words);
        }
    }
}
