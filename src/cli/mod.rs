//! From the arguments as typed to a command, and from its outcome to the exit status.
//!
//! A command asks an `Inspection`, hands the answer to the `Session`, which tells its caveats, and
//! has `render` draw the value. It never sets a status itself.

mod commands;
mod listing;
mod options;
mod parse;
mod session;
mod status;

use std::ffi::OsString;

use crate::host;
use crate::query::Weight;
use session::Session;

/// Returns the exit status. The first argument is the program's name.
pub fn run(args: Vec<OsString>) -> u8 {
    host::guarded(|| run_command(&args))
}

fn run_command(args: &[OsString]) -> u8 {
    let cli = match parse::parse(args) {
        Ok(cli) => cli,
        Err(error) => return status::of(print_usage(&error)),
    };

    let mut session = Session::new(&cli.options);
    let outcome = cli.command.run(&mut session);
    status::of(session.close(outcome))
}

/// clap returns the help and the version as errors too, but prints those to standard output.
fn print_usage(error: &clap::Error) -> Weight {
    let is_unwritten = error
        .print()
        .is_err_and(|error| !host::is_closed_pipe(&error));
    if error.use_stderr() || is_unwritten {
        Weight::Failure
    } else {
        Weight::Note
    }
}
