//! What Linux does its own way.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::Identity;

/// More devices than are ever stacked on one another.
const MAX_LAYERS: u32 = 8;

pub fn sector_size(device: &File) -> Option<u64> {
    rustix::fs::ioctl_blksszget(device).ok().map(Into::into)
}

/// Seeking to its end gives the size.
pub fn sector_count(_device: &File) -> Option<u64> {
    None
}

/// Has the kernel copy up to `len` bytes to `out`, and returns how many it did.
pub fn send(file: &File, mut offset: u64, len: usize, out: &File) -> usize {
    rustix::fs::sendfile(out, file, Some(&mut offset), len).unwrap_or(0)
}

/// A larger pipe wakes its reader less often. What is no pipe refuses, and that is fine.
pub fn widen_pipe(file: &File) {
    const MOST_WITHOUT_PRIVILEGE: usize = 1 << 20;

    let _ = rustix::pipe::fcntl_setpipe_size(file, MOST_WITHOUT_PRIVILEGE);
}

/// True if one of `files` lies under the device of the folder's file system.
pub fn rests_on(folder: &Path, files: &[Identity]) -> bool {
    let Ok(device) = folder.metadata().map(|metadata| metadata.dev()) else {
        return false;
    };
    let (major, minor) = (rustix::fs::major(device), rustix::fs::minor(device));
    let in_sysfs = format!("/sys/dev/block/{major}:{minor}");
    device_rests_on(Path::new(&in_sysfs), files, MAX_LAYERS)
}

/// Goes down from a block device by what sysfs says of it: from a partition to its disk, from a
/// mapped device to those under it, and from a loop device to its file.
fn device_rests_on(device: &Path, files: &[Identity], layers: u32) -> bool {
    let read = |name: &str| fs::read_to_string(device.join(name)).ok();

    let number = read("dev").and_then(|text| device_number(text.trim()));
    if number.is_some() && files.iter().any(|file| file.stands_for == number) {
        return true;
    }
    if let Some(path) = read("loop/backing_file")
        && let Ok(file) = File::open(path.trim_end_matches('\n'))
        && Identity::of(&file).is_ok_and(|backing| files.contains(&backing))
    {
        return true;
    }

    let mapped = device
        .join("slaves")
        .read_dir()
        .into_iter()
        .flatten()
        .flatten();
    let disk = read("partition").map(|_| device.join(".."));
    let mut below = mapped.map(|entry| entry.path()).chain(disk);
    layers > 0 && below.any(|lower| device_rests_on(&lower, files, layers - 1))
}

/// From `8:17`.
fn device_number(text: &str) -> Option<u64> {
    let (major, minor) = text.split_once(':')?;
    Some(rustix::fs::makedev(
        major.parse().ok()?,
        minor.parse().ok()?,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partition_of_a_loop_device_rests_on_the_file_behind_it() {
        let folder = tempfile::tempdir().unwrap();
        let file = |name: &str| folder.path().join(name);
        fs::write(file("card.img"), [1; 512]).unwrap();
        fs::write(file("other.img"), [1; 512]).unwrap();

        fs::create_dir_all(file("loop0/loop")).unwrap();
        fs::create_dir_all(file("loop0/loop0p1")).unwrap();
        fs::write(file("loop0/loop0p1/partition"), "1\n").unwrap();
        let backing = format!("{}\n", file("card.img").display());
        fs::write(file("loop0/loop/backing_file"), backing).unwrap();

        let rests_on = |name| {
            let image = Identity::of(&File::open(file(name)).unwrap()).unwrap();
            device_rests_on(&file("loop0/loop0p1"), &[image], MAX_LAYERS)
        };
        assert!(rests_on("card.img"));
        assert!(!rests_on("other.img"));
    }
}
