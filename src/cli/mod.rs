//! From the arguments as typed to a command, and from its outcome to the exit status.

mod about;
mod args;
mod dispatch;
mod help;

use std::ffi::OsString;
use std::io::ErrorKind;

use clap::Parser;

use crate::base::Absent;
use crate::render::console::{Console, OutputError};
use args::{Cli, Color};

pub fn run(args: Vec<OsString>) -> u8 {
    let cli = match Cli::try_parse_from(args) {
        Ok(cli) => cli,
        Err(error) => {
            let unwritten = error
                .print()
                .is_err_and(|error| error.kind() != ErrorKind::BrokenPipe);
            return if error.use_stderr() || unwritten {
                2
            } else {
                0
            };
        }
    };
    crate::image::guard_against_signals();
    let mut console = Console::new(match cli.shared.color {
        Color::Auto => None,
        choice => Some(choice == Color::Always),
    });
    let outcome = dispatch::run(&mut console, &cli);
    let flushed = console.flush();
    match outcome.and(flushed) {
        Ok(()) => console.status,
        Err(error)
            if error
                .downcast_ref()
                .is_some_and(|OutputError(cause)| cause.kind() == ErrorKind::BrokenPipe) =>
        {
            console.status
        }
        Err(error) => {
            console.error(crate::advice::error::message(&error));
            if error.is::<Absent>() { 1 } else { 2 }
        }
    }
}
