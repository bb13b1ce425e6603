//! `extract`: copies of files and directories, in a folder of the host.

use std::path::PathBuf;

use crate::cli::options::{Deleted, Format, Subject};
use crate::cli::session::{Result, Session};
use crate::export::{self, Policy};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::render::{self, json};
use crate::report::extract::Extraction;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Each PATH lands in DIR under its own name, as with cp -r. A file that is not
sure to be whole ends in .partial, .uncertain or .overwritten.

Examples:
  fatinspect extract disk.img /MP3S -o music
  fatinspect extract disk.img --deleted -o everything";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Extraction>("extract")];

/// Copy files and directories out
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// Files or directories [default: everything]
    #[arg(value_name = "PATH")]
    places: Vec<String>,

    /// The folder to copy them into; it is made if need be
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    #[command(flatten)]
    deleted: Deleted,

    /// Replace files that exist
    #[arg(short, long)]
    force: bool,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let mut places = Place::parse_all(&args.places, Bare::Name)?;
    if places.is_empty() {
        places.push(Place::Path("/".to_owned()));
    }

    session.inspect(
        &args.subject.image,
        Effort::Covering,
        |session, inspection| {
            let mut sources = Vec::new();
            for placed in session.accept(inspection.places(places))? {
                let answer = inspection.source(&placed, args.deleted.prefer());
                sources.extend(session.accept_if_there(answer)?);
            }
            if !session.options.no_verify {
                session.accept(inspection.require_intact())?;
            }

            let policy = Policy {
                force: args.force,
                image: &inspection.disk().image,
            };
            let extraction = export::extract(inspection, &sources, &args.output, policy)?;
            session.tell_extraction(&extraction)?;

            let console = &mut session.console;
            match format {
                Format::Text => render::extract::show(console, &extraction, &args.output)?,
                Format::Json => json::document(console, &Extraction::from(&extraction))?,
            }
            Ok(())
        },
    )
}
