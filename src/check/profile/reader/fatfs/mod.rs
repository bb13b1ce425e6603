//! ChaN's FatFs R0.16, after `ff.c`, as a `Build` configures it.

mod mount;
mod names;
mod search;

use anyhow::Result;

use super::Build;
use super::boot::Boot;
use super::chain::{Link, Links};
use super::driver::{Choice, Driver, Habits, Step};
use super::layout::Layout;
use super::listing::{Directory, FAT_DIRECTORY_BYTES, Listed};
use super::subject::{Device, Subject};
use crate::base::units::Cluster;
use crate::check::profile::Objection;
use crate::disk::Disk;
use crate::volume::FsType;

const TITLE: &str = "FatFs";
/// The bits of an exFAT entry that are read.
const EXFAT_MASK: u32 = 0x7FFF_FFFF;

pub struct FatFs {
    build: Build,
    alphabet: names::Alphabet,
}

impl FatFs {
    pub fn new(build: Build) -> Self {
        let alphabet = names::Alphabet::of(build.code_page);
        Self { build, alphabet }
    }
}

impl Driver for FatFs {
    fn title(&self) -> &'static str {
        TITLE
    }

    fn choose(&self, disk: &Disk, subjects: &[Subject]) -> Result<Option<Choice>> {
        search::choose(&self.build, disk, subjects)
    }

    fn find(&self, disk: &Disk, subject: &Subject) -> Step<Device> {
        search::find(&self.build, disk, subject)
    }

    fn mount(&self, boot: &Boot) -> Step<Layout> {
        mount::mount(&self.build, boot)
    }

    fn habits(&self, fs_type: FsType) -> Habits {
        Habits {
            ignores_valid_length: true,
            most_directory_bytes: (fs_type != FsType::ExFat).then_some(FAT_DIRECTORY_BYTES),
            ..Habits::default()
        }
    }

    fn list(&self, directory: &Directory) -> Result<Vec<Listed>, Objection> {
        Ok(match directory.fs_type {
            FsType::ExFat => names::list_exfat(directory),
            _ => self.list_fat(directory),
        })
    }

    fn key(&self, name: &str) -> Result<String, Objection> {
        self.sought(name)
    }
}

impl Links for FatFs {
    /// Every value beyond the last cluster ends a chain.
    fn link(&self, layout: &Layout, _cluster: u32, entry: u32) -> Link {
        let value = match layout.fs_type {
            FsType::ExFat => entry & EXFAT_MASK,
            fs_type => entry & fs_type.mask(),
        };
        if value < Cluster::FIRST.0 {
            Link::Broken
        } else if layout.has(value) {
            Link::Next(value)
        } else {
            Link::End
        }
    }
}
