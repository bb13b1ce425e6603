//! The command lines that print what is on the screen.

use super::panel::Topic;
use super::{Page, Panel, Question, State};
use crate::advice::browse::{Shown, command};
use crate::query::Inspection;
use crate::query::browse::Handle;
use crate::tui::text::{Note, Tone};
use crate::tui::work::Scope;

impl State {
    pub fn toggle_commands(&mut self) {
        if let Some(Panel::Page(Page {
            topic: Topic::Commands,
            ..
        })) = self.panel
        {
            return self.close_panel();
        }

        let mut paragraphs = Vec::new();
        for (what, line) in self.commands() {
            paragraphs.push(Note::new(Tone::Faint, format!("# {what}")));
            paragraphs.push(Note::new(Tone::Plain, line));
        }
        let title = "The commands for this view".to_owned();
        self.show_page(Topic::Commands, title, paragraphs);
    }

    /// Each with what it prints.
    pub fn commands(&self) -> Vec<(&'static str, String)> {
        let question = self.results.as_ref().map(|results| &results.question);
        match (&self.panel, question) {
            (Some(Panel::Results), Some(question)) => self.commands_for(question),
            (Some(Panel::Map(map)), _) => {
                let line = self.spell(Shown::Map(map.lit.as_ref()), map.volume.0);
                vec![("the map", line)]
            }
            (
                Some(Panel::Page(Page {
                    topic: Topic::Preview(handle),
                    ..
                })),
                _,
            ) => {
                vec![(
                    "the file",
                    self.spell(Shown::Content(handle), handle.volume.0),
                )]
            }
            _ => self.commands_for_panes(),
        }
    }

    fn commands_for(&self, question: &Question) -> Vec<(&'static str, String)> {
        let search = match question {
            Question::Check => return vec![("the findings", self.spell(Shown::Findings, None))],
            Question::Deleted(volume) => {
                return vec![(
                    "every file, with the deleted",
                    self.spell(Shown::Deleted, volume.0),
                )];
            }
            Question::Search(search) => search,
        };

        let pattern = Inspection::name_pattern(&search.text);
        let partition = self.volume.and_then(|volume| volume.0);
        let names = ("the names", self.spell(Shown::Names(&pattern), partition));
        let content = |shown| ("the content", self.spell(shown, None));
        match search.scope {
            Scope::NamesAndContent => vec![names, content(Shown::Text(&search.text))],
            Scope::Names => vec![names],
            Scope::Hex => vec![content(Shown::Hex(&search.text))],
        }
    }

    fn commands_for_panes(&self) -> Vec<(&'static str, String)> {
        let window = self.window();
        let window = self
            .end
            .map_or(window, |end| window.take(end - window.start));
        let mut lines = vec![
            (
                "the bytes and their fields",
                self.spell(Shown::Bytes(window), None),
            ),
            (
                "the byte under the cursor",
                self.spell(Shown::Byte(self.cursor), None),
            ),
        ];
        match self.chosen_handle() {
            Some(handle) => lines.extend(self.commands_for_file(handle)),
            None => lines.push(("the partitions and volumes", self.spell(Shown::Disk, None))),
        }
        lines
    }

    fn commands_for_file(&self, handle: &Handle) -> Vec<(&'static str, String)> {
        let outline = self.chosen.as_ref().and_then(|it| it.outline.as_ref());
        let has_chain = outline.is_some_and(|outline| !outline.runs.is_empty());
        let has_path = handle.node.entry.as_ref().is_none_or(|it| it.has_path());

        let offers = [
            (
                "the directory",
                Shown::Listing(handle),
                handle.node.is_dir(),
            ),
            (
                "the entry",
                Shown::Entry(handle),
                handle.entry_offset().is_some(),
            ),
            ("the chain", Shown::Chain(handle), has_chain),
            (
                "every step to it",
                Shown::Lesson(handle),
                has_path && !handle.is_lost,
            ),
        ];
        let offers = offers.into_iter().filter(|(_, _, applies)| *applies);
        offers
            .map(|(what, shown, _)| (what, self.spell(shown, handle.volume.0)))
            .collect()
    }

    fn spell(&self, shown: Shown, partition: Option<u32>) -> String {
        let partition = partition.filter(|_| self.has_several_sites);
        command(&self.invocation, shown, partition)
    }
}
