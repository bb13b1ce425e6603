//! `explain`: the worked example for one file.

use crate::advice;
use crate::cli::options::{Format, Subject};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::explain::Lesson;
use crate::render::{self, json};
use crate::report::explain::Explanation;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Examples:
  fatinspect explain disk.img /THISIS~1";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Explanation>("explain")];

/// Work out, step by step, the way from sector 0 to the end of a file
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// The file or directory to follow
    path: String,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let place = Place::parse(&args.path, Bare::Name)?;

    session.inspect(
        &args.subject.image,
        Effort::Margin,
        |session, inspection| {
            let Lesson { path, steps, fault } = session.accept(inspection.explain(&place))?;
            let steps = advice::finding::lesson_steps(steps, fault.as_ref());

            let console = &mut session.console;
            match format {
                Format::Text => render::lesson::show(console, &path, &steps)?,
                Format::Json => {
                    json::document(console, &Explanation::new(&path, &steps, fault.as_slice()))?
                }
            }
            Ok(())
        },
    )
}
