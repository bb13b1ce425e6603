//! `info`: what is on a disk.

use crate::cli::options::{Format, Subject};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::render::{self, json};
use crate::report::info::Info;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Examples:
  fatinspect info disk.img
  fatinspect info disk.img -p 1 --json";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Info>("info")];

/// What is on this disk: partitions, boot sectors, layout and usage
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    pub subject: Subject,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;

    session.inspect(
        &args.subject.image,
        Effort::Covering,
        |session, inspection| {
            let overview = session.accept(inspection.info())?;

            let console = &mut session.console;
            match format {
                Format::Text => render::info::show(console, &overview)?,
                Format::Json => json::document(console, &Info::from(&overview))?,
            }
            Ok(())
        },
    )
}
