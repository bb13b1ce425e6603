//! What the user does, apart from how a terminal reports it.

use ratatui::crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEventKind,
};
use ratatui::layout::Position;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Char(char),
    Control(char),
    Enter,
    Escape,
    Backspace,
    Tab,
    BackTab,
    Move(Motion),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Up,
    Down,
    Left,
    Right,
    PageUp,
    PageDown,
    Home,
    End,
}

impl Motion {
    /// How far it goes down a list of which `page` rows are seen.
    pub fn rows(self, page: usize) -> isize {
        let page = isize::try_from(page).unwrap_or(1).max(1);
        match self {
            Self::Up => -1,
            Self::Down => 1,
            Self::PageUp => -page,
            Self::PageDown => page,
            Self::Home => isize::MIN,
            Self::End => isize::MAX,
            Self::Left | Self::Right => 0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Key(Key),
    Click(Position),
    /// So many notches down.
    Wheel(Position, isize),
}

pub fn inputs_of(event: &Event) -> Vec<Input> {
    match event {
        Event::Key(key) if key.kind != KeyEventKind::Release => {
            // A terminal sends Alt as an Escape, so Escape and a quick key after it look the same.
            let has_escape = key.modifiers - KeyModifiers::SHIFT == KeyModifiers::ALT;
            let escape = has_escape.then_some(Key::Escape);
            let keys = escape.into_iter().chain(key_of(key));
            keys.map(Input::Key).collect()
        }
        Event::Mouse(mouse) => {
            let at = Position::new(mouse.column, mouse.row);
            match mouse.kind {
                MouseEventKind::Down(MouseButton::Left) => vec![Input::Click(at)],
                MouseEventKind::ScrollDown => vec![Input::Wheel(at, 1)],
                MouseEventKind::ScrollUp => vec![Input::Wheel(at, -1)],
                _ => Vec::new(),
            }
        }
        _ => Vec::new(),
    }
}

fn key_of(key: &KeyEvent) -> Option<Key> {
    // Control with Alt is AltGr, which types characters.
    let is_control = key.modifiers - KeyModifiers::SHIFT == KeyModifiers::CONTROL;
    Some(match key.code {
        KeyCode::Char('h') if is_control => Key::Backspace,
        KeyCode::Char('j') if is_control => Key::Enter,
        KeyCode::Char(c) if is_control => Key::Control(c),
        KeyCode::Char(c) => Key::Char(c),
        KeyCode::Enter => Key::Enter,
        KeyCode::Esc => Key::Escape,
        KeyCode::Backspace => Key::Backspace,
        KeyCode::Tab => Key::Tab,
        KeyCode::BackTab => Key::BackTab,
        KeyCode::Up => Key::Move(Motion::Up),
        KeyCode::Down => Key::Move(Motion::Down),
        KeyCode::Left => Key::Move(Motion::Left),
        KeyCode::Right => Key::Move(Motion::Right),
        KeyCode::PageUp => Key::Move(Motion::PageUp),
        KeyCode::PageDown => Key::Move(Motion::PageDown),
        KeyCode::Home => Key::Move(Motion::Home),
        KeyCode::End => Key::Move(Motion::End),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_right_after_escape_is_two_keys() {
        let inputs =
            |modifiers| inputs_of(&Event::Key(KeyEvent::new(KeyCode::Char('q'), modifiers)));
        let letter = Input::Key(Key::Char('q'));

        assert_eq!(inputs(KeyModifiers::ALT), [Input::Key(Key::Escape), letter]);
        assert_eq!(inputs(KeyModifiers::ALT | KeyModifiers::CONTROL), [letter]);
    }
}
