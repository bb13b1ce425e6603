//! What each model of Raspberry Pi needs in the root of its boot volume.

use std::fmt;

use crate::disk::Disk;
use crate::partition::Kind;
use crate::volume::{Node, Volume};

/// The second stage of the models that have no EEPROM to hold one.
const BOOTCODE: &str = "bootcode.bin";
/// The MBR's type for an EFI system partition, which those models pass by.
const EFI_SYSTEM: Kind = Kind::Mbr(0xEF);

/// Models that boot alike.
pub struct Model {
    pub name: &'static str,
    /// The first thing that keeps it from booting.
    pub lack_in: fn(&BootFiles) -> Option<Lack>,
}

pub const ALL: [Model; 3] = [
    Model {
        name: "Pi 1-3 and Zero",
        lack_in: lack_up_to_pi_3,
    },
    Model {
        name: "Pi 4",
        lack_in: |files| files.firmware_lack(Firmware::Pi4),
    },
    Model {
        name: "Pi 5",
        lack_in: |files| files.file_lack("config.txt"),
    },
];

fn lack_up_to_pi_3(files: &BootFiles) -> Option<Lack> {
    let lack = files
        .file_lack(BOOTCODE)
        .or_else(|| files.firmware_lack(Firmware::UpToPi3));
    if lack.is_none() && files.has_efi_type {
        return Some(Lack::KnownPartitionType);
    }
    lack
}

/// A family of `start*.elf` files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Firmware {
    UpToPi3,
    Pi4,
}

impl Firmware {
    /// `variant` is what stands between `start` and `.elf`.
    fn of_variant(variant: &str) -> Self {
        if variant.starts_with('4') {
            Self::Pi4
        } else {
            Self::UpToPi3
        }
    }
}

/// What a model needs and does not find.
#[derive(Debug, PartialEq, Eq)]
pub enum Lack {
    File(String),
    Firmware(Firmware),
    KnownPartitionType,
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(name) => write!(f, "no {name}"),
            Self::Firmware(Firmware::UpToPi3) => f.write_str("no start*.elf"),
            Self::Firmware(Firmware::Pi4) => f.write_str("no start4*.elf"),
            Self::KnownPartitionType => f.write_str("type 0xEF is not recognised: use 0x0C"),
        }
    }
}

/// All that the models care about in a volume.
pub struct BootFiles {
    /// Those of the files in the root, in lower case.
    names: Vec<String>,
    has_efi_type: bool,
}

impl BootFiles {
    pub fn of(disk: &Disk, volume: &Volume) -> Self {
        let names = volume
            .children(&Node::root())
            .filter(|entry| !entry.is_dir())
            .map(|entry| entry.name.to_lowercase())
            .collect();
        let partition = disk.partition_of(volume);

        Self {
            names,
            has_efi_type: partition.is_some_and(|partition| partition.kind == EFI_SYSTEM),
        }
    }

    /// For the volume that `autoboot.txt` names. The oldest models have loaded `bootcode.bin` from
    /// the first volume by the time that they read that file.
    pub fn inherit_bootcode(&mut self, first: &Self) {
        if first.has(BOOTCODE) {
            self.names.push(BOOTCODE.to_owned());
        }
    }

    fn has(&self, name: &str) -> bool {
        self.names.iter().any(|present| present == name)
    }

    fn file_lack(&self, name: &str) -> Option<Lack> {
        if self.has(name) {
            return None;
        }
        Some(Lack::File(name.to_owned()))
    }

    /// One whole pair is enough: `start_x.elf` with `fixup_x.dat`, or `start4.elf` with
    /// `fixup4.dat`.
    fn firmware_lack(&self, firmware: Firmware) -> Option<Lack> {
        let fixups: Vec<_> = self
            .names
            .iter()
            .filter_map(|name| name.strip_prefix("start")?.strip_suffix(".elf"))
            .filter(|variant| Firmware::of_variant(variant) == firmware)
            .map(|variant| format!("fixup{variant}.dat"))
            .collect();
        if fixups.iter().any(|fixup| self.has(fixup)) {
            return None;
        }

        // The least name is that of the plain variant, where there is one.
        let wanted = fixups.into_iter().min();
        Some(wanted.map_or(Lack::Firmware(firmware), Lack::File))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files(names: &str) -> BootFiles {
        BootFiles {
            names: names.split_whitespace().map(str::to_owned).collect(),
            has_efi_type: false,
        }
    }

    fn no_file(name: &str) -> Option<Lack> {
        Some(Lack::File(name.to_owned()))
    }

    #[test]
    fn one_whole_pair_of_firmware_is_enough() {
        let files = files("start.elf start_x.elf fixup_x.dat");
        assert_eq!(files.firmware_lack(Firmware::UpToPi3), None);
    }

    #[test]
    fn firmware_needs_the_fixup_of_its_own_variant() {
        let files = files("start4x.elf start4.elf fixup.dat fixup4cd.dat");
        assert_eq!(files.firmware_lack(Firmware::Pi4), no_file("fixup4.dat"));
    }

    #[test]
    fn the_firmware_of_the_pi_4_does_not_serve_older_models() {
        let files = files("bootcode.bin start4.elf fixup4.dat");
        let expected = Lack::Firmware(Firmware::UpToPi3);
        assert_eq!(lack_up_to_pi_3(&files), Some(expected));
    }

    #[test]
    fn the_partition_type_is_named_once_the_files_are_there() {
        let mut target = BootFiles {
            has_efi_type: true,
            ..files("start.elf fixup.dat")
        };
        assert_eq!(lack_up_to_pi_3(&target), no_file("bootcode.bin"));

        target.inherit_bootcode(&files("bootcode.bin"));
        assert_eq!(lack_up_to_pi_3(&target), Some(Lack::KnownPartitionType));
    }
}
