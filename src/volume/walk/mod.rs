//! A depth-first walk in disk order.
//!
//! The caller drives it, and goes into a directory by calling [`Walk::enter`] when the walk is at
//! its entry. Each directory cluster is read at most once, so loops and shared subtrees cost no
//! more than a sound tree.

mod depth;
mod directory;

use super::slots::Slots;
use super::{Entry, Include, Node, Root, Volume};
use crate::base::cluster_set::ClusterSet;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent};
pub use depth::{TOO_DEEP, is_too_deep};
use directory::Placement;

pub enum Event {
    /// `Walk::entry` and `Walk::path` hold the next entry.
    Entry,
    /// The directory at `Walk::path` is done, with what kept it from being read whole.
    Leave(Option<Finding>),
}

/// A directory that is open.
struct Level<'v> {
    slots: Slots<'v>,
    /// Where it starts, if it was entered by a cluster.
    first: Option<Cluster>,
    /// How much of the walk's path is this directory's.
    path_len: usize,
    /// What was known to be wrong on entering it.
    fault: Option<Finding>,
}

impl Level<'_> {
    /// The gravest reason why entries may be missing.
    fn into_fault(self) -> Option<Finding> {
        let overwritten = self.slots.overwritten();

        // Garbage that starts with a zero seems a blank start too, but is the better account.
        let is_explained =
            |fault: &Finding| fault.code == &code::DOT_ENTRIES && overwritten.is_some();
        let on_entering = self.fault.filter(|fault| !is_explained(fault));

        self.slots
            .fault
            .or(on_entering)
            .or(overwritten)
            .or(self.slots.skipped)
    }
}

/// Not an `Iterator`: every step overwrites `entry` and `path`, so that none allocates.
pub struct Walk<'v> {
    pub entry: Entry,
    /// Empty for the root.
    pub path: String,
    volume: &'v Volume,
    include: Include,
    /// The outermost first.
    levels: Vec<Level<'v>>,
    /// The clusters of every directory that was entered by its chain.
    visited: ClusterSet,
}

impl<'v> Walk<'v> {
    pub fn of_root(volume: &'v Volume, include: Include) -> Self {
        Self::of(volume, &Node::root(), include)
    }

