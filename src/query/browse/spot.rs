//! What the byte under the cursor is, and whose.

use anyhow::Result;

use super::leads::{self, Lead, Way};
use super::sight::{fat_entry_at, known_owner};
use super::{Gaze, Handle, Sight, Study, VolumeId, header_leads};
use crate::base::units::{Cluster, Extent, Lba, Offset, slice};
use crate::locate::annotate::{LOOK_AHEAD, LOOK_BEHIND};
use crate::locate::location::{Location, Use, What};
use crate::locate::orphan_path;
use crate::query::choice::location_doubts;
use crate::query::{Caveat, Inspection};
use crate::volume::{Entry, Event, Include, Kind, Node, RegionKind, SLOT, Volume, Walk};

pub struct Spot {
    pub at: Offset,
    pub lba: Lba,
    pub partition: Option<u32>,
    pub volume: Option<VolumeId>,
    /// The one that holds the byte, or whose FAT entry does.
    pub cluster: Option<Cluster>,
    /// What the byte is part of, in words.
    pub owner: String,
    /// The structure or cluster that holds it, or else its sector.
    pub reach: Extent,
    /// The file or directory that it is the entry, the data or a FAT entry of.
    pub subject: Option<Handle>,
    pub leads: Vec<(Way, Lead)>,
}

impl Spot {
    pub fn lead(&self, way: Way) -> Option<&Lead> {
        let found = self.leads.iter().find(|(its, _)| *its == way);
        found.map(|(_, lead)| lead)
    }
}

/// A spot in the making.
struct Survey<'a> {
    inspection: &'a Inspection,
    gaze: &'a Gaze,
    spot: Spot,
    wants: Option<Study>,
}

impl Inspection {
    pub(super) fn spot(
        &self,
        sight: &mut Sight,
        gaze: &Gaze,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Spot> {
        let disk = self.disk();
        let at = gaze.cursor;
        let sector_size = disk.table.sector_size;

        let mut wants = None;
        let location = self.locate_at_once(Extent::new(at, 1), gaze, &mut wants)?;
        caveats.extend(location_doubts(&location)?);

        let spot = Spot {
            at,
            lba: at.lba(sector_size),
            partition: location.partition,
            volume: None,
            cluster: None,
            owner: String::new(),
            reach: Extent::new(at.floor(Offset(0), sector_size), sector_size),
            subject: None,
            leads: Vec::new(),
        };
        let mut survey = Survey {
            inspection: self,
            gaze,
            spot,
            wants,
        };
        survey.fill(location, sight, caveats)?;

        sight.wants = survey.wants.or(sight.wants);
        Ok(survey.spot)
    }
}

impl Survey<'_> {
    fn fill(&mut self, location: Location, sight: &Sight, caveats: &mut Vec<Caveat>) -> Result<()> {
        let at = self.spot.at;
        let field = sight.field_at(at).map(|(field, _)| field);
        let location = Location {
            partition: None,
            ..location
        };
        self.spot.owner = location.title();

        match location.what {
            What::Table(part) => {
                let disk = self.inspection.disk();
                self.spot.reach = part.extent;
                self.spot.leads = header_leads::of_table(disk, part, at, sight)?;
            }
            What::Region(volume, region) => {
                self.spot.volume = Some(VolumeId::of(volume));
                self.spot.reach = region.extent;
                match region.kind {
                    RegionKind::Fat(copy) => self.in_fat(volume, copy, caveats)?,
                    RegionKind::Root => {
                        let root = Handle::new(volume, Node::root(), false);
                        self.in_directory(volume, root, vec![region.extent])?;
                    }
                    kind => self.spot.leads = header_leads::of_header(volume, kind, field),
                }
            }
            What::Cluster(volume, cluster, usage) => {
                self.spot.volume = Some(VolumeId::of(volume));
                self.spot.cluster = Some(cluster);
                self.spot.reach = volume.geometry.cluster_extent(cluster);
                self.in_cluster(volume, cluster, usage)?;
                self.doubt_owner(volume, cluster, caveats)?;
            }
            What::Unpartitioned | What::Other(_) | What::DamagedBoot(_) => {}
        }
        Ok(())
    }

