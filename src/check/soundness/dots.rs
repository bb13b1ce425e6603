//! The `.` and `..` entries.
//!
//! By Microsoft's FAT specification they fill the first two slots of every directory but the root,
//! and give the first clusters of the directory and of its parent. exFAT has neither.

use super::times;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};
use crate::base::words::counted;
use crate::volume::{Attributes, Entry, SLOT, Volume};

/// How many dot entries a directory should have.
const DOT_COUNT: usize = 2;
/// The attribute bits that no directory has: the label's, and the two reserved ones.
const FOREIGN_ATTRIBUTES: u16 = Attributes::LABEL | 0xC0;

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
        let directory = match directory {
            Some(directory) if geometry.fs_type.has_dot_entries() => directory,
            _ => return Some(surplus(self.0.first()?, "although it is the root")),
        };

        let own = directory.first_cluster;
        let start = geometry.cluster_offset(own);
        for (dot, cluster) in [(Dot::Own, own), (Dot::Parent, parent)] {
            let at = start + dot.slot() * SLOT;
            if let Some(fault) = self.fault_in(Due { dot, at, cluster }, geometry.root_cluster()) {
                return Some(fault.of_cluster(own));
            }
        }
        match self.0.get(DOT_COUNT) {
            Some(third) => Some(surplus(third, "too many")),
            None => self.0.iter().find_map(|dot| oddity(dot, directory)),
        }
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

/// What is odd in a dot entry that is in its place. A writer gives both the times of `directory`'s
/// own entry, so a fault that this has too is not reported again.
fn oddity(dot: &Entry, directory: &Entry) -> Option<Finding> {
    let impossible = dot
        .impossible_time()
        .filter(|_| directory.impossible_time().is_none());
    let late = || times::late(dot).filter(|_| times::late(directory).is_none());
    let name = &dot.name;

    let (message, finding) = if let Some(finding) = impossible {
        (format!("in its {name} entry {}", finding.message), finding)
    } else if let Some(finding) = odd_field(dot) {
        (format!("its {name} entry {}", finding.message), finding)
    } else {
        let finding = late()?;
        (format!("its {name} entry {}", finding.message), finding)
    };
    Some(Finding { message, ..finding })
}

fn odd_field(dot: &Entry) -> Option<Finding> {
    let (due, found) = if dot.stored_size != 0 {
        let size = counted(dot.stored_size, "byte");
        ("a size of 0", format!("a size of {size}"))
    } else if dot.attributes.has(FOREIGN_ATTRIBUTES) {
        let bits = dot.attributes.0;
        (
            "a directory's attributes",
            format!("the attributes 0x{bits:02X}"),
        )
    } else {
        return None;
    };
    Some(
        code::ODD_ENTRY
            .at(dot.offset, format!("has {found}"))
            .versus(due, found),
    )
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
}
