//! The arguments that several commands share. Their doc comments are their help.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use crate::advice::command::Invocation;
use crate::base::codepage::CodePage;
use crate::base::units::Offset;
use crate::base::words::parse_size;
use crate::disk::{Former, Selection};
use crate::image::Opening;
use crate::query::Prefer;
use crate::render::messages::Coloring;
use crate::render::progress;
use crate::volume::{FsType, Reading};

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Options {
    /// The partition to read, numbered as Linux does: 1-4 primary, 5 on logical
    #[arg(short, long, global = true, value_name = "N")]
    partition: Option<u32>,

    /// The volume starts at this byte, whatever the table says
    #[arg(long, global = true, value_name = "BYTES", value_parser = parse_size)]
    #[arg(conflicts_with = "partition")]
    offset: Option<u64>,

    /// Search for the volume from before a format; BYTES is where its data starts
    #[arg(long, global = true, value_name = "BYTES", value_parser = parse_size)]
    #[arg(require_equals = true)]
    former: Option<Option<u64>>,

    /// The code page of short names and labels
    #[arg(long, global = true, value_name = "N", default_value = "437")]
    codepage: CodePage,

    /// Read this copy of the FAT, counted from 1 [default: the active one]
    #[arg(long, global = true, value_name = "N")]
    fat: Option<u32>,

    /// Override the detected width of FAT entries
    #[arg(long, global = true, value_name = "BITS")]
    fat_type: Option<FatType>,

    /// The file to open in an archive that holds several images
    #[arg(long, global = true, value_name = "NAME")]
    member: Option<String>,

    /// The most that a compressed image may unpack to
    #[arg(long, global = true, value_name = "BYTES", value_parser = parse_size)]
    #[arg(default_value = "4TiB")]
    unpack_limit: u64,

    /// Do not read a compressed image on to its checksum
    #[arg(long, global = true)]
    pub no_verify: bool,

    /// Same as --format json
    #[arg(long, global = true)]
    pub json: bool,

    /// When to use colour; auto honours NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    color: Color,
}

#[derive(Clone, Copy, ValueEnum)]
enum Color {
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, ValueEnum)]
enum FatType {
    #[value(name = "12")]
    Fat12,
    #[value(name = "16")]
    Fat16,
    #[value(name = "32")]
    Fat32,
}

/// What a disk is opened for, which decides what `-p` may pick.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Volumes,
    /// One of two disks may be a bare volume, to be compared with a partition of the other.
    Comparison,
    /// Any partition has bytes, even one that only holds others.
    Bytes,
}

impl Options {
    pub fn coloring(&self) -> Coloring {
        match self.color {
            Color::Auto => Coloring::Auto,
            Color::Always => Coloring::Always,
            Color::Never => Coloring::Never,
        }
    }

    pub fn opening(&self) -> Opening {
        Opening {
            unpack_limit: self.unpack_limit,
            member: self.member.clone(),
            meter: progress::unpacking_meter,
        }
    }

    pub fn selection(&self, purpose: Purpose) -> Result<Selection> {
        // clap sees no conflict between an option before the command and one after it.
        ensure!(
            self.partition.is_none() || self.offset.is_none(),
            "-p and --offset both pick a volume; give one of them"
        );

        let fs_type = self.fat_type.map(|width| match width {
            FatType::Fat12 => FsType::Fat12,
            FatType::Fat16 => FsType::Fat16,
            FatType::Fat32 => FsType::Fat32,
        });
        let former = self.former.map(|data_start| match data_start {
            Some(start) => Former::WithDataAt(Offset(start)),
            None => Former::Clearest,
        });
        Ok(Selection {
            former,
            partition: self.partition,
            or_bare: purpose == Purpose::Comparison,
            or_extended: purpose == Purpose::Bytes,
            offset: self.offset.map(Offset),
            fat: self.fat,
            reading: Reading {
                codepage: self.codepage,
                fs_type,
            },
        })
    }

    /// For the commands that the output suggests.
    pub fn invocation(&self, image: &Path) -> Result<Invocation> {
        Ok(Invocation::new(
            image,
            &self.opening(),
            self.selection(Purpose::Volumes)?,
        ))
    }

    /// The format that `--format` and `--json` ask for between them.
    pub fn format<F: Formats>(&self, given: Option<F>) -> Result<F> {
        if !self.json {
            return Ok(given.unwrap_or_default());
        }
        ensure!(
            given.is_none_or(|format| format == F::JSON),
            "--json and --format ask for different formats; give one of them"
        );
        Ok(F::JSON)
    }

    /// For a command that describes the program, and no disk.
    pub fn refuse_json(&self) -> Result<()> {
        ensure!(!self.json, "this command has no JSON form");
        Ok(())
    }
}

/// The values of a command's `--format`.
pub trait Formats: Copy + Default + PartialEq {
    const JSON: Self;
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    #[value(alias = "table")]
    Text,
    Json,
}

impl Formats for Format {
    const JSON: Self = Self::Json;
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
    deleted: bool,
}

impl Deleted {
    pub fn prefer(&self) -> Prefer {
        if self.deleted {
            Prefer::Deleted
        } else {
            Prefer::LiveOnly
        }
    }
}
