//! `diff`: why two images differ, or an image and a directory.

use std::path::{Path, PathBuf};

use anyhow::anyhow;

use crate::cli::options::{Format, Purpose, Subject};
use crate::cli::session::{Result, Session};
use crate::query::diff::Other;
use crate::render::diff::Detail;
use crate::render::{self, json};
use crate::report::diff::Diff;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
The status is 0 only if the two are the same: byte for byte, or with --content
in their files' names and bytes.

Examples:
  fatinspect diff fat12.img fat32.img
  fatinspect diff fat12.img fat32.img --content";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Diff>("diff")];

/// Say why two images differ, or an image and a directory
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// Another image, or the directory that the image was built from
    other: PathBuf,

    /// Compare only the names and bytes of files
    #[arg(long)]
    content: bool,

    /// List every difference, not just the first of each kind
    #[arg(short, long)]
    all: bool,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let standard_input = Path::new("-");
    if args.subject.image == standard_input && args.other == standard_input {
        return Err(anyhow!("only one of the two can be standard input").into());
    }
    let format = session.options.format(args.subject.format)?;

    let first = session.open(&args.subject.image, Purpose::Comparison)?;
    let answer = if args.other.is_dir() {
        first.diff(Other::Directory(&args.other))
    } else {
        let second = session.open(&args.other, Purpose::Comparison)?;
        first.diff(Other::Disk {
            inspection: &second,
            content_only: args.content,
        })
    };
    let contrast = session.accept(answer)?;

    let report = Diff::from(&contrast);
    let detail = Detail {
        lists_all: args.all,
        names_partitions: contrast.several_volumes,
    };
    match format {
        Format::Text => render::diff::show(&mut session.console, &report, detail)?,
        Format::Json => json::document(&mut session.console, &report)?,
    }
    Ok(())
}
