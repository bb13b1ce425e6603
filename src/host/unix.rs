//! What Linux and macOS do alike.
#![allow(unsafe_code)]

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt};
use std::path::Path;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

#[cfg(target_os = "linux")]
use super::linux as own;
#[cfg(target_os = "macos")]
use super::macos as own;
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
use super::other_unix as own;
use super::{Ahead, LOST_PAGE, LOST_PAGE_STATUS, Medium};
pub use own::{send, widen_pipe};

/// macOS calls its hard limit on open files infinite, but may refuse more than this: `OPEN_MAX`.
const ALWAYS_GRANTED_FILES: u64 = 10_240;

/// Tells a file from all others on the host, under whatever name, without holding it open.
#[derive(Clone, PartialEq, Eq)]
pub struct Identity {
    device: u64,
    inode: u64,
    /// The number of the device that it stands for, if it is a device.
    pub(super) stands_for: Option<u64>,
    #[cfg(target_os = "macos")]
    pub(super) part: Option<super::disk_part::DiskPart>,
}

impl Identity {
    pub fn of(file: &File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        Ok(Self {
            device: metadata.dev(),
            inode: metadata.ino(),
            stands_for: is_device(&metadata).then(|| metadata.rdev()),
            #[cfg(target_os = "macos")]
            part: own::part_of(file),
        })
    }
}

fn is_device(metadata: &Metadata) -> bool {
    metadata.file_type().is_block_device() || metadata.file_type().is_char_device()
}

pub fn medium_of(mut file: &File) -> io::Result<Medium> {
    // A pipe cannot seek, and in a file that was partly read the image starts where it stands.
    if !matches!(file.stream_position(), Ok(0)) {
        return Ok(Medium::Stream);
    }

    let metadata = file.metadata()?;
    if metadata.is_file() {
        let size = metadata.len();
        return Ok(Medium::File { size });
    }

    let sector_size = own::sector_size(file);
    let size = match sector_size.zip(own::sector_count(file)) {
        Some((sector_size, count)) => sector_size.saturating_mul(count),
        None => file.seek(SeekFrom::End(0))?,
    };
    Ok(Medium::Device { size, sector_size })
}

/// True for a pipe. Opening one just to tell what it is could block for ever.
pub fn is_stream(path: &Path) -> bool {
    let kind = path.metadata().map(|metadata| metadata.file_type());
    kind.is_ok_and(|kind| kind.is_fifo() || kind.is_socket())
}

/// True if writing into `folder`, which exists, would change one of `files`.
pub fn lies_on(folder: &Path, files: &[Identity]) -> bool {
    let Ok(device) = folder.metadata().map(|metadata| metadata.dev()) else {
        return false;
    };
    files.iter().any(|file| file.stands_for == Some(device)) || own::rests_on(folder, files)
}

/// Fills `buffer` from `offset` on, wherever the file's cursor is, so that threads can share it.
pub fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

pub fn ahead_of(file: &File, offset: u64) -> Ahead {
    match rustix::fs::seek(file, rustix::fs::SeekFrom::Data(offset)) {
        Ok(data) => Ahead::Data(data),
        Err(rustix::io::Errno::NXIO) => Ahead::OnlyHoles,
        Err(_) => Ahead::Data(offset),
    }
}

/// A file without a name, in which what is skipped takes no room.
pub fn sparse_temporary() -> io::Result<File> {
    tempfile::tempfile()
}

pub fn stdin_file() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// `None` where output has to go through the standard library.
pub fn stdout_file() -> Option<File> {
    Some(io::stdout().as_fd().try_clone_to_owned().ok()?.into())
}

/// True if a write failed because its reader has gone.
pub fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

/// Asks a terminal to obey escape sequences, and says whether it will.
pub fn allow_escapes(_terminal: &impl AsFd) -> bool {
    true
}

/// The limit that the process was given, if any.
pub fn address_space() -> Option<u64> {
    getrlimit(Resource::As).current
}

/// Raises the limit on open files as far as the host allows, and returns it.
pub fn allow_many_open_files() -> u64 {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let grants = |count| {
        let current = Some(count).filter(|&count| count != u64::MAX);
        setrlimit(Resource::Nofile, Rlimit { current, maximum }).is_ok()
    };
    most_granted(
        current.unwrap_or(u64::MAX),
        maximum.unwrap_or(u64::MAX),
        grants,
    )
}

fn most_granted(current: u64, maximum: u64, grants: impl Fn(u64) -> bool) -> u64 {
    let requests = [maximum, maximum.min(ALWAYS_GRANTED_FILES)];
    let mut higher = requests.into_iter().filter(|&count| count > current);
    higher.find(|&count| grants(count)).unwrap_or(current)
}

/// Runs the whole of a command, with two fatal signals turned into errors.
///
/// Touching a page of a file that has shrunk or gone bad raises SIGBUS: that becomes a message and
/// status 2. Writing past the limit on file sizes raises SIGXFSZ: that becomes an error of the
/// write.
pub fn guarded(work: impl Fn() -> u8 + Sync) -> u8 {
    let handler = on_bus_error as *const () as libc::sighandler_t;

    // SAFETY: the handler has the signature that `signal` expects, and never returns.
    unsafe {
        libc::signal(libc::SIGBUS, handler);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    work()
}

/// A signal handler may not allocate or lock, so this cannot take the usual way out.
extern "C" fn on_bus_error(_signal: libc::c_int) {
    // SAFETY: both calls are safe in a signal handler, and the pointer and length are those of a
    // constant.
    unsafe {
        libc::write(
            libc::STDERR_FILENO,
            LOST_PAGE.as_ptr().cast(),
            LOST_PAGE.len(),
        );
        libc::_exit(LOST_PAGE_STATUS.into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_on_open_files_rises_as_far_as_is_granted_and_never_falls() {
        let like_macos = |count| count <= 24_576;
        assert_eq!(most_granted(256, u64::MAX, like_macos), 10_240);
        assert_eq!(most_granted(20_000, u64::MAX, like_macos), 20_000);
        assert_eq!(most_granted(1024, 524_288, |_| true), 524_288);
        assert_eq!(most_granted(256, 4096, |_| false), 256);
    }
}
