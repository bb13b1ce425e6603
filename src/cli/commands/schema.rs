//! `schema`: the JSON Schema of a command's output.

use anyhow::Context;
use clap::builder::PossibleValuesParser;

use super::all_schemas;
use crate::cli::session::{Result, Session};
use crate::render::json;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Examples:
  fatinspect schema ls";

pub const SCHEMAS: &[NamedSchema] = &[];

/// Print the JSON Schema of a command's output
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// A command; check-list stands for check --list
    #[arg(value_parser = PossibleValuesParser::new(all_schemas().map(|schema| schema.name)))]
    command: String,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let schema = all_schemas()
        .find(|schema| schema.name == args.command)
        .context("no such schema")?;
    Ok(json::value(&mut session.console, &schema.generate())?)
}
