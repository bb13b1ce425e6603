//! The Raspberry Pi, by model, after its documentation. The ROMs are closed.
//!
//! A model boots from the first FAT volume that has its files, unless `autoboot.txt` names another.

mod autoboot;
mod codes;
mod model;

use anyhow::Result;

use super::boot_sector;
use crate::base::finding::Finding;
use crate::base::words::joined;
use crate::disk::Disk;
use crate::partition::Scheme;
use crate::volume::Volume;
pub use codes::CODES;
use codes::{MODELS, NO_MODEL, TABLE};
use model::{BootFiles, Lack, Model};

/// A volume that the firmware may boot from.
struct Source<'d> {
    volume: &'d Volume,
    files: BootFiles,
}

enum Verdict<'d> {
    BootsFrom(&'d Volume),
    Lacks(Lack),
}

pub fn check(disk: &Disk) -> Result<Vec<Finding>> {
    let all = disk.volumes()?;
    let mut volumes = all.clone();
    volumes.retain(|volume| boot_sector::has_bootable_type(volume));
    let Some(&first) = volumes.first() else {
        return Ok(vec![no_fat_volume(&all)]);
    };

    let mut findings = Vec::new();
    // A volume that is picked by its offset is judged without the table.
    if disk.table.scheme != Scheme::Mbr && disk.selection.offset.is_none() {
        let message = "the disk has no MBR of its own; \
                       an MBR with a partition of type 0x0C suits every model";
        findings.push(TABLE.says(message).versus("mbr", disk.table.scheme.name()));
    }

    let autoboot = autoboot::read(first, &volumes)?;
    findings.extend(autoboot.faults);

    let source = |volume| Source {
        volume,
        files: BootFiles::of(disk, volume),
    };
    let sources = match autoboot.target {
        Some(target) => {
            let mut target = source(target);
            target.files.inherit_bootcode(&BootFiles::of(disk, first));
            vec![target]
        }
        None => volumes.into_iter().map(source).collect(),
    };

    findings.push(summary(&sources));
    Ok(findings)
}

/// `others` are the volumes that there are instead.
fn no_fat_volume(others: &[&Volume]) -> Finding {
    match others.first() {
        Some(other) => boot_sector::wrong_type(other, &NO_MODEL, "the Raspberry Pi's ROM"),
        None => NO_MODEL.says("the disk has no FAT volume; make one with mkfs.fat"),
    }
}

/// The first source that has all that the model needs, or else what the very first lacks.
fn verdict<'d>(model: &Model, sources: &[Source<'d>]) -> Option<Verdict<'d>> {
    let mut first_lack = None;
    for source in sources {
        let Some(lack) = (model.lack_in)(&source.files) else {
            return Some(Verdict::BootsFrom(source.volume));
        };
        first_lack.get_or_insert(lack);
    }
    first_lack.map(Verdict::Lacks)
}

/// Says which models boot. It is an error only if none does.
fn summary(sources: &[Source]) -> Finding {
    let mut booting = Vec::new();
    let mut failing = Vec::new();
    for model in &model::ALL {
        let name = model.name;
        match verdict(model, sources) {
            Some(Verdict::BootsFrom(volume)) => {
                booting.push(format!("{name} (from {})", volume.title()));
            }
            Some(Verdict::Lacks(lack)) => failing.push(format!("{name} ({lack})")),
            None => {}
        }
    }

    let will = joined(&booting, ", ");
    let will_not = joined(&failing, ", ");
    if booting.is_empty() {
        let message =
            format!("no model will boot: {will_not}; copy the firmware files to the root");
        NO_MODEL
            .says(message)
            .versus("one model's boot files", "none whole")
    } else if failing.is_empty() {
        MODELS.says(format!("will boot: {will}"))
    } else {
        MODELS.says(format!("will boot: {will}; will not: {will_not}"))
    }
}
