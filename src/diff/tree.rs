//! The files of a volume or of a host directory, in one shape.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use walkdir::{DirEntry, WalkDir};

use crate::base::finding::Finding;
use crate::base::watch::Watch;
use crate::volume::{Entry, Event, FileReader, Include, Kind, Volume, Walk};

/// The index of the root among a tree's items.
pub const ROOT: usize = 0;

pub struct Item {
    /// For a host file only the name, kind and size are filled in, and for the root only the kind.
    pub entry: Entry,
    /// In the order of the directory.
    pub children: Vec<usize>,
    parent: usize,
}

/// Where the bytes of a tree's files are.
enum Source<'v> {
    /// The tree stands in for a volume that only the other side has.
    Nowhere,
    Volume(&'v Volume),
    /// The path of each item.
    Host(Vec<PathBuf>),
}

pub struct Tree<'v> {
    /// Every live entry, with dot entries, labels and strays. Items name each other by index.
    pub items: Vec<Item>,
    /// What kept directories from being read whole.
    pub faults: Vec<Finding>,
    source: Source<'v>,
}

/// A file that is open for comparing.
pub struct Opened<'v> {
    pub reader: Box<dyn Read + 'v>,
    /// Why the reader may not give all of the file.
    pub fault: Option<Finding>,
}

impl<'v> Tree<'v> {
    /// A root with nothing in it.
    pub fn empty() -> Self {
        Builder::new().finish(Source::Nowhere)
    }

    pub fn of_volume(volume: &'v Volume, watch: &Watch) -> Result<Self> {
        let mut builder = Builder::new();
        let mut walk = Walk::of_root(volume, Include::Live);
        while let Some(event) = walk.next() {
            watch.proceed()?;
            match event {
                Event::Entry => {
                    builder.add(walk.depth(), walk.entry.clone());
                    if walk.entry.is_dir() {
                        walk.enter();
                    }
                }
                Event::Leave(Some(fault)) => builder.faults.push(fault),
                Event::Leave(None) => {}
            }
        }
        Ok(builder.finish(Source::Volume(volume)))
    }

    /// Symbolic links are followed, as the tools that fill images do.
    pub fn of_host(directory: &Path, watch: &Watch) -> Result<Self> {
        let walk = WalkDir::new(directory)
            .follow_links(true)
            .min_depth(1)
            .sort_by_file_name();

        let mut builder = Builder::new();
        let mut paths = vec![directory.to_owned()];
        for found in walk {
            watch.proceed()?;
            let found = found.map_err(explain_walk_error)?;
            builder.add(found.depth(), host_entry(&found)?);
            paths.push(found.into_path());
        }
        Ok(builder.finish(Source::Host(paths)))
    }

    pub fn volume(&self) -> Option<&'v Volume> {
        match self.source {
            Source::Volume(volume) => Some(volume),
            Source::Nowhere | Source::Host(_) => None,
        }
    }

    pub fn entry(&self, index: usize) -> &Entry {
        &self.items[index].entry
    }

    /// `/` for the root.
    pub fn path(&self, mut index: usize) -> String {
        let mut names = Vec::new();
        while index != ROOT {
            names.push(self.entry(index).name.as_str());
            index = self.items[index].parent;
        }
        names.reverse();
        format!("/{}", names.join("/"))
    }

    pub fn open(&self, index: usize) -> Result<Opened<'v>> {
        let mut fault = None;
        let reader: Box<dyn Read> = match &self.source {
            Source::Nowhere => Box::new(io::empty()),
            Source::Volume(volume) => {
                let content = volume.content(self.entry(index))?;
                fault.clone_from(&content.fault);
                Box::new(FileReader::new(volume, content))
            }
            Source::Host(paths) => {
                let path = &paths[index];
                let context = || format!("cannot read {}", path.display());
                Box::new(File::open(path).with_context(context)?)
            }
        };
        Ok(Opened { reader, fault })
    }
}

/// Makes a tree from entries that come depth first.
struct Builder {
    items: Vec<Item>,
    faults: Vec<Finding>,
    /// The items from the root down to the last that was added.
    trail: Vec<usize>,
}

impl Builder {
    fn new() -> Self {
        let root = Item {
            entry: Entry {
                kind: Kind::Dir,
                ..Entry::default()
            },
            children: Vec::new(),
            parent: ROOT,
        };
        Self {
            items: vec![root],
            faults: Vec::new(),
            trail: vec![ROOT],
        }
    }

    /// `depth` is 1 for an entry of the root.
    fn add(&mut self, depth: usize, entry: Entry) {
        let parent = self.trail[depth - 1];
        let index = self.items.len();

        self.items[parent].children.push(index);
        self.items.push(Item {
            entry,
            children: Vec::new(),
            parent,
        });

        self.trail.truncate(depth);
        self.trail.push(index);
    }

    fn finish(self, source: Source<'_>) -> Tree<'_> {
        Tree {
            items: self.items,
            faults: self.faults,
            source,
        }
    }
}

fn host_entry(found: &DirEntry) -> Result<Entry> {
    let metadata = found.metadata()?;
    let mut entry = Entry {
        name: found.file_name().to_string_lossy().into_owned(),
        ..Entry::default()
    };

    if metadata.is_dir() {
        entry.kind = Kind::Dir;
    } else if metadata.is_file() {
        entry.kind = Kind::File;
        entry.size = metadata.len();
    } else {
        let path = found.path().display();
        bail!("{path} is not a file or directory, so no image can hold it");
    }
    Ok(entry)
}

/// The system calls a dangling link a missing file, which misleads anyone who can see the link.
fn explain_walk_error(error: walkdir::Error) -> anyhow::Error {
    if let Some(path) = error.path()
        && path.is_symlink()
        && !path.exists()
    {
        return anyhow!("{} is a symbolic link that leads nowhere", path.display());
    }
    anyhow::Error::new(error).context("cannot read the directory")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_directory_is_read_depth_first_in_the_order_of_its_names() {
        let directory = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(directory.path().join("a/b")).unwrap();
        std::fs::write(directory.path().join("a/c"), "").unwrap();
        std::fs::write(directory.path().join("d"), "four").unwrap();

        let tree = Tree::of_host(directory.path(), &Watch::default()).unwrap();

        let paths: Vec<_> = (0..tree.items.len())
            .map(|index| tree.path(index))
            .collect();
        assert_eq!(paths, ["/", "/a", "/a/b", "/a/c", "/d"]);
        assert_eq!(tree.items[ROOT].children, [1, 4]);
        assert_eq!(
            io::read_to_string(tree.open(4).unwrap().reader).unwrap(),
            "four"
        );
    }
}
