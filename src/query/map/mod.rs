//! A picture of the disk: what takes which part of it, and the state of each volume's clusters.

mod grid;
mod layout;

use super::choice::geometry_doubts;
use super::{Answer, Caveat, Inspection, Prefer};
use crate::base::units::{Offset, Run};
use crate::locate::place::Place;
pub use grid::{Fragmented, Grid, Shade};
pub use layout::{Stretch, StretchKind};

pub struct Picture {
    /// Of the unpacked disk, in bytes.
    pub size: u64,
    pub layout: Vec<Stretch>,
    pub volumes: Vec<Grid>,
}

/// A file or directory to pick out.
pub struct Highlight {
    volume_start: Offset,
    path: String,
    runs: Vec<Run>,
}

impl Inspection {
    pub fn highlight(&self, place: &Place, prefer: Prefer) -> Answer<Highlight> {
        Answer::gather(|caveats| {
            let volume = self.volume_for(place, caveats)?;
            let target = self.target(volume, place, prefer, caveats)?;
            self.judge(&target, caveats)?;
            Ok(Highlight {
                volume_start: volume.geometry.start,
                path: target.node.shown().to_owned(),
                runs: target.chain()?.unwrap_or_default().runs,
            })
        })
    }

    /// `cells` is the most that the picture of one volume has room for.
    pub fn map(&self, cells: u32, highlight: Option<&Highlight>) -> Answer<Picture> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            disk.first_volume()?;

            let mut volumes = Vec::new();
            for volume in disk.volumes()? {
                caveats.extend(geometry_doubts(volume)?);
                let mut grid = Grid::of(volume, cells, self.watch())?;
                if let Some(highlight) = highlight
                    && highlight.volume_start == volume.geometry.start
                {
                    grid.highlight(&highlight.path, &highlight.runs);
                }
                volumes.push(grid);
            }

            if volumes
                .iter()
                .any(|grid| grid.cells.contains(&Shade::Unknown))
            {
                caveats.push(Caveat::PictureIncomplete);
            }
            caveats.extend(disk.table_fault().cloned().map(Caveat::PartitionsMissing));
            Ok(Picture {
                size: disk.image.size()?,
                layout: layout::of(disk)?,
                volumes,
            })
        })
    }
}
