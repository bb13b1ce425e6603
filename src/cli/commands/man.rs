//! `man`: man pages, made from the help.

use std::path::PathBuf;

use anyhow::anyhow;
use clap::{Command, CommandFactory};
use clap_mangen::Man;

use super::Cli;
use crate::base::words::joined;
use crate::cli::session::{Result, Session};
use crate::export;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
To read a page, pipe it into `man -l -`. To install them all, give -o ~/.local/share/man/man1.

Examples:
  fatinspect man hexdump
  fatinspect man -o man1";

pub const SCHEMAS: &[NamedSchema] = &[];

/// Print a man page, or write them all
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// The command whose page to print [default: the main page]
    command: Option<String>,

    /// Write every page into this folder; it is made if need be
    #[arg(short, long, value_name = "DIR", conflicts_with = "command")]
    output: Option<PathBuf>,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    session.options.refuse_json()?;
    let mut main = Cli::command().disable_help_subcommand(true);
    main.build();

    if let Some(folder) = &args.output {
        for command in main.get_subcommands().chain([&main]) {
            let name = Man::new(command.clone()).get_filename();
            export::save_in(folder, &name, &page(command)?)?;
        }
        return Ok(());
    }

    let command = match &args.command {
        Some(name) => subcommand(&main, name)?,
        None => &main,
    };
    Ok(session.console.bytes(&page(command)?)?)
}

fn subcommand<'c>(main: &'c Command, name: &str) -> anyhow::Result<&'c Command> {
    main.find_subcommand(name).ok_or_else(|| {
        let names = joined(main.get_subcommands().map(Command::get_name), ", ");
        anyhow!("there is no such command; there are {names}")
    })
}

fn page(command: &Command) -> anyhow::Result<Vec<u8>> {
    // The generator would run the examples together into one paragraph, so they are kept from it.
    let notes = command
        .get_after_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    let without_notes = command.clone().after_help(None::<&str>);

    let mut roff = Vec::new();
    let source = concat!("fatinspect ", env!("CARGO_PKG_VERSION"));
    Man::new(without_notes).source(source).render(&mut roff)?;
    for block in notes.split("\n\n") {
        roff.extend_from_slice(section(block).as_bytes());
    }
    Ok(roff)
}

/// A block of help that opens with `Title:` keeps its lines. Any other is a paragraph of notes.
fn section(block: &str) -> String {
    let block = block.replace('\\', "\\e").replace('-', "\\-");
    match block.split_once(":\n") {
        Some((title, lines)) => format!(".SH \"{}\"\n.nf\n{lines}\n.fi\n", title.to_uppercase()),
        None => format!(".SH NOTES\n{}\n", block.replace('\n', " ")),
    }
}
