//! Writes single files of the program's own making, such as a picture or a man page.

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::host::{self, Medium};
use crate::image::Image;

/// Replaces any file of that name but the image.
pub fn save(image: &Image, path: &Path, bytes: &[u8]) -> Result<()> {
    if !host::is_stream(path) {
        ensure_is_not_image(image, path)?;
    }
    fs::write(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}

fn ensure_is_not_image(image: &Image, path: &Path) -> Result<()> {
    let shown = path.display();
    if let Ok(existing) = File::open(path) {
        ensure!(
            !image.is_stored_in(&existing),
            "{shown} is the image itself; give another name"
        );

        // A disk has several names, and its partitions have more.
        let is_disk = matches!(
            host::medium_of(&existing),
            Ok(Medium::Device { size: 1.., .. })
        );
        ensure!(!is_disk, "{shown} is a disk; give the name of a file");
    }

    ensure!(
        !image.lies_under(path),
        "{shown} lies on the disk that is being read; give a name on another disk"
    );
    Ok(())
}

/// The folder is made if need be.
pub fn save_in(folder: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    let path = folder.join(name);
    fs::create_dir_all(folder)
        .and_then(|()| fs::write(&path, bytes))
        .with_context(|| format!("cannot write {}", path.display()))
}
