//! One directory: which clusters to read for it, and whether a cluster looks like part of one.

use crate::base::advice::Advice;
use crate::base::cluster_set::ClusterSet;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Run};
use crate::image::Buffer;
use crate::volume::format::DirectoryStart;
use crate::volume::garbage::are_all_entries;
use crate::volume::{Chain, End, Entry, Kind, Volume};

/// How many of a cluster's first bytes are judged: the 16 slots of a usual sector.
const SAMPLE_LEN: u64 = 512;
/// As a slot's first byte, the end of the directory.
const END_MARKER: u8 = 0;

/// The clusters in which to look for a directory's entries.
pub struct Placement {
    pub runs: Vec<Run>,
    /// Why they may not hold all of its entries.
    pub fault: Option<Finding>,
}

impl Volume {
    /// Stands in for the entry of a directory that has none: the root, or one named by its cluster.
    pub fn directory_at(&self, first_cluster: Cluster) -> Entry {
        Entry {
            kind: Kind::Dir,
            first_cluster,
            offset: self.geometry.start,
            ..Entry::default()
        }
    }

    /// `None` unless the cluster can be read, and can be the first of a directory.
    pub fn directory_start(&self, cluster: Cluster) -> Option<DirectoryStart> {
        let bytes = self.peek(self.sample_of(cluster)?).ok()?;
        self.format.directory_start(&self.geometry, cluster, &bytes)
    }

    /// True if the cluster starts with what reads as directory entries.
    pub fn holds_directory(&self, cluster: Cluster) -> bool {
        let Some(sample) = self.sample_of(cluster) else {
            return false;
        };
        self.peek(sample)
            .is_ok_and(|bytes| self.looks_like_directory(&bytes))
    }

    /// The same for bytes that have been read. File data hardly ever passes.
    pub fn looks_like_directory(&self, bytes: &[u8]) -> bool {
        are_all_entries(bytes, |slot| self.format.likeness(&self.geometry, slot))
    }

    /// Follows a directory's chain, but into none of the `visited` clusters.
    pub(super) fn place_directory(&self, entry: &Entry, visited: &ClusterSet) -> Placement {
        let mut chain = Chain::default();
        let followed = self.table().follow_entry(entry, Some(visited), &mut chain);
        let chain_fault = match followed {
            Ok(()) => self.fault_of(entry, &chain),
            Err(error) => Some(code::UNREADABLE.at(entry.offset, format!("{error:#}"))),
        };

        // Entries in a cluster that the FAT gives up on are still worth listing.
        if let End::Free(cluster) | End::Bad(cluster) | End::Cut(cluster) = chain.end
            && !visited.contains(cluster)
            && self.holds_directory(cluster)
        {
            Run::new(cluster, 1).append_to(&mut chain.runs);
        }

        let fault = if chain_fault.is_some() {
            chain_fault
        } else if chain.runs.is_empty() {
            why_without_clusters(entry)
        } else {
            self.wiped_start(entry)
        };
        Placement {
            runs: chain.runs,
            fault,
        }
    }

    /// The finding for a directory that ends where its `.` should be. It reads as empty, but was
    /// more likely overwritten.
    fn wiped_start(&self, entry: &Entry) -> Option<Finding> {
        // An entry without slots is a stand-in, perhaps for the root, which has no `.`.
        if !self.geometry.fs_type.has_dot_entries() || entry.slots.is_empty() {
            return None;
        }

        let first = entry.first_cluster;
        let first_byte = self.geometry.cluster_extent(first).take(1);
        let mut buffer = Buffer::default();
        if self.read_bulk(first_byte, &mut buffer).ok()? != [END_MARKER] {
            return None;
        }

        let message = format!("its first cluster, {first:#}, starts blank, without . and ..");
        let finding = code::DOT_ENTRIES
            .at(first_byte.start, message)
            .versus(". and ..", "an end marker")
            .of_cluster(first)
            .advising(Advice::SeekOrphans);
        Some(finding)
    }

    /// `None` if the volume has no such cluster.
    fn sample_of(&self, cluster: Cluster) -> Option<Extent> {
        if !self.geometry.has(cluster) {
            return None;
        }
        Some(self.geometry.cluster_extent(cluster).take(SAMPLE_LEN))
    }
}

/// The oddity, if any, that casts doubt on an entry's claim to have no clusters.
fn why_without_clusters(entry: &Entry) -> Option<Finding> {
    let casts_doubt = [&code::VALID_LENGTH, &code::ODD_ENTRY];
    let mut findings = entry.findings.iter();
    findings
        .find(|finding| casts_doubt.contains(&finding.code))
        .cloned()
}
