//! Resolves the arguments into each command's options, and runs it.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::about;
use super::args::{
    CheckArgs, CheckFormat, Cli, Command, Deleted, FatType, Format, ListFormat, Shared, Subject,
};
use crate::base::Absent;
use crate::base::units::Offset;
use crate::check::expect::Expectations;
use crate::check::profile;
use crate::commands::{
    self, cat, chain, check, diff, explain, extract, hexdump, info, ls, map, scan, stat, whatis,
};
use crate::disk::Selection;
use crate::image::{Effort, Opening};
use crate::locate::Atlas as Disk;
use crate::query::target::Prefer;
use crate::render::console::Console;
use crate::render::progress::Progress;
use crate::volume::{FsType, Reading};

impl Deleted {
    fn prefer(&self) -> Prefer {
        if self.deleted {
            Prefer::Deleted
        } else {
            Prefer::LiveOnly
        }
    }
}

struct Invocation<'a> {
    console: &'a mut Console,
    shared: &'a Shared,
    /// Two disks share the options, and one may be a bare volume.
    compares: bool,
}

impl Invocation<'_> {
    fn open(&self, image: &Path) -> Result<Disk> {
        let shared = self.shared;
        ensure!(
            shared.partition.is_none() || shared.offset.is_none(),
            "-p and --offset both pick a volume; give one of them"
        );
        let fs_type = shared.fat_type.map(|width| match width {
            FatType::Fat12 => FsType::Fat12,
            FatType::Fat16 => FsType::Fat16,
            FatType::Fat32 => FsType::Fat32,
        });
        let meter = || -> Box<dyn Fn(u64)> {
            let progress = Progress::bytes("unpacking", None);
            Box::new(move |done| progress.set(done))
        };
        let opening = Opening {
            unpack_limit: shared.unpack_limit,
            member: shared.member.clone(),
            meter,
        };
        let reading = Reading {
            codepage: shared.codepage,
            fs_type,
        };
        crate::disk::Disk::open(
            image,
            &opening,
            Selection {
                partition: shared.partition,
                offset: shared.offset.map(Offset),
                or_bare: self.compares,
                fat: shared.fat,
                reading,
            },
        )
        .map(Disk::new)
    }

    /// The format that `--format` and `--json` ask for between them.
    fn format<F: Copy + PartialEq>(&self, given: Option<F>, default: F, json: F) -> Result<F> {
        match given {
            Some(format) if self.shared.json && format != json => {
                bail!("--json and --format ask for different formats; give one of them")
            }
            _ if self.shared.json => Ok(json),
            _ => Ok(given.unwrap_or(default)),
        }
    }

    fn wants_json(&self, subject: &Subject) -> Result<bool> {
        Ok(self.format(subject.format, Format::Text, Format::Json)? == Format::Json)
    }

    /// Runs a command, and then follows the wrapping's checksums as far as its answer calls for.
    fn on(
        &mut self,
        image: &Path,
        effort: Effort,
        command: impl FnOnce(&mut Console, &Disk) -> Result<()>,
    ) -> Result<()> {
        let disk = self.open(image)?;
        let outcome = command(self.console, &disk);
        if outcome.as_ref().is_ok() || outcome.as_ref().is_err_and(|error| error.is::<Absent>()) {
            commands::verify(
                self.console,
                &disk,
                if self.shared.no_verify {
                    Effort::Margin
                } else {
                    effort
                },
            )?;
        }
        outcome
    }

    /// The same for a command that answers in text or JSON.
    fn ask(
        &mut self,
        subject: &Subject,
        effort: Effort,
        command: impl FnOnce(&mut Console, &Disk, bool) -> Result<()>,
    ) -> Result<()> {
        let json = self.wants_json(subject)?;
        self.on(&subject.image, effort, |console, disk| {
            command(console, disk, json)
        })
    }

    fn check(&mut self, args: &CheckArgs) -> Result<()> {
        let shape = match self.format(args.format, CheckFormat::Text, CheckFormat::Json)? {
            CheckFormat::Text => check::Shape::Text,
            CheckFormat::Json => check::Shape::Json,
            CheckFormat::Junit => check::Shape::Junit,
            CheckFormat::Github => check::Shape::Github,
        };
        let Some(image) = args.image.as_ref().filter(|_| !args.list) else {
            return check::list(self.console, shape == check::Shape::Json);
        };
        let profiles: Vec<_> = profile::ALL
            .iter()
            .filter(|profile| args.profile.iter().any(|name| name == profile.name))
            .collect();
        let expected = args.expect.as_deref().map(Expectations::read).transpose()?;
        let options = check::Options {
            strict: args.strict,
            all: args.all,
            allow: &args.allow,
            profiles: &profiles,
            expected,
            shape,
        };
        let disk = self.open(image)?;
        check::run(self.console, &disk, &options)
    }

    fn diff(
        &mut self,
        subject: &Subject,
        other: &Path,
        content_only: bool,
        all: bool,
    ) -> Result<()> {
        ensure!(
            subject.image != Path::new("-") || other != Path::new("-"),
            "only one of the two can be standard input"
        );
        let options = diff::Options {
            content_only,
            all,
            json: self.wants_json(subject)?,
        };
        let (disk, second) = (
            self.open(&subject.image)?,
            (!other.is_dir()).then(|| self.open(other)).transpose()?,
        );
        diff::run(
            self.console,
            &disk,
            second
                .as_ref()
                .map_or(diff::Other::Directory(other), diff::Other::Disk),
            &options,
        )
    }
}

