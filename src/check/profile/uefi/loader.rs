//! The fallback loaders, `/EFI/BOOT/BOOT<machine>.EFI`, that firmware finds on one volume.

use anyhow::Result;

use super::chain::Trouble;
use super::codes::{BAD_LOADER, NO_LOADER, ODD_LOADER};
use super::lookup::Found;
use super::machine::{FOLDER, MACHINES, Machine};
use super::mount::Mount;
use super::pe::{self, Fate, File, Objection};
use crate::base::finding::Finding;
use crate::base::units::{Extent, slice};
use crate::base::words::joined;

/// A file that has the name of a fallback loader.
pub struct Loader {
    pub machine: Machine,
    pub fate: Fate<Finding>,
}

/// What firmware gets from one volume.
#[derive(Default)]
pub struct Loaders {
    pub found: Vec<Loader>,
    /// Why a directory on the way could not be read.
    pub obstacle: Option<Finding>,
    /// The driver never comes back from that directory.
    pub hangs: bool,
}

pub fn find_all(mount: &Mount) -> Result<Loaders> {
    let mut directory = None;
    let mut path = String::new();

    for name in FOLDER.split('/').skip(1) {
        let mut search = mount.search(directory.as_ref(), &[name.to_owned()])?;
        match search.found.pop().flatten() {
            Some(found) if found.is_directory => directory = Some(found),
            _ => return Ok(Loaders::stopped_by(search.trouble, &path)),
        }
        path = format!("{path}/{name}");
    }

    let search = mount.search(directory.as_ref(), &MACHINES.map(Machine::loader_name))?;
    let mut loaders = Loaders::stopped_by(search.trouble, FOLDER);
    for (machine, found) in MACHINES.into_iter().zip(search.found) {
        if let Some(file) = found.filter(|found| !found.is_directory) {
            let fate = judge(mount, &file, machine)?;
            loaders.found.push(Loader { machine, fate });
        }
    }
    Ok(loaders)
}

impl Loaders {
    /// None yet, after a search of the directory at `path`.
    fn stopped_by(trouble: Option<Trouble>, path: &str) -> Self {
        let obstacle = |trouble| {
            let message = format!("EDK2 cannot read this directory, because of {trouble}");
            NO_LOADER.says(message).of_path(path)
        };
        Self {
            found: Vec::new(),
            obstacle: trouble.map(obstacle),
            hangs: trouble == Some(Trouble::Loop),
        }
    }
}

fn judge(mount: &Mount, entry: &Found, machine: Machine) -> Result<Fate<Finding>> {
    let (fate, at) = match mount.file_extents(entry.first_cluster, entry.size)? {
        Ok(extents) => {
            let file = File {
                size: entry.size,
                read: &|skip, len| read(mount, &slice(&extents, skip, len)),
            };
            let start = extents.first().map_or(entry.at, |extent| extent.start);
            (pe::judge(&file, machine)?, start)
        }
        Err(trouble) => {
            let why = Objection::new(trouble, "a whole file", "make the image again");
            (Fate::PassedOver(why), entry.at)
        }
    };

    let code = if fate.is_start() {
        &ODD_LOADER
    } else {
        &BAD_LOADER
    };
    Ok(fate.map(|why| {
        let message = format!(
            "{}, where {} is needed; {}",
            why.found, why.needed, why.remedy
        );
        code.at(at, message)
            .versus(why.needed, why.found)
            .of_path(&machine.loader_path())
    }))
}

fn read(mount: &Mount, extents: &[Extent]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for &extent in extents {
        bytes.extend_from_slice(&mount.image.read(extent)?);
    }
    Ok(bytes)
}

/// The finding for a disk that has no loader at all.
pub fn none_found() -> Finding {
    let names = joined(MACHINES.map(|machine| machine.name), ", ");
    let message = format!(
        "there is no fallback loader; copy yours to {FOLDER}/BOOT<machine>.EFI, \
         where <machine> is one of {names}"
    );
    NO_LOADER
        .says(message)
        .versus("a file such as BOOTX64.EFI", "none")
        .of_path(FOLDER)
}
