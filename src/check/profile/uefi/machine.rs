//! The kinds of processor that firmware runs on, each with its own fallback loader.

/// The folder of the fallback loaders.
pub const FOLDER: &str = "/EFI/BOOT";

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Machine {
    /// As it stands in the name of a loader.
    pub name: &'static str,
    /// As it stands in a PE header.
    pub number: u16,
    pub bits: u32,
}

pub const IA32: Machine = Machine::new("IA32", 0x014C, 32);
pub const X64: Machine = Machine::new("X64", 0x8664, 64);
pub const AA64: Machine = Machine::new("AA64", 0xAA64, 64);

pub const MACHINES: [Machine; 7] = [
    IA32,
    X64,
    Machine::new("IA64", 0x0200, 64),
    Machine::new("ARM", 0x01C2, 32),
    AA64,
    Machine::new("RISCV64", 0x5064, 64),
    Machine::new("LOONGARCH64", 0x6264, 64),
];

impl Machine {
    const fn new(name: &'static str, number: u16, bits: u32) -> Self {
        Self { name, number, bits }
    }

    pub fn loader_name(self) -> String {
        format!("BOOT{}.EFI", self.name)
    }

    pub fn loader_path(self) -> String {
        format!("{FOLDER}/{}", self.loader_name())
    }
}

pub fn describe(number: u16) -> String {
    let known = MACHINES.iter().find(|machine| machine.number == number);
    let name = known.map_or("unknown", |machine| machine.name);
    format!("machine 0x{number:04X} ({name})")
}
