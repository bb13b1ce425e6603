//! One directory while a walk is inside it: what its entries say, and the rules for it as a whole.

use anyhow::Result;

use super::chain_fault::ChainFault;
use super::dots::Dots;
use super::names::{NameBuffer, Names};
use super::remnants::Remnants;
use super::times;
use crate::base::code::{self, Code};
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};
use crate::base::watch::Watch;
use crate::base::words::{counted, grouped};
use crate::check::tally::Tally;
use crate::volume::{Entry, FsType, Kind, Node, SLOT, Volume};

/// The most slots in a directory, by fatgen103, "Other Notes Relating to FAT Directories".
const MOST_FAT_SLOTS: u64 = 65_536;
/// The same by the exFAT specification's section 7.6.7: 256 MiB.
const MOST_EXFAT_SLOTS: u64 = (256 << 20) / SLOT;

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
    /// How many clusters its chain has.
    clusters: u64,
    /// What is wrong with its own chain.
    fault: Option<ChainFault>,
    /// It has a fault, so entries may be missing that are merely out of reach.
    is_incomplete: bool,
    /// The findings of the last slots read, if those made no entry. Where the chain breaks after
    /// them, it took the rest of their entry with it.
    trailing: Vec<Finding>,
    dots: Dots,
    names: Names,
    remnants: Remnants,
}

impl Directory {
    /// `fault` is what is wrong with the root's chain.
    pub fn root(clusters: u64, fault: Option<ChainFault>) -> Self {
        Self {
            clusters,
            fault,
            ..Self::default()
        }
    }

    /// The directory that one of this one's entries leads to, by a chain that has `fault`.
    pub fn child(&self, entry: &Entry, clusters: u64, fault: Option<ChainFault>) -> Self {
        let own = self.entry.as_ref();
        Self {
            entry: Some(entry.clone()),
            parent: own.map_or(Cluster(0), |own| own.first_cluster),
            clusters,
            fault,
            ..Self::default()
        }
    }

    /// Where its entry lies. `None` for the root.
    pub fn entry_offset(&self) -> Option<Offset> {
        self.entry.as_ref().map(|entry| entry.offset)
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
        }
        if entry.is_listed()
            && let Some(finding) = times::late(entry)
        {
            tally.push(finding.of_path(path));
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
    pub fn meet_remnant(&mut self, volume: &Volume, entry: &Entry) {
        // Without a FAT the whole root reads as remnants, end marker or not.
        if volume.geometry.has_fat() {
            self.remnants.add(volume.geometry.fs_type, entry);
        }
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
            if let Some(finding) = too_large(volume, self.entry.as_ref(), self.clusters) {
                tally.push(finding.of_path(path));
            }
        }

        let can_judge_dots = !self.is_incomplete || self.dots.has_two();
        if can_judge_dots
            && let Some(fault) = self.dots.fault(volume, self.entry.as_ref(), self.parent)
        {
            tally.push(fault.of_path(path));
        }

        if let Some(finding) = self.remnants.finding() {
            tally.push(finding.of_path(path));
        }
        Ok(())
    }
}

/// The finding for a directory with room for more slots than it may have. `entry` is `None` for
/// the root.
fn too_large(volume: &Volume, entry: Option<&Entry>, clusters: u64) -> Option<Finding> {
    let geometry = &volume.geometry;
    let slots = clusters * geometry.cluster_size() / SLOT;
    let most = match geometry.fs_type {
        FsType::ExFat => MOST_EXFAT_SLOTS,
        _ => MOST_FAT_SLOTS,
    };
    if slots <= most {
        return None;
    }

    let at = match entry {
        Some(entry) => entry.offset,
        None => geometry.cluster_offset(geometry.root_cluster()?),
    };
    let found = counted(slots, "entry");
    let most = grouped(most);
    let message = format!("has room for {found}, where {most} are allowed");
    let finding = code::DIRECTORY_TOO_LARGE.at(at, message);
    Some(finding.versus(format!("at most {most}"), found))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parent_of_a_directory_in_the_root_is_cluster_0() {
        let entry = Entry {
            first_cluster: Cluster(9),
            ..Entry::default()
        };
        let outer = Directory::root(1, None).child(&entry, 1, None);
        let inner = outer.child(&Entry::default(), 1, None);

        assert_eq!(outer.parent, Cluster(0));
        assert_eq!(inner.parent, Cluster(9));
    }
}
