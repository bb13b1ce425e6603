//! The byte to show for a place that was typed.

use super::{Handle, VolumeId};
use crate::base::units::Offset;
use crate::locate::place::Place;
use crate::locate::span::Span;
use crate::locate::{Absence, Failure, orphan_at_start_of};
use crate::query::choice::guesses;
use crate::query::{Answer, Caveat, Inspection, Prefer};
use crate::volume::Volume;

#[derive(Clone, Debug)]
pub struct Arrival {
    pub at: Offset,
    /// The file or directory that the place names, if it names one.
    pub handle: Option<Handle>,
}

impl Inspection {
    /// The root of the first volume. A disk that has only a table or a wreck starts at its first
    /// byte.
    pub fn first_arrival(&self) -> Answer<Arrival> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            match disk.first_volume() {
                Ok(volume) => self.arrival_at(&Place::Path("/".into()), Some(volume), caveats),
                Err(error) => {
                    disk.require_structure()?;
                    let why = format!("{error:#}");
                    caveats.push(Caveat::Unreadable { why });

                    let at = disk.picked().map_or(Offset(0), |picked| picked.site.start);
                    Ok(Arrival { at, handle: None })
                }
            }
        })
    }

    /// Paths, clusters and structures are those of the volume `near`, or else of the first.
    pub fn arrival(&self, place: &Place, near: Option<VolumeId>) -> Answer<Arrival> {
        Answer::gather(|caveats| {
            let near = near.and_then(|id| self.volume_by(id).ok());
            self.arrival_at(place, near, caveats)
        })
    }

    fn arrival_at<'d>(
        &'d self,
        place: &Place,
        near: Option<&'d Volume>,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Arrival, Failure> {
        let chosen = || {
            let volume = near.map_or_else(|| self.disk().first_volume(), Ok)?;
            guesses(self.disk(), volume, caveats)?;
            Ok(volume)
        };

        let (volume, handle) = match self.atlas.span(place, chosen)? {
            Span::Disk(extent) => {
                return Ok(Arrival {
                    at: extent.start,
                    handle: None,
                });
            }
            Span::Entry(node) => {
                let offset = self.atlas.offset_of(place).unwrap_or_default();
                let volume = self.atlas.volume_at(offset)?;
                let is_orphaned = orphan_at_start_of(&node.path).is_some();
                (volume, Handle::new(volume, *node, is_orphaned))
            }
            Span::File(volume) => (volume, self.live_or_lost(volume, place, caveats)?),
        };
        Ok(Arrival {
            at: handle.position(volume),
            handle: Some(handle),
        })
    }

    /// The deleted files are worked out only if no live one has the path.
    fn live_or_lost(
        &self,
        volume: &Volume,
        place: &Place,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Handle, Failure> {
        let target = match self.target(volume, place, Prefer::LiveOnly, caveats) {
            Err(Failure::Absent(absence)) if matches!(*absence, Absence::Path(_)) => {
                self.target(volume, place, Prefer::Deleted, caveats)?
            }
            outcome => outcome?,
        };
        let is_lost = target.remains().is_some();
        Ok(Handle::new(volume, target.node, is_lost))
    }
}
