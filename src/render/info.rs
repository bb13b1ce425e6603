//! The text of `info`.

use anyhow::Result;

use super::console::Console;
use super::{findings, grid, theme};
use crate::base::units::{Extent, Lba};
use crate::base::words::{counted, exact_size, grouped, hex_and_decimal, joined, size};
use crate::report::info::{Info, PartitionInfo, VolumeInfo};

pub fn show(console: &mut Console, name: &str, info: &Info) -> Result<()> {
    let (image, table) = (&info.image, &info.table);
    let layers = if image.layers.is_empty() {
        "raw".to_owned()
    } else {
        joined(&image.layers, " > ")
    };
    let scheme = match (table.scheme, &table.id) {
        ("none", _) => "none".to_owned(),
        (scheme, id) => {
            let id = id
                .as_ref()
                .map_or(String::new(), |id| format!(", disk ID {id}"));
            format!(
                "{}, {}-byte sectors{id}",
                scheme.to_uppercase(),
                table.sector_size
            )
        }
    };
    let size = exact_size(image.size);
    grid::facts(
        console,
        &[
            ("Image", name.to_owned()),
            ("Format", layers),
            ("Size", size),
            ("Table", scheme),
        ],
    )?;
    if !table.partitions.is_empty() {
        console.end_line()?;
        partitions(console, &table.partitions)?;
    }
    findings::list(console, &info.findings)?;
    info.volumes
        .iter()
        .try_for_each(|each| volume(console, each, table.sector_size))
}

fn address(console: &Console, lba: Lba, largest: u64) -> String {
    if console.fits(46 + 2 * format!("{:#}", Lba(largest)).len()) {
        format!("{lba:#}")
    } else {
        lba.to_string()
    }
}

fn partitions(console: &mut Console, partitions: &[PartitionInfo]) -> Result<()> {
    let largest = partitions
        .iter()
        .map(|each| each.start_lba.0)
        .max()
        .unwrap_or(0);
    let row = |each: &PartitionInfo| {
        let kind = if each.r#type.len() <= 9 || each.type_name == "unknown" {
            format!("{} {}", each.r#type, each.type_name)
        } else {
            each.type_name.to_owned()
        };
        vec![
            format!("{}{}", each.index, if each.active { "*" } else { "" }),
            address(console, each.start_lba, largest),
            grouped(each.sectors),
            size(each.size),
            each.name
                .as_ref()
                .map_or(kind.clone(), |name| format!("{kind} \"{name}\"")),
            each.content.unwrap_or_default().to_owned(),
        ]
    };
    let rows: Vec<_> = partitions.iter().map(row).collect();
    grid::table(
        console,
        &["#", "First LBA", ">Sectors", ">Size", "Type", "Holds"],
        &rows,
    )?;
    if partitions.iter().any(|each| each.active) {
        console.line(theme::FAINT, "* active")?;
    }
    Ok(())
}

fn volume(console: &mut Console, volume: &VolumeInfo, sector_size: u64) -> Result<()> {
    let place = volume
        .partition
        .map_or("Volume".to_owned(), |index| format!("Partition {index}"));
    console.end_line()?;
    console.line(
        theme::HEADING,
        &format!(
            "{place}: {} at byte {:#}",
            volume.fs_type.name(),
            volume.offset
        ),
    )?;
    let quoted = |text: &Option<String>| {
        text.as_ref()
            .map_or("none".to_owned(), |text| format!("\"{text}\""))
    };
    let share = |clusters: u64| {
        let percent = clusters as f64 * 100.0 / f64::from(volume.clusters.max(1));
        format!(
            "{}, {} ({percent:.1}%)",
            counted(clusters, "cluster"),
            size(clusters * volume.cluster_size)
        )
    };
    let counted_share = |clusters: Option<u64>| {
        clusters.map_or("unknown: it cannot be read whole".to_owned(), share)
    };
    let copies = if volume.mirrored {
        "mirrored".to_owned()
    } else {
        format!("FAT {} is active", volume.active_fat)
    };
    let copies = if volume.fat_count > 1 {
        format!(", {copies}")
    } else {
        String::new()
    };
    let root = match (volume.root_cluster, volume.root_entries) {
        (Some(cluster), _) => format!("cluster {cluster:#}"),
        (None, entries) => format!("room for {}", counted(entries.unwrap_or(0), "entry")),
    };
    let mut facts = vec![
        ("Label", quoted(&volume.label)),
        ("Boot label", quoted(&volume.boot_label)),
        ("Serial", volume.serial.clone().unwrap_or("none".to_owned())),
        ("OEM name", quoted(&volume.oem_name)),
        (
            "Sectors",
            format!(
                "{} of {}",
                grouped(volume.total_sectors),
                counted(volume.bytes_per_sector, "byte")
            ),
        ),
        (
            "Clusters",
            format!(
                "{} of {} ({})",
                grouped(volume.clusters),
                size(volume.cluster_size),
                counted(volume.sectors_per_cluster, "sector")
            ),
        ),
        ("Reserved sectors", hex_and_decimal(volume.reserved_sectors)),
        ("FATs", format!("{}{copies}", volume.fat_count)),
        ("Sectors per FAT", hex_and_decimal(volume.sectors_per_fat)),
        ("Root", root),
        ("First data LBA", format!("{:#}", volume.first_data_lba)),
    ];
    facts.extend(volume.facts.iter().cloned());
    facts.extend([
        ("Used", counted_share(volume.used_clusters)),
        ("Free", counted_share(volume.free_clusters)),
    ]);
    facts.extend(
        volume
            .bad_clusters
            .filter(|&bad| bad > 0)
            .map(|bad| ("Bad", share(bad))),
    );
    grid::facts(console, &facts)?;
    console.end_line()?;
    let largest = (volume.first_data_lba + volume.total_sectors).0;
    let rows = volume.regions.iter().map(|region| {
        let last = Extent::new(region.offset, region.size)
            .last()
            .lba(sector_size);
        vec![
            region.name.clone(),
            address(console, region.first_lba, largest),
            address(console, last, largest),
            grouped(region.sectors),
            size(region.size),
        ]
    });
    let rows: Vec<_> = rows.collect();
    grid::table(
        console,
        &["Region", "First LBA", "Last LBA", ">Sectors", ">Size"],
        &rows,
    )?;
    findings::list(console, &volume.findings)
}
