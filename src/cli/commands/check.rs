//! `check`: the verdict on a disk, for a person or a CI system.

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use clap::ValueEnum;
use clap::builder::PossibleValuesParser;

use crate::base::code::Code;
use crate::check::expect::Expectations;
use crate::check::{Request, all_codes, profile};
use crate::cli::options::{Formats, Purpose};
use crate::cli::session::{Result, Session, Stop};
use crate::image::Effort;
use crate::query::check::Standard;
use crate::render::check::Junit;
use crate::render::console::Console;
use crate::render::{self, json};
use crate::report::check::{CodeInfo, CodeList, Verdict};
use crate::report::schema::NamedSchema;

const HELP: &str = "\
The status is 1 if there is an error, or with --strict a warning. Of several
images it is the worst, and --json gives one object a line.

Examples:
  fatinspect check disk.img --strict
  fatinspect check gpt.img --profile uefi --format junit
  fatinspect check disk.img --expect expect.toml --allow dirty
  fatinspect check disk.img --profile fatfs --profile u-boot --ffconf ffconf.h
  fatinspect check fat16.img fat32.img --format junit
  fatinspect check disk.img --print-expect
  fatinspect check --list";

pub const SCHEMAS: &[NamedSchema] = &[
    NamedSchema::whole::<Verdict>("check"),
    NamedSchema::whole::<CodeList>("check-list"),
];

/// Is it sound, will it boot, does it hold what is expected
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// Disk images or devices; - for standard input
    #[arg(required_unless_present = "list", value_name = "IMAGE")]
    images: Vec<PathBuf>,

    /// Fail on warnings too
    #[arg(long)]
    strict: bool,

    /// Accept the findings with this code; repeat it or use commas
    #[arg(long, value_name = "CODE", value_delimiter = ',', value_parser = known_code)]
    allow: Vec<&'static Code>,

    /// Apply the rules of this boot ROM, firmware or driver too; repeat it or use commas
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = profile_names())]
    profile: Vec<String>,

    /// Judge the fatfs profile by your ffconf.h; repeat it to give the headers that it needs first
    #[arg(long, value_name = "FILE", requires = "profile")]
    ffconf: Vec<PathBuf>,

    /// A TOML file with the type, label, free space and files to expect
    #[arg(long, value_name = "FILE")]
    expect: Option<PathBuf>,

    /// Print a file for --expect that the image passes, and check nothing
    #[arg(long, conflicts_with_all = ["expect", "profile", "list", "format"])]
    print_expect: bool,

    /// List every finding, however many there are of one kind
    #[arg(short, long)]
    all: bool,

    /// Print every code with its meaning, and check nothing
    #[arg(long)]
    list: bool,

    /// How to print the findings [default: text]
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    Junit,
    Github,
}

impl Formats for Format {
    const JSON: Self = Self::Json;
}

fn profile_names() -> PossibleValuesParser {
    PossibleValuesParser::new(profile::ALL.iter().map(|profile| profile.name))
}

fn known_code(name: &str) -> std::result::Result<&'static Code, String> {
    if let Some(code) = all_codes().find(|code| code.name == name) {
        return Ok(code);
    }

    let names = all_codes().map(|code| code.name);
    let nearest = names
        .min_by_key(|known| strsim::damerau_levenshtein(known, name))
        .unwrap_or_default();
    Err(format!(
        "no such code; the nearest is {nearest}, and `check --list` shows all"
    ))
}

pub fn run(session: &mut Session, args: &Args) -> Result {
    let format = session.options.format(args.format)?;
    if args.list {
        return list_codes(&mut session.console, format);
    }
    if args.print_expect {
        return print_expectations(session, &args.images);
    }

    let expected = args.expect.as_deref().map(Expectations::read).transpose()?;
    let is_wanted =
        |profile: &&profile::Profile| args.profile.iter().any(|name| name == profile.name);
    let profiles: Vec<_> = profile::ALL.iter().filter(is_wanted).collect();
    let request = Request {
        list_all: args.all,
        profiles: &profiles,
        fatfs: &profile::reader::Build::read(&args.ffconf)?,
        expected: expected.as_ref(),
    };
    let standard = Standard {
        strict: args.strict,
        allowed: &args.allow,
    };

    let mut reporter = Reporter {
        format,
        is_of_several: args.images.len() > 1,
        junit: Junit::default(),
    };
    for (nth, image) in args.images.iter().enumerate() {
        let name = image.display().to_string();
        if reporter.is_of_several && format == Format::Text {
            render::check::heading(&mut session.console, &name, nth == 0)?;
        }

        // One image that cannot be checked must not keep the others from it.
        match check_one(session, image, &request, standard, &mut reporter) {
            Err(Stop::Unanswered(failure)) if reporter.is_of_several => {
                let why = session.tell_failure(failure)?;
                reporter.add(
                    &mut session.console,
                    &Verdict::unchecked(&name, args.strict, &why),
                )?;
            }
            outcome => outcome?,
        }
        session.settle()?;
    }

    if format == Format::Junit {
        reporter.junit.write(&mut session.console)?;
    }
    Ok(())
}

fn check_one(
    session: &mut Session,
    image: &Path,
    request: &Request,
    standard: Standard,
    reporter: &mut Reporter,
) -> Result {
    // A wrapping's checksums are part of the check, so nothing is left to verify after it.
    let inspection = session.open(image, Purpose::Volumes)?;
    let verdict = session.accept(inspection.check(request, standard))?;
    let report = Verdict::new(&verdict, &session.options.invocation(image)?);
    reporter.add(&mut session.console, &report)
}

/// Makes one report of the verdicts on all the images.
struct Reporter {
    format: Format,
    is_of_several: bool,
    junit: Junit,
}

impl Reporter {
    fn add(&mut self, console: &mut Console, verdict: &Verdict) -> Result {
        match self.format {
            Format::Text if verdict.error.is_some() => {}
            Format::Text => render::check::text(console, verdict)?,
            Format::Json if self.is_of_several => json::document_line(console, verdict)?,
            Format::Json => json::document(console, verdict)?,
            Format::Junit => self.junit.add(verdict),
            Format::Github => render::check::github(console, verdict, self.is_of_several)?,
        }
        Ok(())
    }
}

fn print_expectations(session: &mut Session, images: &[PathBuf]) -> Result {
    let [image] = images else {
        return Err(anyhow!("--print-expect describes one image; give only one").into());
    };
    if session.options.json {
        return Err(anyhow!("--print-expect prints TOML, and has no JSON form").into());
    }

    session.inspect(image, Effort::Covering, |session, inspection| {
        let portrait = session.accept(inspection.portrait())?;
        Ok(render::check::expectations(
            &mut session.console,
            &portrait,
        )?)
    })
}

fn list_codes(console: &mut Console, format: Format) -> Result {
    let list = CodeList {
        codes: all_codes().map(CodeInfo::from).collect(),
    };
    match format {
        Format::Json => json::document(console, &list)?,
        Format::Text | Format::Junit | Format::Github => render::check::codes(console, &list)?,
    }
    Ok(())
}
