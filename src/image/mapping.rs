//! The read-only memory map.
#![allow(unsafe_code)]

use std::fs::File;

use memmap2::Mmap;

use crate::host;

/// A map may take one part in so many of a limited address space. One that only just fits would
/// leave no room for the work.
const SHARE_OF_ADDRESS_SPACE: u64 = 16;

/// `None` where the file, of `size` bytes, cannot be mapped; it is then read with positioned reads.
pub fn map(file: &File, size: u64) -> Option<Mmap> {
    if host::address_space().is_some_and(|limit| size > limit / SHARE_OF_ADDRESS_SPACE) {
        return None;
    }

    // SAFETY: the map is never written through. Another process may change the file meanwhile;
    // every value read from it is treated as untrusted, so that gives an inconsistent answer and no
    // stray access.
    let map = unsafe { Mmap::map(file) }.ok()?;
    if map.is_empty() { None } else { Some(map) }
}
