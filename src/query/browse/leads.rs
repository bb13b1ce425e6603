//! Where an entry, a FAT entry or a cluster points, with the arithmetic that a driver does.

use std::fmt::Display;

use anyhow::Result;

use super::{Handle, Outline};
use crate::base::units::{Cluster, Offset, Run, cluster_count};
use crate::base::words::grouped;
use crate::layout::lesson::{Line, Step};
use crate::recovery::Remains;
use crate::volume::{Entry, FsType, Kind, Link, Root, Volume};

/// One of the directions in which a byte can lead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// Where its own structure points.
    Pointer,
    Fat,
    Data,
    /// To the directory entry of its owner.
    Entry,
    /// Along the chain.
    Next,
    Previous,
}

/// `name = terms[0] = terms[1] = ...`: a formula, the same in this disk's numbers, the result.
#[derive(Clone, Debug)]
pub struct Sum {
    pub name: String,
    pub terms: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Lead {
    /// What is there, or why it leads nowhere.
    pub words: String,
    pub to: Option<Offset>,
    pub sums: Vec<Sum>,
}

impl Lead {
    pub(super) fn new(words: impl Into<String>, to: Offset) -> Self {
        Self {
            words: words.into(),
            to: Some(to),
            sums: Vec::new(),
        }
    }

    pub(super) fn nowhere(why: impl Into<String>) -> Self {
        Self {
            words: why.into(),
            to: None,
            sums: Vec::new(),
        }
    }

    /// Takes the formulas that `explain` adds to a step of a lesson.
    pub(super) fn taught(mut self, explain: impl FnOnce(&mut Step)) -> Self {
        let mut step = Step::new("");
        explain(&mut step);
        for line in step.lines {
            if let Line::Formula { name, terms } = line {
                self.sums.push(Sum { name, terms });
            }
        }
        self
    }

    pub(super) fn sum(
        self,
        name: &str,
        formula: &str,
        numbers: impl Display,
        result: impl Display,
    ) -> Self {
        self.taught(|step| {
            step.formula(name, formula, numbers, result);
        })
    }

