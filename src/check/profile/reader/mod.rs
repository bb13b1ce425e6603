//! Will it mount? The FAT drivers of other systems, each followed as its source has it.
//!
//! A reader is a `Driver`: how it finds a partition, what it asks of the boot sector, and how it
//! takes links and names. `judge` runs those steps. `compare` then walks the volume as this program
//! reads it, and has the driver look up and locate each file: any difference is a misread.

mod boot;
mod cause;
mod chain;
pub mod codes;
mod compare;
mod consistency;
mod driver;
mod edk2;
mod exfat;
mod fatfs;
mod ffconf;
mod grub;
mod judge;
mod layout;
mod linux;
mod listing;
mod names;
mod outcome;
mod subject;
mod tables;
mod u_boot;
mod windows;

use anyhow::Result;

use crate::base::finding::Finding;
use crate::locate::Atlas;
use driver::Driver;
pub use ffconf::Build;
pub use outcome::{Judgement, Outcome, Verdict};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reader {
    FatFs,
    Linux,
    UBoot,
    Grub,
    Windows,
    Edk2,
}

impl Reader {
    pub const ALL: [Self; 6] = [
        Self::FatFs,
        Self::Linux,
        Self::UBoot,
        Self::Grub,
        Self::Windows,
        Self::Edk2,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::FatFs => "fatfs",
            Self::Linux => "linux",
            Self::UBoot => "u-boot",
            Self::Grub => "grub",
            Self::Windows => "windows",
            Self::Edk2 => "edk2",
        }
    }

    /// The release whose rules are followed.
    pub fn version(self) -> &'static str {
        match self {
            Self::FatFs => "R0.16",
            Self::Linux => "6.1",
            Self::UBoot => "2023.01",
            Self::Grub => "2.06",
            Self::Windows => "fastfat",
            Self::Edk2 => "2022.11",
        }
    }

    fn driver(self, build: &Build) -> Box<dyn Driver> {
        match self {
            Self::FatFs => Box::new(fatfs::FatFs::new(build.clone())),
            Self::Linux => Box::new(linux::Linux),
            Self::UBoot => Box::new(u_boot::UBoot),
            Self::Grub => Box::new(grub::Grub),
            Self::Windows => Box::new(windows::Windows),
            Self::Edk2 => Box::new(edk2::Edk2),
        }
    }

    /// One for each selected volume that the reader goes for. Empty if the disk has none.
    pub fn judge(self, atlas: &Atlas, build: &Build) -> Result<Vec<Judgement>> {
        judge::all(self.driver(build).as_ref(), atlas)
    }

    pub fn findings(self, atlas: &Atlas, build: &Build, set: codes::Set) -> Result<Vec<Finding>> {
        let judgements = self.judge(atlas, build)?;
        if judgements.is_empty() {
            let message = "the disk has no FAT volume; make one with mkfs.fat";
            return Ok(vec![set.mount.says(message)]);
        }

        let findings = judgements.iter().flat_map(|each| each.findings(set));
        Ok(findings.collect())
    }
}
