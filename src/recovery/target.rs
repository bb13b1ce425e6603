//! Finds deleted entries by path.

use super::{Recovery, Remains};
use crate::base::units::Cluster;
use crate::volume::{Content, Entry, Node, PathPart, Volume, path_parts};

const MAX_ANCESTORS: usize = 2048;

/// Follows `..` entries up. Starting from the top brings in the most files as evidence.
pub fn topmost(volume: &Volume, cluster: Cluster) -> Cluster {
    let parent = |&cluster: &Cluster| {
        volume
            .directory_start(cluster)?
            .parent
            .filter(|&parent| volume.directory_start(parent).is_some())
    };
    let is_free = |&cluster: &Cluster| {
        matches!(
            volume.table().link(cluster),
            Ok(Some(crate::volume::Link::Free))
        )
    };
    std::iter::successors(Some(cluster), |cluster| parent(cluster).filter(is_free))
        .take(MAX_ANCESTORS)
        .last()
        .unwrap_or(cluster)
}

impl Remains {
    pub fn node(&self) -> Node {
        Node {
            path: self.path.clone(),
            entry: Some(self.entry.clone()),
        }
    }

    pub fn content(&self, volume: &Volume) -> Content {
        volume.content_in(&self.entry, &self.runs)
    }

    /// `likely: its cluster is free`.
    pub fn verdict(&self) -> String {
        format!("{}: {}", self.rating.name(), self.reason)
    }
}

impl Recovery {
    /// A `?` that stands for a lost first letter matches any, and so does a `…` for the lost end of a long name.
    pub fn with_path(&self, volume: &Volume, path: &str) -> Vec<&Remains> {
        let mut wanted = Vec::new();
        for part in path_parts(path) {
            match part {
                PathPart::Up => drop(wanted.pop()),
                PathPart::Name(name) => wanted.push(volume.folded(name)),
            }
        }
        let fits = |name: &str, wanted: &String| {
            let name = volume.folded(name);
            let around =
                |(start, end): (&str, &str)| wanted.starts_with(start) && wanted.contains(end);
            name == *wanted
                || name.rsplit_once('…').is_some_and(around)
                || (name.starts_with('?') && name.chars().skip(1).eq(wanted.chars().skip(1)))
        };
        let has_path = |remains: &&Remains| {
            let (parent, entry) = (
                remains
                    .path
                    .strip_suffix(&remains.entry.name)
                    .unwrap_or_default(),
                &remains.entry,
            );
            wanted.split_last().is_some_and(|(name, above)| {
                let parents: Vec<_> = parent.split('/').filter(|name| !name.is_empty()).collect();
                (fits(&entry.name, name)
                    || fits(&entry.short_name, name)
                    || may_be_cut_from(volume, entry, name))
                    && parents.len() == above.len()
                    && parents
                        .iter()
                        .zip(above)
                        .all(|(name, wanted)| fits(name, wanted))
            })
        };
        self.all
            .iter()
            .filter(|remains| remains.entry.has_path())
            .filter(has_path)
            .collect()
    }
}

/// A long name that fills its last slot shows no sign of having lost its end. The short name still has the
/// start of the whole name's extension.
fn may_be_cut_from(volume: &Volume, entry: &Entry, folded: &str) -> bool {
    let extension = |name: &str| {
        name.rsplit_once('.')
            .unwrap_or_default()
            .1
            .chars()
            .take(3)
            .collect::<String>()
    };
    entry.has_long_name
        && entry.name.encode_utf16().count().is_multiple_of(13)
        && entry.short_name.contains('~')
        && folded.starts_with(&volume.folded(&entry.name))
        && extension(folded) == extension(&entry.short_name)
}
