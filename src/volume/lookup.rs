//! Finds a file by its path.

use anyhow::{Result, bail};
use unicode_normalization::UnicodeNormalization;

use super::{Entry, Event, Include, Kind, Volume, Walk};
use crate::base::Absent;
use crate::base::units::Offset;

/// How alike two names must be, from 0 to 1, for one to be offered in place of the other.
const LIKENESS: f64 = 0.5;

/// A file or directory and where it is in the tree.
#[derive(Clone, Debug)]
pub struct Node {
    /// Empty for the root.
    pub path: String,
    /// `None` for the root.
    pub entry: Option<Entry>,
}

impl Node {
    pub fn root() -> Self {
        Self {
            path: String::new(),
            entry: None,
        }
    }

    pub fn is_dir(&self) -> bool {
        self.entry.as_ref().is_none_or(Entry::is_dir)
    }

    pub fn shown(&self) -> &str {
        if self.path.is_empty() {
            "/"
        } else {
            &self.path
        }
    }
}

/// A node and the directories that lead to it, the root first.
pub struct Trail {
    pub parents: Vec<Node>,
    pub node: Node,
}

impl Volume {
    /// The form in which names are compared: composed, and in the file system's upper case.
    pub fn folded(&self, name: &str) -> String {
        let mut folded = String::new();
        if name.is_ascii() {
            self.format.fold(name, &mut folded);
        } else {
            self.format
                .fold(&name.nfc().collect::<String>(), &mut folded);
        }
        folded
    }

    pub fn find(&self, path: &str) -> Result<Trail> {
        let mut trail = Trail {
            parents: Vec::new(),
            node: Node::root(),
        };
        for name in path.strip_prefix("::").unwrap_or(path).split(['/', '\\']) {
            match name {
                "" | "." => {}
                ".." => trail.node = trail.parents.pop().unwrap_or_else(Node::root),
                _ => {
                    let child = self.child(&trail.node, name)?;
                    trail
                        .parents
                        .push(std::mem::replace(&mut trail.node, child));
                }
            }
        }
        Ok(trail)
    }

    /// The entry at a path, or `None` where `find` would say why there is none.
    pub fn entry_named(&self, path: &str) -> Option<Entry> {
        self.find(path).ok()?.node.entry
    }

    /// The files and directories in a directory.
    pub fn children(&self, directory: &Node) -> impl Iterator<Item = Entry> + use<'_> {
        let mut walk = Walk::of(self, directory, Include::Live);
        std::iter::from_fn(move || matches!(walk.next()?, Event::Entry).then(|| walk.entry.clone()))
            .filter(Entry::has_path)
    }

    /// Where another entry with the node's path is.
    pub fn twin_of(&self, node: &Node) -> Option<Offset> {
        let (own, parent) = (
            node.entry.as_ref()?,
            self.find(node.path.rsplit_once('/')?.0).ok()?.node,
        );
        self.children(&parent)
            .find(|other| other.name == own.name && other.offset != own.offset)
            .map(|other| other.offset)
    }

    fn child(&self, directory: &Node, name: &str) -> Result<Node> {
        if !directory.is_dir() {
            bail!(Absent(format!(
                "{} is a file, so there is no {name} in it",
                directory.path
            )));
        }
        let (wanted, mut walk) = (self.folded(name), Walk::of(self, directory, Include::Live));
        let mut best: Option<(u8, Node)> = None;
        while let Some(Event::Entry) = walk.next() {
            let entry = &walk.entry;
            let rank = match () {
                () if !entry.has_path() => continue,
                () if entry.name == name => {
                    return Ok(Node {
                        path: walk.path,
                        entry: Some(walk.entry),
                    });
                }
                () if entry.short_name == name => 1,
                () if self.folded(&entry.name) == wanted => 2,
                () if self.folded(&entry.short_name) == wanted => 3,
                () => continue,
            };
            if best.as_ref().is_none_or(|(known, _)| rank < *known) {
                best = Some((
                    rank,
                    Node {
                        path: walk.path.clone(),
                        entry: Some(entry.clone()),
                    },
                ));
            }
        }
        best.map(|(_, node)| node)
            .ok_or_else(|| Absent(self.why_absent(directory, name)).into())
    }

    fn why_absent(&self, directory: &Node, name: &str) -> String {
        let (wanted, mut walk) = (self.folded(name), Walk::of(self, directory, Include::All));
        let missing = format!("there is no {}/{name}", directory.path);
        let mut nearest = (LIKENESS, None);
        while let Some(event) = walk.next() {
            let folded = self.folded(&walk.entry.name);
            match event {
                Event::Leave(Some(fault)) => {
                    return format!("{missing} in what can be read of {fault}");
                }
                Event::Entry if !walk.entry.is_live() => {
                    let lost_letter = folded.starts_with('?')
                        && folded.chars().skip(1).eq(wanted.chars().skip(1));
                    if walk.entry.has_path() && (folded == wanted || lost_letter) {
                        return format!(
                            "{missing}, only the deleted entry:{}, which `cat`, `stat` and `hexdump` take; `ls --deleted` lists it",
                            walk.entry.offset
                        );
                    }
                }
                Event::Entry if walk.entry.kind == Kind::Label && folded == wanted => {
                    return format!(
                        "{} is the volume label, not a file or directory; the root is /",
                        walk.entry.name
                    );
                }
                Event::Entry if walk.entry.has_path() => {
                    let begun = if folded.starts_with(&wanted) {
                        0.75
                    } else {
                        0.0
                    };
                    let likeness =
                        strsim::normalized_damerau_levenshtein(&folded, &wanted).max(begun);
                    if likeness > nearest.0 || (likeness == nearest.0 && nearest.1.is_none()) {
                        nearest = (likeness, Some(walk.path.clone()));
                    }
                }
                _ => {}
            }
        }
        match nearest.1 {
            Some(path) => format!("{missing}; did you mean {path}?"),
            None => format!(
                "{missing}; `ls` on {} shows what is there",
                directory.shown()
            ),
        }
    }
}
