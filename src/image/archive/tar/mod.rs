//! Tar archives, and so OVA appliances. A member is read where it lies.
//!
//! There is no directory, so to list the members of a compressed archive is to unpack all of it.
//! Opening therefore stops at a large disk, and the rest is listed when the checksums are followed.

mod member;
mod sparse;
mod walk;

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, bail, ensure};

use super::choice::{self, Chooser, Likeness};
use crate::image::format::{Archive, Format};
use crate::image::integrity::{Effort, Integrity};
use crate::image::opening::Opening;
use crate::image::source::{Shared, Source};
use walk::Walk;

/// How far a stream is unpacked on opening, only to see that it holds no second disk.
const LOOK_AHEAD: u64 = 128 << 20;

pub fn open(file: Shared, chooser: &mut Chooser, opening: &Opening) -> Result<Shared> {
    let wanted = chooser.wanted();
    let look_ahead = match wanted {
        Some(_) => 0,
        None => LOOK_AHEAD.min(opening.unpack_limit / 2),
    };

    let mut walk = Walk::new(file.clone());
    let mut has_one = false;
    while let Some(member) = walk.step()? {
        has_one = has_one
            || match wanted {
                Some(name) => choice::is_called(member, name),
                None => choice::likeness(member, &mut 0) == Likeness::Disk,
            };
        if has_one && walk.position() > look_ahead && !file.is_end_near() {
            break;
        }
    }

    // Damage that hides the disk is the reason why none can be chosen.
    if !has_one && let Some(fault) = walk.fault() {
        bail!("{fault}");
    }
    let chosen = chooser.choose(Archive::Tar, walk.members())?;

    Ok(Arc::new(Chosen {
        content: chosen.content()?,
        is_named: wanted.is_some() && has_one,
        start: chosen.start,
        walk: Mutex::new(walk),
    }))
}

/// A member, with what is needed to list the rest of its archive.
struct Chosen {
    content: Shared,
    /// It was asked for by its path, so the other members do not matter.
    is_named: bool,
    /// Where its data lies in the archive.
    start: u64,
    walk: Mutex<Walk>,
}

impl Source for Chosen {
    fn size(&self) -> Result<u64> {
        self.content.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.content.read_at(offset, buffer)
    }

    fn mapped(&self) -> Option<&[u8]> {
        self.content.mapped()
    }

    fn next_data(&self, offset: u64) -> u64 {
        self.content.next_data(offset)
    }

    fn is_near(&self, offset: u64) -> bool {
        self.content.is_near(offset)
    }

    fn verify(&self, effort: Effort) -> Result<Integrity> {
        let mut walk = self.walk.lock().unwrap_or_else(PoisonError::into_inner);

        if !walk.has_ended() && !self.is_named {
            if effort == Effort::Margin {
                return Ok(Integrity::Unreached(Format::Archive(Archive::Tar).name()));
            }
            while walk.step()?.is_some() {}

            let only = choice::only_disk(Archive::Tar, walk.members())?;
            ensure!(
                only.start == self.start,
                "the tar archive holds a later copy of its disk; unpack the archive first"
            );
        }

        let fault = walk.fault().map(str::to_owned);
        Ok(fault.map_or(Integrity::Sound, Integrity::Failed))
    }
}
