//! `extract`: copies of files and directories, in a folder of the host.

use std::path::PathBuf;

use anyhow::{anyhow, ensure};

use crate::advice;
use crate::cli::options::{Deleted, Format, Subject};
use crate::cli::session::{Result, Session};
use crate::export::{self, Policy, Unfit};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::Placed;
use crate::render::{self, OutputError, json};
use crate::report::extract::Extraction;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Each PATH lands in DIR under its own name, as with cp -r. A file that is not
sure to be whole ends in .partial, .uncertain or .overwritten.
With -o -, paths in the tar stream start from the root of the volume.

Examples:
  fatinspect extract disk.img /MP3S -o music
  fatinspect extract disk.img '/**/*.mp3' -o songs
  fatinspect extract disk.img --deleted -o everything";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Extraction>("extract")];

/// Copy files and directories out
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// Files, directories or patterns [default: everything]
    #[arg(value_name = "PATH")]
    places: Vec<String>,

    /// The folder to copy them into, made if need be; - for a tar stream on standard output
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
    let is_archive = args.output.as_os_str() == "-";
    if is_archive {
        require_room_for_archive(session, format)?;
    }

    let mut places = Place::parse_all(&args.places, Bare::Name)?;
    if places.is_empty() {
        places.push(Place::Path("/".to_owned()));
    }

    session.inspect(
        &args.subject.image,
        Effort::Covering,
        |session, inspection| {
            let mut sources = Vec::new();
            let mut places = session.matching(inspection, places, args.deleted.prefer())?;
            Placed::keep_topmost(&mut places);
            for placed in places {
                let answer = inspection.source(&placed, args.deleted.prefer());
                sources.extend(session.accept_if_there(answer)?);
            }
            if !session.options.no_verify {
                session.accept(inspection.require_intact())?;
            }

            if is_archive {
                let extraction = export::archive(inspection, &sources, &mut session.console);
                return session.tell_extraction(&extraction.map_err(OutputError::from)?);
            }

            let policy = Policy {
                force: args.force,
                image: &inspection.disk().image,
            };
            if let Some(Unfit::OnTheImage) = export::objection_to(&args.output, policy) {
                let why = advice::salvage::unfit(&args.output, &Unfit::OnTheImage);
                return Err(anyhow!(why).into());
            }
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

fn require_room_for_archive(session: &Session, format: Format) -> anyhow::Result<()> {
    ensure!(
        format == Format::Text,
        "-o - fills standard output with a tar stream, so there can be no JSON"
    );
    ensure!(
        !session.console.is_terminal,
        "a tar stream is not for a terminal; send it to a file or a pipe, as in `-o - | tar -t`"
    );
    Ok(())
}
