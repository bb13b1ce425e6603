//! The read-only memory map, and the signals that would end the program without a word: the one place with
//! `unsafe`.
#![allow(unsafe_code)]

use std::fs::File;

use memmap2::Mmap;

/// `None` where the file cannot be mapped; it is then read with positioned reads.
pub fn map(file: &File) -> Option<Mmap> {
    // SAFETY: the map is never written through. Another process may change the file meanwhile; every value
    // read from it is treated as untrusted, so that gives an inconsistent answer and no stray access.
    unsafe { Mmap::map(file) }
        .ok()
        .filter(|map| !map.is_empty())
}

/// Touching a page of a file that has shrunk or gone bad raises SIGBUS: that becomes a message and status 2.
/// Writing past the limit on file sizes raises SIGXFSZ: that becomes an error of the write.
#[cfg(unix)]
pub fn guard_against_signals() {
    extern "C" fn on_bus_error(_: libc::c_int) {
        const MESSAGE: &str = "fatinspect: error: the image was cut short or became unreadable while it was being read\n";
        // SAFETY: both calls are safe in a signal handler, and the pointer and length are those of a constant.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(2);
        }
    }
    // SAFETY: the handler has the signature that `signal` expects, and never returns.
    unsafe {
        libc::signal(
            libc::SIGBUS,
            on_bus_error as *const () as libc::sighandler_t,
        );
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

#[cfg(not(unix))]
pub fn guard_against_signals() {}
