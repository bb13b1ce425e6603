//! `completions`: the completion script for a shell.

use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use crate::cli::session::{Result, Session};
use crate::report::schema::NamedSchema;

const HELP: &str = "\
For bash, add `source <(fatinspect completions bash)` to ~/.bashrc.

Examples:
  fatinspect completions bash
  fatinspect completions zsh";

pub const SCHEMAS: &[NamedSchema] = &[];

/// Print the completion script for a shell
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// The shell to complete in
    shell: Shell,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    session.options.refuse_json()?;

    // The generator panics if a write fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "fatinspect", &mut script);
    Ok(session.console.bytes(&script)?)
}
