use anyhow::Result;

use super::volume_for;
use crate::locate::Atlas as Disk;
use crate::locate::annotate::describe_entry;
use crate::locate::place::{Bare, Place};
use crate::query::target::{Prefer, Target};
use crate::render::console::Console;
use crate::render::{json, stat};
use crate::report::chain::RunInfo;
use crate::report::entry::EntryInfo;
use crate::report::stat::Stat;
use crate::volume::Chain;

pub fn run(
    console: &mut Console,
    disk: &Disk,
    place: &str,
    prefer: Prefer,
    as_json: bool,
) -> Result<()> {
    let place = Place::parse(place, Bare::Name)?;
    let volume = volume_for(console, disk, &place)?;
    let target = Target::find(disk, volume, &place, prefer)?;
    let node = &target.node;
    let root = volume.directory_at(volume.geometry.root_cluster().unwrap_or_default());
    let entry = node.entry.as_ref().unwrap_or(&root);
    let mut info = EntryInfo::new(node.shown(), entry, target.remains());
    let mut chain = Chain::default();
    if entry.owns_clusters()
        && let Some(own) = target.chain(volume)?
    {
        info.findings.to_mut().extend(
            volume
                .fault_of(entry, &own)
                .filter(|_| target.remains().is_none()),
        );
        chain = own;
    }
    let records = describe_entry(volume, entry)?;
    let report = Stat {
        partition: volume.partition,
        entry_lba: info.entry_offset.map(|offset| volume.lba(offset)),
        entry: info,
        clusters: chain.clusters(),
        runs: chain
            .runs
            .iter()
            .map(|&run| RunInfo::new(volume, run))
            .collect(),
        slots: records.iter().map(Into::into).collect(),
    };
    if as_json {
        return json::document(console, &report);
    }
    let name_step = volume
        .format
        .explain_name(entry, &volume.slot_bytes(entry)?);
    stat::show(console, &report, entry, &records, name_step.as_ref())
}
