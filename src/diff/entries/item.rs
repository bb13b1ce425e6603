//! One entry of a tree, as the thing that a difference is about.

use crate::diff::kind::Kind;
use crate::diff::ledger::Difference;
use crate::diff::tree::{ROOT, Tree};
use crate::volume::{self, Entry};

#[derive(Clone, Copy)]
pub struct Item<'t> {
    pub tree: &'t Tree<'t>,
    /// Within a directory, a later entry has a higher index.
    pub index: usize,
}

impl<'t> Item<'t> {
    pub fn entry(self) -> &'t Entry {
        self.tree.entry(self.index)
    }

    pub fn path(self) -> String {
        self.tree.path(self.index)
    }

    pub fn is_root(self) -> bool {
        self.index == ROOT
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        let children = &self.tree.items[self.index].children;
        children.iter().map(move |&index| Self { index, ..self })
    }

    /// A label has no path, and neither the root nor a host file has an offset.
    pub fn difference(self, kind: Kind, detail: impl Into<String>) -> Difference {
        let entry = self.entry();
        let mut difference = Difference::new(kind, None, detail);
        if !entry.slots.is_empty() {
            difference.offset = Some(entry.offset);
        }
        if entry.kind != volume::Kind::Label {
            difference.path = Some(self.path());
        }
        difference
    }
}
