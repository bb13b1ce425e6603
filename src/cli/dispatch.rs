//! Resolves the arguments into each command's options, and runs it.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::args::{
    CheckArgs, CheckFormat, Cli, Command, Deleted, FatType, Format, ListFormat, Shared, Subject,
};
use crate::analysis::expect::Expectations;
use crate::analysis::profile;
use crate::analysis::recovery::Prefer;
use crate::base::units::Offset;
use crate::commands::ls::Shape;
use crate::commands::{
    cat, chain, check, diff, explain, extract, hexdump, info, ls, map, scan, stat, whatis,
};
use crate::disk::{Disk, Selection};
use crate::render::console::Console;
use crate::volume::{FsType, Reading};

impl Deleted {
    fn prefer(&self) -> Prefer {
        if self.deleted { Prefer::Deleted } else { Prefer::LiveOnly }
    }
}

impl Shared {
    fn open(&self, image: &Path) -> Result<Disk> {
        ensure!(
            self.partition.is_none() || self.offset.is_none(),
            "-p and --offset both pick a volume; give one of them"
        );
        let fs_type = self.fat_type.map(|width| match width {
            FatType::Fat12 => FsType::Fat12,
            FatType::Fat16 => FsType::Fat16,
            FatType::Fat32 => FsType::Fat32,
        });
        let reading = Reading { codepage: self.codepage, fs_type };
        Disk::open(
            image,
            Selection { partition: self.partition, offset: self.offset.map(Offset), fat: self.fat, reading },
        )
    }

    /// The format that `--format` and `--json` ask for between them.
    fn format<F: Copy + PartialEq>(&self, given: Option<F>, default: F, json: F) -> Result<F> {
        match given {
            Some(format) if self.json && format != json => {
                bail!("--json and --format ask for different formats; give one of them")
            }
            _ if self.json => Ok(json),
            _ => Ok(given.unwrap_or(default)),
        }
    }

    /// The disk, and whether JSON is wanted.
    fn subject(&self, subject: &Subject) -> Result<(Disk, bool)> {
        let json = self.format(subject.format, Format::Text, Format::Json)? == Format::Json;
        Ok((self.open(&subject.image)?, json))
    }
}

pub fn run(console: &mut Console, Cli { command, shared }: &Cli) -> Result<()> {
    match command {
        Command::Info(subject) => {
            let (disk, json) = shared.subject(subject)?;
            info::run(console, &disk, json)
        }
        Command::Ls { image, place, recursive, tree, deleted, format } => {
            let shape = match shared.format(*format, ListFormat::Table, ListFormat::Json)? {
                ListFormat::Table if *tree => Shape::Tree,
                ListFormat::Table => Shape::Table,
                ListFormat::Json => Shape::Json,
                ListFormat::Csv => Shape::Csv,
                ListFormat::Paths => Shape::Paths,
                ListFormat::Bodyfile => Shape::Bodyfile,
            };
            ls::run(
                console,
                &shared.open(image)?,
                &ls::Options { place, recursive: *recursive || *tree, prefer: deleted.prefer(), shape },
            )
        }
        Command::Cat { image, places, deleted } => {
            ensure!(
                !shared.json,
                "cat writes a file's bytes and has no JSON form; `stat --json` describes the file"
            );
            cat::run(console, &shared.open(image)?, places, deleted.prefer())
        }
        Command::Chain { subject, place, deleted, all } => {
            let (disk, json) = shared.subject(subject)?;
            chain::run(console, &disk, &chain::Options { place, all: *all, prefer: deleted.prefer(), json })
        }
        Command::Hexdump { subject, place, length, plain, all, width } => {
            let ((disk, json), place, row_bytes) =
                (shared.subject(subject)?, place.as_deref(), width.map(|width| width as u64));
            hexdump::run(
                console,
                &disk,
                &hexdump::Options { place, length: *length, plain: *plain, all: *all, row_bytes, json },
            )
        }
        Command::Stat { subject, place, deleted } => {
            let (disk, json) = shared.subject(subject)?;
            stat::run(console, &disk, place, deleted.prefer(), json)
        }
        Command::Explain { subject, path } => {
            let (disk, json) = shared.subject(subject)?;
            explain::run(console, &disk, path, json)
        }
        Command::Extract { subject, places, output, deleted, force } => {
            let (disk, json) = shared.subject(subject)?;
            extract::run(
                console,
                &disk,
                &extract::Options { places, into: output, deleted: deleted.deleted, force: *force, json },
            )
        }
        Command::Whatis { subject, place } => {
            let (disk, json) = shared.subject(subject)?;
            whatis::run(console, &disk, place, json)
        }
        Command::Map { subject, path, svg } => {
            let (disk, json) = shared.subject(subject)?;
            map::run(console, &disk, &map::Options { place: path.as_deref(), svg: svg.as_deref(), json })
        }
        Command::Scan(subject) => {
            let (disk, json) = shared.subject(subject)?;
            scan::run(console, &disk, json)
        }
        Command::Check(args) => run_check(console, shared, args),
        Command::Diff { subject, other, content, all } => {
            let (disk, json) = shared.subject(subject)?;
            let options = diff::Options { content_only: *content, all: *all, json };
            if other.is_dir() {
                return diff::run(console, &disk, diff::Other::Directory(other), &options);
            }
            diff::run(console, &disk, diff::Other::Disk(&shared.open(other)?), &options)
        }
    }
}

fn run_check(console: &mut Console, shared: &Shared, args: &CheckArgs) -> Result<()> {
    let shape = match shared.format(args.format, CheckFormat::Text, CheckFormat::Json)? {
        CheckFormat::Text => check::Shape::Text,
        CheckFormat::Json => check::Shape::Json,
        CheckFormat::Junit => check::Shape::Junit,
        CheckFormat::Github => check::Shape::Github,
    };
    let Some(image) = args.image.as_ref().filter(|_| !args.list) else {
        return check::list(console, shape == check::Shape::Json);
    };
    let profiles: Vec<_> =
        profile::ALL.iter().filter(|profile| args.profile.iter().any(|name| name == profile.name)).collect();
    let expected = args.expect.as_deref().map(Expectations::read).transpose()?;
    let options = check::Options {
        strict: args.strict,
        all: args.all,
        allow: &args.allow,
        profiles: &profiles,
        expected,
        shape,
    };
    check::run(console, &shared.open(image)?, &options)
}
