//! Where each recovered file goes: under its own path if that is known, else by type and offset.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};

use crate::export::names::Names;
use crate::salvage::Find;

pub const WHOLE: &str = "whole";
pub const DOUBTFUL: &str = "doubtful";

/// Stands for the extension of content that is not known.
const UNKNOWN: &str = "bin";
/// Deeper folders are left out of a path. Each would need a handle while the file is written.
const MAX_FOLDERS: usize = 32;

/// Names that the host takes, from the output folder down.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct HostPath {
    pub folders: Vec<String>,
    pub name: String,
}

impl HostPath {
    pub fn parts(&self) -> impl Iterator<Item = &str> {
        self.folders.iter().chain([&self.name]).map(String::as_str)
    }

    pub fn below(&self, top: &Path) -> PathBuf {
        top.join(self.parts().collect::<PathBuf>())
    }
}

impl fmt::Display for HostPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.parts().collect::<Vec<_>>().join("/"))
    }
}

/// The names given out in one folder, and in those below it.
#[derive(Default)]
struct Tree {
    names: Names,
    /// By their names on the disk.
    folders: HashMap<String, (String, Tree)>,
}

pub struct Plan {
    top: Tree,
    /// Files come from several partitions, so each gets a folder.
    is_by_partition: bool,
}

impl Plan {
    pub fn for_finds(finds: &[Find]) -> Self {
        let is_by_partition = finds
            .iter()
            .any(|find| find.partition != finds[0].partition);
        Self {
            top: Tree::default(),
            is_by_partition,
        }
    }

    /// Each call gives a path that no other call has given.
    pub fn path_for(&mut self, find: &Find) -> HostPath {
        let mut wanted = vec![if find.is_whole() { WHOLE } else { DOUBTFUL }.to_owned()];
        if self.is_by_partition
            && let Some(index) = find.partition
        {
            wanted.push(format!("partition-{index}"));
        }

        let name = match &find.origin {
            Some(origin) => {
                let folders = origin.folder().split('/').filter(|name| !name.is_empty());
                wanted.extend(folders.take(MAX_FOLDERS).map(with_first_letter));
                with_first_letter(origin.name())
            }
            None => {
                let extension = find.extension.unwrap_or(UNKNOWN);
                wanted.push(extension.to_owned());
                format!("{:010X}.{extension}", find.start().0)
            }
        };

        let mut tree = &mut self.top;
        let mut folders = Vec::new();
        for own_name in wanted {
            let Tree {
                names,
                folders: below,
            } = tree;
            let (given, inner) = below
                .entry(own_name)
                .or_insert_with_key(|own_name| (names.give(own_name, ""), Tree::default()));
            folders.push(given.clone());
            tree = inner;
        }
        HostPath {
            folders,
            name: tree.names.give(&name, ""),
        }
    }
}

/// A lost first letter shows as `?`, which shells and some hosts treat specially.
fn with_first_letter(name: &str) -> String {
    match name.strip_prefix('?') {
        Some(rest) => format!("_{rest}"),
        None => name.to_owned(),
    }
}
