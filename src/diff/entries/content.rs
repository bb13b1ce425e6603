//! Compares the bytes of two files.

use std::fmt;
use std::io::Read;

use anyhow::Result;

use super::item::Item;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::to_usize;
use crate::base::watch::Watch;
use crate::base::words::{counted, grouped};
use crate::diff::sides::{Side, Sides};
use crate::image::BULK;

pub enum Verdict {
    Same,
    /// With why that may not be all of the files.
    SameAsFarAsRead(Box<Finding>),
    Different(Mismatch),
}

/// The first thing that tells two files apart.
#[derive(Debug, PartialEq, Eq)]
pub enum Mismatch {
    Size(Sides<u64>),
    OtherBytes {
        from: u64,
    },
    /// One file's bytes stop here, short of its size, and the other's go on.
    Unreadable {
        from: u64,
    },
}

impl Mismatch {
    /// Tells apart two blocks that differ, and lie `position` bytes into their files.
    fn between(blocks: Sides<&[u8]>, position: u64) -> Self {
        let mut pairs = blocks.first.iter().zip(blocks.second);
        let shared = pairs.len();
        match pairs.position(|(a, b)| a != b) {
            Some(same) => Self::OtherBytes {
                from: position + same as u64,
            },
            None => Self::Unreadable {
                from: position + shared as u64,
            },
        }
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Size(Sides { first, second }) => {
                write!(f, "{} → {}", grouped(first), counted(second, "byte"))
            }
            Self::OtherBytes { from } => {
                write!(f, "the same size, other bytes from byte {}", grouped(from))
            }
            Self::Unreadable { from } => {
                write!(f, "one cannot be read from byte {}", grouped(from))
            }
        }
    }
}

pub fn compare(items: Sides<Item>, watch: &Watch) -> Result<Verdict> {
    let sizes = items.map(|item| item.entry().size);
    if sizes.differ() {
        return Ok(Verdict::Different(Mismatch::Size(sizes)));
    }
    let size = sizes.first;

    let mut files = Sides::try_from_fn(|side| items[side].tree.open(items[side].index))?;
    let mut blocks = Sides::from_fn(|_| Vec::with_capacity(to_usize(size.min(BULK))));
    let mut position = 0;
    loop {
        watch.proceed()?;
        for side in Side::BOTH {
            blocks[side].clear();
            let reader = &mut files[side].reader;
            reader.take(BULK).read_to_end(&mut blocks[side])?;
        }

        if blocks.differ() {
            let blocks = blocks.as_ref().map(Vec::as_slice);
            return Ok(Verdict::Different(Mismatch::between(blocks, position)));
        }
        if blocks.first.is_empty() {
            break;
        }
        position += blocks.first.len() as u64;
    }

    if let Some(fault) = files.map(|file| file.fault).either() {
        Ok(Verdict::SameAsFarAsRead(Box::new(fault)))
    } else if position < size {
        let fault = code::IMAGE_TRUNCATED.says("cannot be read whole");
        Ok(Verdict::SameAsFarAsRead(Box::new(fault)))
    } else {
        Ok(Verdict::Same)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_that_only_stops_early_is_unreadable() {
        let between = |first, second| Mismatch::between(Sides::new(first, second), 100);
        assert_eq!(between(b"abcd", b"ab"), Mismatch::Unreadable { from: 102 });
        assert_eq!(between(b"abcd", b"ax"), Mismatch::OtherBytes { from: 101 });
    }
}
