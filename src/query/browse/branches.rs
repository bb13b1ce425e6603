//! The disk as a tree, one level at a time.

use anyhow::Result;

use super::{Handle, VolumeId};
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::disk::{BOOT_RECORD, Candidate};
use crate::locate::Failure;
use crate::query::{Answer, Caveat, Inspection};
use crate::volume::{Entry, Event, Include, Kind, Node, Probe, RegionKind, Volume, Walk};

/// Twice what a FAT directory can hold. One on exFAT may have millions, which nobody scrolls
/// through.
const MAX_ENTRIES: usize = 1 << 17;

/// What has branches.
#[derive(Clone, Debug)]
pub enum Fork {
    Disk,
    Volume(VolumeId),
    Directory(Handle),
}

#[derive(Clone, Debug)]
pub enum Branch {
    /// A part of the partition table, or a region of a volume.
    Structure {
        name: String,
        extent: Extent,
    },
    /// A partition, or the volume of a disk without a table.
    Site {
        id: VolumeId,
        /// What it holds, in a word or two.
        content: String,
        /// Its entry in the table, or else its start.
        at: Offset,
        may_hold_volume: bool,
    },
    Entry {
        handle: Handle,
        at: Offset,
    },
    /// Damage to whatever has this branch.
    Fault(Box<Finding>),
    /// Stands for the entries that a directory has beyond the most that are listed.
    Rest(Offset),
}

impl Branch {
    /// The byte that stands for it.
    pub fn position(&self) -> Option<Offset> {
        match self {
            Self::Structure { extent, .. } => Some(extent.start),
            Self::Site { at, .. } | Self::Entry { at, .. } | Self::Rest(at) => Some(*at),
            Self::Fault(finding) => finding.offset,
        }
    }

    pub fn handle(&self) -> Option<&Handle> {
        match self {
            Self::Entry { handle, .. } => Some(handle),
            _ => None,
        }
    }

    pub fn fork(&self) -> Option<Fork> {
        match self {
            Self::Site {
                id,
                may_hold_volume: true,
                ..
            } => Some(Fork::Volume(*id)),
            Self::Entry { handle, .. } if handle.node.is_dir() => {
                Some(Fork::Directory(handle.clone()))
            }
            _ => None,
        }
    }

    fn fault(finding: &Finding) -> Self {
        Self::Fault(Box::new(finding.clone()))
    }
}

impl Inspection {
    /// Only a deleted directory takes more than its own bytes to list.
    pub fn branches(&self, fork: &Fork) -> Answer<Vec<Branch>> {
        Answer::gather(|caveats| match fork {
            Fork::Disk => Ok(self.branches_of_disk()?),
            Fork::Volume(id) => Ok(self.branches_of_site(*id)?),
            Fork::Directory(handle) => self.branches_of_directory(handle, caveats),
        })
    }

    fn branches_of_disk(&self) -> Result<Vec<Branch>> {
        let disk = self.disk();
        let mut branches = Vec::new();

        if disk.selection.offset.is_none() {
            // The backup GPT of a stream is not worth unpacking all of it for.
            let is_end_near = disk.image.is_near(Offset(u64::MAX));
            let all_parts = is_end_near.then(|| disk.table.all_parts(&disk.image).ok());
            let parts = all_parts.flatten();

            branches.extend(disk.table.findings.iter().map(Branch::fault));
            for part in parts.as_ref().unwrap_or(&disk.table.parts) {
                branches.push(Branch::Structure {
                    name: part.name().to_owned(),
                    extent: part.extent,
                });
            }
        }

        for candidate in &disk.candidates {
            self.watch().proceed()?;
            branches.push(self.site(candidate));
        }

        // In disk order, after the faults.
        branches.sort_by_cached_key(|branch| match branch {
            Branch::Fault(_) => None,
            Branch::Site { id, at, .. } => {
                Some(disk.partition(id.0).map_or(*at, |it| it.extent.start))
            }
            _ => branch.position(),
        });
        Ok(branches)
    }

