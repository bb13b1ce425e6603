//! The text of `info`.

use super::console::Console;
use super::grid::{
    self, Facts,
    Title::{Number, Text},
};
use super::{Result, findings, theme};
use crate::base::units::Lba;
use crate::base::words::{counted, exact_size, grouped, hex_and_decimal, joined, size};
use crate::partition::{Kind, Partition, Scheme, Table};
use crate::query::info::{Overview, PartitionOverview, VolumeOverview};
use crate::volume::{Geometry, Region, Root, SLOT, Volume};

/// The columns of the table of regions that are not addresses take about this much.
const BESIDE_ADDRESSES: usize = 46;

pub fn show(console: &mut Console, overview: &Overview) -> Result {
    let disk = overview.disk;
    let layers = disk.image.layers();

    let mut facts = Facts::default();
    facts.add("Image", &disk.name);
    facts.add(
        "Format",
        if layers.is_empty() {
            "raw".to_owned()
        } else {
            joined(layers, " > ")
        },
    );
    facts.add("Size", exact_size(overview.size));
    facts.add("Table", table_text(&disk.table));
    facts.show(console)?;

    if !overview.partitions.is_empty() {
        console.end_line()?;
        partitions(console, &overview.partitions, disk.table.sector_size)?;
    }
    findings::list(console, &overview.findings)?;

    for each in &overview.volumes {
        console.end_line()?;
        volume(console, each, disk.table.sector_size)?;
    }
    Ok(())
}

fn table_text(table: &Table) -> String {
    if table.scheme == Scheme::None {
        return "none".to_owned();
    }

    let scheme = table.scheme.name().to_uppercase();
    let id = table
        .id
        .as_ref()
        .map(|id| format!(", disk ID {id}"))
        .unwrap_or_default();
    format!("{scheme}, {}-byte sectors{id}", table.sector_size)
}

/// Writes addresses in decimal too, if the terminal has room for two as long as `largest`.
fn address_writer(console: &Console, largest: Lba) -> fn(Lba) -> String {
    if console.fits(BESIDE_ADDRESSES + 2 * format!("{largest:#}").len()) {
        |lba| format!("{lba:#}")
    } else {
        |lba| lba.to_string()
    }
}

fn partitions(console: &mut Console, partitions: &[PartitionOverview], sector_size: u64) -> Result {
    let first_lba = |each: &PartitionOverview| each.partition.extent.start.lba(sector_size);
    let address = address_writer(
        console,
        partitions.iter().map(first_lba).max().unwrap_or_default(),
    );

    let row = |each: &PartitionOverview| {
        let partition = each.partition;
        let mark = if partition.active { "*" } else { "" };
        [
            format!("{}{mark}", partition.index),
            address(first_lba(each)),
            grouped(partition.extent.len / sector_size),
            size(partition.extent.len),
            type_text(partition),
            each.content.unwrap_or_default().to_owned(),
        ]
    };
    let titles = [
        Text("#"),
        Text("First LBA"),
        Number("Sectors"),
        Number("Size"),
        Text("Type"),
        Text("Holds"),
    ];
    grid::table(console, titles, partitions.iter().map(row))?;

    if partitions.iter().any(|each| each.partition.active) {
        console.line(theme::FAINT, "* active")?;
    }
    Ok(())
}

/// A GUID is too long to show unless it is all that is known.
fn type_text(partition: &Partition) -> String {
    let kind = &partition.kind;
    let text = match (kind, kind.known_name()) {
        (Kind::Gpt(_), Some(name)) => name.to_owned(),
        _ => format!("{kind} {}", kind.name()),
    };

    match &partition.name {
        Some(name) => format!("{text} \"{name}\""),
        None => text,
    }
}