    fn in_fat(&mut self, volume: &Volume, copy: u32, caveats: &mut Vec<Caveat>) -> Result<()> {
        let cluster = fat_entry_at(volume, copy, self.spot.at);
        if !volume.geometry.has(cluster) {
            return Ok(());
        }

        self.spot.cluster = Some(cluster);
        self.spot.leads = leads::of_fat_entry(volume, copy, cluster)?;

        let mut owner = known_owner(volume, cluster, self.gaze).map(|(node, _)| node);
        if owner.is_none() {
            match self.inspection.atlas.owners_if_built(volume) {
                Some(owners) => owner = owners.get(volume, cluster)?.map(|owner| owner.node),
                None => self.wants = Some(Study::Owners(VolumeId::of(volume))),
            }
        }

        if let Some(node) = owner {
            self.spot.owner += &format!(", for {}", node.shown());
            self.belong_to(Handle::new(volume, node, false));
        } else if let Some((handle, _)) = self.chosen_lost_in(volume, cluster) {
            self.spot.owner += &format!(", once for {}", handle.node.shown());
            self.belong_to(handle);
        }
        self.add_neighbours(volume, cluster, Some(copy));
        self.doubt_owner(volume, cluster, caveats)
    }

    fn in_cluster(&mut self, volume: &Volume, cluster: Cluster, usage: Use) -> Result<()> {
        let geometry = &volume.geometry;
        self.spot.leads = leads::of_cluster(volume, cluster);

        let Use::Owned {
            node,
            position,
            slack,
        } = usage
        else {
            self.in_ownerless_cluster(volume, cluster, &usage)?;
            self.add_neighbours(volume, cluster, None);
            return Ok(());
        };

        let handle = Handle::new(volume, *node, false);
        let path = handle.node.shown();
        if handle.node.is_dir() {
            self.spot.owner = format!("directory {path}");
            let from = position.saturating_sub(LOOK_BEHIND) / SLOT * SLOT;
            let len = position - from + LOOK_AHEAD;
            let mut context = slice(&volume.extents_of(&handle.node)?, from, len);
            if context.is_empty() {
                context.push(geometry.cluster_extent(cluster));
            }
            self.in_directory(volume, handle, context)?;
        } else {
            self.spot.owner = if slack {
                format!("slack after {path}")
            } else {
                format!("{path} +{position}")
            };
            self.belong_to(handle);
        }
        self.add_neighbours(volume, cluster, None);
        Ok(())
    }

    fn in_ownerless_cluster(
        &mut self,
        volume: &Volume,
        cluster: Cluster,
        usage: &Use,
    ) -> Result<()> {
        let geometry = &volume.geometry;
        let is_unstudied = self.wants.is_some();
        self.spot.owner = if is_unstudied {
            "owner not yet known".to_owned()
        } else {
            usage.name().to_owned()
        };

        let mut former = self.chosen_lost_in(volume, cluster);
        if former.is_none() && !is_unstudied {
            match self.inspection.recoveries.if_built(volume) {
                Some(recovery) => {
                    former = recovery.last_in(cluster).map(|remains| {
                        let index = remains.index_of(cluster).unwrap_or(0);
                        (Handle::of_remains(volume, remains), index)
                    });
                }
                None => self.wants = Some(Study::Deleted(VolumeId::of(volume))),
            }
        }

        let extent = geometry.cluster_extent(cluster);
        let mut directory = None;
        if let Some((handle, index)) = former {
            let position = index * geometry.cluster_size() + (self.spot.at - extent.start);
            self.spot.owner += &format!(", once {} +{position}", handle.node.shown());
            directory = handle.node.is_dir().then(|| handle.clone());
            self.belong_to(handle);
        }

        if !is_unstudied && volume.holds_directory(cluster) {
            let orphan = Node {
                path: orphan_path(cluster),
                entry: Some(volume.directory_at(cluster)),
            };
            let directory = directory.unwrap_or_else(|| Handle::new(volume, orphan, true));
            self.in_directory(volume, directory, vec![extent])?;
        }
        Ok(())
    }

