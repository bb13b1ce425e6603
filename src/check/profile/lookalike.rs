//! What a build or a download leaves under a boot file's name, told by its first bytes.

use std::fmt;

pub const ELF_MAGIC: &[u8] = b"\x7FELF";
/// That of a flattened device tree, which U-Boot's FIT images are too.
pub const DEVICE_TREE_MAGIC: &[u8] = b"\xD0\x0D\xFE\xED";

const LFS_POINTER: &[u8] = b"version https://git-lfs";
/// In lower case.
const PAGE_STARTS: [&[u8]; 4] = [b"<!doctype", b"<html", b"<?xml", b"404: not found"];

/// Text that stands for a file which was never fetched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placeholder {
    LfsPointer,
    WebPage,
}

impl Placeholder {
    pub fn of(head: &[u8]) -> Option<Self> {
        let text = head.trim_ascii_start().to_ascii_lowercase();
        if text.starts_with(LFS_POINTER) {
            Some(Self::LfsPointer)
        } else if PAGE_STARTS.iter().any(|start| text.starts_with(start)) {
            Some(Self::WebPage)
        } else {
            None
        }
    }
}

impl fmt::Display for Placeholder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LfsPointer => "a Git LFS pointer",
            Self::WebPage => "a web page",
        })
    }
}

/// The `N` bytes at `at`, if the head is that long.
pub fn bytes_at<const N: usize>(head: &[u8], at: usize) -> Option<[u8; N]> {
    head.get(at..)?.first_chunk().copied()
}

/// The little-endian word at `at`, if the head is that long.
pub fn word_at(head: &[u8], at: usize) -> Option<u64> {
    bytes_at(head, at).map(|word| u32::from_le_bytes(word).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_text_is_a_placeholder() {
        let pointer = b"version https://git-lfs.github.com/spec/v1\n";
        assert_eq!(Placeholder::of(pointer), Some(Placeholder::LfsPointer));
        let page = b"\n\n<!DOCTYPE html>";
        assert_eq!(Placeholder::of(page), Some(Placeholder::WebPage));
        assert_eq!(Placeholder::of(b"version 2"), None);
    }
}
