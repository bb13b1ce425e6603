//! One screen of bytes with their meaning.

use std::sync::Arc;

use anyhow::Result;

use super::outline::index_in;
use super::{Handle, Outline, Spot, Study, VolumeId};
use crate::base::units::{Cluster, Extent, Offset, Run};
use crate::layout::section::{Annotation, Record, Section};
use crate::locate::annotate::annotate;
use crate::locate::location::{Location, Use, What};
use crate::query::{Answer, Caveat, Inspection};
use crate::volume::{Node, RegionKind, Volume};

/// What is looked at, and what the asker knows of it already. That spares a search for the owners.
#[derive(Clone, Debug)]
pub struct Gaze {
    pub window: Extent,
    pub cursor: Offset,
    /// The file or directory that is being followed.
    pub chosen: Option<Arc<Outline>>,
    /// A directory that the window may lie in.
    pub directory: Option<Handle>,
}

pub struct Sight {
    /// In disk order. What cannot be read is in none.
    pub sections: Vec<Section>,
    /// `None` if the cursor is past the end.
    pub spot: Option<Spot>,
    /// Where the image ends, if the window reaches that.
    pub end: Option<Offset>,
    pub wants: Option<Study>,
}

impl Sight {
    pub fn section_at(&self, at: Offset) -> Option<&Section> {
        self.sections.iter().find(|it| it.extent().contains(at))
    }

    /// The narrowest field that holds a byte, and the structure which that is part of. Of two FAT12
    /// entries it is the one that starts there, so that each has a byte of its own.
    pub fn field_at(&self, at: Offset) -> Option<(&Annotation, &Record)> {
        let records = self.section_at(at)?.records.iter();
        records
            .flat_map(|record| record.fields.iter().map(move |field| (field, record)))
            .filter(|(field, _)| field.extent.contains(at))
            .min_by_key(|(field, _)| (field.extent.len, at - field.extent.start))
    }
}

impl Inspection {
    /// It reads the window, and as much around it as it takes to decode that.
    pub fn look(&self, gaze: &Gaze) -> Answer<Sight> {
        Answer::gather(|caveats| {
            let mut sight = Sight {
                sections: Vec::new(),
                spot: None,
                end: None,
                wants: None,
            };

            let mut rest = gaze.window;
            while rest.len > 0 && sight.end.is_none() {
                self.watch().proceed()?;
                match self.add_section(&mut sight, gaze, rest) {
                    Ok(len) => rest = rest.skip(len.max(1)),
                    Err(error) => {
                        let why = format!("{error:#}");
                        caveats.push(Caveat::Unreadable { why });
                        rest = self.add_bare_sector(&mut sight, rest);
                    }
                }
            }

            if sight.section_at(gaze.cursor).is_some() {
                match self.spot(&mut sight, gaze, caveats) {
                    Ok(spot) => sight.spot = Some(spot),
                    Err(error) => caveats.push(Caveat::Unreadable {
                        why: format!("{error:#}"),
                    }),
                }
            }
            Ok(sight)
        })
    }

    /// Adds the section that `window` starts with, and returns how far that reaches.
    fn add_section(&self, sight: &mut Sight, gaze: &Gaze, window: Extent) -> Result<u64> {
        let disk = self.disk();
        let held = disk.image.read(window)?.len() as u64;
        if held == 0 {
            sight.end = Some(Offset(disk.image.size()?));
            return Ok(0);
        }

        let location = self.locate_at_once(window.take(held), gaze, &mut sight.wants)?;
        let mut section = annotate(disk, &location, location.extent)?;
        add_free_entry(&mut section, &location, gaze.cursor)?;
        sight.sections.push(section);
        Ok(location.extent.len)
    }

    /// Bytes may be readable though what explains them is not. Returns the rest of the window.
    fn add_bare_sector(&self, sight: &mut Sight, window: Extent) -> Extent {
        let disk = self.disk();
        let size = disk.table.sector_size;
        let sector = window.take(size - window.start.0 % size);
        if let Ok(bytes) = disk.image.read(sector) {
            let section = Section::new(sector.start, bytes, Vec::new());
            sight.sections.push(section);
        }
        window.skip(sector.len)
    }

