use anyhow::{Result, bail};

use super::{chosen_volume, volume_for};
use crate::analysis::place::{Bare, Place};
use crate::analysis::resolve;
use crate::base::Absent;
use crate::base::words::{counted, grouped};
use crate::disk::Disk;
use crate::render::console::Console;
use crate::volume::{Kind, Volume};

pub fn run(console: &mut Console, disk: &Disk, places: &[String]) -> Result<()> {
    let places: Vec<_> = places.iter().map(|text| Place::parse(text, Bare::Name)).collect::<Result<_>>()?;
    let relative = places.iter().any(|place| place.offset(disk).is_none());
    let chosen = relative.then(|| chosen_volume(console, disk)).transpose()?;
    for place in &places {
        let volume = match chosen.filter(|_| place.offset(disk).is_none()) {
            Some(volume) => Ok(volume),
            None => volume_for(console, disk, place),
        };
        match volume.and_then(|volume| write_file(console, disk, volume, place)) {
            Err(error) if error.is::<Absent>() => {
                console.status = 1;
                console.error(error);
            }
            other => other?,
        }
    }
    Ok(())
}

fn write_file(console: &mut Console, disk: &Disk, volume: &Volume, place: &Place) -> Result<()> {
    let node = resolve::node(disk, volume, place)?;
    let entry = match &node.entry {
        Some(entry) if entry.kind == Kind::File || (entry.kind == Kind::Label && entry.owns_clusters()) => {
            entry
        }
        Some(entry) if !entry.is_dir() => {
            bail!(Absent(format!("{} is a {}, not a file", entry.name, entry.noun())))
        }
        _ => bail!(Absent(format!(
            "{} is a directory; `ls` lists it and `hexdump` shows its bytes",
            node.shown()
        ))),
    };
    if matches!(place, Place::Cluster(_) | Place::Lba(_) | Place::Byte(_)) {
        console.note(format!("writing all of {}, which owns that place", node.path))?;
    }
    if let Place::Path(_) = place
        && let Some(twin) = volume.twin_of(&node)
    {
        console.note(format!(
            "{} is the name of two entries: this is entry:{}, the other entry:{twin}",
            node.path, entry.offset
        ))?;
    }
    let content = volume.content(entry)?;
    if content.fault.is_none()
        && volume.geometry.mirrored
        && let Some(copy) = volume.other_sound_copy(entry, &volume.chain_of(entry)?)
    {
        console.note(format!(
            "{}: FAT {1} gives another chain; --fat {1} reads that",
            node.path,
            copy + 1
        ))?;
    }
    let mut written = 0u64;
    let fault = volume.copy(&content, &mut Vec::new(), |bytes| {
        written += bytes.len() as u64;
        console.bytes(bytes)
    })?;
    match fault {
        Some(fault) => console.warn(format!(
            "{}; wrote {} of {}",
            fault.of_path(&node.path),
            grouped(written),
            counted(entry.size, "byte")
        )),
        None => Ok(()),
    }
}
