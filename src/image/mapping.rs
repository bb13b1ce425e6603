//! The read-only memory map: the one place with `unsafe`.
#![allow(unsafe_code)]

use std::fs::File;

use memmap2::Mmap;

/// `None` where the file cannot be mapped; it is then read with positioned reads.
pub fn map(file: &File) -> Option<Mmap> {
    // SAFETY: the map is never written through. Another process may change the file meanwhile; every value
    // read from it is treated as untrusted, so that gives an inconsistent answer and no stray access.
    unsafe { Mmap::map(file) }.ok().filter(|map| !map.is_empty())
}