    /// As `Atlas::locate`, but where that would first walk every directory, the use of a cluster is
    /// left unknown.
    pub(super) fn locate_at_once(
        &self,
        window: Extent,
        gaze: &Gaze,
        wants: &mut Option<Study>,
    ) -> Result<Location<'_>> {
        let Some((volume, cluster)) = self.cluster_at(window.start)? else {
            return self.atlas.locate(window);
        };

        let geometry = &volume.geometry;
        let whole = geometry.cluster_extent(cluster);
        let end = volume.limit.map_or(whole.end(), |it| it.min(whole.end()));
        let extent = window.take(end - window.start);

        if let Some((node, index)) = known_owner(volume, cluster, gaze) {
            let position = index * geometry.cluster_size() + (window.start - whole.start);
            return Ok(Location::in_node(volume, cluster, node, position, extent));
        }
        if self.atlas.owners_if_built(volume).is_some() {
            return self.atlas.locate(extent);
        }

        *wants = Some(Study::Owners(VolumeId::of(volume)));
        Ok(Location {
            extent,
            partition: volume.partition,
            what: What::Cluster(volume, cluster, Use::Unknown),
        })
    }

    fn cluster_at(&self, at: Offset) -> Result<Option<(&Volume, Cluster)>> {
        let disk = self.disk();
        let Some(candidate) = disk.candidate_at(at) else {
            return Ok(None);
        };
        let volume = disk.volume_of(candidate)?;
        Ok(volume.and_then(|volume| Some((volume, volume.geometry.cluster_at(at)?))))
    }
}

/// The chosen file, its directory or the root, if one has the cluster, and its place in that chain.
pub(super) fn known_owner(volume: &Volume, cluster: Cluster, gaze: &Gaze) -> Option<(Node, u64)> {
    let is_live_here = |handle: &Handle| !handle.is_lost && handle.volume == VolumeId::of(volume);
    let among = |node: &Node, runs: &[Run]| Some((node.clone(), index_in(runs, cluster)?));
    let in_chain_of = |node: &Node| among(node, &volume.chain_of_node(node).ok()??.runs);

    let chosen = gaze.chosen.as_ref().filter(|it| is_live_here(&it.handle));
    let directory = gaze.directory.as_ref().filter(|it| is_live_here(it));
    directory
        .and_then(|directory| in_chain_of(&directory.node))
        .or_else(|| chosen.and_then(|chosen| among(&chosen.handle.node, &chosen.runs)))
        .or_else(|| in_chain_of(&Node::root()))
}

/// A dump leaves a FAT's free entries without a label. The one under the cursor needs one.
fn add_free_entry(section: &mut Section, location: &Location, cursor: Offset) -> Result<()> {
    let What::Region(volume, region) = &location.what else {
        return Ok(());
    };
    let RegionKind::Fat(copy) = region.kind else {
        return Ok(());
    };
    if !location.extent.contains(cursor) {
        return Ok(());
    }

    let cluster = fat_entry_at(volume, copy, cursor);
    if cluster >= Cluster::FIRST
        && volume.table_copy(copy).raw(cluster)? == Some(0)
        && let Some(record) = section.records.first_mut()
    {
        record.fields.push(volume.annotate_entry(copy, cluster, 0)?);
        record.fields.sort_by_key(|field| field.extent.start);
    }
    Ok(())
}

/// The cluster whose entry has a byte. A byte that two FAT12 entries share is the later one's.
pub(super) fn fat_entry_at(volume: &Volume, copy: u32, at: Offset) -> Cluster {
    let geometry = &volume.geometry;
    let cluster = geometry.entry_at(copy, at);
    let next = geometry.entries_extent(copy, Run::new(cluster + 1, 1));
    if next.start == at {
        cluster + 1
    } else {
        cluster
    }
}
