//! The text of `extract`.

use std::path::Path;

use super::Result;
use super::console::Console;
use crate::base::words::{counted, size};
use crate::export::Extraction;

pub fn show(console: &mut Console, extraction: &Extraction, into: &Path) -> Result {
    let files = counted(extraction.files, "file");
    let directories = counted(extraction.directories, "directory");
    let bytes = size(extraction.bytes);
    console.plain_line(&format!(
        "{files}, {directories}, {bytes} written to {}",
        into.display()
    ))
}
