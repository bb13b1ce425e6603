use anyhow::Result;

use crate::base::code;
use crate::locate::Atlas as Disk;
use crate::render::console::Console;
use crate::render::{info, json};
use crate::report::info::Info;

pub fn run(console: &mut Console, disk: &Disk, as_json: bool) -> Result<()> {
    let volumes = disk.volumes()?;
    if volumes.is_empty() && (disk.table.parts.is_empty() || disk.selection.picks_one()) {
        return Err(disk.why_no_volume());
    }
    let stand_ins = volumes
        .iter()
        .filter_map(|volume| volume.backup_in_use.and(volume.findings.first()));
    stand_ins
        .chain(
            disk.table
                .findings
                .iter()
                .filter(|finding| finding.code == &code::GPT_CRC),
        )
        .try_for_each(|finding| console.note(finding))?;
    let report = Info::of(disk)?;
    if as_json {
        json::document(console, &report)
    } else {
        info::show(console, &disk.name, &report)
    }?;
    for (volume, _) in volumes
        .iter()
        .zip(&report.volumes)
        .filter(|(_, info)| info.free_clusters.is_none())
    {
        console.warn(format!(
            "the usage of {} is unknown: its allocation table cannot be read whole",
            volume.title()
        ))?;
    }
    let broken = disk
        .table
        .findings
        .iter()
        .find(|finding| finding.code == &code::PARTITION_TABLE);
    broken.map_or(Ok(()), |finding| {
        console.warn(format!("partitions may be missing: {finding}"))
    })
}
