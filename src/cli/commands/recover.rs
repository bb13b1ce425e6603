//! `recover`: every file that mounting the image would not give back whole.

use std::path::{Path, PathBuf};

use anyhow::anyhow;

use crate::advice;
use crate::cli::options::{Format, Subject};
use crate::cli::session::{Result, Session};
use crate::export::{self, Policy, REPORT, Saved};
use crate::image::Effort;
use crate::query::{Inspection, Weight};
use crate::render::{self, json};
use crate::report::recover::{Recovered, RecoveredFile};
use crate::report::schema::NamedSchema;
use crate::salvage::{Find, Salvage};

const HELP: &str = "\
It weighs deleted entries, lost chains and the content of free space together,
so it works after a deletion, a format, a power cut or a lost boot sector.

DIR gets whole/ for the files that it vouches for, doubtful/ for guesses and
parts, and report.html with the evidence. Keep DIR off the card being read.
The status is 0 if something was found and nothing is doubtful.

Examples:
  fatinspect recover fat16.img -o found
  fatinspect recover fat16.img --dry-run --type jpg,txt";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Recovered>("recover")];

/// Get back deleted and lost files, and say which are sure
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// The folder to write them into; it is made if need be
    #[arg(short, long, value_name = "DIR", required_unless_present = "dry_run")]
    output: Option<PathBuf>,

    /// List what would be written, and write nothing
    #[arg(short = 'n', long)]
    dry_run: bool,

    /// Only files with these extensions, by name or by content
    #[arg(short = 't', long = "type", value_name = "EXT", value_delimiter = ',')]
    types: Vec<String>,

    /// Write into a folder that was used before, and replace files that exist
    #[arg(short, long)]
    force: bool,
}

impl Args {
    fn wants(&self, find: &Find) -> bool {
        let is_of = |wanted: &String| find.is_of_type(wanted.trim().trim_start_matches(['*', '.']));
        self.types.is_empty() || self.types.iter().any(is_of)
    }
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let into = args.output.as_deref().filter(|_| !args.dry_run);
    if into == Some(Path::new("-")) {
        return Err(anyhow!("recover writes a folder and no stream; give -o a folder").into());
    }

    session.inspect(
        &args.subject.image,
        Effort::Covering,
        |session, inspection| {
            let policy = Policy {
                force: args.force,
                image: &inspection.disk().image,
            };
            if let Some(folder) = into
                && let Some(why) = export::objection_to(folder, policy)
            {
                return Err(anyhow!(advice::salvage::unfit(folder, &why)).into());
            }
            if !session.options.no_verify {
                session.accept(inspection.require_intact())?;
            }

            let Salvage {
                mut finds, gone, ..
            } = session.accept(inspection.recover())?;
            let found = finds.len();
            finds.retain(|find| args.wants(find));
            let unwanted = (found - finds.len()) as u64;
            let savings = export::save_finds(finds, into, policy, inspection.watch())?;
            let files = &savings.saved;

            let mut failures = savings.failures;
            if let Some(folder) = into.filter(|_| !files.is_empty()) {
                let page = render::recover::page::page(&inspection.disk().name, files);
                failures.extend(
                    export::save_report(folder, &page, policy)
                        .err()
                        .map(|error| (folder.join(REPORT), error)),
                );
            }

            // The status must stand even if the reader of the output goes away.
            for (path, error) in &failures {
                session.say(Weight::Failure, &advice::notice::not_written(path, error))?;
            }
            let is_all_unwritten = files.is_empty() && !failures.is_empty();
            if !is_all_unwritten {
                let kept = files.iter().map(|saved| &saved.find);
                session.accept(Inspection::judge_recovered(kept, gone, unwanted))?;
            }
            show(session, format, files, gone, into)
        },
    )
}

fn show(
    session: &mut Session,
    format: Format,
    files: &[Saved],
    overwritten: u64,
    into: Option<&Path>,
) -> Result {
    let console = &mut session.console;
    match (format, into) {
        (Format::Json, _) => {
            let files = files.iter().map(RecoveredFile::from).collect();
            json::document(console, &Recovered { files, overwritten })?;
        }
        (Format::Text, _) if files.is_empty() => {}
        (Format::Text, Some(folder)) => render::recover::show(console, files, folder)?,
        (Format::Text, None) => render::recover::show_plan(console, files)?,
    }
    Ok(())
}