pub fn run(console: &mut Console, Cli { command, shared }: &Cli) -> Result<()> {
    use Effort::{Covering, Margin};
    ensure!(
        !(shared.json && matches!(command, Command::Completions { .. } | Command::Man { .. })),
        "this command has no JSON form"
    );
    let mut invocation = Invocation {
        console,
        shared,
        compares: matches!(command, Command::Diff { .. }),
    };
    match command {
        Command::Info(subject) => invocation.ask(subject, Covering, info::run),
        Command::Ls {
            image,
            place,
            recursive,
            tree,
            deleted,
            format,
        } => {
            let shape = match invocation.format(*format, ListFormat::Table, ListFormat::Json)? {
                ListFormat::Table if *tree => ls::Shape::Tree,
                ListFormat::Table => ls::Shape::Table,
                ListFormat::Json => ls::Shape::Json,
                ListFormat::Csv => ls::Shape::Csv,
                ListFormat::Paths => ls::Shape::Paths,
                ListFormat::Bodyfile => ls::Shape::Bodyfile,
            };
            let options = ls::Options {
                place,
                recursive: *recursive || *tree,
                prefer: deleted.prefer(),
                shape,
            };
            invocation.on(image, Margin, |console, disk| {
                ls::run(console, disk, &options)
            })
        }
        Command::Cat {
            image,
            places,
            deleted,
        } => {
            ensure!(
                !shared.json,
                "cat writes a file's bytes and has no JSON form; `stat --json` describes the file"
            );
            invocation.on(image, Covering, |console, disk| {
                cat::run(console, disk, places, deleted.prefer())
            })
        }
        Command::Chain {
            subject,
            place,
            deleted,
            all,
        } => invocation.ask(subject, Margin, |console, disk, json| {
            chain::run(
                console,
                disk,
                &chain::Options {
                    place,
                    all: *all,
                    prefer: deleted.prefer(),
                    json,
                },
            )
        }),
        Command::Hexdump {
            subject,
            place,
            length,
            plain,
            all,
            width,
        } => invocation.ask(subject, Margin, |console, disk, json| {
            let (place, row_bytes) = (place.as_deref(), width.map(|width| width as u64));
            hexdump::run(
                console,
                disk,
                &hexdump::Options {
                    place,
                    length: *length,
                    plain: *plain,
                    all: *all,
                    row_bytes,
                    json,
                },
            )
        }),
        Command::Stat {
            subject,
            place,
            deleted,
        } => invocation.ask(subject, Margin, |console, disk, json| {
            stat::run(console, disk, place, deleted.prefer(), json)
        }),
        Command::Explain { subject, path } => {
            invocation.ask(subject, Margin, |console, disk, json| {
                explain::run(console, disk, path, json)
            })
        }
        Command::Extract {
            subject,
            places,
            output,
            deleted,
            force,
        } => invocation.ask(subject, Covering, |console, disk, json| {
            let options = extract::Options {
                places,
                into: output,
                deleted: deleted.deleted,
                force: *force,
                verify: !shared.no_verify,
                json,
            };
            extract::run(console, disk, &options)
        }),
        Command::Whatis { subject, place } => {
            invocation.ask(subject, Margin, |console, disk, json| {
                whatis::run(console, disk, place, json)
            })
        }
        Command::Map { subject, path, svg } => {
            invocation.ask(subject, Covering, |console, disk, json| {
                map::run(
                    console,
                    disk,
                    &map::Options {
                        place: path.as_deref(),
                        svg: svg.as_deref(),
                        json,
                    },
                )
            })
        }
        Command::Scan(subject) => invocation.ask(subject, Covering, scan::run),
        Command::Completions { shell } => about::completions(invocation.console, *shell),
        Command::Man { command, output } => {
            about::man(invocation.console, command.as_deref(), output.as_deref())
        }
        Command::Schema { command } => about::schema(invocation.console, command),
        Command::Check(args) => invocation.check(args),
        Command::Diff {
            subject,
            other,
            content,
            all,
        } => invocation.diff(subject, other, *content, *all),
    }
}
