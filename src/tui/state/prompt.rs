//! The line on which a place, a search or a folder is typed.

use std::path::PathBuf;

use super::{Question, State};
use crate::locate::place::{Bare, Place};
use crate::query::browse::Handle;
use crate::tui::input::{Key, Motion};
use crate::tui::text::{Note, Tone};
use crate::tui::work::{Job, Lane, Scope, Search};

/// More bytes than any path of a host has.
const MAX_TYPED: usize = 4096;

pub enum Asking {
    Place,
    Search(Scope),
    /// To extract this into.
    Folder(Handle),
}

pub struct Prompt {
    pub asking: Asking,
    /// What is typed, on either side of the caret.
    pub before: String,
    pub after: String,
}

impl Prompt {
    fn edit(&mut self, key: Key) {
        let has_room = self.before.len() + self.after.len() < MAX_TYPED;
        match key {
            Key::Char(c) if has_room => self.before.push(c),
            Key::Backspace => drop(self.before.pop()),
            Key::Control('u') => self.before.clear(),
            Key::Control('w') => {
                let is_gap = |c| c == ' ' || c == '/';
                let kept = self.before.trim_end_matches(is_gap).rfind(is_gap);
                self.before.truncate(kept.map_or(0, |gap| gap + 1));
            }
            Key::Move(Motion::Left) => {
                if let Some(c) = self.before.pop() {
                    self.after.insert(0, c);
                }
            }
            Key::Move(Motion::Right) if !self.after.is_empty() => {
                self.before.push(self.after.remove(0));
            }
            Key::Move(Motion::Home) | Key::Control('a') => {
                self.after.insert_str(0, &std::mem::take(&mut self.before));
            }
            Key::Move(Motion::End) | Key::Control('e') => {
                self.before.push_str(&std::mem::take(&mut self.after));
            }
            Key::Tab => {
                if let Asking::Search(scope) = &mut self.asking {
                    *scope = match scope {
                        Scope::NamesAndContent => Scope::Names,
                        Scope::Names => Scope::Hex,
                        Scope::Hex => Scope::NamesAndContent,
                    };
                }
            }
            _ => {}
        }
    }
}

impl State {
    pub fn ask(&mut self, asking: Asking) {
        self.prompt = Some(Prompt {
            asking,
            before: String::new(),
            after: String::new(),
        });
    }

    pub fn ask_for_search(&mut self) {
        self.ask(Asking::Search(Scope::NamesAndContent));
    }

    pub fn ask_for_folder(&mut self) {
        if self.is_busy(Lane::Export) {
            return self.say(Tone::Plain, "the last extraction is still under way");
        }
        match self.file_in_view() {
            Some(handle) => self.ask(Asking::Folder(handle)),
            None => self.say(Tone::Plain, "choose a file or a directory to extract"),
        }
    }

    pub fn type_in_prompt(&mut self, key: Key) {
        let Some(mut prompt) = self.prompt.take() else {
            return;
        };
        match key {
            Key::Escape => {}
            Key::Enter => self.answer(prompt.asking, prompt.before + &prompt.after),
            _ => {
                prompt.edit(key);
                self.prompt = Some(prompt);
            }
        }
    }

    fn answer(&mut self, asking: Asking, text: String) {
        match asking {
            Asking::Place if text.trim().is_empty() => {}
            Asking::Place => match Place::parse(text.trim(), Bare::Position) {
                Ok(place) => self.order(Job::Go(place, self.volume)),
                Err(error) => self.message = Some(Note::of_failure(&error.into())),
            },
            Asking::Search(_) if text.is_empty() => self.show_results(),
            Asking::Search(scope) => self.list(Question::Search(Search { text, scope })),
            Asking::Folder(handle) => self.order(Job::Extract {
                handle,
                into: folder_named(&text),
                verifies: self.verifies,
            }),
        }
    }
}

/// No shell has seen the text, so `~` is still to be expanded.
fn folder_named(text: &str) -> PathBuf {
    let below_home = text.strip_prefix("~/").or((text == "~").then_some(""));
    match below_home.zip(std::env::home_dir()) {
        Some((rest, home)) => home.join(rest),
        None if text.is_empty() => PathBuf::from("."),
        None => PathBuf::from(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_is_edited_as_in_a_shell() {
        let mut prompt = Prompt {
            asking: Asking::Place,
            before: "/DIR/日本/".to_owned(),
            after: String::new(),
        };
        let mut after = |keys: &[Key]| {
            keys.iter().for_each(|&key| prompt.edit(key));
            format!("{}|{}", prompt.before, prompt.after)
        };
        let left = Key::Move(Motion::Left);

        assert_eq!(after(&[left, left, Key::Char('x')]), "/DIR/日x|本/");
        assert_eq!(after(&[Key::Control('e'), Key::Control('w')]), "/DIR/|");
        assert_eq!(after(&[Key::Control('a'), Key::Backspace]), "|/DIR/");
    }
}
