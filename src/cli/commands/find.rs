//! `find`: the entries of a tree that have some name, type, size or time.

use std::path::PathBuf;

use anyhow::anyhow;
use clap::ValueEnum;
use jiff::civil::DateTime;

use crate::base::typed_date::parse_date;
use crate::base::words::parse_size;
use crate::cli::listing::{self, Format};
use crate::cli::options::Deleted;
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::Caveat;
use crate::query::ls::{Filter, View};
use crate::render::listing::PathsForm;
use crate::report::entry::ListedEntry;
use crate::report::schema::NamedSchema;
use crate::volume::Kind;

const HELP: &str = "\
An entry must meet every condition. The status is 1 if none does.
A date is 2024-05-01 or 2024/5/1, with a time such as 14:30 or without. It is
compared with the time of modification as the disk stores it.

Examples:
  fatinspect find disk.img --name '*.mp3'
  fatinspect find disk.img /MP3S --type f --min-size 20KiB --format table
  fatinspect find fat16.img --deleted --newer 2024-05-01";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::streamed::<ListedEntry>("find")];

/// Find files and directories by name, type, size or time
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// The disk image or device; - for standard input
    image: PathBuf,

    /// The directory to look in, and in all below it
    #[arg(default_value = "/")]
    place: String,

    /// A name or a pattern, in any letter case; repeat it for any of several
    #[arg(long, alias = "iname", value_name = "GLOB")]
    name: Vec<String>,

    /// Only files, or only directories
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<Type>,

    /// Files of at least this size, such as 4096 or 2MiB
    #[arg(long, value_name = "BYTES", value_parser = parse_size)]
    min_size: Option<u64>,

    /// Files of at most this size
    #[arg(long, value_name = "BYTES", value_parser = parse_size)]
    max_size: Option<u64>,

    /// Modified at this time or later
    #[arg(long, value_name = "DATE", value_parser = parse_date)]
    newer: Option<DateTime>,

    /// Modified before this time
    #[arg(long, value_name = "DATE", value_parser = parse_date)]
    older: Option<DateTime>,

    #[command(flatten)]
    deleted: Deleted,

    /// End each path with a NUL, for xargs -0
    #[arg(short = '0', long, conflicts_with = "format")]
    print0: bool,

    /// How to print the entries [default: paths]
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Type {
    #[value(alias = "file")]
    F,
    #[value(alias = "dir", alias = "directory")]
    D,
}

impl Args {
    fn filter(&self) -> anyhow::Result<Filter> {
        if let Some(name) = self.name.iter().find(|name| name.contains('/')) {
            return Err(anyhow!(
                "--name takes one name, and {name} has a slash; give the directory after the image"
            ));
        }
        Ok(Filter {
            names: self.name.clone(),
            kind: self.kind.map(|kind| match kind {
                Type::F => Kind::File,
                Type::D => Kind::Dir,
            }),
            min_size: self.min_size,
            max_size: self.max_size,
            since: self.newer,
            before: self.older,
        })
    }
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = match args.format {
        None if !session.options.json => Format::Paths,
        given => session.options.format(given)?,
    };
    let view = View {
        filter: Some(args.filter()?),
        ..View::default()
    };
    let places = vec![Place::parse(&args.place, Bare::Name)?];

    session.inspect(&args.image, Effort::Margin, |session, inspection| {
        let parts = listing::parts(session, inspection, places, args.deleted.prefer(), true)?;
        let Some(listing) = inspection.listing(parts) else {
            return Ok(());
        };

        let form = match format {
            Format::Paths if args.print0 => Box::new(PathsForm::Terminated),
            _ => format.begin(&mut session.console, &listing, true, &view)?,
        };
        let totals = listing::show(session, &listing, form, true, &view)?;
        if totals.files + totals.directories + totals.deleted == 0 {
            session.tell(&Caveat::Refuted)?;
        }
        Ok(())
    })
}
