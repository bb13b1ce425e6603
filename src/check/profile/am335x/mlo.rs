//! MLO, the file that the AM335x ROM loads.
//!
//! Where the copies of a mirrored FAT differ, the ROM believes the last and other readers the
//! first. So the file is looked up in two views of the volume: the usual one and the ROM's.

use anyhow::Result;

use super::codes::{LAST_FAT, NO_MLO};
use super::image;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Run};
use crate::base::words::some_of;
use crate::disk::Disk;
use crate::volume::{Entry, Kind, Node, Volume};

/// The ROM matches this short name in the root, and ignores long names.
const NAME: &str = "MLO";
/// As an entry stores it. Other readers take more than spaces for padding.
const STORED_NAME: &[u8] = b"MLO        ";
/// How many runs of a chain a message spells out.
const RUNS_SHOWN: usize = 4;

/// The first reason why the ROM would not load the MLO that the user sees.
pub fn fault(disk: &Disk, usual: &Volume) -> Result<Option<Finding>> {
    let geometry = &usual.geometry;
    let followed = if geometry.mirrored {
        geometry.fat_count - 1
    } else {
        geometry.active_fat
    };
    let rom = disk.through_fat(usual, followed)?;
    let rom = rom.as_deref().unwrap_or(usual);

    let Some(mlo) = find(usual).or_else(|| find(rom)) else {
        return Ok(Some(missing(usual).of_path("/")));
    };

    let fault = match disagreement(&mlo, usual, rom)? {
        Some(fault) => Some(fault),
        None => content_fault(&mlo, rom)?,
    };
    Ok(fault.map(|fault| fault.of_path("/MLO")))
}

fn find(volume: &Volume) -> Option<Entry> {
    let is_stored_so = |entry: &Entry| {
        let name = volume.read(Extent::new(entry.offset, STORED_NAME.len() as u64));
        name.is_ok_and(|name| *name == *STORED_NAME)
    };
    volume
        .children(&Node::root())
        .find(|entry| entry.kind == Kind::File && entry.short_name == NAME && is_stored_so(entry))
}

/// A file may be called MLO by its long name alone, which is worth pointing out.
fn missing(volume: &Volume) -> Finding {
    let namesake = volume.entry_named(NAME).filter(|entry| !entry.is_dir());
    let short_name = namesake.map(|entry| entry.short_name);
    let why = match &short_name {
        Some(short_name) if short_name == NAME => "MLO is not padded with spaces".to_owned(),
        Some(short_name) => format!("MLO has the short name {short_name}"),
        None => "the root has no MLO".to_owned(),
    };

    let message =
        format!("{why}, and the ROM looks for the short name MLO; copy it in with mcopy MLO ::MLO");
    let found = short_name.as_deref().unwrap_or("none");
    NO_MLO.says(message).versus(NAME, found)
}

/// The finding if the two views give MLO different clusters.
fn disagreement(mlo: &Entry, usual: &Volume, rom: &Volume) -> Result<Option<Finding>> {
    let usual_runs = runs_in(usual)?;
    let rom_runs = runs_in(rom)?;
    if usual_runs == rom_runs {
        return Ok(None);
    }

    let expected = describe(&usual_runs);
    let found = describe(&rom_runs);
    let message = format!(
        "its clusters are {expected} by FAT {} and {found} by FAT {}, which the ROM follows; \
         make the copies equal with fsck.fat",
        usual.fat + 1,
        rom.fat + 1
    );
    let finding = LAST_FAT.at(mlo.offset, message);
    Ok(Some(finding.versus(expected, found)))
}

/// Each view finds the entry for itself, since a FAT32 root is a chain too.
fn runs_in(view: &Volume) -> Result<Vec<Run>> {
    match find(view) {
        Some(mlo) => Ok(view.chain_of(&mlo)?.runs),
        None => Ok(Vec::new()),
    }
}

fn describe(runs: &[Run]) -> String {
    if runs.is_empty() {
        "none".to_owned()
    } else {
        some_of(runs, RUNS_SHOWN)
    }
}

fn content_fault(mlo: &Entry, rom: &Volume) -> Result<Option<Finding>> {
    if mlo.size == 0 {
        return Ok(Some(unloadable(mlo, "it is empty")));
    }

    // A chain that goes on past the size still gives every byte.
    let content = rom.content(mlo)?;
    if rom.read_part(&content, mlo.size - 1, 1)?.is_empty() {
        let damage = content.fault.as_ref();
        let why = damage.map_or("its end cannot be read", |damage| &damage.message);
        return Ok(Some(unloadable(mlo, why)));
    }

    let head = rom.read_part(&content, 0, image::HEAD_LEN)?;
    Ok(image::fault(&head, mlo.size).map(|fault| Finding {
        offset: Some(mlo.offset),
        ..fault
    }))
}

fn unloadable(mlo: &Entry, why: &str) -> Finding {
    let message = format!("cannot be loaded: {why}; copy it in again");
    NO_MLO
        .at(mlo.offset, message)
        .versus("a whole file", "a damaged or empty one")
}
