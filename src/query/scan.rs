//! The volumes that no table lists and the directories that no parent lists.

use super::choice::geometry_doubts;
use super::{Answer, Caveat, Inspection};
use crate::base::units::Offset;
use crate::disk::Disk;
use crate::partition::Scheme;
use crate::scan::{self, Gap, Orphan, Route};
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
    /// No boot sector states its geometry.
    pub inferred: bool,
    /// Another volume has been formatted over it.
    pub former: bool,
    pub data_start: Offset,
    pub cluster_size: u64,
    pub route: Route,
    /// The route leads to the start of a disk that has no table.
    pub is_whole_disk: bool,
}

pub struct UnlistedDirectory {
    pub route: Route,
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

            // With a former volume selected, the search is for its directories alone.
            let is_former = disk.selection.former.is_some();
            let mut inferred = Vec::new();
            if is_former {
                found.volumes.clear();
            } else {
                match scan::inferred(&self.atlas, &found.volumes, &found.landmarks) {
                    Ok(reached) => inferred = reached,
                    Err(error) => found.gaps.push(Gap::Inference {
                        why: format!("{error:#}"),
                    }),
                }
                self.watch().proceed()?;
            }

            let mut listed = disk.volumes()?;
            listed.retain(|volume| volume.partition.is_some() || is_former);
            found.volumes.retain(|volume| {
                let is_it = |known: &&Volume| known.geometry.start == volume.geometry.start;
                !listed.iter().any(is_it)
            });

            let listed = listed.into_iter().map(|it| (it, selected_route(disk, it)));
            let stated = found.volumes.iter().map(|it| (it, Route::to(it)));
            let inferred = inferred.iter().map(|it| (&it.volume, it.route));
            let unlisted = stated.chain(inferred);

            let mut directories = Vec::new();
            for (volume, route) in listed.clone().chain(unlisted.clone()) {
                // That a FAT is lost takes nothing from this answer.
                if volume.geometry.has_fat() || volume.is_unproven() {
                    caveats.extend(geometry_doubts(volume)?);
                }
                let orphans = scan::directories(&self.atlas, &self.recoveries, volume, given_up_at);
                self.watch().proceed()?;
                match orphans {
                    Ok(orphans) => {
                        directories.extend(unlisted_directories(disk, volume, route, orphans));
                    }
                    Err(error) => found.gaps.push(Gap::Directories {
                        volume: volume.title(),
                        why: format!("{error:#}"),
                    }),
                }
            }

            // A table lists where an inferred volume is, but not that there is one.
            let volumes = listed
                .filter(|(volume, _)| volume.inferred.is_some())
                .chain(unlisted)
                .map(|(volume, route)| unlisted_volume(disk, volume, route))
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

/// The route to a volume that the disk's selection opens.
fn selected_route(disk: &Disk, volume: &Volume) -> Route {
    if disk.selection.former.is_none() {
        return Route::to(volume);
    }
    Route {
        partition: volume.partition,
        start: disk.selection.offset.unwrap_or_default(),
        search: Some(volume.geometry.data_start),
    }
}

fn is_whole_disk(disk: &Disk, route: Route) -> bool {
    disk.table.scheme == Scheme::None && route.start == Offset(0)
}

fn unlisted_volume(disk: &Disk, volume: &Volume, route: Route) -> UnlistedVolume {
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
        inferred: volume.inferred.is_some(),
        former: volume.is_former(),
        data_start: geometry.data_start,
        cluster_size: geometry.cluster_size(),
        route,
        is_whole_disk: is_whole_disk(disk, route),
    }
}

fn unlisted_directories(
    disk: &Disk,
    volume: &Volume,
    route: Route,
    orphans: Vec<Orphan>,
) -> impl Iterator<Item = UnlistedDirectory> {
    let is_whole_disk = is_whole_disk(disk, route);
    orphans.into_iter().map(move |orphan| UnlistedDirectory {
        route,
        volume_start: volume.geometry.start,
        is_whole_disk,
        orphan,
    })
}
