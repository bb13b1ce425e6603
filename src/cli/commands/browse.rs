//! `browse`: the disk on a screen, where a key follows each pointer.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::ensure;

use crate::cli::options::Purpose;
use crate::cli::session::{Result, Session};
use crate::disk::Disk;
use crate::image::Opening;
use crate::locate::place::{Bare, Place};
use crate::query::Inspection;
use crate::render::progress;
use crate::report::schema::NamedSchema;
use crate::tui::{self, Setup};

const HELP: &str = "\
It needs a terminal. Enter follows the pointer under the cursor and Backspace
returns; g goes to a place, / searches, ? shows every key and q quits.

Examples:
  fatinspect browse disk.img
  fatinspect browse disk.img /MP3S/ABOUT.TXT
  fatinspect browse gpt.img gpt";

pub const SCHEMAS: &[NamedSchema] = &[];

/// Move about the tree, the bytes and their fields on one screen
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// The disk image or device; - for standard input
    image: PathBuf,

    /// An LBA, a path, a structure or another place to start at [default: the root]
    place: Option<String>,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let options = session.options;
    options.refuse_json()?;
    let place = args.place.as_ref();
    let place = place.map(|text| Place::parse(text, Bare::Position));
    let place = place.transpose()?;
    require_terminal(&args.image)?;

    // What keeps it from starting is said as by any command, before the screen is taken.
    let opening = Opening {
        meter: tui::unpacking_meter,
        ..options.opening()
    };
    let disk = Disk::open(&args.image, &opening, options.selection(Purpose::Volumes)?)?;
    let inspection = Inspection::new(disk);
    let watched = inspection.watched(progress::watch());
    let start = match &place {
        Some(place) => watched.arrival(place, None),
        None => watched.first_arrival(),
    };

    let mut caveats = Vec::new();
    inspection
        .table_limit()
        .open(|caveat| caveats.push(caveat))?;
    let start = start.open(|caveat| caveats.push(caveat))?;
    let setup = Setup {
        invocation: options.invocation(&args.image)?,
        start,
        caveats,
        verifies: !options.no_verify,
    };
    Ok(tui::run(&inspection, setup, options.coloring())?)
}

/// Where the image takes standard input, the keys come from the terminal itself.
fn require_terminal(image: &Path) -> anyhow::Result<()> {
    let has_keys = io::stdin().is_terminal() || image.as_os_str() == "-";
    ensure!(
        has_keys && io::stdout().is_terminal(),
        "browse needs a terminal; `ls`, `hexdump` and `explain` print the same to a pipe or a file"
    );
    Ok(())
}
