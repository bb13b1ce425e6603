//! A folder on the host. Every name is opened relative to its handle and no link is followed, so
//! nothing that lies there can lead a write elsewhere.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use cap_fs_ext::{DirExt, SystemTimeSpec};
use cap_std::fs::{Dir, OpenOptions};
use jiff::tz::TimeZone;

use super::names::{may_be_alias, spell};
use crate::base::time::Stamp;
use crate::base::watch::Cancelled;
use crate::image::Image;

/// What may be replaced.
#[derive(Clone, Copy)]
pub struct Policy<'a> {
    /// Files that exist may.
    pub force: bool,
    /// Its own files never may.
    pub image: &'a Image,
}

/// Why a file or folder was not written.
#[derive(Debug)]
pub enum WriteError {
    /// The name is that of a file that the image is read from.
    IsImage,
    /// A directory or a special file has the name.
    IsNoFile,
    Exists,
    /// The host takes the name for that of a file which was written just before.
    IsAlias,
    Cancelled,
    Host(io::Error),
}

impl WriteError {
    pub fn is_disk_full(&self) -> bool {
        let Self::Host(error) = self else {
            return false;
        };
        matches!(
            error.kind(),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded
        )
    }
}

impl From<io::Error> for WriteError {
    fn from(error: io::Error) -> Self {
        Self::Host(error)
    }
}

impl From<Cancelled> for WriteError {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

pub struct Folder {
    dir: Dir,
    pub path: PathBuf,
    /// It was made just now, so nothing can be in the way in it.
    fresh: bool,
    /// Set when the folder is dropped, since each write into it would change it again.
    modified: Option<SystemTime>,
}

impl Folder {
    /// Makes it, with its parents, if need be.
    pub fn top(path: &Path) -> io::Result<Self> {
        std::fs::create_dir_all(path)?;
        Ok(Self {
            dir: Dir::open_ambient_dir(path, cap_std::ambient_authority())?,
            path: path.to_owned(),
            fresh: false,
            modified: None,
        })
    }

    /// For a writer that gives no name twice, an empty folder is as good as one made just now.
    pub fn fresh_if_empty(mut self) -> Self {
        self.fresh = self.dir.entries().is_ok_and(|mut all| all.next().is_none());
        self
    }

    /// A folder that exists is written into, and keeps its time unless the policy forces.
    pub fn subfolder(
        &self,
        name: &str,
        modified: Option<SystemTime>,
        policy: Policy,
    ) -> Result<Self, WriteError> {
        let exists = !self.fresh
            && self
                .dir
                .symlink_metadata(name)
                .is_ok_and(|metadata| metadata.is_dir());
        if !exists {
            if self.must_replace(name, policy)? {
                self.dir.remove_file_or_symlink(name)?;
            }
            self.dir.create_dir(name)?;
        }

        Ok(Self {
            dir: self.dir.open_dir_nofollow(name)?,
            path: self.path.join(name),
            fresh: !exists,
            modified: if exists && !policy.force {
                None
            } else {
                modified
            },
        })
    }

    /// Starts a file under a passing name, so that one cut short never has the name of a whole one.
    pub fn draft<'f>(&'f self, name: &'f str, policy: Policy<'f>) -> Result<Draft<'f>, WriteError> {
        self.must_replace(name, policy)?;

