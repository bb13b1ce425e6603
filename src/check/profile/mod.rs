//! Will it boot, or mount? A profile is the rules of one reader, such as a boot ROM or a driver.
//!
//! To add one, write its file and list it in [`ALL`]. Each finding should end in its remedy.

mod am335x;
mod boot_sector;
mod lookalike;
mod mbr;
mod objection;
pub(super) mod raspberry_pi;
pub mod reader;
mod uefi;

use anyhow::Result;

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::locate::Atlas;
pub use objection::Objection;
use reader::{Build, Reader};

pub struct Profile {
    /// The name by which a user picks it.
    pub name: &'static str,
    /// Every code that `check` can give.
    pub codes: &'static [&'static Code],
    /// The `Build` is that of FatFs, which no other profile heeds.
    pub check: fn(&Atlas, &Build) -> Result<Vec<Finding>>,
}

pub static ALL: [Profile; 8] = [
    Profile {
        name: "am335x",
        codes: am335x::CODES,
        check: |atlas, _| am335x::check(atlas.disk()),
    },
    Profile {
        name: "uefi",
        codes: uefi::CODES,
        check: |atlas, _| uefi::check(atlas.disk()),
    },
    Profile {
        name: "raspberry-pi",
        codes: raspberry_pi::CODES,
        check: |atlas, _| raspberry_pi::check(atlas.disk()),
    },
    Profile {
        name: Reader::FatFs.name(),
        codes: reader::codes::fatfs::CODES,
        check: |atlas, build| Reader::FatFs.findings(atlas, build, reader::codes::fatfs::SET),
    },
    Profile {
        name: Reader::Linux.name(),
        codes: reader::codes::linux::CODES,
        check: |atlas, build| Reader::Linux.findings(atlas, build, reader::codes::linux::SET),
    },
    Profile {
        name: Reader::UBoot.name(),
        codes: reader::codes::u_boot::CODES,
        check: |atlas, build| Reader::UBoot.findings(atlas, build, reader::codes::u_boot::SET),
    },
    Profile {
        name: Reader::Grub.name(),
        codes: reader::codes::grub::CODES,
        check: |atlas, build| Reader::Grub.findings(atlas, build, reader::codes::grub::SET),
    },
    Profile {
        name: Reader::Windows.name(),
        codes: reader::codes::windows::CODES,
        check: |atlas, build| Reader::Windows.findings(atlas, build, reader::codes::windows::SET),
    },
];
