//! A depth-first walk in disk order. It reads each directory cluster at most once, so loops and shared
//! subtrees cost no more than a sound tree.

use super::format::DirectoryStart;
use super::slots::Slots;
use super::{Chain, End, Entry, Include, Node, Root, Volume};
use crate::base::advice::Advice;
use crate::base::cluster_set::ClusterSet;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset, Run};

/// A path of 4,096 bytes, the most that Linux takes, has at most this many parts.
const MAX_DEPTH: usize = 2048;
/// The most that Windows takes. Every entry below repeats its path in the output.
const MAX_PATH: usize = 32_767;

pub const TOO_DEEP: &str =
    "lies more than 2,048 directories deep or has a path of over 32,767 bytes";

pub fn is_too_deep(depth: usize, path: &str) -> bool {
    depth > MAX_DEPTH || path.len() > MAX_PATH
}

pub enum Event {
    /// `Walk::entry` and `Walk::path` hold the next entry.
    Entry,
    /// The directory at `Walk::path` is done, with what kept it from being read whole.
    Leave(Option<Finding>),
}

struct Level<'v> {
    slots: Slots<'v>,
    first: Option<Cluster>,
    path_len: usize,
    fault: Option<Finding>,
}

pub struct Walk<'v> {
    pub entry: Entry,
    /// Empty for the root.
    pub path: String,
    volume: &'v Volume,
    include: Include,
    levels: Vec<Level<'v>>,
    visited: ClusterSet,
}

impl<'v> Walk<'v> {
    fn empty(volume: &'v Volume, path: &str, include: Include) -> Self {
        let (entry, visited) = (Entry::default(), ClusterSet::default());
        Self {
            entry,
            path: path.to_owned(),
            volume,
            include,
            levels: Vec::new(),
            visited,
        }
    }

    pub fn of_root(volume: &'v Volume, include: Include) -> Self {
        Self::of(volume, &Node::root(), include)
    }

    pub fn of(volume: &'v Volume, directory: &Node, include: Include) -> Self {
        let mut walk = Self::empty(volume, &directory.path, include);
        match (&directory.entry, volume.geometry.root) {
            (Some(entry), _) => {
                walk.entry = entry.clone();
                walk.enter();
            }
            (None, Root::Fixed(extent)) => walk.push(vec![extent], None, None),
            (None, Root::Chain(first)) => {
                walk.entry = volume.directory_at(first);
                walk.enter();
            }
        }
        walk
    }

    /// A walk of one directory whose bytes the caller has found.
    pub fn of_extents(
        volume: &'v Volume,
        path: &str,
        extents: Vec<Extent>,
        include: Include,
    ) -> Self {
        let mut walk = Self::empty(volume, path, include);
        let first = extents
            .first()
            .and_then(|extent| volume.geometry.cluster_at(extent.start));
        walk.push(extents, first, None);
        walk
    }

    /// How many directories are open: 1 for the entries of the first.
    pub fn depth(&self) -> usize {
        self.levels.len()
    }

    pub fn next(&mut self) -> Option<Event> {
        let level = self.levels.last_mut()?;
        self.path.truncate(level.path_len);
        if self
            .volume
            .format
            .next_entry(&mut level.slots, &mut self.entry)
        {
            self.path.push('/');
            self.path.push_str(&self.entry.name);
            return Some(Event::Entry);
        }
        let level = self.levels.pop()?;
        Some(Event::Leave(
            level
                .slots
                .fault
                .or(level.fault)
                .or(level.slots.skipped)
                .map(|fault| fault.of_path(&self.path)),
        ))
    }

    /// True if another entry that `wanted` accepts follows in the current directory.
    pub fn has_more(&self, wanted: impl Fn(&Entry) -> bool) -> bool {
        let Some(level) = self.levels.last() else {
            return false;
        };
        let (mut slots, mut entry) = (level.slots.clone(), Entry::default());
        while self.volume.format.next_entry(&mut slots, &mut entry) {
            if wanted(&entry) {
                return true;
            }
        }
        false
    }

