//! The only code that writes files. Nothing here can write to an image, or outside the folder that was named.

mod folder;
mod names;
mod tree;
mod writer;

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::image::Image;
pub use tree::{Source, extract};
pub use writer::{Extraction, Outcome};

/// Writes a report such as a picture, in place of any file of that name but the image.
pub fn save(image: &Image, path: &Path, bytes: &[u8]) -> Result<()> {
    let existing = path
        .metadata()
        .is_ok()
        .then(|| same_file::Handle::from_path(path).ok())
        .flatten();
    ensure!(
        !existing.is_some_and(|handle| image.is_stored_in(&handle)),
        "{} is the image itself; give another name",
        path.display()
    );
    std::fs::File::create(path)
        .and_then(|mut file| file.write_all(bytes))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Writes a file of the program's own into a folder, which is made if need be.
pub fn save_in(folder: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    let path = folder.join(name);
    std::fs::create_dir_all(folder)
        .and_then(|()| std::fs::write(&path, bytes))
        .with_context(|| format!("cannot write {}", path.display()))
}
