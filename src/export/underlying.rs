//! Whether writing into a folder would write to the image: because the folder's file system lies on
//! the device that is being read, or on a loop device over the image's file.

use std::path::Path;

use crate::image::Image;

/// The folder need not exist yet.
#[cfg(unix)]
pub fn lies_on_image(folder: &Path, image: &Image) -> bool {
    use std::os::unix::fs::MetadataExt;

    let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.to_owned());
    let nearest = folder.ancestors().find_map(|path| path.metadata().ok());
    let Some(device) = nearest.map(|metadata| metadata.dev()) else {
        return false;
    };

    let (major, minor) = (rustix::fs::major(device), rustix::fs::minor(device));
    let in_sysfs = format!("/sys/dev/block/{major}:{minor}");
    image.is_on_device(device) || rests_on_image(Path::new(&in_sysfs), image, MAX_LAYERS)
}

#[cfg(not(unix))]
pub fn lies_on_image(_folder: &Path, _image: &Image) -> bool {
    false
}

/// More devices than are ever stacked on one another.
#[cfg(unix)]
const MAX_LAYERS: u32 = 8;

/// Goes down from a block device by what Linux says of it in sysfs: from a partition to its disk,
/// from a mapped device to those under it, and from a loop device to its file.
#[cfg(unix)]
fn rests_on_image(device: &Path, image: &Image, layers: u32) -> bool {
    let read = |name: &str| std::fs::read_to_string(device.join(name)).ok();

    let number = read("dev").and_then(|text| device_number(text.trim()));
    if number.is_some_and(|number| image.is_on_device(number)) {
        return true;
    }
    if let Some(file) = read("loop/backing_file")
        && let Ok(handle) = same_file::Handle::from_path(file.trim_end_matches('\n'))
        && image.is_stored_in(&handle)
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
    layers > 0 && below.any(|lower| rests_on_image(&lower, image, layers - 1))
}

/// From `8:17`.
#[cfg(unix)]
fn device_number(text: &str) -> Option<u64> {
    let (major, minor) = text.split_once(':')?;
    Some(rustix::fs::makedev(
        major.parse().ok()?,
        minor.parse().ok()?,
    ))
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;

    use super::*;
    use crate::image::testing::opening;

    #[test]
    fn a_partition_of_a_loop_device_rests_on_the_file_behind_it() {
        let folder = tempfile::tempdir().unwrap();
        let file = |name: &str| folder.path().join(name);
        fs::write(file("card.img"), [1; 512]).unwrap();
        fs::write(file("other.img"), [1; 512]).unwrap();

        fs::create_dir_all(file("loop0/loop")).unwrap();
        fs::create_dir_all(file("loop0/loop0p1")).unwrap();
        fs::write(file("loop0/loop0p1/partition"), "1\n").unwrap();
        fs::write(
            file("loop0/loop/backing_file"),
            format!("{}\n", file("card.img").display()),
        )
        .unwrap();

        let rests_on = |name| {
            let image = Image::open(&file(name), &opening(0)).unwrap();
            rests_on_image(&file("loop0/loop0p1"), &image, MAX_LAYERS)
        };
        assert!(rests_on("card.img"));
        assert!(!rests_on("other.img"));
    }
}
