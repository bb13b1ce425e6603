//! `map`: a picture of the layout and of the clusters in use.

use std::path::{Path, PathBuf};

use anyhow::anyhow;

use crate::cli::options::{Deleted, Format, Subject};
use crate::cli::session::{Result, Session};
use crate::export;
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::Inspection;
use crate::query::map::Highlight;
use crate::render::map::svg;
use crate::render::{self, json};
use crate::report::map::Map;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
A cell shows the rarest state among its clusters.

Examples:
  fatinspect map fat16.img
  fatinspect map fat12.img /DIR/fragmented.bin --svg map.svg";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Map>("map")];

/// Draw the layout, usage and fragmentation
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// A file or directory to highlight
    path: Option<String>,

    #[command(flatten)]
    deleted: Deleted,

    /// Draw it into this file too
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

/// How many cells a volume has in JSON, which has no width to go by.
const JSON_CELLS: u32 = 1024;

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let place = args
        .path
        .as_ref()
        .map(|path| Place::parse(path, Bare::Name))
        .transpose()?;

    session.inspect(
        &args.subject.image,
        Effort::Covering,
        |session, inspection| {
            let highlight = match &place {
                Some(place) => {
                    Some(session.accept(inspection.highlight(place, args.deleted.prefer()))?)
                }
                None => None,
            };
            if let Some(file) = &args.svg {
                save_svg(session, inspection, highlight.as_ref(), file)?;
            }

            let cells = match format {
                Format::Text => render::map::room(&session.console),
                Format::Json => JSON_CELLS,
            };
            let picture = session.accept(inspection.map(cells, highlight.as_ref()))?;

            let console = &mut session.console;
            match format {
                Format::Text => render::map::show(console, &picture)?,
                Format::Json => json::document(console, &Map::from(&picture))?,
            }
            Ok(())
        },
    )
}

fn save_svg(
    session: &mut Session,
    inspection: &Inspection,
    highlight: Option<&Highlight>,
    file: &Path,
) -> Result {
    if file == Path::new("-") {
        return Err(anyhow!("--svg needs a file, since standard output takes the text").into());
    }

    let disk = inspection.disk();
    let picture = session.accept(inspection.map(svg::ROOM, highlight))?;
    let drawing = svg::draw(&disk.name, &picture);
    Ok(export::save(&disk.image, file, drawing.as_bytes())?)
}
