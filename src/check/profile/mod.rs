//! Will it boot? A profile is the rules of one reader, such as a boot ROM.
//!
//! To add one, write its file and list it in [`ALL`]. Each finding should end in its remedy.

mod am335x;
mod boot_sector;
mod lookalike;
mod mbr;
mod raspberry_pi;
mod uefi;

use anyhow::Result;

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::disk::Disk;

pub struct Profile {
    /// The name by which a user picks it.
    pub name: &'static str,
    /// Every code that `check` can give.
    pub codes: &'static [&'static Code],
    pub check: fn(&Disk) -> Result<Vec<Finding>>,
}

pub static ALL: [Profile; 3] = [
    Profile {
        name: "am335x",
        codes: am335x::CODES,
        check: am335x::check,
    },
    Profile {
        name: "uefi",
        codes: uefi::CODES,
        check: uefi::check,
    },
    Profile {
        name: "raspberry-pi",
        codes: raspberry_pi::CODES,
        check: raspberry_pi::check,
    },
];
