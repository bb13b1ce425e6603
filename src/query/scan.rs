//! The volumes that no table lists and the directories that no parent lists.

use super::choice::geometry_doubts;
use super::{Answer, Caveat, Inspection};
use crate::base::units::Offset;
use crate::disk::Disk;
use crate::partition::Scheme;
use crate::scan::{self, Gap, Orphan};
use crate::volume::{FsType, Volume};

/// What the FAT specification has a boot sector say for "no label".
const NO_LABEL: &str = "NO NAME";

pub struct Finds {
    pub volumes: Vec<UnlistedVolume>,
    pub directories: Vec<UnlistedDirectory>,
    /// False if a part of the disk was not searched.
    pub complete: bool,
}

pub struct UnlistedVolume {
    pub start: Offset,
    pub fs_type: FsType,
    pub size: u64,
    pub label: Option<String>,
    /// Only its backup boot sector is left.
    pub from_backup: bool,
    /// The partition that it lies in, as an image stored in a file would.
    pub inside_partition: Option<u32>,
}

pub struct UnlistedDirectory {
    pub partition: Option<u32>,
    pub volume_start: Offset,
    /// The volume starts a disk that has no table.
    pub is_whole_disk: bool,
    pub orphan: Orphan,
}

impl Inspection {
    pub fn scan(&self) -> Answer<Finds> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            let mut found = scan::volumes(&self.atlas)?;
            let given_up_at = found.given_up_at();

            let mut listed = disk.volumes()?;
            listed.retain(|volume| volume.partition.is_some());
            found.volumes.retain(|volume| {
                listed
                    .iter()
                    .all(|known| known.geometry.start != volume.geometry.start)
            });

            let mut directories = Vec::new();
            for volume in listed.into_iter().chain(&found.volumes) {
                caveats.extend(geometry_doubts(volume)?);
                let orphans = scan::directories(&self.atlas, &self.recoveries, volume, given_up_at);
                self.watch().proceed()?;
                match orphans {
                    Ok(orphans) => directories.extend(unlisted_directories(disk, volume, orphans)),
                    Err(error) => found.gaps.push(Gap::Directories {
                        volume: volume.title(),
                        why: format!("{error:#}"),
                    }),
                }
            }

            let volumes = found
                .volumes
                .iter()
                .map(|volume| unlisted_volume(disk, volume))
                .collect();
            let complete = found.gaps.is_empty();
            caveats.extend(found.gaps.into_iter().map(Caveat::NotSearched));
            Ok(Finds {
                volumes,
                directories,
                complete,
            })
        })
    }
}

fn unlisted_volume(disk: &Disk, volume: &Volume) -> UnlistedVolume {
    let geometry = &volume.geometry;
    let root_label = volume.label().map(|entry| entry.name);
    let boot_label = volume
        .identity
        .boot_label
        .clone()
        .filter(|label| label != NO_LABEL);

    UnlistedVolume {
        start: geometry.start,
        fs_type: geometry.fs_type,
        size: geometry.extent().len,
        label: root_label.or(boot_label),
        from_backup: volume.backup_in_use.is_some(),
        inside_partition: disk
            .candidate_at(geometry.start)
            .and_then(|candidate| candidate.site.partition),
    }
}

fn unlisted_directories(
    disk: &Disk,
    volume: &Volume,
    orphans: Vec<Orphan>,
) -> impl Iterator<Item = UnlistedDirectory> {
    let is_whole_disk = disk.table.scheme == Scheme::None && volume.geometry.start == Offset(0);
    orphans.into_iter().map(move |orphan| UnlistedDirectory {
        partition: volume.partition,
        volume_start: volume.geometry.start,
        is_whole_disk,
        orphan,
    })
}
