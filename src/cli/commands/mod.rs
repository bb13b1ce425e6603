//! One file a command. Each has `Args`, whose doc comments are its help; `run`; and `SCHEMAS`, for
//! the JSON that it can print.

#[cfg(feature = "browse")]
mod browse;
mod cat;
mod chain;
mod check;
mod completions;
mod diff;
mod explain;
mod extract;
mod find;
mod grep;
mod hexdump;
mod info;
mod ls;
mod man;
mod map;
mod readers;
mod recover;
mod scan;
mod schema;
mod stat;
mod whatis;

use clap::{Args, Parser, Subcommand};

use super::options::Options;
use super::session::{Result, Session};
use crate::report::schema::NamedSchema;

const HELP: &str = "\
Examples:
  fatinspect disk.img
  fatinspect ls disk.img /MP3S
  fatinspect chain disk.img 0x10000A

Places:
  /MP3S/a.mp3      a path, in any letter case, by long or short names
  '/**/*.mp3'      a pattern, for ls, find, grep, cat and extract
  cluster:0x10000A a cluster of the volume
  lba:0x4CAF       a sector of the disk
  byte:0x7E00      a byte of the disk
  entry:0x9960E0   the directory entry at that byte
  mbr, gpt, boot, fsinfo, backup-boot, fat, root

Exit status:
  0  done, and the answer is whole
  1  the answer is no, or damage left it incomplete or doubtful
  2  the job could not be done";

/// A read-only inspector for FAT disk images
#[derive(Parser)]
#[command(name = "fatinspect", version, after_help = HELP, max_term_width = 110)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten)]
    pub options: Options,
}

/// Declares `Command`, its dispatch, its groups and the list of schemas from one table.
macro_rules! commands {
    ($($job:literal { $($(#[$when:meta])? $variant:ident => $module:ident,)* })*) => {
        // Only the arguments of the command that is run are built, which keeps the start quick.
        #[derive(Subcommand)]
        #[command(defer = true)]
        pub enum Command {
            $($($(#[$when])? $variant($module::Args),)*)*
        }

        impl Command {
            pub fn run(&self, session: &mut Session) -> Result {
                match self {
                    $($($(#[$when])? Self::$variant(args) => $module::run(session, args),)*)*
                }
            }

            /// The command of this name with its own arguments, and without the common ones.
            pub fn parser_of(name: &str) -> Option<clap::Command> {
                match name {
                    $($($(#[$when])? stringify!($module) => {
                        let command = clap::Command::new(stringify!($module));
                        Some(command.defer($module::Args::augment_args))
                    })*)*
                    _ => None,
                }
            }
        }

        /// Each job, with the names of its commands.
        pub const GROUPS: &[(&str, &[&str])] = &[$(($job, &[$(stringify!($module)),*])),*];

        fn all_schemas() -> impl Iterator<Item = &'static NamedSchema> {
            [$($($(#[$when])? $module::SCHEMAS,)*)*].into_iter().flatten()
        }
    };
}

// In the order in which the help lists them.
commands! {
    "Look at a disk" {
        Info => info,
        Ls => ls,
        Find => find,
        Grep => grep,
        Cat => cat,
        Map => map,
    }
    "Follow its structures" {
        #[cfg(feature = "browse")]
        Browse => browse,
        Hexdump => hexdump,
        Chain => chain,
        Stat => stat,
        Explain => explain,
        Whatis => whatis,
    }
    "Gate a build" {
        Check => check,
        Readers => readers,
        Diff => diff,
    }
    "Get data back" {
        Extract => extract,
        Recover => recover,
        Scan => scan,
    }
    "Set up" {
        Completions => completions,
        Man => man,
        Schema => schema,
    }
}
