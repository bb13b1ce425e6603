//! `whatis`: what a byte, sector or cluster is part of.

use crate::cli::options::{Deleted, Format, Subject};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::render::{self, json};
use crate::report::schema::NamedSchema;
use crate::report::whatis::Whatis;

const HELP: &str = "\
Examples:
  fatinspect whatis disk.img 0x2004DCF
  fatinspect whatis disk.img byte:0x7E0D
  fatinspect whatis disk.img cluster:0x5F09D";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Whatis>("whatis")];

/// Say what owns a byte, sector or cluster
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// An LBA, byte:N, cluster:N or another place
    place: String,

    #[command(flatten)]
    deleted: Deleted,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let place = Place::parse(&args.place, Bare::Position)?;

    session.inspect(
        &args.subject.image,
        Effort::Margin,
        |session, inspection| {
            let identification =
                session.accept(inspection.whatis(&place, args.deleted.prefer()))?;
            let report = Whatis::from(identification);

            let console = &mut session.console;
            match format {
                Format::Text => render::whatis::show(console, &report)?,
                Format::Json => json::document(console, &report)?,
            }
            Ok(())
        },
    )
}
