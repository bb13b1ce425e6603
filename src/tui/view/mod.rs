//! Draws the state. A view changes nothing, and all its text goes through a [`pen`], which keeps
//! what comes from the disk from acting on the terminal.

pub mod details;
mod footer;
pub mod help;
pub mod hex;
pub mod map;
mod palette;
mod panels;
mod pen;
mod status;
mod summary;
mod tree;

use ratatui::buffer::Buffer;

use super::state::State;
use super::work::Activity;

/// The buffer has the state's size.
pub fn draw(state: &State, activity: Option<&Activity>, buffer: &mut Buffer) {
    let panes = state.panes();
    match &state.panel {
        Some(panel) => panels::draw(state, panel, &panes, buffer),
        None => {
            tree::draw(state, panes.tree, buffer);
            hex::draw(state, &panes, buffer);
            details::draw(state, panes.fields, buffer);
        }
    }
    status::draw(state, &panes, buffer);
    footer::draw(state, activity, panes.footer, buffer);
}
