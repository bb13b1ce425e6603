//! Opens the volume that only a search of its whole site can find.

use anyhow::Result;

use super::Disk;
use crate::base::units::{Extent, Offset};
use crate::volume::{Probe, Site, Volume, implied_by, landmarks_in};

/// Which of the volumes that a site once held is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Former {
    /// The one that has left the most.
    Clearest,
    WithDataAt(Offset),
}

impl Disk {
    /// `present` is what the site opens as without a search.
    pub(super) fn former_at(
        &self,
        site: Site,
        present: &Probe,
        wanted: Former,
    ) -> Result<Option<Volume>> {
        let is_wanted = |volume: &Volume| match wanted {
            Former::Clearest => true,
            Former::WithDataAt(start) => volume.geometry.data_start == start,
        };
        let current = match present {
            Probe::Volume(volume) => Some(&**volume),
            _ => None,
        };

        let image_end = Offset(self.image.size()?);
        let end = site.limit.map_or(image_end, |limit| limit.min(image_end));
        let landmarks = landmarks_in(&self.image, Extent::between(site.start, end))?;
        let reading = self.selection.reading;

        // The search that names a volume by its data takes no inferred one for granted.
        let stated = current.filter(|it| it.inferred.is_none() || site.partition.is_some());
        let mut found = implied_by(&self.image, site, reading, stated, &landmarks)?;
        found.sort_by_key(|volume| !volume.is_former());
        let inferred = current.filter(|it| it.inferred.is_some() && wanted != Former::Clearest);
        Ok(found.into_iter().chain(inferred.cloned()).find(is_wanted))
    }
}
