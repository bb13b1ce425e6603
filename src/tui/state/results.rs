//! The list of findings, matches or deleted files.

use super::{Panel, State};
use crate::query::browse::{Handle, VolumeId};
use crate::tui::panes::Scroll;
use crate::tui::text::{Note, Tone};
use crate::tui::work::{Found, Job, Search, Target, Told};

#[derive(Clone)]
pub enum Question {
    Check,
    Search(Search),
    Deleted(VolumeId),
}

pub struct Results {
    pub question: Question,
    pub rows: Vec<Found>,
    pub scroll: Scroll,
    /// `None` while rows may still come.
    pub summary: Option<String>,
    pub notes: Vec<Note>,
    /// No rows are missing for having been cancelled, or for a failure.
    is_whole: bool,
    /// The chosen row has been gone to, so that the next is another.
    was_visited: bool,
}

impl Results {
    pub fn chosen(&self) -> Option<&Found> {
        self.rows.get(self.scroll.row)
    }

    pub fn chosen_handle(&self) -> Option<&Handle> {
        match &self.chosen()?.target {
            Some(Target::Known(arrival)) => arrival.handle.as_ref(),
            _ => None,
        }
    }
}

impl State {
    pub fn check(&mut self) {
        self.list(Question::Check);
    }

    pub fn undelete(&mut self) {
        match self.volume {
            Some(volume) => self.list(Question::Deleted(volume)),
            None => self.say(Tone::Plain, "go to a volume to see its deleted files"),
        }
    }

    /// A check or an undelete that is done or under way is shown again, at the row where it was.
    pub(super) fn list(&mut self, question: Question) {
        let kept = self.results.as_ref();
        let kept = kept.filter(|kept| kept.is_whole || kept.summary.is_none());
        let is_known = match (kept.map(|kept| &kept.question), &question) {
            (Some(Question::Check), Question::Check) => true,
            (Some(Question::Deleted(ours)), Question::Deleted(theirs)) => ours == theirs,
            _ => false,
        };

        if !is_known {
            self.order(match question.clone() {
                Question::Check => Job::Check,
                Question::Search(search) => Job::Search(search),
                Question::Deleted(volume) => Job::Undelete(volume),
            });
            self.results = Some(Results {
                question,
                rows: Vec::new(),
                scroll: Scroll::default(),
                summary: None,
                notes: Vec::new(),
                is_whole: false,
                was_visited: false,
            });
        }
        self.show_results();
    }

    pub(super) fn show_results(&mut self) {
        if self.results.is_some() {
            self.show(Panel::Results);
        }
    }

    pub(super) fn add_results(&mut self, rows: Vec<Found>) {
        if let Some(results) = &mut self.results {
            results.rows.extend(rows);
        }
    }

    pub(super) fn end_results(&mut self, told: Told<String>) {
        if let Some(results) = &mut self.results {
            results.is_whole = told.value.is_some();
            results.summary = Some(told.value.unwrap_or_else(|| "stopped".to_owned()));
            results.notes = told.notes;
        }
        self.refresh();
    }

    pub(super) fn cut_results_short(&mut self) {
        self.say(Tone::Plain, "cancelled");
        let Some(results) = &mut self.results else {
            return;
        };
        results.summary = Some("cancelled".to_owned());
        if results.rows.is_empty() {
            self.close_panel();
        }
    }

    /// Goes to the row that is so many after the one that was last gone to.
    pub fn visit_result(&mut self, step: isize) {
        let Some(results) = self.results.as_mut().filter(|it| !it.rows.is_empty()) else {
            return self.say(Tone::Plain, "there are no results; /, c and u make some");
        };

        let count = results.rows.len();
        if std::mem::replace(&mut results.was_visited, true) {
            results.scroll.row = (results.scroll.row + count).saturating_add_signed(step) % count;
        }
        let row = results.scroll.row;
        let found = &results.rows[row];

        let words = format!("{} of {count}, {}: {}", row + 1, found.tag.text, found.text);
        match found.target.clone() {
            Some(Target::Known(arrival)) => self.arrive(arrival, words),
            Some(Target::Named(place, volume)) => self.order(Job::Go(place, Some(volume))),
            None => self.say(Tone::Plain, format!("no one byte is at fault in {words}")),
        }
    }
}
