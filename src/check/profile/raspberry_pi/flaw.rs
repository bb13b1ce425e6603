//! Whether a boot file could run, by its first bytes and its size.

use std::fmt;

use crate::base::units::{is_zero, to_usize};
use crate::base::words::counted;
use crate::check::profile::lookalike::{
    DEVICE_TREE_MAGIC, ELF_MAGIC, Placeholder, bytes_at, word_at,
};

/// Holds the program headers of every release of the firmware.
pub const HEAD_LEN: u64 = 4096;

// The fields of a 32-bit ELF header and program header, by the System V ABI.
const E_MACHINE: usize = 18;
const E_PHOFF: usize = 28;
const E_PHNUM: usize = 44;
const PROGRAM_HEADER_LEN: usize = 32;
const P_OFFSET: usize = 4;
const P_FILESZ: usize = 16;
/// The machine of every `start*.elf`.
const EM_VIDEOCORE3: u16 = 137;

/// Where a device tree gives its own length, big-endian.
const TREE_SIZE_AT: usize = 4;
/// The ROM loads `bootcode.bin` into the GPU's cache, which has this size.
const CACHE_SIZE: u64 = 128 << 10;

/// What a file is loaded as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Bootcode,
    Firmware,
    DeviceTree,
    /// One that has no form of its own, such as a kernel.
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flaw {
    Empty,
    /// Its chain is broken, or the image ends first.
    Unreadable,
    Placeholder(Placeholder),
    /// Its header gives it more bytes.
    Cut {
        size: u64,
        due: u64,
    },
    Blank,
    NotFirmware,
    NotDeviceTree,
    OverCache,
    /// rpi-eeprom's issue 521, mended in January 2024.
    InLastCluster,
}

impl Flaw {
    /// `head` is the first [`HEAD_LEN`] bytes of a file of `size`.
    pub fn of(role: Role, head: &[u8], size: u64) -> Option<Self> {
        if size == 0 {
            return Some(Self::Empty);
        }
        if let Some(placeholder) = Placeholder::of(head) {
            return Some(Self::Placeholder(placeholder));
        }

        let due = match role {
            Role::Firmware => firmware_len(head).ok_or(Self::NotFirmware),
            Role::DeviceTree => tree_len(head).ok_or(Self::NotDeviceTree),
            Role::Bootcode if size > CACHE_SIZE => Err(Self::OverCache),
            Role::Bootcode if is_zero(head) => Err(Self::Blank),
            Role::Bootcode | Role::Other => return None,
        };
        match due {
            Ok(due) => (due > size).then_some(Self::Cut { size, due }),
            Err(flaw) => Some(flaw),
        }
    }

    /// True if no loader could run the file. The loaders are closed, so a form that is merely
    /// unknown leaves a doubt.
    pub fn is_fatal(&self) -> bool {
        matches!(
            self,
            Self::Empty | Self::Unreadable | Self::Placeholder(_) | Self::Cut { .. }
        )
    }
}

/// Where the last segment ends, if this is an ELF file for the VideoCore.
fn firmware_len(head: &[u8]) -> Option<u64> {
    let half_word = |at| bytes_at(head, at).map(u16::from_le_bytes);
    if !head.starts_with(ELF_MAGIC) || half_word(E_MACHINE)? != EM_VIDEOCORE3 {
        return None;
    }

    let table_at = word_at(head, E_PHOFF)?;
    let count = usize::from(half_word(E_PHNUM)?);
    let table = head.get(to_usize(table_at)..).unwrap_or_default();

    let mut len = table_at + (count * PROGRAM_HEADER_LEN) as u64;
    for header in table.chunks_exact(PROGRAM_HEADER_LEN).take(count) {
        len = len.max(word_at(header, P_OFFSET)? + word_at(header, P_FILESZ)?);
    }
    Some(len)
}

fn tree_len(head: &[u8]) -> Option<u64> {
    if !head.starts_with(DEVICE_TREE_MAGIC) {
        return None;
    }
    bytes_at(head, TREE_SIZE_AT).map(|size| u32::from_be_bytes(size).into())
}

impl fmt::Display for Flaw {
    /// A predicate, to follow the file's name.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("is empty"),
            Self::Unreadable => f.write_str("cannot be read whole"),
            Self::Placeholder(placeholder) => write!(f, "is {placeholder}"),
            Self::Cut { size, due } => {
                let missing = counted(due - size, "byte");
                write!(f, "is cut short by {missing} or more")
            }
            Self::Blank => f.write_str("starts with nothing but zeros"),
            Self::NotFirmware => f.write_str("is no ELF file for the VideoCore"),
            Self::NotDeviceTree => f.write_str("is no device tree"),
            Self::OverCache => f.write_str("is larger than the 128 KiB that it is loaded into"),
            Self::InLastCluster => f.write_str(
                "has the volume's last cluster, which an EEPROM from before 2024 cannot read",
            ),
        }
    }
}
