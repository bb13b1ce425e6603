//! `stat`: all that one directory entry says.

use crate::cli::options::{Deleted, Format, Subject};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::render::{self, json};
use crate::report::schema::NamedSchema;
use crate::report::stat::Stat;

const HELP: &str = "\
Examples:
  fatinspect stat disk.img /THISIS~1
  fatinspect stat disk.img entry:0x9960E0 --json";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Stat>("stat")];

/// Show all that one directory entry says, raw and decoded
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// A path, or entry:BYTE
    place: String,

    #[command(flatten)]
    deleted: Deleted,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let place = Place::parse(&args.place, Bare::Name)?;

    session.inspect(
        &args.subject.image,
        Effort::Margin,
        |session, inspection| {
            let portrait = session.accept(inspection.stat(&place, args.deleted.prefer()))?;

            let console = &mut session.console;
            match format {
                Format::Text => render::stat::show(console, &portrait)?,
                Format::Json => json::document(console, &Stat::from(&portrait))?,
            }
            Ok(())
        },
    )
}
