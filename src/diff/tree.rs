//! The files of a volume or of a host directory, in one shape.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::base::finding::Finding;
use crate::volume::FileReader;
use crate::volume::{Entry, Event, Include, Kind, Volume, Walk};

#[derive(Default)]
pub struct Item {
    /// For a host file, only the name, kind and size are filled in.
    pub entry: Entry,
    pub parent: usize,
    pub children: Vec<usize>,
}

pub struct Tree<'v> {
    /// The root is the first.
    pub items: Vec<Item>,
    pub volume: Option<&'v Volume>,
    host_paths: Vec<PathBuf>,
    pub faults: Vec<Finding>,
}

impl<'v> Tree<'v> {
    pub fn empty() -> Self {
        let root = Item {
            entry: Entry {
                kind: Kind::Dir,
                ..Entry::default()
            },
            ..Item::default()
        };
        Self {
            items: vec![root],
            volume: None,
            host_paths: Vec::new(),
            faults: Vec::new(),
        }
    }

    /// `open` holds the directories that lead to the last item, which is `depth` below the root.
    fn add(&mut self, open: &mut Vec<usize>, depth: usize, entry: Entry) {
        open.truncate(depth);
        let (parent, index) = (open[depth - 1], self.items.len());
        self.items[parent].children.push(index);
        self.items.push(Item {
            entry,
            parent,
            children: Vec::new(),
        });
        open.push(index);
    }

    pub fn of_volume(volume: &'v Volume) -> Self {
        let (mut tree, mut open) = (
            Self {
                volume: Some(volume),
                ..Self::empty()
            },
            vec![0],
        );
        let mut walk = Walk::of_root(volume, Include::Live);
        while let Some(event) = walk.next() {
            match event {
                Event::Leave(fault) => tree.faults.extend(fault),
                Event::Entry => {
                    tree.add(&mut open, walk.depth(), walk.entry.clone());
                    if walk.entry.is_dir() {
                        walk.enter();
                    }
                }
            }
        }
        tree
    }

    /// Symbolic links are followed, as the tools that fill images do.
    pub fn of_host(directory: &Path) -> Result<Self> {
        let (mut tree, mut open) = (
            Self {
                host_paths: vec![directory.to_owned()],
                ..Self::empty()
            },
            vec![0],
        );
        for found in walkdir::WalkDir::new(directory)
            .follow_links(true)
            .min_depth(1)
            .sort_by_file_name()
        {
            let found = found.map_err(|error| {
                match error
                    .path()
                    .filter(|path| path.is_symlink() && !path.exists())
                {
                    Some(link) => {
                        anyhow::anyhow!("{} is a symbolic link that leads nowhere", link.display())
                    }
                    None => anyhow::Error::new(error).context("cannot read the directory"),
                }
            })?;
            let (metadata, name) = (
                found.metadata()?,
                found.file_name().to_string_lossy().into_owned(),
            );
            anyhow::ensure!(
                metadata.is_dir() || metadata.is_file(),
                "{} is not a file or directory, so no image can hold it",
                found.path().display()
            );
            let (kind, size) = if metadata.is_dir() {
                (Kind::Dir, 0)
            } else {
                (Kind::File, metadata.len())
            };
            tree.add(
                &mut open,
                found.depth(),
                Entry {
                    name,
                    kind,
                    size,
                    ..Entry::default()
                },
            );
            tree.host_paths.push(found.into_path());
        }
        Ok(tree)
    }

    pub fn path(&self, mut index: usize) -> String {
        let mut names = Vec::new();
        while index > 0 {
            names.push(self.items[index].entry.name.as_str());
            index = self.items[index].parent;
        }
        names.reverse();
        format!("/{}", names.join("/"))
    }

    /// A file's bytes, and why they may not be all of them.
    pub fn open(&self, index: usize) -> Result<(Box<dyn Read + 'v>, Option<Finding>)> {
        let Some(volume) = self.volume else {
            let path = &self.host_paths[index];
            return Ok((
                Box::new(
                    std::fs::File::open(path)
                        .with_context(|| format!("cannot read {}", path.display()))?,
                ),
                None,
            ));
        };
        let content = volume.content(&self.items[index].entry)?;
        let fault = content.fault.clone();
        Ok((Box::new(FileReader::new(volume, content)), fault))
    }
}
