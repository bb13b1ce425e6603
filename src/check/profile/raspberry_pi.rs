//! The Raspberry Pi, by model, after its documentation. The ROMs are closed.

use anyhow::Result;

use super::unreadable_type;
use crate::base::code::codes;
use crate::base::finding::Finding;
use crate::base::words::joined;
use crate::disk::Disk;
use crate::partition::{Kind, Scheme};
use crate::volume::{Node, Volume};

codes! {
    NO_MODEL: Error "raspberry-pi-no-model", "No model finds its boot files on a FAT volume that it reads.",
        "No Raspberry Pi boots from the image.";
    AUTOBOOT: Warning "raspberry-pi-autoboot", "autoboot.txt is over 512 bytes, or names a partition with no FAT volume.",
        "The firmware may boot another partition than was meant.";
    TABLE: Warning "raspberry-pi-table", "The disk has a GPT, or no partition table.",
        "Older models may not find the boot files; the rule is unconfirmed.";
    MODELS: Note "raspberry-pi-models", "Says which models will boot, and what the others lack.",
        "Owners of the other models.";
}

const AUTOBOOT_LIMIT: u64 = 512;

/// A model, and what it lacks on a volume with these file names, given the partition's type.
type Model = (&'static str, fn(&[String], Option<&Kind>) -> Option<String>);

const ALL_MODELS: [Model; 3] = [
    ("Pi 1-3 and Zero", |names, kind| {
        let lack = missing(names, "bootcode.bin").or_else(|| firmware_lack(names, "start"));
        lack.or((kind == Some(&Kind::Mbr(0xEF)))
            .then(|| "type 0xEF is not recognised: use 0x0C".to_owned()))
    }),
    ("Pi 4", |names, _| firmware_lack(names, "start4")),
    ("Pi 5", |names, _| missing(names, "config.txt")),
];

fn missing(names: &[String], name: &str) -> Option<String> {
    (!names.iter().any(|present| present == name)).then(|| format!("no {name}"))
}

/// `start_x.elf` needs `fixup_x.dat`, and `start4.elf` needs `fixup4.dat`.
fn firmware_lack(names: &[String], stem: &str) -> Option<String> {
    let own = names
        .iter()
        .filter(|name| name.starts_with(stem) && name.starts_with("start4") == (stem == "start4"));
    let lacks: Vec<_> = own
        .filter_map(|name| name["start".len()..].strip_suffix(".elf"))
        .map(|variant| missing(names, &format!("fixup{variant}.dat")))
        .collect();
    lacks
        .into_iter()
        .min()
        .unwrap_or(Some(format!("no {stem}*.elf")))
}

/// The partition that `autoboot.txt` names outside its `[tryboot]` section.
fn autoboot<'d>(volumes: &[&'d Volume], findings: &mut Vec<Finding>) -> Result<Option<&'d Volume>> {
    let Some((holder, entry)) = volumes
        .first()
        .and_then(|&volume| Some((volume, volume.entry_named("autoboot.txt")?)))
    else {
        return Ok(None);
    };
    let mut warn = |finding: Finding| {
        findings.push(
            finding
                .of_path("/autoboot.txt")
                .of_partition(holder.partition),
        )
    };
    if entry.size > AUTOBOOT_LIMIT {
        warn(
            AUTOBOOT
                .at(
                    entry.offset,
                    format!(
                        "has {} bytes, where 512 is the most; shorten it",
                        entry.size
                    ),
                )
                .versus("at most 512", entry.size),
        );
    }
    let text = holder.read_part(&holder.content(&entry)?, 0, AUTOBOOT_LIMIT)?;
    let (mut applies, mut named) = (true, None);
    for line in String::from_utf8_lossy(&text).lines().map(str::trim) {
        match line.strip_prefix("boot_partition=") {
            Some(number) if applies => {
                named = number.trim().parse::<u32>().ok().filter(|&index| index > 0)
            }
            _ if line.starts_with('[') => applies = line == "[all]",
            _ => {}
        }
    }
    let target = volumes
        .iter()
        .copied()
        .find(|volume| named.is_some() && volume.partition == named);
    if let (Some(index), None) = (named, target) {
        warn(
            AUTOBOOT
                .at(
                    entry.offset,
                    format!("names partition {index}, which has no FAT volume"),
                )
                .versus("a FAT partition", index),
        );
    }
    Ok(target)
}

pub fn check(disk: &Disk) -> Result<Vec<Finding>> {
    let (mut findings, mut volumes) = (Vec::new(), disk.volumes()?);
    let refusal = volumes
        .iter()
        .find_map(|volume| unreadable_type(volume, &NO_MODEL, "the Raspberry Pi's ROM"));
    volumes.retain(|volume| unreadable_type(volume, &NO_MODEL, "").is_none());
    if volumes.is_empty() {
        return Ok(vec![refusal.unwrap_or(
            NO_MODEL.says("the disk has no FAT volume; make one with mkfs.fat"),
        )]);
    }
    if disk.table.scheme != Scheme::Mbr && disk.selection.offset.is_none() {
        findings.push(
            TABLE
                .says(
                    "the disk has no MBR of its own; an MBR with a partition of type 0x0C suits every model",
                )
                .versus("mbr", disk.table.scheme.name()),
        );
    }
    let names = |volume: &Volume| {
        let files = volume
            .children(&Node::root())
            .filter(|entry| !entry.is_dir());
        files
            .map(|entry| entry.name.to_lowercase())
            .collect::<Vec<_>>()
    };
    // The oldest models load bootcode.bin from the first partition, and only then read autoboot.txt.
    let carried = names(volumes[0])
        .into_iter()
        .find(|name| name == "bootcode.bin");
    let redirect = autoboot(&volumes, &mut findings)?;
    let candidates = redirect.map_or(volumes, |target| vec![target]);
    let (mut boots, mut lacks) = (Vec::new(), Vec::new());
    for (model, lack_in) in ALL_MODELS {
        let verdicts = candidates.iter().map(|volume| {
            let mut names = names(volume);
            names.extend(carried.clone().filter(|_| redirect.is_some()));
            (
                lack_in(
                    &names,
                    disk.partition_of(volume).map(|partition| &partition.kind),
                ),
                volume.title(),
            )
        });
        match verdicts.min_by_key(|(lack, _)| lack.is_some()) {
            Some((Some(lack), _)) => lacks.push(format!("{model} ({lack})")),
            verdict => boots.extend(verdict.map(|(_, title)| format!("{model} (from {title})"))),
        }
    }
    let (will, will_not) = (joined(&boots, ", "), joined(&lacks, ", "));
    findings.push(match (boots.is_empty(), lacks.is_empty()) {
        (true, _) => NO_MODEL
            .says(format!(
                "no model will boot: {will_not}; copy the firmware files to the root"
            ))
            .versus("one model's boot files", "none whole"),
        (false, true) => MODELS.says(format!("will boot: {will}")),
        (false, false) => MODELS.says(format!("will boot: {will}; will not: {will_not}")),
    });
    Ok(findings)
}
