//! What one byte of the disk is part of.

use anyhow::Result;

use super::choice::location_doubts;
use super::{Answer, Caveat, Inspection, Prefer};
use crate::base::units::{Cluster, Extent, Lba, Offset};
use crate::layout::section::{Annotation, Record};
use crate::locate::annotate::annotate;
use crate::locate::location::{Location, Use, What};
use crate::locate::place::Place;
use crate::locate::span::Span;
use crate::locate::{Absence, Failure};
use crate::recovery::Rating;
use crate::volume::{RegionKind, Volume};

pub struct Identification<'d> {
    /// It starts at the byte.
    pub location: Location<'d>,
    pub lba: Lba,
    /// The narrowest field that holds the byte, and the structure which that is part of.
    pub field: Option<(Annotation, Record)>,
    pub detail: Detail,
    /// The cluster's owners besides the first, if it is cross-linked.
    pub other_paths: Vec<String>,
}

/// What can be said beyond the location.
pub enum Detail {
    None,
    /// Part of a live file or directory, or of a root directory that has a region of its own.
    Data {
        path: String,
        file_offset: u64,
        /// Where in the sector or cluster that was asked about the file ends, if it does.
        slack_from: Option<Offset>,
    },
    /// After the end of a live file.
    Slack {
        path: String,
    },
    /// In a cluster that a deleted file or directory had.
    Former(Former),
    /// The FAT entry of a cluster.
    FatEntry {
        cluster: Cluster,
        owner: Option<String>,
    },
}

pub struct Former {
    pub path: String,
    pub entry_offset: Offset,
    pub file_offset: u64,
    pub rating: Rating,
}

impl Inspection {
    /// A place of many bytes stands for its first.
    pub fn whatis(&self, place: &Place, prefer: Prefer) -> Answer<Identification<'_>> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            disk.require_structure()?;
            let asked = self.extent_asked(place, prefer, caveats)?;
            let location = self.atlas.locate(asked)?;

            caveats.extend(location_doubts(&location)?);
            let detail = self.detail(&location, asked)?;
            let other_paths = match (&location.what, &detail) {
                (What::Cluster(volume, cluster, _), _)
                | (What::Region(volume, _), Detail::FatEntry { cluster, .. }) => {
                    self.other_owners(volume, *cluster, caveats)?
                }
                _ => Vec::new(),
            };

            let section = annotate(disk, &location, asked.take(1))?;
            Ok(Identification {
                lba: asked.start.lba(disk.table.sector_size),
                field: narrowest_field(&section.records, asked.start),
                detail,
                other_paths,
                location,
            })
        })
    }

    fn extent_asked(
        &self,
        place: &Place,
        prefer: Prefer,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Extent, Failure> {
        let span = self.atlas.span(place, || self.chosen_volume(caveats))?;
        if let Place::Byte(offset) | Place::Entry(offset) = *place {
            return Ok(Extent::new(offset, 1));
        }

        let first_byte = match span {
            Span::Disk(extent) => return Ok(extent),
            Span::File(volume) => {
                let target = self.target(volume, place, prefer, caveats)?;
                self.judge(&target, caveats)?;
                target.extents()?.first().map(|extent| extent.take(1))
            }
            Span::Entry(_) => None,
        };
        first_byte.ok_or_else(|| {
            Absence::NoClusters {
                path: place.to_string(),
            }
            .into()
        })
    }

    fn detail(&self, location: &Location, asked: Extent) -> Result<Detail> {
        let at = asked.start;
        match &location.what {
            What::Cluster(
                _,
                _,
                Use::Owned {
                    node, slack: true, ..
                },
            ) => Ok(Detail::Slack {
                path: node.shown().to_owned(),
            }),
            What::Cluster(_, _, Use::Owned { node, position, .. }) => Ok(Detail::Data {
                path: node.shown().to_owned(),
                file_offset: *position,
                slack_from: (location.extent.len < asked.len).then(|| location.extent.end()),
            }),
            What::Cluster(volume, cluster, _) => self.former(volume, *cluster, at),
            What::Region(volume, region) => match region.kind {
                RegionKind::Root => Ok(Detail::Data {
                    path: "/".to_owned(),
                    file_offset: at - region.extent.start,
                    slack_from: None,
                }),
                RegionKind::Fat(copy) => self.fat_entry(volume, volume.geometry.entry_at(copy, at)),
                _ => Ok(Detail::None),
            },
            _ => Ok(Detail::None),
        }
    }

    fn former(&self, volume: &Volume, cluster: Cluster, at: Offset) -> Result<Detail> {
        let recovery = self.recovery(volume, &[])?;
        let Some(remains) = recovery.last_in(cluster) else {
            return Ok(Detail::None);
        };

        let geometry = &volume.geometry;
        let clusters_before = remains.index_of(cluster).unwrap_or(0);
        let within_cluster = at - geometry.cluster_offset(cluster);
        Ok(Detail::Former(Former {
            path: remains.path.clone(),
            entry_offset: remains.entry.offset,
            file_offset: clusters_before * geometry.cluster_size() + within_cluster,
            rating: remains.rating,
        }))
    }

    fn fat_entry(&self, volume: &Volume, cluster: Cluster) -> Result<Detail> {
        if !volume.geometry.has(cluster) {
            return Ok(Detail::None);
        }
        let owner = self.atlas.owner(volume, cluster)?;
        Ok(Detail::FatEntry {
            cluster,
            owner: owner.map(|owner| owner.node.shown().to_owned()),
        })
    }
}

fn narrowest_field(records: &[Record], at: Offset) -> Option<(Annotation, Record)> {
    let (field, record) = records
        .iter()
        .flat_map(|record| record.fields.iter().map(move |field| (field, record)))
        .filter(|(field, _)| field.extent.contains(at))
        .min_by_key(|(field, _)| field.extent.len)?;
    Some((field.clone(), record.clone()))
}
