//! One directory while a walk is inside it: what its entries say, and the rules for it as a whole.

use anyhow::Result;

use super::chain_fault::ChainFault;
use super::dots::Dots;
use super::names::{NameBuffer, Names};
use crate::base::code::{self, Code};
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};
use crate::base::watch::Watch;
use crate::base::words::counted;
use crate::check::tally::Tally;
use crate::volume::{Entry, Kind, Node, Volume};

/// GRUB 2.12 cannot convert later times.
const LAST_SAFE_YEAR: u16 = 2038;

/// A walk gives these for an entry that it skipped or found odd, and which has reported itself.
static REPORTED_BY_ENTRY: [&Code; 4] = [
    &code::ENTRY_SET,
    &code::ENTRY_CHECKSUM,
    &code::VALID_LENGTH,
    &code::ODD_ENTRY,
];

/// A walk gives these for a directory that it would not enter.
static REFUSALS: [&Code; 2] = [&code::DIRECTORY_LOOP, &code::DIRECTORY_TOO_DEEP];

#[derive(Default)]
pub struct Directory {
    /// `None` for the root.
    entry: Option<Entry>,
    /// What `..` should hold: the parent's first cluster, or 0 if that is the root.
    parent: Cluster,
    /// What is wrong with its own chain.
    fault: Option<ChainFault>,
    /// It has a fault, so entries may be missing that are merely out of reach.
    is_incomplete: bool,
    /// The findings of the last slots read, if those made no entry. Where the chain breaks after
    /// them, it took the rest of their entry with it.
    trailing: Vec<Finding>,
    dots: Dots,
    names: Names,
    remnants: Option<Remnants>,
}

/// The entries after the end marker.
struct Remnants {
    first: Offset,
    count: u64,
}

impl Directory {
    /// `fault` is what is wrong with the root's chain.
    pub fn root(fault: Option<ChainFault>) -> Self {
        Self {
            fault,
            ..Self::default()
        }
    }

    /// The directory that one of this one's entries leads to, by a chain that has `fault`.
    pub fn child(&self, entry: &Entry, fault: Option<ChainFault>) -> Self {
        let own = self.entry.as_ref();
        Self {
            entry: Some(entry.clone()),
            parent: own.map_or(Cluster(0), |own| own.first_cluster),
            fault,
            ..Self::default()
        }
    }

    /// Takes the next live entry, whose path is `path`. Inlined, as it runs for each of them.
    #[inline]
    pub fn meet(
        &mut self,
        volume: &Volume,
        entry: &Entry,
        path: &str,
        buffer: &mut NameBuffer,
        tally: &mut Tally,
    ) {
        if !self.trailing.is_empty() || !entry.findings.is_empty() {
            self.pass_on_findings(entry, path, tally);
        }

        if entry.kind == Kind::Dot {
            self.dots.add(entry);
        }
        if entry.has_path() {
            self.names.add(volume, entry, buffer);
            if is_late(entry) {
                let message = format!("was modified on {}", entry.modified);
                tally.push(code::LATE_TIMESTAMP.at(entry.offset, message).of_path(path));
            }
        }
    }

    fn pass_on_findings(&mut self, entry: &Entry, path: &str, tally: &mut Tally) {
        // Another entry follows them, so they were not cut off.
        tally.extend(self.trailing.drain(..));

        for finding in &entry.findings {
            let finding = finding.clone().of_path(path);
            if entry.kind == Kind::Stray {
                self.trailing.push(finding);
            } else {
                tally.push(finding);
            }
        }
    }

    /// Takes an entry from after the end marker.
    pub fn meet_remnant(&mut self, entry: &Entry) {
        if !entry.is_listed() {
            return;
        }

        let remnants = self.remnants.get_or_insert(Remnants {
            first: entry.offset,
            count: 0,
        });
        remnants.count += 1;
    }

    /// The one fault to report for the directory itself, given why the walk could not read it
    /// whole. Call it before `close`, which leaves out what follows from that fault.
    pub fn take_fault(
        &mut self,
        volume: &Volume,
        unread: Option<Finding>,
    ) -> Result<Option<ChainFault>> {
        let unread = unread.filter(|unread| !REPORTED_BY_ENTRY.contains(&unread.code));
        let fault = match (self.fault.take(), unread) {
            // A directory that is its own ancestor is cross-linked too, but the loop is the cause.
            (_, Some(refusal)) if REFUSALS.contains(&refusal.code) => {
                Some(ChainFault::Other(refusal))
            }
            (Some(own), _) => Some(own),
            (None, Some(unread)) => Some(ChainFault::met_by_walk(
                volume,
                self.entry.as_ref(),
                unread,
            )?),
            (None, None) => None,
        };

        self.is_incomplete = fault.is_some();
        Ok(fault)
    }

    /// Applies the rules that need all the entries.
    pub fn close(
        self,
        volume: &Volume,
        path: &str,
        watch: &Watch,
        tally: &mut Tally,
    ) -> Result<()> {
        if let Some(suspects) = self.names.suspects() {
            let node = Node {
                path: path.to_owned(),
                entry: self.entry.clone(),
            };
            suspects.report_duplicates(volume, &node, watch, tally)?;
        }

        if !self.is_incomplete {
            tally.extend(self.trailing);
        }

        let can_judge_dots = !self.is_incomplete || self.dots.has_two();
        if can_judge_dots
            && let Some(fault) = self.dots.fault(volume, self.entry.as_ref(), self.parent)
        {
            tally.push(fault.of_path(path));
        }

        if let Some(Remnants { first, count }) = self.remnants {
            let message = format!("{} after the end marker", counted(count, "entry"));
            tally.push(code::REMNANT_ENTRIES.at(first, message).of_path(path));
        }
        Ok(())
    }
}

/// An impossible time has a finding of its own. The year is tested first, as that is cheap.
#[inline]
fn is_late(entry: &Entry) -> bool {
    let (year, _, _) = entry.modified.ymd();
    year > LAST_SAFE_YEAR && entry.modified.moment().is_some()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::Stamp;

    fn modified_on(year: u16, month: u16, day: u16) -> Entry {
        let date = (year - 1980) << 9 | month << 5 | day;
        Entry {
            modified: Stamp::new(date, 0),
            ..Entry::default()
        }
    }

    #[test]
    fn only_a_real_time_after_2038_is_late() {
        assert!(!is_late(&modified_on(2038, 12, 31)));
        assert!(is_late(&modified_on(2039, 1, 1)));
        assert!(!is_late(&modified_on(2039, 13, 1)));
    }

    #[test]
    fn the_parent_of_a_directory_in_the_root_is_cluster_0() {
        let entry = Entry {
            first_cluster: Cluster(9),
            ..Entry::default()
        };
        let outer = Directory::root(None).child(&entry, None);
        let inner = outer.child(&Entry::default(), None);

        assert_eq!(outer.parent, Cluster(0));
        assert_eq!(inner.parent, Cluster(9));
    }
}
