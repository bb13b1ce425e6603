//! Where on the disk some text or bytes are.

use std::ops::ControlFlow;

use super::choice::{Placed, geometry_doubts};
use super::target::Target;
use super::{Answer, Caveat, Inspection, Prefer};
use crate::base::units::Extent;
use crate::locate::Failure;
use crate::locate::span::Span;
use crate::recovery::Rating;
use crate::search::{self, Hit, Needle, Scope};
use crate::volume::Event;

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub matches: u64,
    /// False if a part was not searched.
    pub is_complete: bool,
}

impl Inspection {
    /// The selected part of the disk, or the bytes of a place. A directory stands for all below it,
    /// with its deleted files and the slack of each.
    pub fn haystack<'d>(&'d self, places: &[Placed<'d>]) -> Answer<Scope<'d>> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            if places.is_empty() {
                for volume in disk.volumes()? {
                    caveats.extend(geometry_doubts(volume)?);
                }
                return Ok(Scope::of_extent(disk, disk.scope()?)?);
            }

            let mut targets = Vec::new();
            for placed in places {
                if let Span::Disk(extent) = self
                    .atlas
                    .span(&placed.place, || self.chosen_volume(&mut Vec::new()))?
                {
                    return Ok(Scope::of_extent(disk, extent)?);
                }
                targets.push(self.live_or_deleted(placed, caveats)?);
            }

            let mut extents = Vec::new();
            for target in &targets {
                self.judge(target, caveats)?;
                add_extents(target, &mut extents, caveats)?;
            }
            let volume = targets[0].volume;
            Ok(match &targets[0].node.entry {
                Some(entry) if targets.len() == 1 && !entry.is_dir() => {
                    Scope::of_file(volume, entry, extents)
                }
                _ => Scope::of_extents(extents, vec![volume]),
            })
        })
    }

    /// A live file goes before a deleted one with its path. A directory takes in both.
    fn live_or_deleted<'d>(
        &'d self,
        placed: &Placed<'d>,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Target<'d>, Failure> {
        match self.target_of(placed, Prefer::LiveOnly, caveats) {
            Ok(target) if !target.node.is_dir() => Ok(target),
            _ => self.target_of(placed, Prefer::Deleted, &mut Vec::new()),
        }
    }

    /// Visits each match, in disk order, until `visit` breaks.
    pub fn grep(
        &self,
        needle: &Needle,
        scope: &Scope,
        mut visit: impl FnMut(Hit) -> ControlFlow<()>,
    ) -> Answer<Tally> {
        Answer::gather(|caveats| {
            let mut matches = 0;
            let gap = search::search(&self.atlas, &self.recoveries, needle, scope, &mut |hit| {
                matches += 1;
                visit(hit)
            })?;

            let is_complete = gap.is_none();
            caveats.extend(gap.map(|why| Caveat::NotAllSearched { why }));
            if matches == 0 {
                caveats.push(Caveat::Refuted);
            }
            Ok(Tally {
                matches,
                is_complete,
            })
        })
    }
}

fn add_extents(
    target: &Target,
    extents: &mut Vec<Extent>,
    caveats: &mut Vec<Caveat>,
) -> anyhow::Result<()> {
    let volume = target.volume;
    if let Some(entry) = target.node.entry.as_ref().filter(|entry| !entry.is_dir()) {
        let runs = target.chain()?.unwrap_or_default().runs;
        extents.extend(volume.content_in(entry, &runs).extents);
        return Ok(());
    }

    extents.extend(target.extents()?);
    let mut lister = target.lister();
    while let Some(event) = lister.walk.next() {
        let entry = &lister.walk.entry;
        if let Event::Leave(fault) = event {
            caveats.extend(fault.map(Caveat::Damage));
        } else if entry.has_path() {
            match lister.remains(entry) {
                Some(remains) if remains.rating == Rating::Overwritten => {}
                Some(remains) => extents.extend(volume.geometry.extents(&remains.runs)),
                None => extents.extend(volume.geometry.extents(&volume.chain_of(entry)?.runs)),
            }
            if entry.is_dir() {
                lister.enter();
            }
        }
    }
    Ok(())
}
