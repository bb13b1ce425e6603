//! Writes single files of the program's own making, such as a picture or a man page.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use same_file::Handle;

use crate::image::Image;

/// Replaces any file of that name but the image.
pub fn save(image: &Image, path: &Path, bytes: &[u8]) -> Result<()> {
    let is_image = keeps_data(path)
        && Handle::from_path(path).is_ok_and(|existing| image.is_stored_in(&existing));
    ensure!(
        !is_image,
        "{} is the image itself; give another name",
        path.display()
    );

    fs::write(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}

/// The folder is made if need be.
pub fn save_in(folder: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    let path = folder.join(name);
    fs::create_dir_all(folder)
        .and_then(|()| fs::write(&path, bytes))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// False for a pipe. Opening one just to tell what it is could block for ever.
fn keeps_data(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|metadata| !is_stream(metadata.file_type()))
}

#[cfg(unix)]
fn is_stream(kind: fs::FileType) -> bool {
    use std::os::unix::fs::FileTypeExt;

    kind.is_fifo() || kind.is_socket()
}

#[cfg(not(unix))]
fn is_stream(_kind: fs::FileType) -> bool {
    false
}
