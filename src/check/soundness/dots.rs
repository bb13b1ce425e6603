//! The `.` and `..` entries.
//!
//! By Microsoft's FAT specification they fill the first two slots of every directory but the root,
//! and give the first clusters of the directory and of its parent. exFAT has neither.

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset, to_usize};
use crate::volume::{Entry, SLOT, Volume};

/// How many dot entries a directory should have.
const DOT_COUNT: usize = 2;
/// The first byte of the slot that ends a directory.
const END_MARKER: u8 = 0;

#[derive(Clone, Copy)]
enum Dot {
    Own,
    Parent,
}

impl Dot {
    fn name(self) -> &'static str {
        match self {
            Self::Own => ".",
            Self::Parent => "..",
        }
    }

    fn slot(self) -> u64 {
        match self {
            Self::Own => 0,
            Self::Parent => 1,
        }
    }

    fn target(self) -> &'static str {
        match self {
            Self::Own => "itself",
            Self::Parent => "its parent",
        }
    }
}

/// What one dot entry should be.
struct Due {
    dot: Dot,
    at: Offset,
    cluster: Cluster,
}

/// The first dot entries of a directory: the two that are due, and one more to show a surplus.
#[derive(Default)]
pub struct Dots(Vec<Entry>);

impl Dots {
    pub fn add(&mut self, dot: &Entry) {
        if self.0.len() <= DOT_COUNT {
            self.0.push(dot.clone());
        }
    }

    pub fn has_two(&self) -> bool {
        self.0.len() >= DOT_COUNT
    }

    /// The first thing wrong with them. `directory` is `None` for the root, and `parent` is what
    /// `..` should hold.
    pub fn fault(
        &self,
        volume: &Volume,
        directory: Option<&Entry>,
        parent: Cluster,
    ) -> Option<Finding> {
        let geometry = &volume.geometry;
        let own = match directory {
            Some(directory) if geometry.fs_type.has_dot_entries() => directory.first_cluster,
            _ => return Some(surplus(self.0.first()?, "although it is the root")),
        };

        let start = geometry.cluster_offset(own);
        for (dot, cluster) in [(Dot::Own, own), (Dot::Parent, parent)] {
            let at = start + dot.slot() * SLOT;
            if let Some(fault) = self.fault_in(Due { dot, at, cluster }, geometry.root_cluster()) {
                return Some(fault.of_cluster(own));
            }
        }
        Some(surplus(self.0.get(DOT_COUNT)?, "too many"))
    }

    /// `root` is the root's first cluster, where it has one.
    fn fault_in(&self, due: Due, root: Option<Cluster>) -> Option<Finding> {
        let name = due.dot.name();
        let Some(entry) = self.0.iter().find(|entry| entry.name == name) else {
            let finding = code::DOT_ENTRIES.at(due.at, format!("has no {name} entry"));
            return Some(finding.versus(name, "none"));
        };

        if entry.offset != due.at {
            let message = format!("its {name} entry is not in slot {}", due.dot.slot());
            let expected = format!("byte {}", due.at);
            let found = format!("byte {}", entry.offset);
            let finding = code::DOT_ENTRIES.at(entry.offset, message);
            return Some(finding.versus(expected, found));
        }

        // Only the entry of a file has a size that counts.
        if entry.sized {
            let message = format!("its {name} entry is not marked as a directory");
            let finding = code::DOT_ENTRIES.at(due.at, message);
            return Some(finding.versus("a directory", "a file"));
        }

        if entry.first_cluster != due.cluster {
            return Some(wrong_cluster(due, entry.first_cluster, root));
        }
        None
    }
}

fn wrong_cluster(due: Due, found: Cluster, root: Option<Cluster>) -> Finding {
    // The root goes by 0 here even on FAT32, but drivers understand its real cluster too.
    let names_root = due.cluster == Cluster(0) && Some(found) == root;
    let code = if names_root {
        &code::DOTDOT_ROOT
    } else {
        &code::DOT_ENTRIES
    };

    let message = format!(
        "its {} entry gives cluster {found:#}, where {:#} is due for {}",
        due.dot.name(),
        due.cluster,
        due.dot.target()
    );
    code.at(due.at, message).versus(due.cluster, found)
}