    fn site(&self, candidate: &Candidate) -> Branch {
        let disk = self.disk();
        let site = candidate.site;
        let partition = disk.partition(site.partition);

        let probe = disk
            .image
            .is_near(site.start)
            .then(|| disk.probe(candidate));
        let content = match (&probe, partition) {
            (Some(Ok(probe)), _) => probe.describe().to_owned(),
            (None, Some(partition)) => partition.kind.name().to_string(),
            _ => "unreadable".to_owned(),
        };
        let may_hold_volume = match probe {
            Some(Ok(probe)) => matches!(probe, Probe::Volume(_) | Probe::Damaged(..)),
            _ => true,
        };

        Branch::Site {
            id: VolumeId(site.partition),
            content,
            at: partition.map_or(site.start, |partition| partition.entry),
            may_hold_volume,
        }
    }

    fn branches_of_site(&self, id: VolumeId) -> Result<Vec<Branch>> {
        let disk = self.disk();
        let candidate = disk.candidates.iter().find(|it| it.site.partition == id.0);
        if let Some(candidate) = candidate
            && let Probe::Damaged(fault, _) = disk.probe(candidate)?
        {
            let boot_sector = Branch::Structure {
                name: "damaged boot sector".to_owned(),
                extent: Extent::new(candidate.site.start, BOOT_RECORD),
            };
            return Ok(vec![boot_sector, Branch::fault(fault)]);
        }

        let volume = self.volume_by(id)?;
        let mut branches: Vec<_> = volume.findings.iter().map(Branch::fault).collect();
        for region in volume.regions() {
            if region.kind.is_header() || matches!(region.kind, RegionKind::Fat(_)) {
                branches.push(Branch::Structure {
                    name: region.name,
                    extent: region.extent,
                });
            }
        }
        branches.push(entry_branch(volume, Node::root(), false));
        Ok(branches)
    }

    fn branches_of_directory(
        &self,
        directory: &Handle,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Vec<Branch>, Failure> {
        let volume = self.volume_by(directory.volume)?;
        if !directory.is_lost {
            let walk = Walk::of(volume, &directory.node, Include::All);
            return self.entries_of(volume, walk, false);
        }

        let target = self.target_of(&self.placed_at(directory)?, directory.prefer(), caveats)?;
        caveats.extend(target.inference());
        if target.remains().is_none() {
            return Ok(Vec::new());
        }
        self.entries_of(volume, target.lister().walk, true)
    }

    fn entries_of(
        &self,
        volume: &Volume,
        mut walk: Walk,
        is_lost: bool,
    ) -> Result<Vec<Branch>, Failure> {
        let mut branches = Vec::new();
        while let Some(event) = walk.next() {
            self.watch().proceed()?;
            match event {
                Event::Entry if branches.len() == MAX_ENTRIES => {
                    branches.push(Branch::Rest(walk.entry.offset));
                    break;
                }
                Event::Entry if has_branch(&walk.entry) => {
                    let node = Node {
                        path: walk.path.clone(),
                        entry: Some(walk.entry.clone()),
                    };
                    branches.push(entry_branch(volume, node, is_lost));
                }
                // First, where it is seen however long the directory is.
                Event::Leave(Some(fault)) => branches.insert(0, Branch::fault(&fault)),
                Event::Entry | Event::Leave(None) => {}
            }
        }
        Ok(branches)
    }
}

/// Dot entries and stray slots have one only if something is wrong with them.
fn has_branch(entry: &Entry) -> bool {
    let is_named = entry.is_listed() || entry.kind == Kind::System;
    (is_named && !entry.name.is_empty()) || entry.has_path() || !entry.findings.is_empty()
}

fn entry_branch(volume: &Volume, node: Node, is_in_lost_directory: bool) -> Branch {
    let handle = Handle::new(volume, node, is_in_lost_directory);
    Branch::Entry {
        at: handle.position(volume),
        handle,
    }
}
