//! Opens a path and takes off its wrappings, telling each by its content.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::file::HostFile;
use super::{Image, Source, android_sparse};

impl Image {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        if path.is_dir() {
            bail!("{name} is a directory; give a disk image, such as a .img file in it");
        }
        let file = File::open(path).with_context(|| format!("cannot open {name}"))?;
        let files = Arc::new(vec![same_file::Handle::from_file(file.try_clone()?)?]);
        let mut source: Arc<dyn Source> =
            Arc::new(HostFile::new(file).with_context(|| format!("cannot read {name}"))?);
        let head = source.read_vec(0, 512)?;
        ensure!(!head.is_empty(), "{name} is empty (0 bytes); check the step that made or copied it");
        let mut layers = Vec::new();
        if android_sparse::recognises(&head) {
            source = android_sparse::open(source).with_context(|| name.to_string())?;
            layers.push("android-sparse");
        }
        Ok(Self { source, layers, files })
    }
}
