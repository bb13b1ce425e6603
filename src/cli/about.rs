//! What the program can say of itself: completions, man pages and schemas.

use std::path::Path;

use anyhow::{Context, Result};
use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::args::Cli;
use crate::base::words::joined;
use crate::export;
use crate::render::console::Console;
use crate::report::schema;

pub fn completions(console: &mut Console, shell: Shell) -> Result<()> {
    // The generator panics if a write fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "fatinspect", &mut script);
    console.bytes(&script)
}

pub fn man(console: &mut Console, name: Option<&str>, folder: Option<&Path>) -> Result<()> {
    let mut main = Cli::command().disable_help_subcommand(true);
    main.build();
    if let Some(folder) = folder {
        return main
            .get_subcommands()
            .chain([&main])
            .try_for_each(|command| {
                export::save_in(
                    folder,
                    &Man::new(command.clone()).get_filename(),
                    &page(command)?,
                )
            });
    }
    let command = name
        .map_or(Some(&main), |name| main.find_subcommand(name))
        .with_context(|| {
            format!(
                "there is no such command; there are {}",
                joined(main.get_subcommands().map(Command::get_name), ", ")
            )
        })?;
    console.bytes(&page(command)?)
}

fn page(command: &Command) -> Result<Vec<u8>> {
    let (mut roff, source) = (
        Vec::new(),
        concat!("fatinspect ", env!("CARGO_PKG_VERSION")),
    );
    Man::new(command.clone().after_help(None::<&str>))
        .source(source)
        .render(&mut roff)?;
    // The generator would run the examples together into one paragraph.
    let notes = command
        .get_after_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    for block in notes.split("\n\n") {
        let block = block.replace('\\', "\\e").replace('-', "\\-");
        let text = match block.split_once(":\n") {
            Some((title, lines)) => {
                format!(".SH \"{}\"\n.nf\n{lines}\n.fi\n", title.to_uppercase())
            }
            None => format!(".SH NOTES\n{}\n", block.replace('\n', " ")),
        };
        roff.extend(text.into_bytes());
    }
    Ok(roff)
}

pub fn schema(console: &mut Console, command: &str) -> Result<()> {
    let (_, generate) = schema::ALL
        .into_iter()
        .find(|(name, _)| *name == command)
        .context("no such schema")?;
    let mut schema = generate();
    // The root has taken on the description of a type that is flattened into it.
    schema.remove("description");
    schema.insert("title".to_owned(), format!("fatinspect {command}").into());
    console.bytes(format!("{}\n", serde_json::to_string_pretty(&schema)?).as_bytes())
}