    /// A walk that starts before the first entry of a live directory, and ends on leaving it.
    pub fn of(volume: &'v Volume, directory: &Node, include: Include) -> Self {
        let mut walk = Self::unopened(volume, &directory.path, include);
        match (&directory.entry, volume.geometry.root) {
            (Some(entry), _) => {
                walk.entry = entry.clone();
                walk.enter();
            }
            (None, Root::Chain(first)) => {
                walk.entry = volume.directory_at(first);
                walk.enter();
            }
            (None, Root::Fixed(extent)) => walk.enter_extents(vec![extent]),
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
        let start = extents.first().map(|extent| extent.start);
        let first = start.and_then(|start| volume.geometry.cluster_at(start));

        let mut walk = Self::unopened(volume, path, include);
        walk.open(extents, first, None);
        walk
    }

    /// How many directories are open: 1 for the entries of the first.
    pub fn depth(&self) -> usize {
        self.levels.len()
    }

    /// How much of `path` is that of the directory that holds the current entry.
    #[inline]
    pub fn parent_len(&self) -> usize {
        self.levels.last().map_or(0, |level| level.path_len)
    }

    /// `None` once the first directory has been left.
    pub fn next(&mut self) -> Option<Event> {
        let level = self.levels.last_mut()?;
        self.path.truncate(level.path_len);

        if level.slots.next_entry(&mut self.entry) {
            self.path.push('/');
            self.path.push_str(&self.entry.name);
            return Some(Event::Entry);
        }

        let fault = self.levels.pop()?.into_fault();
        Some(Event::Leave(fault.map(|fault| fault.of_path(&self.path))))
    }

    /// True if another entry that `wanted` accepts follows in the current directory.
    pub fn has_more(&self, wanted: impl Fn(&Entry) -> bool) -> bool {
        let Some(level) = self.levels.last() else {
            return false;
        };

        let mut slots = level.slots.clone();
        let mut entry = Entry::default();
        while slots.next_entry(&mut entry) {
            if wanted(&entry) {
                return true;
            }
        }
        false
    }

    /// Goes into the current entry. Its own `Leave` always follows, even if it cannot be read.
    pub fn enter(&mut self) {
        if let Some(fault) = self.refusal() {
            self.open(Vec::new(), None, Some(fault));
            return;
        }

        let Placement { runs, fault } = self.volume.place_directory(&self.entry, &self.visited);
        for &run in &runs {
            self.visited.insert(run);
        }

        let extents = self.volume.geometry.extents(&runs);
        self.open(extents, Some(self.entry.first_cluster), fault);
    }

    /// Goes into the current entry, whose bytes the caller has found. Guarding against loops and
    /// depth is then up to the caller.
    pub fn enter_extents(&mut self, extents: Vec<Extent>) {
        self.open(extents, None, None);
    }

    fn unopened(volume: &'v Volume, path: &str, include: Include) -> Self {
        Self {
            entry: Entry::default(),
            path: path.to_owned(),
            volume,
            include,
            levels: Vec::new(),
            visited: ClusterSet::default(),
        }
    }

    fn open(&mut self, extents: Vec<Extent>, first: Option<Cluster>, fault: Option<Finding>) {
        let in_root = self.path.is_empty();
        self.levels.push(Level {
            slots: Slots::new(self.volume, extents, self.include, in_root),
            first,
            path_len: self.path.len(),
            fault,
        });
    }

    /// Why the current entry must not be entered.
    fn refusal(&self) -> Option<Finding> {
        if is_too_deep(self.depth(), &self.path) {
            return Some(depth::too_deep(self.entry.offset));
        }

        let ancestor = self.ancestor_with_same_start()?;
        let first = self.entry.first_cluster;
        let message =
            format!("starts at cluster {first:#}, which makes it its own ancestor {ancestor}");
        let finding = code::DIRECTORY_LOOP
            .at(self.entry.offset, message)
            .versus("a cluster of its own", first)
            .of_cluster(first);
        Some(finding)
    }

    /// The path, as a user writes it, of the directory above that the current entry leads back to.
    fn ancestor_with_same_start(&self) -> Option<&str> {
        let first = self.entry.first_cluster;

        // The set rules out nearly every entry, without a search of the levels.
        if self.visited.contains(first)
            && let Some(level) = self.levels.iter().find(|level| level.first == Some(first))
        {
            let path = &self.path[..level.path_len];
            return Some(if path.is_empty() { "/" } else { path });
        }

        // As in a `..` entry, cluster 0 stands for the root, unless a size can say "empty".
        let names_root = first == Cluster::NONE && !self.entry.sized;
        let is_below_root = !self.path.is_empty();
        (names_root && is_below_root).then_some("/")
    }
}

impl Volume {
    /// The finding for garbage in the root directory. It explains any entry that the root lacks.
    pub fn garbage_in_root(&self) -> Option<Finding> {
        let mut walk = Walk::of_root(self, Include::Live);
        loop {
            if let Event::Leave(fault) = walk.next()? {
                return fault.filter(|fault| fault.code == &code::DIRECTORY_OVERWRITTEN);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, END, ROOT};

    const TYPES: [FsType; 3] = [FsType::Fat12, FsType::Fat16, FsType::Fat32];
    const DIRECTORY: u8 = 0x10;

    /// The path of each file and directory, and the code of each fault, in the order met.
    fn transcript(builder: &Builder, include: Include) -> Vec<String> {
        let volume = builder.open();
        let mut walk = Walk::of_root(&volume, include);
        let mut lines = Vec::new();
        while let Some(event) = walk.next() {
            match event {
                Event::Entry if walk.entry.has_path() => {
                    lines.push(walk.path.clone());
                    if walk.entry.is_dir() {
                        walk.enter();
                    }
                }
                Event::Leave(Some(fault)) => {
                    lines.push(format!("{} {}", fault.path.unwrap(), fault.code.name));
                }
                Event::Entry | Event::Leave(None) => {}
            }
        }
        lines
    }

    #[test]
    fn a_directory_is_finished_before_its_next_sibling() {
        for fs_type in TYPES {
            let mut builder = Builder::new(fs_type);
            builder.directory(ROOT, "Z", 3);
            builder.file(ROOT, "A", &[], &[]);
            builder.directory(3, "Y", 4);
            builder.file(3, "B", &[], &[]);
            builder.file(4, "C", &[], &[]);

            let due = ["/Z", "/Z/Y", "/Z/Y/C", "/Z/B", "/A"];
            assert_eq!(transcript(&builder, Include::Live), due);
        }
    }

    #[test]
    fn deleted_entries_and_remnants_come_only_on_request() {
        let mut builder = Builder::new(FsType::Fat12);
        let deleted = builder.file(ROOT, "GONE", &[], &[]);
        builder.delete(deleted, &[]);
        builder.file(ROOT, "LIVE", &[], &[]);
        builder.slot(ROOT, [0; 32]);
        builder.file(ROOT, "LATE", &[], &[]);

        assert_eq!(transcript(&builder, Include::Live), ["/LIVE"]);
        assert_eq!(transcript(&builder, Include::Undeleted), ["/LIVE", "/LATE"]);
        assert_eq!(
            transcript(&builder, Include::All),
            ["/?ONE", "/LIVE", "/LATE"]
        );
    }

    #[test]
    fn an_ancestor_is_a_loop_and_a_cousin_is_a_cross_link() {
        let mut builder = Builder::new(FsType::Fat16);
        builder.directory(ROOT, "A", 3);
        builder.entry(3, "SELF", DIRECTORY, 3, 0);
        builder.entry(3, "TOP", DIRECTORY, 0, 0);
        builder.entry(ROOT, "B", DIRECTORY, 3, 0);

        let due = [
            "/A",
            "/A/SELF",
            "/A/SELF directory-loop",
            "/A/TOP",
            "/A/TOP directory-loop",
            "/B",
            "/B chain-cross-link",
        ];
        assert_eq!(transcript(&builder, Include::Live), due);
    }

    #[test]
    fn a_directory_in_a_free_cluster_is_still_listed() {
        let mut builder = Builder::new(FsType::Fat16);
        builder.directory(ROOT, "A", 3);
        builder.file(3, "KEPT", &[], &[]);
        builder.link(3, 0);

        let due = ["/A", "/A/KEPT", "/A chain-broken"];
        assert_eq!(transcript(&builder, Include::Live), due);
    }

    #[test]
    fn a_wiped_directory_is_not_taken_for_an_empty_one() {
        let mut builder = Builder::new(FsType::Fat32);
        assert!(transcript(&builder, Include::Live).is_empty());

        builder.link(3, END).entry(ROOT, "A", DIRECTORY, 3, 0);
        assert_eq!(
            transcript(&builder, Include::Live),
            ["/A", "/A dot-entries"]
        );
    }

    #[test]
    fn the_walk_stops_below_2048_levels() {
        let mut builder = Builder::new(FsType::Fat16);
        builder.directory(ROOT, "D", 2);
        for parent in 2..2_060 {
            builder.directory(parent, "D", parent + 1);
        }

        let last = transcript(&builder, Include::Live).pop().unwrap();
        assert_eq!(last, format!("{} directory-too-deep", "/D".repeat(2_049)));
    }

    #[test]
    fn looking_ahead_does_not_move_the_walk() {
        let mut builder = Builder::new(FsType::Fat12);
        builder.file(ROOT, "A", &[], &[]);
        builder.file(ROOT, "B", &[], &[]);
        let volume = builder.open();
        let mut walk = Walk::of_root(&volume, Include::Live);

        walk.next();
        assert!(walk.has_more(Entry::has_path));
        walk.next();
        assert_eq!(walk.path, "/B");
        assert!(!walk.has_more(Entry::has_path));
    }

    #[test]
    fn however_directories_are_tangled_each_entry_comes_once() {
        let mut random = fastrand::Rng::with_seed(13);
        for _ in 0..50 {
            let mut builder = Builder::new(random.choice(TYPES).unwrap());
            let mut due = HashSet::new();
            let mut directories = vec![ROOT];
            for cluster in 3..9 {
                let parent = *random.choice(&directories).unwrap();
                due.insert(builder.directory(parent, "TREE", cluster));
                directories.push(cluster);
            }
            for _ in 0..8 {
                let parent = *random.choice(&directories).unwrap();
                due.insert(builder.entry(parent, "TANGLE", DIRECTORY, random.u32(..10), 0));
            }

            let volume = builder.open();
            let mut walk = Walk::of_root(&volume, Include::Live);
            let mut open = 1;
            while let Some(event) = walk.next() {
                match event {
                    Event::Entry if walk.entry.is_dir() => {
                        assert!(due.remove(&walk.entry.offset), "{} again", walk.path);
                        walk.enter();
                        open += 1;
                    }
                    Event::Entry => {}
                    Event::Leave(_) => open -= 1,
                }
                assert_eq!(walk.depth(), open);
            }
            assert!(due.is_empty());
        }
    }
}
