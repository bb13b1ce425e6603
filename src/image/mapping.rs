//! The read-only memory map, and the signals that would end the program without a word: the one
//! place with `unsafe`.
#![allow(unsafe_code)]

use std::fs::File;

use memmap2::Mmap;

/// A map may take one part in so many of a limited address space. One that only just fits would
/// leave no room for the work.
const SHARE_OF_ADDRESS_SPACE: u64 = 16;

/// `None` where the file, of `size` bytes, cannot be mapped; it is then read with positioned reads.
pub fn map(file: &File, size: u64) -> Option<Mmap> {
    if address_space().is_some_and(|limit| size > limit / SHARE_OF_ADDRESS_SPACE) {
        return None;
    }

    // SAFETY: the map is never written through. Another process may change the file meanwhile;
    // every value read from it is treated as untrusted, so that gives an inconsistent answer and no
    // stray access.
    let map = unsafe { Mmap::map(file) }.ok()?;
    if map.is_empty() { None } else { Some(map) }
}

/// The limit that the process was given, if any.
#[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
fn address_space() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::As).current
}

#[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
fn address_space() -> Option<u64> {
    None
}

/// Turns two fatal signals into errors.
///
/// Touching a page of a file that has shrunk or gone bad raises SIGBUS: that becomes a message and
/// status 2. Writing past the limit on file sizes raises SIGXFSZ: that becomes an error of the
/// write.
#[cfg(unix)]
pub fn guard_against_signals() {
    let handler = on_bus_error as *const () as libc::sighandler_t;

    // SAFETY: the handler has the signature that `signal` expects, and never returns.
    unsafe {
        libc::signal(libc::SIGBUS, handler);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

#[cfg(not(unix))]
pub fn guard_against_signals() {}

/// A signal handler may not allocate or lock, so this cannot take the usual way out.
#[cfg(unix)]
extern "C" fn on_bus_error(_signal: libc::c_int) {
    const MESSAGE: &str = "fatinspect: error: the image was cut short or became unreadable \
                           while it was being read\n";
    /// The status of any work that could not go on.
    const STATUS: libc::c_int = 2;

    // SAFETY: both calls are safe in a signal handler, and the pointer and length are those of a
    // constant.
    unsafe {
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(STATUS);
    }
}
