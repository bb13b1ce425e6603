//! What macOS does its own way. A disk gives its size only when it is asked.
#![allow(unsafe_code)]

use std::fs::File;
use std::path::Path;

use rustix::ioctl::{Getter, Opcode, ioctl, opcode};

use super::Identity;
use super::disk_part::DiskPart;
pub use super::other_unix::{send, widen_pipe};

// From `<sys/disk.h>`.
const DKIOCGETBLOCKSIZE: Opcode = opcode::read::<u32>(b'd', 24);
const DKIOCGETBLOCKCOUNT: Opcode = opcode::read::<u64>(b'd', 25);
const _: () = assert!(DKIOCGETBLOCKSIZE == 0x4004_6418 && DKIOCGETBLOCKCOUNT == 0x4008_6419);

pub fn sector_size(device: &File) -> Option<u64> {
    // SAFETY: the request writes one `u32`.
    let size = unsafe { ioctl(device, Getter::<DKIOCGETBLOCKSIZE, u32>::new()) };
    size.ok().map(Into::into)
}

pub fn sector_count(device: &File) -> Option<u64> {
    // SAFETY: the request writes one `u64`.
    unsafe { ioctl(device, Getter::<DKIOCGETBLOCKCOUNT, u64>::new()) }.ok()
}

/// The numbers of devices do not tell which disk a partition is of, but their names do.
pub fn part_of(file: &File) -> Option<DiskPart> {
    DiskPart::named(rustix::fs::getpath(file).ok()?.to_str().ok()?)
}

/// True if one of `files` is the disk or partition that the folder is mounted from.
pub fn rests_on(folder: &Path, files: &[Identity]) -> bool {
    let Some(mounted) = mounted_from(folder) else {
        return false;
    };
    let mut parts = files.iter().filter_map(|file| file.part);
    parts.any(|part| part.holds(mounted))
}

fn mounted_from(folder: &Path) -> Option<DiskPart> {
    let name = rustix::fs::statfs(folder).ok()?.f_mntfromname;
    let bytes = name.iter().map(|&byte| byte.cast_unsigned());
    let name: Vec<u8> = bytes.take_while(|&byte| byte != 0).collect();
    DiskPart::named(&String::from_utf8_lossy(&name))
}
