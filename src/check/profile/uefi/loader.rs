//! The fallback loaders, `/EFI/BOOT/BOOT<machine>.EFI`. Each must be an EFI application for the
//! machine in its name.

use anyhow::Result;

use super::codes::{BAD_LOADER, NO_LOADER};
use super::pe::{EFI_APPLICATION, Header};
use crate::base::finding::Finding;
use crate::base::words::joined;
use crate::volume::{Entry, Volume};

const FOLDER: &str = "/EFI/BOOT";

/// A kind of processor that firmware runs on.
#[derive(Clone, Copy)]
struct Machine {
    /// As it stands in the name of a loader.
    name: &'static str,
    /// As it stands in a PE header.
    number: u16,
}

const MACHINES: [Machine; 7] = [
    Machine::new("IA32", 0x014C),
    Machine::new("X64", 0x8664),
    Machine::new("IA64", 0x0200),
    Machine::new("ARM", 0x01C2),
    Machine::new("AA64", 0xAA64),
    Machine::new("RISCV64", 0x5064),
    Machine::new("LOONGARCH64", 0x6264),
];

impl Machine {
    const fn new(name: &'static str, number: u16) -> Self {
        Self { name, number }
    }

    fn loader_path(self) -> String {
        format!("{FOLDER}/BOOT{}.EFI", self.name)
    }
}

/// A file that has the name of a fallback loader.
pub struct Loader {
    entry: Entry,
    machine: Machine,
}

/// Why firmware would not start a loader, in the words of a finding.
struct Objection {
    needed: String,
    found: String,
    remedy: &'static str,
}

pub fn find_all(volume: &Volume) -> Vec<Loader> {
    let mut loaders = Vec::new();
    for machine in MACHINES {
        if let Some(entry) = volume.entry_named(&machine.loader_path())
            && !entry.is_dir()
        {
            loaders.push(Loader { entry, machine });
        }
    }
    loaders
}

/// The finding for a disk that has no loader at all.
pub fn none_found() -> Finding {
    let names = joined(MACHINES.map(|machine| machine.name), ", ");
    let message = format!(
        "there is no fallback loader; copy yours to {FOLDER}/BOOT<machine>.EFI, \
         where <machine> is one of {names}"
    );
    NO_LOADER
        .says(message)
        .versus("a file such as BOOTX64.EFI", "none")
        .of_path(FOLDER)
}

impl Loader {
    pub fn fault(&self, volume: &Volume) -> Result<Option<Finding>> {
        let content = volume.content(&self.entry)?;
        let header = Header::read(|skip, len| volume.read_part(&content, skip, len))?;
        let objection = match &content.fault {
            Some(damage) => Some(Objection {
                needed: "a whole file".to_owned(),
                found: damage.message.clone(),
                remedy: "copy it in again",
            }),
            None => objection_to(header, self.machine),
        };

        let first_extent = content.extents.first();
        let at = first_extent.map_or(self.entry.offset, |extent| extent.start);
        Ok(objection.map(|objection| {
            let message = format!(
                "{}, where {} is needed; {}",
                objection.found, objection.needed, objection.remedy
            );
            BAD_LOADER
                .at(at, message)
                .versus(objection.needed, objection.found)
                .of_path(&self.machine.loader_path())
        }))
    }
}

fn objection_to(header: Option<Header>, machine: Machine) -> Option<Objection> {
    let Some(header) = header else {
        return Some(Objection {
            needed: "a PE file".to_owned(),
            found: "no PE header".to_owned(),
            remedy: "copy an EFI application there",
        });
    };

    if header.machine != machine.number {
        return Some(Objection {
            needed: describe_machine(machine.number),
            found: describe_machine(header.machine),
            remedy: "rename it for its machine, or copy the right build",
        });
    }

    if header.subsystem != EFI_APPLICATION {
        return Some(Objection {
            needed: format!("subsystem {EFI_APPLICATION}"),
            found: format!("subsystem {}", header.subsystem),
            remedy: "link it as an EFI application",
        });
    }
    None
}

fn describe_machine(number: u16) -> String {
    let known = MACHINES.iter().find(|machine| machine.number == number);
    let name = known.map_or("unknown", |machine| machine.name);
    format!("machine 0x{number:04X} ({name})")
}

#[cfg(test)]
mod tests {
    use super::*;

    const X64: Machine = Machine::new("X64", 0x8664);

    fn found_in(machine: u16, subsystem: u16) -> Option<String> {
        let header = Header { machine, subsystem };
        objection_to(Some(header), X64).map(|objection| objection.found)
    }

    #[test]
    fn only_an_application_for_the_named_machine_passes() {
        assert_eq!(found_in(0x8664, 10), None);
        assert_eq!(found_in(0x8664, 3).unwrap(), "subsystem 3");
        assert_eq!(found_in(0xAA64, 10).unwrap(), "machine 0xAA64 (AA64)");
        assert_eq!(objection_to(None, X64).unwrap().found, "no PE header");
    }

    #[test]
    fn the_machine_is_judged_before_the_subsystem() {
        assert_eq!(found_in(0x0042, 3).unwrap(), "machine 0x0042 (unknown)");
    }
}
