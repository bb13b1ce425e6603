//! Reads arbitrary bytes as damage to a disk. Every string of bytes is a valid recipe.
//!
//! A kept recipe does the same damage only while the numbers here stay as they are.

use std::fs::File;

use super::offsets::dirent;
use super::seals::{read, write};
use super::stored::Stored;

/// A recipe is a byte for the specimen, a byte for the command, and then steps of this size.
pub const STEP: usize = 12;

/// Damage is aimed at blocks of a directory slot's size.
const BLOCK: u8 = 32;
/// Headers come first, so half the steps go to this many first blocks.
const HEADER_BLOCKS: usize = 48;

/// What a step does at its place.
enum Action {
    /// Writes so many bytes of the step's value, aligned to their width.
    Write {
        width: usize,
    },
    /// Fills an aligned 32-bit word with this byte.
    FillWord(u8),
    /// Changes a byte by a little.
    Nudge,
    MarkDeleted,
    /// Overwrites the block with another.
    CopyBlock,
    /// Leaves all checksums of the disk as the damage leaves them.
    KeepChecksums,
    /// Ends the disk here.
    Cut,
}

impl Action {
    /// The width of each range is that action's share of the steps.
    fn from_byte(byte: u8) -> Self {
        match byte % 32 {
            0..12 => Self::Write { width: 1 },
            12..16 => Self::Write { width: 2 },
            16..19 => Self::Write { width: 4 },
            19 => Self::Write { width: 8 },
            20..22 => Self::FillWord(0xFF),
            22..24 => Self::FillWord(0),
            24..27 => Self::Nudge,
            27 => Self::MarkDeleted,
            28..30 => Self::CopyBlock,
            30 => Self::KeepChecksums,
            _ => Self::Cut,
        }
    }
}

/// What is left to do once all steps are carried out.
pub struct Finish {
    pub mend_checksums: bool,
    pub len: u64,
}

/// The blocks of a disk that hold structure, and those after them.
pub struct Targets {
    blocks: Vec<u64>,
    disk_len: u64,
}

impl Targets {
    pub fn of(disk: &Stored) -> Self {
        let mut blocks = Vec::new();
        for (start, bytes) in &disk.pieces {
            let offsets = (*start..).step_by(BLOCK.into());
            for (at, block) in offsets.zip(bytes.chunks(BLOCK.into())) {
                if !is_plain(block) {
                    blocks.extend([at, at + u64::from(BLOCK)]);
                }
            }
        }
        blocks.dedup();

        Self {
            blocks,
            disk_len: disk.len,
        }
    }

    /// Carries the steps out on a copy of the disk. Bytes short of a whole step are ignored.
    pub fn damage(&self, file: &File, steps: &[u8]) -> Finish {
        let mut finish = Finish {
            mend_checksums: !steps.is_empty(),
            len: self.disk_len,
        };

        let (whole_steps, _) = steps.as_chunks::<STEP>();
        for &[low, high, within, action, ref value @ ..] in whole_steps {
            let block = self.pick([low, high]);
            let at = block + u64::from(within % BLOCK);

            match Action::from_byte(action) {
                Action::Write { width } => write_aligned(file, at, &value[..width]),
                Action::FillWord(byte) => write_aligned(file, at, &[byte; 4]),
                Action::Nudge => nudge(file, at, value[0]),
                Action::MarkDeleted => write(file, block, &[dirent::DELETED]),
                Action::CopyBlock => {
                    let source = self.pick([value[0], value[1]]);
                    write(file, block, &read(file, source, BLOCK.into()));
                }
                Action::KeepChecksums => finish.mend_checksums = false,
                Action::Cut => finish.len = finish.len.min(at),
            }
        }
        finish
    }

    fn pick(&self, choice: [u8; 2]) -> u64 {
        let choice = u16::from_le_bytes(choice);
        let mut among = self.blocks.len();
        if choice > u16::MAX / 2 {
            among = among.min(HEADER_BLOCKS);
        }
        self.blocks[usize::from(choice) % among]
    }
}

/// Whether a block is padding, or the numbered lines that fill the fixtures' files.
fn is_plain(block: &[u8]) -> bool {
    block.iter().all(|&byte| byte == block[0])
        || block.iter().all(|byte| b"0123456789 \n".contains(byte))
}

fn write_aligned(file: &File, at: u64, bytes: &[u8]) {
    write(file, at - at % bytes.len() as u64, bytes);
}

/// Adds between -4 and 3.
fn nudge(file: &File, at: u64, choice: u8) {
    let old = read(file, at, 1).first().copied().unwrap_or(0);
    let new = old.wrapping_add(choice % 8).wrapping_sub(4);
    write(file, at, &[new]);
}
