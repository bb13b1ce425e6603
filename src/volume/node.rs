//! An entry together with its path.

use super::entry::Entry;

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

    /// Its path as a user writes it: `/` for the root.
    pub fn shown(&self) -> &str {
        if self.path.is_empty() {
            "/"
        } else {
            &self.path
        }
    }
}
