//! Opens files on the host: the one that the user gave, and those in its folder that it names.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use anyhow::{Result, anyhow, bail};

use super::companions::{Role, file_name};
use super::on_demand::OnDemand;
use crate::host::{self, SYSTEM, remedy};

/// Opens the path that the user gave, which may be a device or a pipe.
pub fn open_given(path: &Path) -> Result<File> {
    // On Windows, to ask what a named pipe is uses up its one connection.
    if !host::is_stream(path) && path.is_dir() {
        let path = path.to_string_lossy();
        match remedy::device_of_drive(SYSTEM, &path) {
            Some(device) => bail!("{path} is a directory; its disk is {device}"),
            None => bail!("{path} is a directory; give a disk image, such as a .img file in it"),
        }
    }
    File::open(path).map_err(|error| cannot_open(path, &error))
}

fn cannot_open(path: &Path, error: &io::Error) -> anyhow::Error {
    let path = path.to_string_lossy();
    match remedy::for_opening(SYSTEM, &path, error.kind()) {
        Some(remedy) => anyhow!("cannot open {path}: {error}; {remedy}"),
        None => anyhow!("cannot open {path}: {error}"),
    }
}

/// The folder that an image lies in.
pub struct Folder<'p>(&'p Path);

impl<'p> Folder<'p> {
    pub fn of(image: &'p Path) -> Option<Self> {
        let parent = image.parent()?;
        if parent.as_os_str().is_empty() {
            Some(Self(Path::new(".")))
        } else {
            Some(Self(parent))
        }
    }

    /// The names of its files, without any that cannot be listed or are not UTF-8.
    pub fn names(&self) -> Vec<String> {
        let Ok(entries) = fs::read_dir(self.0) else {
            return Vec::new();
        };
        entries
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect()
    }

    /// Opens a file that the image names. A path that leads elsewhere was recorded before the files
    /// were moved or on another computer, so its last part is looked for here.
    pub fn open(&self, recorded: &str, role: Role) -> Result<OnDemand> {
        let name = file_name(recorded);
        let explain = |error: io::Error| cannot_open(Path::new(name), &error);

        let mut exists = false;
        for attempt in [recorded, name] {
            match self.0.join(attempt).canonicalize() {
                Ok(path) if self.holds(&path)? => return OnDemand::new(path).map_err(explain),
                Ok(_) => exists = true,
                Err(error) if attempt == name && error.kind() != ErrorKind::NotFound => {
                    return Err(explain(error));
                }
                Err(_) => {}
            }
        }

        if exists {
            bail!(
                "its {role} {recorded} is not a file in the image's own folder, \
                 so it is not opened; put it in the same folder"
            );
        }
        bail!("its {role} {recorded} is missing; put it in the same folder")
    }

    /// An image from a stranger must not get to read the host's files, so what it names has to be
    /// a regular file in this very folder. `path` has its links resolved.
    fn holds(&self, path: &Path) -> io::Result<bool> {
        let folder = self.0.canonicalize()?;
        Ok(path.parent() == Some(&folder) && path.is_file())
    }
}
