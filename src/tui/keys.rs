//! What each key does.

use super::input::{Input, Key, Motion};
use super::panes::Pane;
use super::state::{Asking, Panel, State};
use crate::query::browse::Way;

/// For the help: each job, with its keys and what they do.
pub const KEYS: &[(&str, &[(&str, &str)])] = &[
    (
        "Move",
        &[
            ("↑↓←→ kjhl", "a row, a byte or a field"),
            ("PgUp PgDn", "a page; also ^B, ^F, Space"),
            ("Home End", "to either end; also 0, G"),
            ("← →", "close or open, in the tree"),
            ("Tab", "to the next pane"),
            ("z", "hide or show the tree"),
            ("mouse", "wheel; click, again to follow"),
        ],
    ),
    (
        "Follow",
        &[
            ("Enter", "the pointer under the cursor"),
            ("Backspace", "back to where you were"),
            ("d", "to the data"),
            ("f", "to the FAT entry"),
            ("e", "to the owner's entry"),
            ("[ ]", "back and on along the chain"),
            ("g", "go to any place"),
        ],
    ),
    (
        "Ask",
        &[
            ("/", "search names and content"),
            ("c", "check the disk"),
            ("u", "undelete: rate deleted files"),
            ("n N", "next or previous result"),
            ("m", "map of the clusters"),
            ("p", "preview the file as text"),
            ("x", "extract the file or directory"),
            (":", "the commands for this view"),
        ],
    ),
    (
        "Other",
        &[
            ("Esc", "close, or cancel the work"),
            ("r", "resume, or unpack further"),
            ("^L ^Z", "draw again; suspend"),
            ("?", "these keys"),
            ("q ^C", "quit"),
        ],
    ),
];

impl State {
    pub fn take_input(&mut self, input: Input) {
        self.message = None;
        match input {
            Input::Key(key) => self.press(key),
            Input::Click(at) => self.click(at),
            Input::Wheel(at, notches) => self.wheel(at, notches),
        }
        self.settle();
    }

    /// True if what the input does depends on the meaning of the bytes under the cursor.
    pub fn needs_sight_for(&self, input: Input) -> bool {
        match input {
            Input::Key(_) if self.prompt.is_some() => false,
            Input::Key(key) => match motion_of(key) {
                Some(Motion::Home | Motion::End) | None => true,
                Some(_) => self.focus == Pane::Fields,
            },
            Input::Click(_) => true,
            Input::Wheel(..) => false,
        }
    }

    fn press(&mut self, key: Key) {
        if key == Key::Control('c') {
            self.has_quit = true;
        } else if self.prompt.is_some() {
            self.type_in_prompt(key);
        } else if let Some(motion) = motion_of(key) {
            self.make_move(motion);
        } else {
            self.command(key);
        }
    }

    fn make_move(&mut self, motion: Motion) {
        match self.focus {
            _ if self.panel.is_some() => self.move_in_panel(motion),
            Pane::Tree => self.move_in_tree(motion),
            Pane::Hex => self.move_in_hex(motion),
            Pane::Fields => self.move_in_fields(motion),
        }
    }

    fn command(&mut self, key: Key) {
        let has_panel = self.panel.is_some();
        match key {
            Key::Char('q') => self.has_quit = true,
            Key::Escape => self.escape(),
            Key::Char('?') if matches!(self.panel, Some(Panel::Help { .. })) => self.close_panel(),
            Key::Char('?') => self.show(Panel::Help { top: 0 }),
            Key::Char('g') => self.ask(Asking::Place),
            Key::Char('/') => self.ask_for_search(),
            Key::Char('x') => self.ask_for_folder(),
            Key::Char('c') => self.check(),
            Key::Char('u') => self.undelete(),
            Key::Char('n') => self.visit_result(1),
            Key::Char('N') => self.visit_result(-1),
            Key::Char('m') => self.toggle_map(),
            Key::Char('p') => self.toggle_preview(),
            Key::Char(':') => self.toggle_commands(),
            Key::Char('r') => self.resume(),

            Key::Enter if has_panel => self.enter_in_panel(),
            Key::Backspace if has_panel => self.close_panel(),
            _ if has_panel => {}

            Key::Enter if self.focus == Pane::Tree => self.enter_in_tree(),
            Key::Enter => self.follow(Way::Pointer),
            Key::Backspace | Key::Control('o') => self.go_back(),
            Key::Char('d') => self.follow(Way::Data),
            Key::Char('f') => self.follow(Way::Fat),
            Key::Char('e') => self.follow(Way::Entry),
            Key::Char(']') => self.follow(Way::Next),
            Key::Char('[') => self.follow(Way::Previous),
            Key::Tab => self.turn_focus([Pane::Tree, Pane::Hex, Pane::Fields]),
            Key::BackTab => self.turn_focus([Pane::Fields, Pane::Hex, Pane::Tree]),
            Key::Char('z') => self.toggle_tree(),
            _ => {}
        }
    }

    fn turn_focus(&mut self, order: [Pane; 3]) {
        let ring = order.into_iter().cycle();
        let mut after = ring.skip_while(|&pane| pane != self.focus).skip(1);
        let next = after.find(|&pane| pane != Pane::Tree || !self.hides_tree);
        self.focus = next.unwrap_or(self.focus);
    }

    fn toggle_tree(&mut self) {
        self.hides_tree = !self.hides_tree;
    }
}

fn motion_of(key: Key) -> Option<Motion> {
    Some(match key {
        Key::Move(motion) => motion,
        Key::Char('k') => Motion::Up,
        Key::Char('j') => Motion::Down,
        Key::Char('h') => Motion::Left,
        Key::Char('l') => Motion::Right,
        Key::Control('b' | 'u') => Motion::PageUp,
        Key::Control('f' | 'd') | Key::Char(' ') => Motion::PageDown,
        Key::Char('0') => Motion::Home,
        Key::Char('G' | '$') => Motion::End,
        _ => return None,
    })
}
