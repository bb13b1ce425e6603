//! `grep`: where some text or bytes lie, and whose they are.

use std::collections::HashSet;
use std::ops::ControlFlow;

use crate::base::words::counted;
use crate::cli::options::{Format, Purpose, Subject};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::{Prefer, Weight};
use crate::render::grep::Form;
use crate::report::grep::Match;
use crate::report::schema::NamedSchema;
use crate::search::{Needle, Syntax, Term};

const HELP: &str = "\
It searches files across their fragments, deleted files, slack, free space and
the rest of the disk, as UTF-8 and as UTF-16. Each line starts with a place
that hexdump and whatis take. The status is 1 if nothing matches.

Examples:
  fatinspect grep disk.img -i 'sector zero'
  fatinspect grep disk.img '[0-9]+ - .*mp3' /MP3S
  fatinspect grep fat16.img --hex '55 AA' --json";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::streamed::<Match>("grep")];

/// Search files, deleted files, slack and free space for text or bytes
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// A regular expression; put -- before one that starts with a dash
    pattern: String,

    /// A file, a directory or another place to keep to [default: the whole disk]
    place: Option<String>,

    /// The pattern is plain text
    #[arg(short = 'F', long)]
    fixed_strings: bool,

    /// Match either letter case
    #[arg(short, long)]
    ignore_case: bool,

    /// The pattern is bytes in hex, with ?? for any byte
    #[arg(long, conflicts_with = "ignore_case")]
    hex: bool,

    /// Print only the path of each file, live or deleted, that has a match
    #[arg(short = 'l', long, conflicts_with = "count")]
    files_with_matches: bool,

    /// Print only the number of matches
    #[arg(short, long)]
    count: bool,

    /// Accepted for the sake of habit: it does all this anyway
    #[arg(short = 'a', short_aliases = ['r', 'R', 'E', 'b', 'e'])]
    #[arg(hide = true, action = clap::ArgAction::Count)]
    habit: u8,
}

impl Args {
    fn needle(&self) -> anyhow::Result<Needle> {
        let syntax = match (self.hex, self.fixed_strings) {
            (true, _) => Syntax::Hex,
            (false, true) => Syntax::Fixed,
            (false, false) => Syntax::Regex,
        };
        let term =
            Term::new(&self.pattern, syntax, self.ignore_case).map_err(|error| match syntax {
                Syntax::Regex => anyhow::anyhow!("{error}; -F takes it as plain text"),
                Syntax::Fixed | Syntax::Hex => error,
            })?;
        Needle::any_of(&[term])
    }
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let needle = args.needle()?;
    let places = Place::parse_all(args.place.as_slice(), Bare::Position)?;

    let inspection = session.open(&args.subject.image, Purpose::Bytes)?;
    session.work_on(&inspection, Effort::Covering, |session, inspection| {
        let is_placed = !places.is_empty();
        let places = session.matching(inspection, places, Prefer::Deleted)?;
        if is_placed && places.is_empty() {
            return Ok(());
        }
        let scope = session.accept(inspection.haystack(&places))?;

        let mut form = match format {
            Format::Json => Form::json(&mut session.console),
            Format::Text if args.count => Form::Count,
            Format::Text if args.files_with_matches => Form::Paths(HashSet::new()),
            Format::Text => Form::Lines,
        };
        let mut shown = Ok(());
        let mut outside_files = 0u64;
        let answer = inspection.grep(&needle, &scope, |hit| {
            outside_files += u64::from(!hit.holder.is_file());
            shown = form.hit(&mut session.console, &hit);
            if shown.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        let tally = session.accept(answer)?;
        shown?;

        if matches!(form, Form::Paths(_)) && outside_files > 0 {
            let places = counted(outside_files, "place");
            session.say(
                Weight::Note,
                &format!("it also matches in {places} outside any file; run it without -l"),
            )?;
        }
        Ok(form.end(&mut session.console, tally)?)
    })
}
