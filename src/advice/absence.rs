//! The message for a place that names nothing, with where to look instead.

use super::finding;
use crate::base::words::some_of;
use crate::locate::place::{Place, Structure};
use crate::locate::{Absence, Namesake};
use crate::volume::NotFound;

/// How many entries of one path are offered.
const NAMESAKES_NAMED: usize = 8;

pub fn message(absence: &Absence) -> String {
    match absence {
        Absence::Path(cause) => path_message(cause),
        Absence::NoMatch { pattern } => {
            let name = pattern.rsplit('/').next().unwrap_or_default();
            if pattern.contains("**") {
                format!("nothing matches {pattern}")
            } else {
                format!("nothing matches {pattern}; /**/{name} looks in every directory")
            }
        }
        Absence::Ambiguous { path, entries } => {
            let spell = |each: &Namesake| format!("{} ({})", Place::Entry(each.entry), each.rating);
            let places = some_of(entries.iter().map(spell), NAMESAKES_NAMED);
            format!(
                "{} deleted entries have the path {path}; pick one: {places}",
                entries.len()
            )
        }
        Absence::PastEnd {
            last_byte,
            last_lba,
        } => {
            format!("that is past the end of the image, at byte {last_byte:#} in LBA {last_lba:#}")
        }
        Absence::InNoVolume(offset) => {
            format!("byte {offset} is in no FAT volume; `whatis` tells what is there")
        }
        Absence::InNoCluster(offset) => {
            format!("byte {offset} is in no cluster; `whatis` tells what is there")
        }
        Absence::InNoDirectory { offset, location } => {
            format!("byte {offset} is in no directory: it lies in {location}")
        }
        Absence::FreeSlot(offset) => format!("the directory slot at byte {offset} is free"),
        Absence::NoSuchCluster {
            cluster,
            volume,
            clusters,
        } => format!("there is no cluster {cluster:#}: {volume} has {clusters}"),
        Absence::Unowned(cluster) => {
            format!("no file or directory owns cluster {cluster:#}; `hexdump` shows its bytes")
        }
        Absence::NoMbr { disk } => format!("{disk} has no MBR; its first sector is lba:0"),
        Absence::NoGpt { disk } => format!("{disk} has no GPT"),
        Absence::NoStructure {
            structure,
            volume,
            fs_type,
        } => {
            format!(
                "{volume} is {} and has no {}",
                fs_type.name(),
                noun(*structure)
            )
        }
        Absence::NotAFile { name, noun } => format!("{name} is a {noun}, not a file"),
        Absence::IsDirectory { path } => {
            format!("{path} is a directory; `ls` lists it and `hexdump` shows its bytes")
        }
        Absence::RootHasNoChain(fs_type) => format!(
            "the root directory of {} has a region of its own and no chain; try `hexdump` on root",
            fs_type.name()
        ),
        Absence::NoClusters { path } => format!("{path} has no clusters; `stat` shows its entry"),
        Absence::Deleted { path } => {
            format!("{path} is deleted, so no driver would reach it; try `stat`")
        }
        Absence::Corrupt { disk, why } => {
            format!("{disk}: {why}, so nothing is written; --no-verify extracts what it can")
        }
    }
}

fn path_message(cause: &NotFound) -> String {
    let mut text = cause.to_string();
    for advice in cause.fault().iter().flat_map(|fault| &fault.advice) {
        text += &finding::ending(advice);
    }
    text + &finding::path_hint(&cause.hint)
}

fn noun(structure: Structure) -> &'static str {
    match structure {
        Structure::Mbr => "MBR",
        Structure::Gpt => "GPT",
        Structure::Boot => "boot sector",
        Structure::FsInfo => "FSInfo sector",
        Structure::BackupBoot => "backup boot sector",
        Structure::Fat => "FAT",
        Structure::Root => "root directory",
    }
}