    /// `context` is the part of the directory from which the slot under the cursor can be decoded.
    fn in_directory(
        &mut self,
        volume: &Volume,
        directory: Handle,
        context: Vec<Extent>,
    ) -> Result<()> {
        let Some(handle) = self.entry_under_cursor(volume, &directory, context) else {
            self.belong_to(directory);
            return Ok(());
        };
        let Some(entry) = &handle.node.entry else {
            return Ok(());
        };

        let recovery = self.inspection.recoveries.if_built(volume);
        let remains = recovery.as_ref().and_then(|recovery| recovery.get(entry));
        let own = leads::of_entry(volume, entry, remains)?;
        if !own.is_empty() {
            self.spot.leads = own;
        }

        // From an entry, the way back up is to the entry of its directory.
        let is_named = entry.is_listed() || entry.kind == Kind::System;
        self.belong_to(directory);
        if is_named {
            self.spot.subject = Some(handle);
        }
        Ok(())
    }

    fn entry_under_cursor(
        &self,
        volume: &Volume,
        directory: &Handle,
        context: Vec<Extent>,
    ) -> Option<Handle> {
        let holds_cursor = |entry: &Entry| {
            let mut slots = entry.slots.iter();
            slots.any(|&slot| Extent::new(slot, SLOT).contains(self.spot.at))
        };

        if let Some(chosen) = &self.gaze.chosen
            && chosen.handle.node.entry.as_ref().is_some_and(holds_cursor)
        {
            return Some(chosen.handle.clone());
        }

        let mut walk = Walk::of_extents(volume, &directory.node.path, context, Include::All);
        while let Some(Event::Entry) = walk.next() {
            if holds_cursor(&walk.entry) {
                let node = Node {
                    path: walk.path,
                    entry: Some(walk.entry),
                };
                return Some(Handle::new(volume, node, directory.is_lost));
            }
        }
        None
    }

    fn belong_to(&mut self, handle: Handle) {
        self.spot.leads.retain(|(way, _)| *way != Way::Entry);
        self.spot.leads.extend(leads::to_entry(&handle));
        self.spot.subject = Some(handle);
    }

    /// The chosen file, if it is deleted and had the cluster, with the cluster's place in it.
    fn chosen_lost_in(&self, volume: &Volume, cluster: Cluster) -> Option<(Handle, u64)> {
        let chosen = self.gaze.chosen.as_ref()?;
        let handle = &chosen.handle;
        let is_lost_here = handle.is_lost && handle.volume == VolumeId::of(volume);
        let index = chosen.index_of(cluster).filter(|_| is_lost_here)?;
        Some((handle.clone(), index))
    }

    /// Adds the clusters before and after this one in its file: their entries in the FAT `copy`,
    /// or else their data.
    fn add_neighbours(&mut self, volume: &Volume, cluster: Cluster, copy: Option<u32>) {
        let is_here = |handle: &Handle| handle.volume == VolumeId::of(volume);
        let chosen = self.gaze.chosen.as_deref();
        let outline = chosen.filter(|it| is_here(&it.handle) && it.index_of(cluster).is_some());
        if let Some(outline) = outline {
            let neighbours = leads::along(volume, outline, cluster, copy);
            self.spot.leads.extend(neighbours);
        }
    }

    fn doubt_owner(
        &self,
        volume: &Volume,
        cluster: Cluster,
        caveats: &mut Vec<Caveat>,
    ) -> Result<()> {
        let inspection = self.inspection;
        if inspection.atlas.owners_if_built(volume).is_some() {
            // A walk that broke off has been told of where it matters.
            let _ = inspection.other_owners(volume, cluster, caveats);
        }
        Ok(inspection.watch().proceed()?)
    }
}