    /// Puts the sums by which its cluster was found before its own.
    fn after(mut self, earlier: &[Sum]) -> Self {
        self.sums.splice(..0, earlier.iter().cloned());
        self
    }
}

fn no_such_cluster(volume: &Volume, cluster: Cluster) -> Lead {
    let last = volume.geometry.all_clusters().last();
    Lead::nowhere(format!(
        "there is no cluster {cluster}: the volume has 0x2 to {last}"
    ))
}

pub(super) fn to_data(volume: &Volume, cluster: Cluster) -> Lead {
    if !volume.geometry.has(cluster) {
        return no_such_cluster(volume, cluster);
    }
    let start = volume.geometry.cluster_offset(cluster);
    Lead::new(format!("cluster {cluster}"), start).taught(|it| volume.explain_cluster(it, cluster))
}

fn to_fat_entry(volume: &Volume, copy: u32, cluster: Cluster) -> Lead {
    let geometry = &volume.geometry;
    if !geometry.has(cluster) {
        return no_such_cluster(volume, cluster);
    }
    if !geometry.has_fat() {
        return Lead::nowhere("the FAT is lost");
    }

    let factor = match geometry.fs_type {
        FsType::Fat12 => "3 / 2".to_owned(),
        other => (other.entry_bits() / u64::from(u8::BITS)).to_string(),
    };
    let fat = geometry.fat_extent(copy).start;
    let entry = geometry.entries_extent(copy, Run::new(cluster, 1)).start;
    Lead::new(format!("FAT[{cluster}]"), entry).sum(
        "Byte",
        &format!("FatStart + Cluster * {factor}"),
        format!("{fat} + {cluster} * {factor}"),
        entry,
    )
}

pub(super) fn to_root(volume: &Volume) -> Lead {
    let geometry = &volume.geometry;
    let region = match geometry.root {
        Root::Fixed(region) => region,
        Root::Chain(first) if !geometry.has(first) => return no_such_cluster(volume, first),
        Root::Chain(first) => {
            return Lead {
                words: format!("the root, cluster {first}"),
                ..to_data(volume, first)
            };
        }
    };

    let terms = volume.format.terms();
    let sector = geometry.sector_at(region.start);
    let formula = format!("{} + BPB_NumFATs * {}", terms.fat_start, terms.fat_size);
    let numbers = format!(
        "0x{:X} + {} * 0x{:X}",
        geometry.reserved_sectors, geometry.fat_count, geometry.sectors_per_fat
    );
    Lead::new("the root directory", region.start)
        .sum("Sector", &formula, numbers, format!("0x{sector:X}"))
        .taught(|step| volume.explain_lba(step, "LBA", "Sector", sector))
}

pub(super) fn to_entry(owner: &Handle) -> Option<(Way, Lead)> {
    let words = format!("the entry of {}", owner.node.shown());
    Some((Way::Entry, Lead::new(words, owner.entry_offset()?)))
}

/// Empty for slots that are no entry.
pub(super) fn of_entry(
    volume: &Volume,
    entry: &Entry,
    remains: Option<&Remains>,
) -> Result<Vec<(Way, Lead)>> {
    let stored = entry.first_cluster;
    if entry.kind == Kind::Stray {
        return Ok(Vec::new());
    }
    if entry.kind == Kind::Dot && stored == Cluster::NONE {
        return Ok(vec![(Way::Pointer, to_root(volume))]);
    }

    // Deleting can take the high word of the first cluster, which recovery then works out.
    let inferred = remains.and_then(|remains| remains.runs.first());
    let first = inferred.map_or(stored, |run| run.first);
    if first == Cluster::NONE {
        let nowhere = Lead::nowhere(format!("this {} has no clusters", entry.noun()));
        let ways = [Way::Pointer, Way::Data, Way::Fat];
        return Ok(ways.map(|way| (way, nowhere.clone())).into());
    }

    let slots = volume.slot_bytes(entry)?;
    let start = Lead::nowhere("");
    let mut start = if first == stored {
        start.taught(|step| volume.format.explain_start(entry, &slots, step))
    } else {
        start.sum("FirstCluster", "inferred", "inferred", first)
    };
    start.sums.truncate(1);

    let data = to_data(volume, first).after(&start.sums);
    let fat = to_fat_entry(volume, volume.fat, first).after(&start.sums);
    Ok(vec![
        (Way::Pointer, data.clone()),
        (Way::Data, data),
        (Way::Fat, fat),
    ])
}

pub(super) fn of_fat_entry(
    volume: &Volume,
    copy: u32,
    cluster: Cluster,
) -> Result<Vec<(Way, Lead)>> {
    let pointer = match volume.table_copy(copy).link(cluster)? {
        Some(Link::Next(next)) => {
            let read = format!("FAT[{cluster}]");
            let link = Lead::nowhere("").sum("Cluster", &read, &read, next);
            to_fat_entry(volume, copy, next).after(&link.sums)
        }
        Some(link) => Lead::nowhere(format!("FAT[{cluster}] leads no further: {link}")),
        None => Lead::nowhere("the image ends inside this entry"),
    };
    let data = to_data(volume, cluster);
    Ok(vec![(Way::Pointer, pointer), (Way::Data, data)])
}

/// At the end of a cluster a driver asks the FAT, so that is where its bytes point.
pub(super) fn of_cluster(volume: &Volume, cluster: Cluster) -> Vec<(Way, Lead)> {
    let entry = to_fat_entry(volume, volume.fat, cluster);
    vec![(Way::Pointer, entry.clone()), (Way::Fat, entry)]
}

/// The clusters on either side of one in a chain: their entries in the FAT `copy`, or else their
/// data.
pub(super) fn along(
    volume: &Volume,
    outline: &Outline,
    cluster: Cluster,
    copy: Option<u32>,
) -> [(Way, Lead); 2] {
    let index = outline.index_of(cluster).unwrap_or(0);
    let count = cluster_count(&outline.runs);
    let lead_to = |index: Option<u64>, otherwise: &str| {
        let found = index.and_then(|index| Some((index, outline.cluster_at(index)?)));
        let Some((index, cluster)) = found else {
            let path = outline.handle.node.shown();
            return Lead::nowhere(format!("this is the {otherwise} cluster of {path}"));
        };

        let mut lead = match copy {
            Some(copy) => to_fat_entry(volume, copy, cluster),
            None => to_data(volume, cluster),
        };
        lead.words += &format!(", {} of {}", grouped(index + 1), grouped(count));
        lead
    };

    [
        (Way::Next, lead_to(Some(index + 1), "last")),
        (Way::Previous, lead_to(index.checked_sub(1), "first")),
    ]
}
