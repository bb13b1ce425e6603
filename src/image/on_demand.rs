//! A file that an image names. There may be thousands, more than a process may have open, so only
//! the few that were last read are.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};

use super::file::{CUT_MEANWHILE, HostFile};
use super::integrity::{Effort, Integrity};
use super::recent::{Recent, new_key};
use super::source::Source;
use crate::host::Identity;

/// Enough for the longest chain of backing files.
const KEPT_OPEN: u64 = 16;

/// The limit on open files is the process's, so all images share this.
static OPEN: Recent<u64, HostFile> = Recent::new(KEPT_OPEN);

pub struct OnDemand {
    key: u64,
    path: PathBuf,
    /// These are as they were when the file was first opened.
    identity: Identity,
    size: u64,
    modified: Option<SystemTime>,
}

impl OnDemand {
    pub fn new(path: PathBuf) -> io::Result<Self> {
        let file = with_room(|| File::open(&path))?;
        let metadata = file.metadata()?;
        Ok(Self {
            key: new_key(),
            path,
            identity: Identity::of(&file)?,
            size: metadata.len(),
            modified: metadata.modified().ok(),
        })
    }

    pub fn identity(&self) -> Identity {
        self.identity.clone()
    }

    fn file(&self) -> Result<Arc<HostFile>> {
        if let Some(file) = OPEN.get(&self.key) {
            return Ok(file);
        }

        let path = self.path.display();
        let file = with_room(|| File::open(&self.path));
        let file = file.with_context(|| format!("cannot open {path}"))?;
        ensure!(
            Identity::of(&file)? == self.identity,
            "{path} was replaced while it was being read"
        );
        Ok(OPEN.keep(self.key, HostFile::unmapped(file, self.size), 1))
    }
}

/// If opening fails, that may be for the files that are kept open, so it is tried without them.
fn with_room(open: impl Fn() -> io::Result<File>) -> io::Result<File> {
    open().or_else(|_| {
        OPEN.forget(|_| true);
        open()
    })
}

impl Drop for OnDemand {
    fn drop(&mut self) {
        OPEN.forget(|&key| key == self.key);
    }
}

impl Source for OnDemand {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.file()?.read_at(offset, buffer)
    }

    fn next_data(&self, offset: u64) -> u64 {
        self.file().map_or(offset, |file| file.next_data(offset))
    }

    /// Fails if the file has shrunk or gone, which is no fault of the disk's.
    fn verify(&self, _effort: Effort) -> Result<Integrity> {
        let is_whole = fs::metadata(&self.path).is_ok_and(|now| now.len() >= self.size);
        ensure!(is_whole, CUT_MEANWHILE);
        Ok(Integrity::Sound)
    }

    fn modified(&self) -> Option<SystemTime> {
        self.modified
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn another_file_under_the_same_name_is_not_read() {
        let folder = tempfile::tempdir().unwrap();
        let (path, other) = (folder.path().join("a"), folder.path().join("b"));
        fs::write(&path, "old").unwrap();
        fs::write(&other, "new").unwrap();

        let part = OnDemand::new(path.clone()).unwrap();
        fs::rename(other, path).unwrap();

        let error = part.read_at(0, &mut [0; 3]).unwrap_err();
        assert!(error.to_string().contains("was replaced"));
    }
}
