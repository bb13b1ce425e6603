//! The arguments as typed.

use crate::report::schema;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand, ValueEnum};

use super::help;
use crate::base::code::Code;
use crate::base::codepage::CodePage;
use crate::base::words::parse_size;
use crate::check::all_codes;
use crate::check::profile;

/// A read-only inspector for FAT disk images
#[derive(Parser)]
#[command(name = "fatinspect", version, after_help = help::MAIN, max_term_width = 110)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Shared {
    /// The partition to read, numbered as Linux does: 1-4 primary, 5 on logical
    #[arg(short, long, global = true, value_name = "N")]
    pub partition: Option<u32>,
    /// The volume starts at this byte, whatever the table says
    #[arg(long, global = true, value_name = "BYTES", value_parser = parse_size, conflicts_with = "partition")]
    pub offset: Option<u64>,
    /// The code page of short names and labels
    #[arg(long, global = true, value_name = "N", default_value = "437")]
    pub codepage: CodePage,
    /// Read this copy of the FAT, counted from 1 [default: the active one]
    #[arg(long, global = true, value_name = "N")]
    pub fat: Option<u32>,
    /// Override the detected width of FAT entries
    #[arg(long, global = true, value_name = "BITS")]
    pub fat_type: Option<FatType>,
    /// The file to open in a zip archive that holds several images
    #[arg(long, global = true, value_name = "NAME")]
    pub member: Option<String>,
    /// The most that a compressed image may unpack to
    #[arg(long, global = true, value_name = "BYTES", value_parser = parse_size, default_value = "4TiB")]
    pub unpack_limit: u64,
    /// Do not read a compressed image on to its checksum
    #[arg(long, global = true)]
    pub no_verify: bool,
    /// Same as --format json
    #[arg(long, global = true)]
    pub json: bool,
    /// When to use colour; auto honours NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: Color,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Color {
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FatType {
    #[value(name = "12")]
    Fat12,
    #[value(name = "16")]
    Fat16,
    #[value(name = "32")]
    Fat32,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[value(alias = "table")]
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ListFormat {
    #[value(alias = "text")]
    Table,
    Json,
    Csv,
    Paths,
    Bodyfile,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum RowWidth {
    #[value(name = "16")]
    Narrow = 16,
    #[value(name = "32")]
    Wide = 32,
}

/// An image, for a command that answers in text or JSON.
#[derive(Args)]
pub struct Subject {
    /// The disk image or device; - for standard input
    pub image: PathBuf,
    /// How to print the answer [default: text]
    #[arg(long)]
    pub format: Option<Format>,
}

#[derive(Args)]
pub struct Deleted {
    /// Take in deleted files and directories, each rated for recovery
    #[arg(short, long)]
    pub deleted: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// What is on this disk: partitions, boot sectors, layout and usage
    #[command(after_help = help::INFO)]
    Info(Subject),
    /// List a directory, hidden and system entries included
    #[command(after_help = help::LS)]
    Ls {
        /// The disk image or device; - for standard input
        image: PathBuf,
        /// A directory or file
        #[arg(default_value = "/")]
        place: String,
        /// List every directory below too
        #[arg(short = 'R', long)]
        recursive: bool,
        /// Draw everything below as a tree
        #[arg(long)]
        tree: bool,
        #[command(flatten)]
        deleted: Deleted,
        /// How to print the entries [default: table]
        #[arg(long)]
        format: Option<ListFormat>,
    },
    /// Write the bytes of files to standard output
    #[command(after_help = help::CAT)]
    Cat {
        /// The disk image or device; - for standard input
        image: PathBuf,
        /// A path, or entry:BYTE
        #[arg(required = true, value_name = "PLACE")]
        places: Vec<String>,
        #[command(flatten)]
        deleted: Deleted,
    },
    /// Follow a cluster chain: each FAT entry, and where the data is
    #[command(after_help = help::CHAIN)]
    Chain {
        #[command(flatten)]
        subject: Subject,
        /// A cluster number or a path
        place: String,
        #[command(flatten)]
        deleted: Deleted,
        /// Give every cluster a row, however long the chain
        #[arg(short, long)]
        all: bool,
    },
    /// Show bytes with each field named and decoded
    #[command(after_help = help::HEXDUMP)]
    Hexdump {
        #[command(flatten)]
        subject: Subject,
        /// An LBA, a path, a structure or another place [default: the first sector]
        place: Option<String>,
        /// How many bytes to show [default: a whole file, directory or cluster; else one sector]
        #[arg(short = 'n', long, value_name = "BYTES", value_parser = parse_size)]
        length: Option<u64>,
        /// Only the bytes, with no annotation
        #[arg(long)]
        plain: bool,
        /// Do not fold rows that repeat one byte
        #[arg(short, long)]
        all: bool,
        /// Bytes in a row [default: 32, or 16 in a narrow terminal]
        #[arg(long, value_name = "BYTES")]
        width: Option<RowWidth>,
    },
    /// Show all that one directory entry says, raw and decoded
    #[command(after_help = help::STAT)]
    Stat {
        #[command(flatten)]
        subject: Subject,
        /// A path, or entry:BYTE
        place: String,
        #[command(flatten)]
        deleted: Deleted,
    },
    /// Work out, step by step, the way from sector 0 to the end of a file
    #[command(after_help = help::EXPLAIN)]
    Explain {
        #[command(flatten)]
        subject: Subject,
        /// The file or directory to follow
        path: String,
    },
    /// Is it sound, will it boot, does it hold what is expected
    #[command(after_help = help::CHECK)]
    Check(CheckArgs),
    /// Say why two images differ, or an image and a directory
    #[command(after_help = help::DIFF)]
    Diff {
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
    },
    /// Copy files and directories out
    #[command(after_help = help::EXTRACT)]
    Extract {
        #[command(flatten)]
        subject: Subject,
        /// Files or directories [default: everything]
        #[arg(value_name = "PATH")]
        places: Vec<String>,
        /// The folder to copy them into; it is made if need be
        #[arg(short, long, value_name = "DIR")]
        output: PathBuf,
        #[command(flatten)]
        deleted: Deleted,
        /// Replace files that exist
        #[arg(short, long)]
        force: bool,
    },
    /// Say what owns a byte, sector or cluster
    #[command(after_help = help::WHATIS)]
    Whatis {
        #[command(flatten)]
        subject: Subject,
        /// An LBA, byte:N, cluster:N or another place
        place: String,
    },
    /// Draw the layout, usage and fragmentation
    #[command(after_help = help::MAP)]
    Map {
        #[command(flatten)]
        subject: Subject,
        /// A file or directory to highlight
        path: Option<String>,
        /// Draw it into this file too
        #[arg(long, value_name = "FILE")]
        svg: Option<PathBuf>,
    },
    /// Find volumes that no table lists and directories that no parent lists
    #[command(after_help = help::SCAN)]
    Scan(Subject),
    /// Print the completion script for a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
    /// Print a man page, or write them all
    #[command(after_help = help::MAN)]
    Man {
        /// The command whose page to print [default: the main page]
        command: Option<String>,
        /// Write every page into this folder; it is made if need be
        #[arg(short, long, value_name = "DIR", conflicts_with = "command")]
        output: Option<PathBuf>,
    },
    /// Print the JSON Schema of a command's output
    #[command(after_help = help::SCHEMA)]
    Schema {
        /// A command; check-list stands for check --list
        #[arg(value_parser = PossibleValuesParser::new(schema::ALL.map(|(name, _)| name)))]
        command: String,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum CheckFormat {
    Text,
    Json,
    Junit,
    Github,
}

#[derive(Args)]
pub struct CheckArgs {
    /// The disk image or device; - for standard input
    #[arg(required_unless_present = "list")]
    pub image: Option<PathBuf>,
    /// Fail on warnings too
    #[arg(long)]
    pub strict: bool,
    /// Accept the findings with this code; repeat it or use commas
    #[arg(long, value_name = "CODE", value_delimiter = ',', value_parser = known_code)]
    pub allow: Vec<&'static Code>,
    /// Apply the rules of this boot ROM or firmware too
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = PossibleValuesParser::new(profile::ALL.iter().map(|profile| profile.name)))]
    pub profile: Vec<String>,
    /// A TOML file with the type, label, free space and files to expect
    #[arg(long, value_name = "FILE")]
    pub expect: Option<PathBuf>,
    /// List every finding, however many there are of one kind
    #[arg(short, long)]
    pub all: bool,
    /// Print every code with its meaning, and check nothing
    #[arg(long)]
    pub list: bool,
    /// How to print the findings [default: text]
    #[arg(long)]
    pub format: Option<CheckFormat>,
}

fn known_code(name: &str) -> Result<&'static Code, String> {
    all_codes().find(|code| code.name == name).ok_or_else(|| {
        let nearest = all_codes()
            .map(|code| code.name)
            .min_by_key(|known| strsim::damerau_levenshtein(known, name));
        format!(
            "no such code; the nearest is {}, and `check --list` shows all",
            nearest.unwrap_or_default()
        )
    })
}
