//! Finds bytes or text anywhere on a disk, and says whose they are.
//!
//! The disk is read once from front to back, on several cores ([`sweep`]). That misses a match
//! which runs from one fragment of a file or piece of a name into the next, so the bytes around
//! each such joint are searched apart ([`joints`]). Only a match is then looked up among the files
//! ([`holders`]).

mod holders;
mod joints;
mod needle;
mod scope;
mod sweep;
mod utf16;

use std::ops::ControlFlow;

use anyhow::Result;

use crate::base::units::{Extent, Offset, to_usize};
use crate::locate::Atlas;
use crate::recovery::Recoveries;
pub use holders::Holder;
use holders::Holders;
use joints::Joints;
pub use needle::{Encoding, Needle, Syntax, Term};
pub use scope::Scope;
use sweep::Spot;

/// How many bytes are kept from either side of a match.
const CONTEXT: u64 = 64;

/// One match.
pub struct Hit {
    /// Of its first byte. The rest may lie in another fragment.
    pub offset: Offset,
    /// Which of the needle's terms it is.
    pub term: usize,
    pub encoding: Encoding,
    pub bytes: Vec<u8>,
    pub before: Vec<u8>,
    pub after: Vec<u8>,
    pub holder: Holder,
}

/// Visits the matches in disk order, each once. Returns why a part was not searched, if one was
/// not.
pub fn search(
    atlas: &Atlas,
    recoveries: &Recoveries,
    needle: &Needle,
    scope: &Scope,
    visit: &mut dyn FnMut(Hit) -> ControlFlow<()>,
) -> Result<Option<String>> {
    let joints = Joints::of(atlas, recoveries, needle, scope)?;
    let mut sifter = Sifter {
        atlas,
        needle,
        scope,
        holders: Holders::new(atlas, recoveries),
        joints,
        visit,
    };

    let mut flow = ControlFlow::Continue(());
    let unreadable = sweep::sweep(atlas, needle, scope.cover.extents(), &mut |spot| {
        flow = sifter.take(spot)?;
        Ok(flow)
    })?;
    if flow.is_continue() {
        let _ = sifter.give_joined_before(Offset(u64::MAX))?;
    }
    Ok(unreadable.or(sifter.joints.gap))
}

/// Merges the sweep's matches with those at joints, and drops those that only seem to be there.
struct Sifter<'a> {
    atlas: &'a Atlas,
    needle: &'a Needle,
    scope: &'a Scope<'a>,
    holders: Holders<'a>,
    joints: Joints,
    visit: &'a mut dyn FnMut(Hit) -> ControlFlow<()>,
}

impl Sifter<'_> {
    fn take(&mut self, spot: Spot) -> Result<ControlFlow<()>> {
        if self.give_joined_before(spot.extent.start)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
        if self.joints.cover.contains(spot.extent.start) {
            return Ok(ControlFlow::Continue(()));
        }

        let (holder, room) = self.holders.at(spot.extent.start);
        if spot.needs_file_start && holder.file_offset != Some(0) {
            return Ok(ControlFlow::Continue(()));
        }

        let image = &self.atlas.disk().image;
        let window = Extent::between(spot.extent.start.back(CONTEXT), spot.extent.end() + CONTEXT);
        let window = window.overlap(room).unwrap_or(spot.extent);
        let bytes = image.peek(window)?;
        let start = to_usize(spot.extent.start - window.start);

        // What follows a fragment on the disk is not what follows it in its file.
        let mut end = start + to_usize(spot.extent.len);
        if end > bytes.len() {
            match self.needle.end_of_match_at(&bytes, start, spot.encoding) {
                Some(earlier) => end = earlier,
                None => return Ok(ControlFlow::Continue(())),
            }
        }

        Ok(self.give(Hit {
            offset: spot.extent.start,
            term: spot.term,
            encoding: spot.encoding,
            bytes: bytes[start..end].to_vec(),
            before: bytes[..start].to_vec(),
            after: bytes[end..].to_vec(),
            holder,
        }))
    }

    fn give_joined_before(&mut self, offset: Offset) -> Result<ControlFlow<()>> {
        while let Some(hit) = self.joints.take_before(offset) {
            self.atlas.watch().proceed()?;
            if self.give(hit).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn give(&mut self, hit: Hit) -> ControlFlow<()> {
        if self.scope.cover.contains(hit.offset) {
            (self.visit)(hit)
        } else {
            ControlFlow::Continue(())
        }
    }
}