        let passing_name = passing_name();
        let file = self.dir.open_with(
            &passing_name,
            OpenOptions::new().write(true).create_new(true),
        )?;
        Ok(Draft {
            file: file.into_std(),
            name: PassingName {
                folder: self,
                name: Some(passing_name),
            },
            planned_name: name,
            policy,
        })
    }

    /// A numbered name in place of one that the host takes for that of a file written before.
    pub fn in_place_of_alias(&self, name: &str) -> Option<String> {
        if !self.is_alias(name) {
            return None;
        }
        let mut numbered = (2..).map(|number| spell(name, number, ""));
        numbered.find(|candidate| !self.is_alias(candidate))
    }

    /// No name is given twice, so what a fresh folder finds under a new one is another file.
    fn is_alias(&self, name: &str) -> bool {
        self.fresh && may_be_alias(name) && self.dir.symlink_metadata(name).is_ok()
    }

    /// Whether something has this name. An error if the policy does not let it be replaced.
    fn must_replace(&self, name: &str, policy: Policy) -> Result<bool, WriteError> {
        if self.fresh {
            return Ok(false);
        }
        let metadata = match self.dir.symlink_metadata(name) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(false),
            metadata => metadata?,
        };

        if metadata.is_file() && self.holds_image(name, policy.image) {
            Err(WriteError::IsImage)
        } else if !metadata.is_file() && !metadata.is_symlink() {
            Err(WriteError::IsNoFile)
        } else if !policy.force {
            Err(WriteError::Exists)
        } else {
            Ok(true)
        }
    }

    fn holds_image(&self, name: &str, image: &Image) -> bool {
        let file = self.dir.open(name);
        file.is_ok_and(|file| image.is_stored_in(&file.into_std()))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if let Some(time) = self.modified {
            // A folder whose time cannot be set still holds every byte.
            let time = cap_std::time::SystemTime::from_std(time);
            let _ = self.dir.set_mtime(".", SystemTimeSpec::Absolute(time));
        }
    }
}

/// A file being written. It is removed unless it is published.
pub struct Draft<'f> {
    // Declared before `name`, so that it is closed first: Windows removes no open file.
    pub file: File,
    name: PassingName<'f>,
    planned_name: &'f str,
    policy: Policy<'f>,
}

impl Draft<'_> {
    /// Gives the file its lasting name, which need not be the one that was planned.
    pub fn publish(self, lasting_name: &str) -> Result<(), WriteError> {
        let Self {
            file,
            mut name,
            planned_name,
            policy,
        } = self;
        drop(file);

        let folder = name.folder;
        if lasting_name != planned_name {
            folder.must_replace(lasting_name, policy)?;
        }
        if folder.is_alias(lasting_name) {
            return Err(WriteError::IsAlias);
        }
        if let Some(passing_name) = &name.name {
            folder.dir.rename(passing_name, &folder.dir, lasting_name)?;
        }
        name.name = None;
        Ok(())
    }
}

/// Removes the file that has the name, unless that has been taken away.
struct PassingName<'f> {
    folder: &'f Folder,
    name: Option<String>,
}

impl Drop for PassingName<'_> {
    fn drop(&mut self) {
        if let Some(name) = &self.name {
            // One that cannot be removed still says by its name that it is not whole.
            let _ = self.folder.dir.remove_file(name);
        }
    }
}

/// `zone` is for a time that the disk records without one.
pub fn host_time(stamp: Stamp, zone: &TimeZone) -> Option<SystemTime> {
    let since_epoch = stamp.moment()?.instant(zone)?.as_millisecond();
    Some(SystemTime::UNIX_EPOCH + Duration::from_millis(since_epoch.try_into().ok()?))
}

/// A name that no other thread or process is using.
fn passing_name() -> String {
    static PROCESS: LazyLock<u32> = LazyLock::new(std::process::id);
    static SERIAL: AtomicU64 = AtomicU64::new(0);

    let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
    format!(".fatinspect-{}-{serial}.partial", *PROCESS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_leads_to_another_file_gets_a_number() {
        let empty = tempfile::tempdir().unwrap();
        let folder = Folder::top(empty.path()).unwrap().fresh_if_empty();
        assert_eq!(folder.in_place_of_alias("REPORT~1.TXT"), None);

        // NTFS answers to this name once it holds "Report of May.txt".
        folder.dir.write("REPORT~1.TXT", "").unwrap();
        let numbered = folder.in_place_of_alias("REPORT~1.TXT");
        assert_eq!(numbered.as_deref(), Some("REPORT~1 (2).TXT"));
    }
}
