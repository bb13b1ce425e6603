//! `cat`: files' bytes, on standard output.

use std::path::PathBuf;

use anyhow::anyhow;

use crate::cli::options::Deleted;
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::Placed;
use crate::render::console::Console;
use crate::report::schema::NamedSchema;
use crate::volume::FileReader;

const HELP: &str = "\
Examples:
  fatinspect cat disk.img /MP3S/playlist.m3u
  fatinspect cat disk.img entry:0x9960E0
  fatinspect cat disk.img --deleted /README.TXT";

pub const SCHEMAS: &[NamedSchema] = &[];

/// Write the bytes of files to standard output
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// The disk image or device; - for standard input
    image: PathBuf,

    /// A path, a pattern such as '/*.txt', entry:BYTE or cluster:N
    #[arg(required = true, value_name = "PLACE")]
    places: Vec<String>,

    #[command(flatten)]
    deleted: Deleted,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    if session.options.json {
        let why = "cat writes a file's bytes and has no JSON form";
        return Err(anyhow!("{why}; `stat --json` describes the file").into());
    }
    let places = Place::parse_all(&args.places, Bare::Name)?;

    session.inspect(&args.image, Effort::Covering, |session, inspection| {
        let mut places = session.matching(inspection, places, args.deleted.prefer())?;
        // A pattern is after files. If it matches none, the directory gives the error.
        if !places.iter().all(Placed::is_matched_directory) {
            places.retain(|placed| !placed.is_matched_directory());
        }

        for placed in places {
            let answer = inspection.open_file(&placed, args.deleted.prefer());
            if let Some(mut file) = session.accept_if_there(answer)? {
                pour(&mut file.reader, &mut session.console)?;
                session.accept(file.close())?;
                session.settle()?;
            }
        }
        Ok(())
    })
}

/// The kernel copies as much as it will, and the rest is read and written.
fn pour(reader: &mut FileReader, console: &mut Console) -> Result {
    if let Some(output) = console.bulk_file()? {
        while reader.send_to(output) > 0 {}
    }
    while let Some(piece) = reader.next_piece() {
        console.bytes(piece)?;
    }
    Ok(())
}
