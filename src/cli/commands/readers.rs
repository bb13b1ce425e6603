//! `readers`: which drivers mount the disk and read its files.

use std::path::PathBuf;

use crate::check::profile::reader::Build;
use crate::cli::options::{Format, Subject};
use crate::cli::session::{Result, Session};
use crate::image::Effort;
use crate::render::{self, json};
use crate::report::readers::Readers;
use crate::report::schema::NamedSchema;

const HELP: &str = "\
A reader reads the disk, refuses it, or mounts it and misreads some files.
The status is 1 unless all six read it. To ask only some, use check --profile.

Examples:
  fatinspect readers small-fat32.img
  fatinspect readers exfat.img --ffconf ffconf.h
  fatinspect readers gpt.img -p 1 --json";

pub const SCHEMAS: &[NamedSchema] = &[NamedSchema::whole::<Readers>("readers")];

/// Will FatFs, Linux, U-Boot, GRUB, Windows and EDK2 read it
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,

    /// Judge FatFs by your ffconf.h; repeat it to give the headers that it needs first
    #[arg(long, value_name = "FILE")]
    ffconf: Vec<PathBuf>,
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.subject.format)?;
    let fatfs = Build::read(&args.ffconf)?;

    session.inspect(
        &args.subject.image,
        Effort::Covering,
        |session, inspection| {
            let answer = session.accept(inspection.readers(&fatfs))?;
            let report = Readers::from(&answer);

            let console = &mut session.console;
            match format {
                Format::Text => render::readers::show(console, &report)?,
                Format::Json => json::document(console, &report)?,
            }
            Ok(())
        },
    )
}
