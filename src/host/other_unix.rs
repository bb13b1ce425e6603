//! Does without what only Linux and macOS are asked.

use std::fs::File;

pub fn send(_file: &File, _offset: u64, _len: usize, _out: &File) -> usize {
    0
}

pub fn widen_pipe(_file: &File) {}

#[cfg(not(target_os = "macos"))]
pub fn sector_size(_device: &File) -> Option<u64> {
    None
}

#[cfg(not(target_os = "macos"))]
pub fn sector_count(_device: &File) -> Option<u64> {
    None
}

#[cfg(not(target_os = "macos"))]
pub fn rests_on(_folder: &std::path::Path, _files: &[super::Identity]) -> bool {
    false
}
