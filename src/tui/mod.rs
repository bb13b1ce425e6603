//! The browser: a [`state`], the [`keys`] and the [`mouse`] that change it, and the [`view`]s that
//! draw it.
//!
//! None of those reads the disk. The state orders [`work`], which threads do by asking the
//! `Inspection`, and takes in their replies. So the screen answers whatever the disk does, and all
//! but [`terminal`] and [`event_loop`] is tested without a terminal or a thread.

mod event_loop;
mod input;
mod keys;
mod mouse;
mod panes;
mod state;
mod terminal;
#[cfg(test)]
mod tests;
mod text;
mod view;
mod work;

use crate::advice::command::Invocation;
use crate::query::Caveat;
use crate::query::browse::Arrival;
pub use event_loop::run;
pub use terminal::restore as restore_terminal;
pub use work::unpacking_meter;

/// How the browser was asked for.
pub struct Setup {
    pub invocation: Invocation,
    pub start: Arrival,
    /// Those of the way to `start`.
    pub caveats: Vec<Caveat>,
    /// A wrapping's checksum is followed before anything is extracted.
    pub verifies: bool,
}
