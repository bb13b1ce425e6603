//! `hexdump`: bytes, with each field named and decoded.

use clap::ValueEnum;

use crate::base::words::parse_size;
use crate::cli::options::{Deleted, Format, Purpose, Subject};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::locate::place::{Bare, Place};
use crate::query::hexdump::{Dump, Request};
use crate::render::hex::{self, Folding, RowWidth};
use crate::render::json::Stream;
use crate::report::field::FieldInfo;
use crate::report::hexdump::{DumpEnd, fields_of};
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Examples:
  fatinspect hexdump disk.img
  fatinspect hexdump disk.img boot
  fatinspect hexdump disk.img 0x205F
  fatinspect hexdump disk.img /MP3S --brief
  fatinspect hexdump disk.img /THISIS~1 -n 1KiB";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::streamed::<FieldInfo>("hexdump")];

/// Show bytes with each field named and decoded
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// An LBA, a path, a structure or another place [default: the first sector]
    place: Option<String>,

    #[command(flatten)]
    deleted: Deleted,

    /// How many bytes to show [default: a whole file, directory or cluster; else one sector]
    #[arg(short = 'n', long, value_name = "BYTES", value_parser = parse_size)]
    length: Option<u64>,

    /// Only the bytes, with no annotation
    #[arg(long)]
    plain: bool,

    /// One line for each slot of a directory, and elsewhere no labels
    #[arg(short, long, conflicts_with = "plain")]
    brief: bool,

    /// Do not fold rows that repeat one byte
    #[arg(short, long)]
    all: bool,

    /// Bytes in a row [default: 32, or 16 in a narrow terminal]
    #[arg(long, value_name = "BYTES")]
    width: Option<Width>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Width {
    #[value(name = "16")]
    Narrow,
    #[value(name = "32")]
    Wide,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let place = args
        .place
        .as_ref()
        .map(|place| Place::parse(place, Bare::Position))
        .transpose()?;
    let request = Request {
        place: place.as_ref(),
        length: args.length,
        plain: args.plain,
        prefer: args.deleted.prefer(),
    };

    let inspection = session.open(&args.subject.image, Purpose::Bytes)?;
    session.work_on(&inspection, Effort::Margin, |session, inspection| {
        let dump = session.accept(inspection.dump(request))?;
        match format {
            Format::Text => text(session, dump, args),
            Format::Json => json(session, dump),
        }
    })
}

fn text(session: &mut Session, mut dump: Dump, args: &Args) -> Result {
    let width = args.width.map(|width| match width {
        Width::Narrow => RowWidth::Narrow,
        Width::Wide => RowWidth::Wide,
    });
    let folding = if args.all {
        Folding::Never
    } else {
        Folding::Repeats
    };
    let mut view = hex::Dump::new(&session.console, dump.highest, width, folding);
    if args.brief {
        view = view.brief();
    }

    while let Some(piece) = dump.next_piece()? {
        view.section(&mut session.console, &piece.section)?;
    }

    session.accept(dump.close())?;
    Ok(view.finish(&mut session.console)?)
}

fn json(session: &mut Session, mut dump: Dump) -> Result {
    let mut stream = Stream::begin::<FieldInfo>(&mut session.console);
    while let Some(piece) = dump.next_piece()? {
        for field in fields_of(&piece) {
            stream.item(&mut session.console, &field)?;
        }
    }

    let totals = session.accept(dump.close())?;
    Ok(stream.end(&mut session.console, &DumpEnd::from(totals))?)
}