fn surplus(dot: &Entry, why: &str) -> Finding {
    code::DOT_ENTRIES
        .at(dot.offset, format!("has a {} entry {why}", dot.name))
        .versus("none", &dot.name)
}

/// The finding for a directory's entry that leads to other data. Read as entries, those bytes
/// would give a finding each.
pub fn not_a_directory(volume: &Volume, entry: &Entry) -> Option<Finding> {
    let geometry = &volume.geometry;
    let first = entry.first_cluster;
    let should_have_dots = geometry.fs_type.has_dot_entries()
        && geometry.has(first)
        && Some(first) != geometry.root_cluster();
    if !should_have_dots {
        return None;
    }

    // What cannot be read is left for the walk to report.
    let dot_slots = geometry.cluster_extent(first).take(DOT_COUNT as u64 * SLOT);
    let mut buffer = Vec::new();
    let bytes = volume.read_bulk(dot_slots, &mut buffer).ok()?;
    if bytes.len() as u64 != dot_slots.len {
        return None;
    }
    if may_start_directory(bytes) || volume.holds_directory(first) {
        return None;
    }

    let message =
        format!("its first cluster, {first:#}, holds no directory entries, not even . and ..");
    let finding = code::DOT_ENTRIES
        .at(geometry.cluster_offset(first), message)
        .versus(". and ..", "other bytes")
        .of_cluster(first);
    Some(finding)
}

/// True if either dot entry is in its place in these two slots, or if the directory was wiped.
fn may_start_directory(slots: &[u8]) -> bool {
    let (first, second) = slots.split_at(to_usize(SLOT));
    first.starts_with(b".   ") || second.starts_with(b"..  ") || first[0] == END_MARKER
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND_SLOT: Offset = Offset(0x4020);
    const ROOT: Cluster = Cluster(2);

    fn dotdot(cluster: Cluster) -> Entry {
        Entry {
            name: "..".to_owned(),
            offset: SECOND_SLOT,
            first_cluster: cluster,
            ..Entry::default()
        }
    }

    /// Judges the `..` of a directory in the root of a FAT32 volume.
    fn judge(entries: Vec<Entry>) -> Option<Finding> {
        let due = Due {
            dot: Dot::Parent,
            at: SECOND_SLOT,
            cluster: Cluster(0),
        };
        Dots(entries).fault_in(due, Some(ROOT))
    }

    #[test]
    fn the_root_goes_by_0_and_its_real_cluster_is_a_lesser_fault() {
        let code = |cluster| judge(vec![dotdot(cluster)]).map(|fault| fault.code);
        assert_eq!(code(Cluster(0)), None);
        assert_eq!(code(ROOT), Some(&code::DOTDOT_ROOT));
        assert_eq!(code(Cluster(3)), Some(&code::DOT_ENTRIES));
    }

    #[test]
    fn a_missing_entry_is_reported_where_it_is_due() {
        let fault = judge(Vec::new()).unwrap();
        assert_eq!(fault.message, "has no .. entry");
        assert_eq!(fault.offset, Some(SECOND_SLOT));
    }

    #[test]
    fn a_misplaced_entry_is_reported_where_it_lies() {
        let misplaced = Entry {
            offset: Offset(0x4040),
            ..dotdot(Cluster(0))
        };
        let fault = judge(vec![misplaced]).unwrap();
        assert_eq!(fault.message, "its .. entry is not in slot 1");
        assert_eq!(fault.offset, Some(Offset(0x4040)));
    }

    #[test]
    fn one_dot_entry_or_a_blank_may_start_a_directory() {
        let slots = |first, second| format!("{first:32}{second:32}").into_bytes();
        assert!(may_start_directory(&slots(".", "JUNK")));
        assert!(may_start_directory(&slots("JUNK", "..")));
        assert!(may_start_directory(&slots("\0", "JUNK")));
        assert!(!may_start_directory(&slots("..", ".")));
    }
}
