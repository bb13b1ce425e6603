use anyhow::Result;

use crate::base::units::Offset;
use crate::locate::Atlas as Disk;
use crate::render::console::Console;
use crate::render::progress::Progress;
use crate::render::{self, json};
use crate::report::scan::{FoundDirectory, FoundVolume, Scan};
use crate::scan;

pub fn run(console: &mut Console, disk: &Disk, as_json: bool) -> Result<()> {
    let within = disk.scope()?;
    let progress = Progress::bytes("volumes", Some(within.len));
    let mut found = scan::volumes(disk, within, &|done| progress.set(done))?;
    drop(progress);
    let listed: Vec<_> = disk
        .volumes()?
        .into_iter()
        .filter(|volume| volume.partition.is_some())
        .collect();
    found.volumes.retain(|volume| {
        listed
            .iter()
            .all(|known| known.geometry.start != volume.geometry.start)
    });
    let mut report = Scan {
        complete: found.gaps.is_empty(),
        ..Scan::default()
    };
    for volume in &found.volumes {
        report.volumes.push(FoundVolume {
            offset: volume.geometry.start,
            fs_type: volume.geometry.fs_type,
            size: volume.geometry.extent().len,
            label: volume.label().map(|entry| entry.name).or(volume
                .identity
                .boot_label
                .clone()
                .filter(|label| label != "NO NAME")),
            from_backup: volume.backup_in_use.is_some(),
            inside_partition: disk
                .candidate_at(volume.geometry.start)
                .and_then(|candidate| candidate.site.partition),
        });
    }
    for volume in listed.into_iter().chain(&found.volumes) {
        let (start, progress) = (
            volume.geometry.start,
            Progress::bytes("directories", Some(volume.geometry.extent().len)),
        );
        let pick = match volume.partition {
            Some(index) => format!(" -p {index}"),
            None if start == Offset(0) => String::new(),
            None => format!(" --offset {}", start.0),
        };
        match scan::directories(disk, volume, found.given_up, &|done| progress.set(done)) {
            Ok(orphans) => {
                report
                    .directories
                    .extend(orphans.into_iter().map(|orphan| FoundDirectory {
                        cluster: orphan.cluster,
                        partition: volume.partition,
                        volume_offset: start,
                        parent_cluster: orphan.parent,
                        names: orphan.entries.into_iter().map(|entry| entry.name).collect(),
                        command: format!(
                            "fatinspect ls {} cluster:{} -R --deleted{pick}",
                            disk.shell_name(),
                            orphan.cluster
                        ),
                    }))
            }
            Err(error) => found
                .gaps
                .push(format!("{} was not searched: {error:#}", volume.title())),
        }
    }
    report.complete = found.gaps.is_empty();
    if as_json {
        json::document(console, &report)
    } else {
        render::scan::show(console, &report)
    }?;
    found.gaps.iter().try_for_each(|gap| console.warn(gap))
}
