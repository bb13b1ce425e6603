//! A chain that is named by a cluster, and whose length no entry gives.

use super::{Inference, Inspection};
use crate::base::time::Stamp;
use crate::locate::place::Place;
use crate::locate::{Failure, orphan_path};
use crate::recovery::Rating;
use crate::salvage::unsized_file;
use crate::volume::{Content, Volume};

pub(super) struct UnsizedFile<'d> {
    pub volume: &'d Volume,
    /// Without an entry, one that is made from its first cluster and its content.
    pub path: String,
    pub name: String,
    pub modified: Stamp,
    pub content: Content,
    pub size: u64,
    pub inference: Inference,
}

impl Inspection {
    pub(super) fn unsized_file<'d>(
        &self,
        volume: &'d Volume,
        place: &Place,
    ) -> Result<Option<UnsizedFile<'d>>, Failure> {
        let Some(cluster) = self.atlas.cluster_of(volume, place)? else {
            return Ok(None);
        };
        let Some(find) = unsized_file(&self.atlas, volume, cluster)? else {
            return Ok(None);
        };

        let (path, name, modified) = match &find.origin {
            Some(origin) => (
                origin.path.clone(),
                origin.name().to_owned(),
                origin.modified,
            ),
            None => {
                let first = volume.geometry.cluster_at(find.start()).unwrap_or(cluster);
                let path = format!("{}.{}", orphan_path(first), find.extension.unwrap_or("bin"));
                (path.clone(), path.replace('/', ""), Stamp::default())
            }
        };
        let rating = if find.is_whole() {
            Rating::Likely
        } else {
            Rating::Uncertain
        };

        Ok(Some(UnsizedFile {
            volume,
            path,
            name,
            modified,
            size: find.size(),
            inference: Inference {
                rating,
                reason: find.standing.to_string(),
            },
            content: Content {
                extents: find.extents,
                ..Content::default()
            },
        }))
    }
}
