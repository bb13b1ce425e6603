//! A read-only inspector for FAT disk images.
//!
//! The product is the `fatinspect` command; [`run`] is the way into it.

mod advice;
mod base;
mod check;
mod cli;
mod content;
mod diff;
mod disk;
mod export;
mod host;
mod image;
mod layout;
mod locate;
mod partition;
mod query;
mod recovery;
mod render;
mod report;
mod salvage;
mod scan;
mod search;
#[cfg(feature = "browse")]
mod tui;
mod volume;

use std::ffi::OsString;
use std::process::ExitCode;

/// Runs the command line in `args`, whose first item is the program's name, and returns its exit
/// status.
pub fn run(args: impl IntoIterator<Item = OsString>) -> ExitCode {
    ExitCode::from(cli::run(args.into_iter().collect()))
}

/// Gives the terminal back if `browse` has it, for a host that must end the process in the middle
/// of [`run`]. It allocates nothing.
pub fn restore_terminal() {
    #[cfg(feature = "browse")]
    tui::restore_terminal();
}
