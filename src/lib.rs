//! A read-only inspector for FAT disk images.
//!
//! The product is the `fatinspect` command; [`run`] is all that this library offers.

mod advice;
mod base;
mod check;
mod cli;
mod content;
mod diff;
mod disk;
mod export;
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
mod volume;

use std::ffi::OsString;
use std::process::ExitCode;

/// Runs the command line in `args`, whose first item is the program's name, and returns its exit
/// status.
pub fn run(args: impl IntoIterator<Item = OsString>) -> ExitCode {
    ExitCode::from(cli::run(args.into_iter().collect()))
}
