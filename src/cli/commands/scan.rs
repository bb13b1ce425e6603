//! `scan`: what no table or parent lists.

use crate::cli::options::{Format, Subject};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::render::{self, json};
use crate::report::scan::Scan;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Examples:
  fatinspect scan disk.img";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Scan>("scan")];

/// Find volumes that no table lists and directories that no parent lists
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;

    session.inspect(
        &args.subject.image,
        Effort::Covering,
        |session, inspection| {
            let finds = session.accept(inspection.scan())?;
            let report = Scan::new(finds, &session.options.invocation(&args.subject.image)?);

            let console = &mut session.console;
            match format {
                Format::Text => render::scan::show(console, &report)?,
                Format::Json => json::document(console, &report)?,
            }
            Ok(())
        },
    )
}
