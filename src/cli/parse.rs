//! From the words as typed to a command, with what clap does not do by itself: a bare image, and a
//! help that is grouped by job.

use std::ffi::OsString;
use std::fmt::Write;

use clap::error::ErrorKind;
use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser};

use super::commands::{Cli, Command, GROUPS};
use super::options::Options;

pub fn parse(args: &[OsString]) -> Result<Cli, clap::Error> {
    if let Some(mut matches) = by_leading_command(args) {
        return Cli::from_arg_matches_mut(&mut matches);
    }

    let error = match Cli::try_parse_from(args) {
        Ok(cli) => return Ok(cli),
        Err(error) => error,
    };

    match error.kind() {
        ErrorKind::InvalidSubcommand | ErrorKind::UnknownArgument => {
            as_bare_image(args).ok_or(error)
        }
        // Only now is the list worth building, which would slow every start down.
        ErrorKind::DisplayHelp | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
            Err(with_groups()
                .try_get_matches_from(args)
                .err()
                .unwrap_or(error))
        }
        _ => Err(error),
    }
}

/// clap copies the common options into every command, which is much of the work of a short run. So
/// words that start with a command first meet a parser that has no other. Help and mistakes are
/// left to the whole one.
fn by_leading_command(args: &[OsString]) -> Option<ArgMatches> {
    let command = Command::parser_of(args.get(1)?.to_str()?)?;
    let main = Options::augment_args(clap::Command::new("fatinspect")).subcommand(command);
    main.try_get_matches_from(args).ok()
}

/// `fatinspect IMAGE` is `info`, unless there is no such image: then it was a mistyped command.
fn as_bare_image(args: &[OsString]) -> Option<Cli> {
    let (program, rest) = args.split_first()?;
    let info = OsString::from("info");
    let cli = Cli::try_parse_from([program, &info].into_iter().chain(rest)).ok()?;

    let Command::Info(info) = &cli.command else {
        return None;
    };
    let image = &info.subject.image;
    let is_a_command = Cli::command().find_subcommand(image).is_some();
    (!is_a_command && (image.exists() || image.as_os_str() == "-")).then_some(cli)
}

fn with_groups() -> clap::Command {
    // A command has no description until it is built.
    let mut main = Cli::command();
    main.build();
    let heading = *main.get_styles().get_header();
    let literal = *main.get_styles().get_literal();
    let names = main
        .get_subcommands()
        .map(|command| command.get_name().len());
    let width = names.max().unwrap_or(0);

    let mut list = String::new();
    for (job, names) in GROUPS {
        let _ = writeln!(list, "{heading}{job}:{heading:#}");
        for command in names.iter().filter_map(|name| main.find_subcommand(name)) {
            let about = command
                .get_about()
                .map(ToString::to_string)
                .unwrap_or_default();
            let _ = writeln!(
                list,
                "  {literal}{:width$}{literal:#}  {about}",
                command.get_name()
            );
        }
        list.push('\n');
    }

    let options = format!("{heading}Options of every command:{heading:#}\n{{options}}");
    let usage =
        "fatinspect [OPTIONS] <COMMAND>\n       fatinspect [OPTIONS] <IMAGE>    the same as info";
    Cli::command().override_usage(usage).help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{list}{options}{{after-help}}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parser_of_one_command_agrees_with_the_whole_one() {
        let endings = [
            "",
            "a.img",
            "a.img /A -p 2 --json",
            "--codepage 850 a.img b.img --former=1MiB",
            "a.img -p 1 --offset 512",
            "a.img -o out",
            "a.img --unknown",
            "-- -p",
            "--help",
            "--version",
            "bash",
            "ls",
        ];

        for command in Cli::command().get_subcommands() {
            let mut accepted = 0;
            for ending in endings {
                let line = format!("fatinspect {} {ending}", command.get_name());
                let args: Vec<_> = line.split_whitespace().map(OsString::from).collect();

                let by_one = by_leading_command(&args);
                let by_whole = Cli::command().try_get_matches_from(&args).ok();
                assert_eq!(
                    by_one.as_ref().map(ArgMatches::subcommand),
                    by_whole.as_ref().map(ArgMatches::subcommand),
                    "{line}"
                );
                accepted += usize::from(by_one.is_some());
            }
            assert!(accepted > 0, "{}", command.get_name());
        }
    }
}