fn volume(console: &mut Console, overview: &VolumeOverview, disk_sector_size: u64) -> Result {
    let volume = overview.volume;
    let geometry = &volume.geometry;
    let place = volume
        .partition
        .map_or("Volume".to_owned(), |index| format!("Partition {index}"));
    let heading = format!(
        "{place}: {} at byte {:#}",
        geometry.fs_type.name(),
        geometry.start
    );
    console.line(theme::HEADING, &heading)?;

    let mut facts = Facts::default();
    add_names(&mut facts, overview);
    add_geometry(&mut facts, volume);
    for (name, value) in &volume.identity.facts {
        facts.add(name, value);
    }
    add_usage(&mut facts, overview);
    facts.show(console)?;

    console.end_line()?;
    regions(console, volume, disk_sector_size)?;
    findings::list(console, &overview.findings)
}

fn add_names(facts: &mut Facts, overview: &VolumeOverview) {
    let identity = &overview.volume.identity;
    let quoted = |text: &Option<String>| match text {
        Some(text) => format!("\"{text}\""),
        None => "none".to_owned(),
    };

    facts.add("Label", quoted(&overview.label));
    facts.add("Boot label", quoted(&identity.boot_label));
    facts.add("Serial", identity.serial.as_deref().unwrap_or("none"));
    facts.add("OEM name", quoted(&identity.oem_name));
}

fn add_geometry(facts: &mut Facts, volume: &Volume) {
    let geometry = &volume.geometry;
    let sector_size = counted(geometry.sector_size, "byte");
    facts.add(
        "Sectors",
        format!("{} of {sector_size}", grouped(geometry.total_sectors)),
    );

    let clusters = grouped(geometry.clusters);
    let cluster_size = size(geometry.cluster_size());
    let cluster_sectors = counted(geometry.sectors_per_cluster, "sector");
    facts.add(
        "Clusters",
        format!("{clusters} of {cluster_size} ({cluster_sectors})"),
    );

    let root = match geometry.root {
        Root::Chain(cluster) => format!("cluster {cluster:#}"),
        Root::Fixed(extent) => format!("room for {}", counted(extent.len / SLOT, "entry")),
    };
    facts.add(
        "Reserved sectors",
        hex_and_decimal(geometry.reserved_sectors),
    );
    facts.add("FATs", copies_text(geometry));
    facts.add("Sectors per FAT", hex_and_decimal(geometry.sectors_per_fat));
    facts.add("Root", root);
    facts.add(
        "First data LBA",
        format!("{:#}", volume.lba(geometry.data_start)),
    );
}

fn copies_text(geometry: &Geometry) -> String {
    let count = geometry.fat_count;
    if count <= 1 {
        count.to_string()
    } else if geometry.mirrored {
        format!("{count}, mirrored")
    } else {
        format!("{count}, FAT {} is active", geometry.active_fat + 1)
    }
}

fn add_usage(facts: &mut Facts, overview: &VolumeOverview) {
    let Some(usage) = overview.usage else {
        let unknown = "unknown: it cannot be read whole";
        facts.add("Used", unknown);
        facts.add("Free", unknown);
        return;
    };

    let geometry = &overview.volume.geometry;
    let share = |clusters: u64| {
        let percent = clusters as f64 * 100.0 / f64::from(geometry.clusters.max(1));
        let bytes = size(clusters * geometry.cluster_size());
        format!("{}, {bytes} ({percent:.1}%)", counted(clusters, "cluster"))
    };
    facts.add("Used", share(usage.used));
    facts.add("Free", share(usage.free));
    if usage.bad > 0 {
        facts.add("Bad", share(usage.bad));
    }
}

fn regions(console: &mut Console, volume: &Volume, disk_sector_size: u64) -> Result {
    let past_the_last = volume.lba(volume.geometry.data_start) + volume.geometry.total_sectors;
    let address = address_writer(console, past_the_last);

    let row = |region: Region| {
        let extent = region.extent;
        [
            region.name,
            address(volume.lba(extent.start)),
            address(extent.last().lba(disk_sector_size)),
            grouped(extent.len.div_ceil(volume.disk_sector_size)),
            size(extent.len),
        ]
    };
    let titles = [
        Text("Region"),
        Text("First LBA"),
        Text("Last LBA"),
        Number("Sectors"),
        Number("Size"),
    ];
    grid::table(console, titles, volume.regions().into_iter().map(row))
}
