//! One file a subcommand: each asks the layers below and hands the answer to `render`.

pub mod cat;
pub mod chain;
pub mod check;
pub mod diff;
pub mod explain;
pub mod extract;
pub mod hexdump;
pub mod info;
pub mod ls;
pub mod map;
pub mod scan;
pub mod stat;
pub mod whatis;

use anyhow::{Context, Result};

use crate::base::words::some_of;
use crate::base::{Absent, code};
use crate::image::{Effort, Integrity};
use crate::locate::Atlas as Disk;
use crate::locate::place::{Bare, Place};
use crate::locate::resolve;
use crate::query::target::Target;
use crate::recovery::Rating;
use crate::render::console::Console;
use crate::volume::{Probe, Volume};

/// The volume of a command that reads just one, with a note on each choice that was made for the user.
fn chosen_volume<'d>(console: &mut Console, disk: &'d Disk) -> Result<&'d Volume> {
    let volume = disk.first_volume()?;
    let mut others = Vec::new();
    for candidate in disk
        .selected()
        .filter(|candidate| candidate.site.partition != volume.partition)
    {
        // Looking into a far partition of a stream would mean unpacking all before it, so its type is trusted.
        if !disk.image.is_near(candidate.site.start) {
            others.extend(
                disk.table
                    .partitions
                    .iter()
                    .find(|each| {
                        Some(each.index) == candidate.site.partition && each.kind.promises_fat()
                    })
                    .map(|each| each.index),
            );
            continue;
        }
        match (disk.probe(candidate), candidate.site.partition) {
            (Ok(Probe::Volume(_)), index) => others.extend(index),
            (Ok(Probe::Damaged(fault, _)), Some(index)) => console.note(format!(
                "partition {index} is a damaged FAT volume ({fault}); reading {}",
                volume.title()
            ))?,
            _ => {}
        }
    }
    if !others.is_empty() {
        console.note(format!(
            "reading {}; -p picks another FAT volume: {}",
            volume.title(),
            some_of(others, 16)
        ))?;
    }
    tell_guesses(console, disk, volume)?;
    Ok(volume)
}

/// Says where a backup stood in, and where the boot sector leaves room for another reading.
fn tell_guesses(console: &mut Console, disk: &Disk, volume: &Volume) -> Result<()> {
    disk.table
        .findings
        .iter()
        .filter(|finding| finding.code == &code::GPT_CRC)
        .try_for_each(|finding| console.note(finding))?;
    for (index, finding) in volume.findings.iter().enumerate() {
        let stood_in = index == 0 && volume.backup_in_use.is_some();
        if stood_in {
            console.note(finding)?;
        } else if finding.code == &code::BOOT_CHECKSUM
            || (finding.code == &code::BOOT_FIELD && !volume.fats_line_up()?)
        {
            console.warn(format!("{finding}, so what is read is in doubt"))?;
        } else if [
            &code::BOOT_FIELD,
            &code::FAT_TYPE_AMBIGUOUS,
            &code::ROOT_SIZE,
        ]
        .contains(&finding.code)
        {
            console.note(finding)?;
        }
    }
    Ok(())
}

/// The volume that a place lies in: a byte or sector of the disk picks its own.
fn volume_for<'d>(console: &mut Console, disk: &'d Disk, place: &Place) -> Result<&'d Volume> {
    let Some(offset) = place.offset(disk) else {
        return chosen_volume(console, disk);
    };
    let volume = resolve::volume_at(disk, offset)?;
    tell_guesses(console, disk, volume)?;
    Ok(volume)
}

/// Runs `act` on each place in its volume. One that is not there is reported, and does not stop the rest.
fn each_place<'d>(
    console: &mut Console,
    disk: &'d Disk,
    places: &[String],
    mut act: impl FnMut(&mut Console, &'d Volume, &Place) -> Result<()>,
) -> Result<()> {
    let places: Vec<_> = places
        .iter()
        .map(|text| Place::parse(text, Bare::Name))
        .collect::<Result<_>>()?;
    let relative = places.iter().any(|place| place.offset(disk).is_none());
    let chosen = relative.then(|| chosen_volume(console, disk)).transpose()?;
    for place in &places {
        let volume = chosen
            .filter(|_| place.offset(disk).is_none())
            .map_or_else(|| volume_for(console, disk, place), Ok);
        match volume.and_then(|volume| act(console, volume, place)) {
            Err(error) if error.is::<Absent>() => {
                console.status = 1;
                console.error(error);
            }
            other => other?,
        }
    }
    Ok(())
}

/// Says that a deleted file's clusters are an inference. Only a likely one leaves the status 0.
fn tell_inference(console: &mut Console, target: &Target) -> Result<()> {
    let Some(remains) = target.remains() else {
        return Ok(());
    };
    let state = if remains.deleted {
        "is deleted"
    } else {
        "is listed by no live directory"
    };
    let message = format!(
        "{} {state}, so its clusters are inferred; recovery is {}",
        remains.path,
        remains.verdict()
    );
    if remains.rating == Rating::Likely {
        console.note(message)
    } else {
        console.warn(message)
    }
}

/// Follows the wrapping's checksums, and says so if they fail or were not reached.
pub fn verify(console: &mut Console, disk: &Disk, effort: Effort) -> Result<()> {
    console.flush()?;
    match disk
        .image
        .verify(effort)
        .with_context(|| disk.name.clone())?
    {
        Integrity::Sound => Ok(()),
        Integrity::Unreached(format) => console.note(format!(
            "the {format} checksum lies past what was unpacked; `check` verifies it"
        )),
        Integrity::Failed(why) => console.warn(format!(
            "{}: {why}, so what was read from it may be wrong",
            disk.name
        )),
    }
}