    /// Goes into the current entry. Its own `Leave` always follows, even if it cannot be read.
    pub fn enter(&mut self) {
        if let Some(fault) = self.refusal() {
            return self.push(Vec::new(), None, Some(fault));
        }
        let mut chain = Chain::default();
        let fault =
            match self
                .volume
                .table()
                .follow_entry(&self.entry, Some(&self.visited), &mut chain)
            {
                Ok(()) => self.volume.fault_of(&self.entry, &chain),
                Err(error) => Some(code::UNREADABLE.at(self.entry.offset, format!("{error:#}"))),
            };
        // Entries in a cluster that the FAT gives up on are still worth listing.
        if let End::Free(cluster) | End::Bad(cluster) | End::Cut(cluster) = chain.end
            && !self.visited.contains(cluster)
            && self.volume.holds_directory(cluster)
        {
            Run::new(cluster, 1).append_to(&mut chain.runs);
        }
        let fault = fault.or_else(|| self.emptied(&chain));
        chain.runs.iter().for_each(|&run| self.visited.insert(run));
        self.push(
            self.volume.geometry.extents(&chain.runs),
            Some(self.entry.first_cluster),
            fault,
        );
    }

    /// Why the current entry, whose chain is sound, may have held more than the nothing that it shows.
    fn emptied(&self, chain: &Chain) -> Option<Finding> {
        let (geometry, first) = (&self.volume.geometry, self.entry.first_cluster);
        if chain.runs.is_empty() {
            return self
                .entry
                .findings
                .iter()
                .find(|finding| {
                    finding.code == &code::VALID_LENGTH || finding.code == &code::ODD_ENTRY
                })
                .cloned();
        }
        let start = geometry.cluster_extent(first).take(1);
        let is_blank = geometry.fs_type.has_dot_entries()
            && !self.entry.slots.is_empty()
            && self
                .volume
                .read_bulk(start, &mut Vec::new())
                .is_ok_and(|byte| byte == [0]);
        is_blank.then(|| {
            let message = format!("its first cluster, {first:#}, starts blank, without . and ..");
            code::DOT_ENTRIES
                .at(start.start, message)
                .versus(". and ..", "an end marker")
                .of_cluster(first)
                .advising(Advice::SeekOrphans)
        })
    }

    /// Goes into the current entry, whose bytes the caller has found.
    pub fn enter_extents(&mut self, extents: Vec<Extent>) {
        self.push(extents, None, None);
    }

    /// Why the current entry must not be entered.
    fn refusal(&self) -> Option<Finding> {
        let (first, at) = (self.entry.first_cluster, self.entry.offset);
        if is_too_deep(self.levels.len(), &self.path) {
            let finding = code::DIRECTORY_TOO_DEEP.at(at, format!("{TOO_DEEP}, and is not read"));
            return Some(finding.versus("at most 2,048 levels and 32,767 bytes", "more"));
        }
        let in_tree = self
            .visited
            .contains(first)
            .then(|| self.levels.iter().find(|level| level.first == Some(first)));
        let ancestor = match in_tree.flatten() {
            Some(level) if level.path_len > 0 => &self.path[..level.path_len],
            Some(_) => "/",
            // As in a `..` entry, cluster 0 stands for the root.
            None if first.0 == 0 && !self.entry.sized && !self.path.is_empty() => "/",
            None => return None,
        };
        let message =
            format!("starts at cluster {first:#}, which makes it its own ancestor {ancestor}");
        Some(
            code::DIRECTORY_LOOP
                .at(at, message)
                .versus("a cluster of its own", first)
                .of_cluster(first),
        )
    }

    fn push(&mut self, extents: Vec<Extent>, first: Option<Cluster>, fault: Option<Finding>) {
        let slots = Slots::new(self.volume, extents, self.include, self.path.is_empty());
        self.levels.push(Level {
            slots,
            first,
            path_len: self.path.len(),
            fault,
        });
    }
}

impl Volume {
    /// Stands in for the entry of a directory that has none: the root, or one named by its cluster.
    pub fn directory_at(&self, first_cluster: Cluster) -> Entry {
        let offset: Offset = self.geometry.start;
        Entry {
            kind: super::Kind::Dir,
            first_cluster,
            offset,
            ..Entry::default()
        }
    }

    pub fn directory_start(&self, cluster: Cluster) -> Option<DirectoryStart> {
        let start = self
            .read(self.geometry.cluster_extent(cluster).take(512))
            .ok()
            .filter(|_| self.geometry.has(cluster))?;
        self.format.directory_start(cluster, &start)
    }

    pub fn holds_directory(&self, cluster: Cluster) -> bool {
        let start = self.read(self.geometry.cluster_extent(cluster).take(512));
        self.geometry.has(cluster)
            && start.is_ok_and(|bytes| self.format.looks_like_directory(&bytes))
    }
}
