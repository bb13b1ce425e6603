//! `ls`: the entries of directories or of a tree.

use std::path::PathBuf;

use anyhow::ensure;
use clap::{ArgAction, ValueEnum};

use crate::cli::listing::{self, Format};
use crate::cli::options::Deleted;
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::ls::{Algorithm, Listing, Order, View};
use crate::render::console::Console;
use crate::render::listing::{Form, PathsForm, TreeForm};
use crate::report::entry::ListedEntry;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Attr is the kind (d directory, v volume label), then r read-only, h hidden,
s system and a archive. Quote a pattern, so that the shell leaves it alone.

Examples:
  fatinspect ls disk.img /MP3S
  fatinspect ls disk.img '/**/*.mp3' --sort size
  fatinspect ls disk.img --tree
  fatinspect ls disk.img -R --deleted
  fatinspect ls disk.img -R --hash sha256 --format csv";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::streamed::<ListedEntry>("ls")];

/// List a directory, hidden and system entries included
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// The disk image or device; - for standard input
    image: PathBuf,

    /// Directories, files or patterns
    #[arg(default_value = "/", value_name = "PLACE")]
    places: Vec<String>,

    /// List every directory below too
    #[arg(short = 'R', long)]
    recursive: bool,

    /// Draw everything below as a tree
    #[arg(long, conflicts_with_all = ["sort", "reverse", "names_only"])]
    tree: bool,

    #[command(flatten)]
    deleted: Deleted,

    /// Sort all the entries: by name, the largest first, or the newest first [default: as on the disk]
    #[arg(long, value_name = "KEY")]
    sort: Option<Sort>,

    /// Reverse the order
    #[arg(short, long)]
    reverse: bool,

    /// Add the hash of each file
    #[arg(long, value_name = "ALGORITHM")]
    hash: Option<Hash>,

    /// Print names alone, one a line
    #[arg(short = '1', conflicts_with = "format")]
    names_only: bool,

    /// Accepted, like -a, and changes nothing: a listing is always long and complete
    #[arg(short = 'l', short_alias = 'a', action = ArgAction::Count)]
    long: u8,

    /// How to print the entries [default: table]
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Sort {
    Name,
    Size,
    Time,
}

#[derive(Clone, Copy, ValueEnum)]
enum Hash {
    Sha256,
    Sha1,
    Md5,
}

impl Args {
    fn view(&self, format: Format) -> anyhow::Result<View> {
        let hash = self.hash.map(|hash| match hash {
            Hash::Sha256 => Algorithm::Sha256,
            Hash::Sha1 => Algorithm::Sha1,
            Hash::Md5 => Algorithm::Md5,
        });
        let has_room = format != Format::Bodyfile || hash.is_none_or(|hash| hash == Algorithm::Md5);
        ensure!(has_room, "a body file has room only for --hash md5");

        let order = self.sort.map(|sort| match sort {
            Sort::Name => Order::Name,
            Sort::Size => Order::LargestFirst,
            Sort::Time => Order::NewestFirst,
        });
        Ok(View {
            filter: None,
            order,
            is_reversed: self.reverse,
            hash,
        })
    }

    fn form(
        &self,
        console: &mut Console,
        listing: &Listing,
        format: Format,
        view: &View,
    ) -> Result<Box<dyn Form>> {
        Ok(match format {
            Format::Table if self.tree => {
                Box::new(TreeForm::begin(console, listing.node().shown())?)
            }
            // A name alone would not say which directory it is in.
            Format::Table if self.names_only && self.recursive => Box::new(PathsForm::Paths),
            Format::Table if self.names_only => Box::new(PathsForm::Names),
            _ => format.begin(console, listing, self.recursive || self.tree, view)?,
        })
    }
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.format)?;
    let view = args.view(format)?;
    let places = Place::parse_all(&args.places, Bare::Name)?;
    let recursive = args.recursive || args.tree;
    let effort = if view.hash.is_some() {
        Effort::Covering
    } else {
        Effort::Margin
    };

    session.inspect(&args.image, effort, |session, inspection| {
        let parts = listing::parts(
            session,
            inspection,
            places,
            args.deleted.prefer(),
            recursive,
        )?;

        // Each place has a tree of its own. In any other form they share one listing.
        let groups = if args.tree && format == Format::Table {
            parts.into_iter().map(|part| vec![part]).collect()
        } else {
            vec![parts]
        };
        for listing in groups
            .into_iter()
            .filter_map(|parts| inspection.listing(parts))
        {
            let form = args.form(&mut session.console, &listing, format, &view)?;
            listing::show(session, &listing, form, recursive, &view)?;
        }
        Ok(())
    })
}
