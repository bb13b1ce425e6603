//! `ls`: the entries of a directory or a tree.

use std::path::PathBuf;

use clap::ValueEnum;

use crate::cli::options::{Deleted, Formats};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::Caveat;
use crate::query::ls::{Item, Listing, Pass, Row};
use crate::render::console::Console;
use crate::render::listing::{
    BodyfileForm, CsvForm, Form, JsonForm, PathsForm, TableForm, TreeForm,
};
use crate::report::entry::EntryInfo;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Attr is the kind (d directory, v volume label), then r read-only, h hidden,
s system and a archive.

Examples:
  fatinspect ls disk.img /MP3S
  fatinspect ls disk.img --tree
  fatinspect ls disk.img -R --deleted
  fatinspect ls disk.img -R --format csv";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::streamed::<EntryInfo>("ls")];

/// List a directory, hidden and system entries included
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// The disk image or device; - for standard input
    image: PathBuf,

    /// A directory or file
    #[arg(default_value = "/")]
    place: String,

    /// List every directory below too
    #[arg(short = 'R', long)]
    recursive: bool,

    /// Draw everything below as a tree
    #[arg(long)]
    tree: bool,

    #[command(flatten)]
    deleted: Deleted,

    /// How to print the entries [default: table]
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    #[default]
    #[value(alias = "text")]
    Table,
    Json,
    Csv,
    Paths,
    Bodyfile,
}

impl Formats for Format {
    const JSON: Self = Self::Json;
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.format)?;
    let place = Place::parse(&args.place, Bare::Name)?;

    session.inspect(&args.image, Effort::Margin, |session, inspection| {
        let listing = session.accept(inspection.list(&place, args.deleted.prefer()))?;
        let mut form = begin_form(&mut session.console, &listing, format, args)?;

        let pass = Pass {
            recursive: args.recursive || args.tree,
            marks_last: form.needs_last(),
        };
        let totals = listing.visit(pass, |item| match item {
            Item::Row(row) => show_row(session, &mut *form, &row),
            Item::Caveat(caveat) => session.tell(&caveat),
        })?;
        Ok(form.end(&mut session.console, totals)?)
    })
}

fn begin_form(
    console: &mut Console,
    listing: &Listing,
    format: Format,
    args: &Args,
) -> Result<Box<dyn Form>> {
    Ok(match format {
        Format::Table if args.tree => Box::new(TreeForm::begin(console, listing.node().shown())?),
        Format::Table => Box::new(TableForm::begin(console, listing, args.recursive)?),
        Format::Json => Box::new(JsonForm::begin(console)),
        Format::Csv => Box::new(CsvForm::begin(console)?),
        Format::Paths => Box::new(PathsForm),
        Format::Bodyfile => Box::new(BodyfileForm::in_local_zone()),
    })
}

#[inline]
fn show_row(session: &mut Session, form: &mut dyn Form, row: &Row) -> Result {
    form.row(&mut session.console, row)?;

    // An odd entry is never hidden, whatever the form.
    let findings = &row.entry.findings;
    if !findings.is_empty() && !form.shows_findings(row) {
        for finding in findings {
            session.tell(&Caveat::Oddity(finding.clone().of_path(row.path)))?;
        }
    }
    Ok(())
}
