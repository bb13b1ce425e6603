//! A folder on the host. Every name is opened relative to its handle and no link is followed, so nothing
//! that lies there can lead a write elsewhere.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use cap_fs_ext::{DirExt, SystemTimeSpec};
use cap_std::fs::{Dir, OpenOptions};

use crate::image::Image;

pub struct Folder {
    dir: Dir,
    pub path: PathBuf,
    /// It was made just now, so nothing can be in the way in it.
    fresh: bool,
    /// Set once nothing more is written into it.
    modified: Option<SystemTime>,
}

/// What may be replaced.
#[derive(Clone, Copy)]
pub struct Policy<'a> {
    pub force: bool,
    pub image: &'a Image,
}

fn refusal(why: &str) -> io::Error {
    io::Error::new(ErrorKind::AlreadyExists, why)
}

impl Folder {
    pub fn top(path: &Path) -> io::Result<Self> {
        // Each level of a tree holds a handle open, and the usual soft limit is below the deepest tree.
        #[cfg(unix)]
        {
            use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
            let maximum = getrlimit(Resource::Nofile).maximum;
            let _ = setrlimit(
                Resource::Nofile,
                Rlimit {
                    current: maximum,
                    maximum,
                },
            );
        }
        std::fs::create_dir_all(path)?;
        let dir = Dir::open_ambient_dir(path, cap_std::ambient_authority())?;
        Ok(Self {
            dir,
            path: path.to_owned(),
            fresh: false,
            modified: None,
        })
    }

    /// Whether something that may be replaced has this name. An error if it may not be.
    fn occupied(&self, name: &str, policy: Policy) -> io::Result<bool> {
        let metadata = match (!self.fresh).then(|| self.dir.symlink_metadata(name)) {
            None => return Ok(false),
            Some(Err(error)) if error.kind() == ErrorKind::NotFound => return Ok(false),
            Some(metadata) => metadata?,
        };
        let handle = || {
            self.dir
                .open(name)
                .and_then(|file| same_file::Handle::from_file(file.into_std()))
        };
        match () {
            () if metadata.is_file()
                && handle().is_ok_and(|handle| policy.image.is_stored_in(&handle)) =>
            {
                Err(refusal("it is the image itself"))
            }
            () if !metadata.is_file() && !metadata.is_symlink() => {
                Err(refusal("a directory or special file has that name"))
            }
            () if !policy.force => Err(refusal("it exists; --force replaces it")),
            () => Ok(true),
        }
    }

    pub fn subfolder(
        &self,
        name: &str,
        modified: Option<SystemTime>,
        policy: Policy,
    ) -> io::Result<Self> {
        let merges = !self.fresh
            && self
                .dir
                .symlink_metadata(name)
                .is_ok_and(|metadata| metadata.is_dir());
        if !merges {
            if self.occupied(name, policy)? {
                self.dir.remove_file_or_symlink(name)?;
            }
            self.dir.create_dir(name)?;
        }
        Ok(Self {
            dir: self.dir.open_dir_nofollow(name)?,
            path: self.path.join(name),
            fresh: !merges,
            modified: modified.filter(|_| !merges || policy.force),
        })
    }

    /// Writes a file under a passing name, and gives it the one that `fill` returns only once that is done.
    pub fn write<'n>(
        &self,
        name: &str,
        policy: Policy,
        fill: impl FnOnce(&mut File) -> io::Result<&'n str>,
    ) -> io::Result<()> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        self.occupied(name, policy)?;
        let passing = format!(
            ".fatinspect-{}-{}.partial",
            *PROCESS,
            SERIAL.fetch_add(1, Ordering::Relaxed)
        );
        let mut file = self
            .dir
            .open_with(&passing, OpenOptions::new().write(true).create_new(true))?
            .into_std();
        let named = fill(&mut file).and_then(|last_name| {
            drop(file);
            if last_name != name {
                self.occupied(last_name, policy)?;
            }
            self.dir.rename(&passing, &self.dir, last_name)
        });
        named.inspect_err(|_| drop(self.dir.remove_file(&passing)))
    }
}

static PROCESS: std::sync::LazyLock<u32> = std::sync::LazyLock::new(std::process::id);

impl Drop for Folder {
    fn drop(&mut self) {
        if let Some(time) = self.modified {
            // A folder whose time cannot be set still holds every byte.
            let _ = self.dir.set_mtime(
                ".",
                SystemTimeSpec::Absolute(cap_std::time::SystemTime::from_std(time)),
            );
        }
    }
}
