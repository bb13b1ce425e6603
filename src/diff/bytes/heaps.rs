//! Adds up differing bytes by the kind of place that they lie in, so that a million bytes of free
//! space make one difference.

use std::collections::HashMap;

use super::covered::{directory_path, volume_of};
use crate::base::units::Offset;
use crate::base::words::counted;
use crate::diff::kind::{Kind, REALLOCATING};
use crate::diff::ledger::{Difference, Ledger};
use crate::diff::sides::Sides;
use crate::locate::location::{Location, Use, What};
use crate::volume::RegionKind;

/// A kind of place, judged from both sides.
#[derive(PartialEq, Eq, Hash)]
enum Area {
    /// The bytes are not at the same position within a volume on both sides.
    MovedVolume,
    UnusedEntries {
        directory: String,
    },
    AfterEnd {
        file: String,
    },
    FreeClusters,
    LostClusters,
    /// The copy is counted from 0.
    Fat {
        copy: u32,
    },
    ReservedSectors,
    UnusedSectors,
    PartitionTable,
    Unpartitioned,
    DamagedBoot,
    /// Something other than a volume, as [`What::Other`] has it.
    Foreign(&'static str),
}

impl Area {
    /// The places must not be covered, so neither is a header, a live entry or a file's data.
    fn of(places: Sides<&Location>) -> Self {
        if places.map(position_in_volume).differ() {
            return Self::MovedVolume;
        }
        if let Some(path) = places.map(directory_path).either() {
            let directory = path.to_owned();
            return Self::UnusedEntries { directory };
        }
        if let Some(path) = places.map(owner_path).either() {
            let file = path.to_owned();
            return Self::AfterEnd { file };
        }

        match (&places.first.what, &places.second.what) {
            (What::Cluster(.., Use::Free), What::Cluster(.., Use::Free)) => Self::FreeClusters,
            (What::Cluster(..), _) => Self::LostClusters,
            (What::Region(_, region), _) => match region.kind {
                RegionKind::Fat(copy) => Self::Fat { copy },
                RegionKind::Reserved => Self::ReservedSectors,
                _ => Self::UnusedSectors,
            },
            (What::Table(_), _) | (_, What::Table(_)) => Self::PartitionTable,
            (What::Unpartitioned, _) => Self::Unpartitioned,
            (What::DamagedBoot(_), _) => Self::DamagedBoot,
            (What::Other(what), _) => Self::Foreign(what),
        }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::MovedVolume | Self::PartitionTable => Kind::Partition,
            Self::UnusedEntries { .. } | Self::AfterEnd { .. } => Kind::Slack,
            Self::FreeClusters => Kind::FreeSpace,
            Self::LostClusters
            | Self::Fat { .. }
            | Self::ReservedSectors
            | Self::UnusedSectors
            | Self::Unpartitioned
            | Self::DamagedBoot
            | Self::Foreign(_) => Kind::Other,
        }
    }

    /// True if files that take other clusters are enough to explain a difference here.
    fn echoes_reallocation(&self) -> bool {
        matches!(self, Self::MovedVolume | Self::Fat { .. })
    }

    fn into_path(self) -> Option<String> {
        match self {
            Self::UnusedEntries { directory } => Some(directory),
            Self::AfterEnd { file } => Some(file),
            _ => None,
        }
    }

    /// The words that follow a count of bytes. `place` is one in this area on the first disk.
    fn words(&self, place: &Location) -> String {
        match self {
            Self::MovedVolume => "where a volume has moved or changed its size".to_owned(),
            Self::UnusedEntries { .. } => "in deleted or unused entries".to_owned(),
            Self::AfterEnd { .. } => "after its end".to_owned(),
            Self::FreeClusters => "in free clusters".to_owned(),
            Self::LostClusters => "in lost or bad clusters".to_owned(),
            Self::Fat { copy } => format!("in FAT {}", copy + 1),
            Self::ReservedSectors => "in reserved sectors".to_owned(),
            Self::UnusedSectors => "in unused sectors".to_owned(),
            Self::PartitionTable => "in the partition table".to_owned(),
            Self::Unpartitioned | Self::DamagedBoot | Self::Foreign(_) => {
                format!("({})", place.title())
            }
        }
    }
}

fn position_in_volume(place: &Location) -> Option<u64> {
    Some(place.extent.start - volume_of(place)?.geometry.start)
}

fn owner_path<'l>(place: &'l Location) -> Option<&'l str> {
    match &place.what {
        What::Cluster(.., Use::Owned { node, .. }) => Some(node.shown()),
        _ => None,
    }
}

#[derive(PartialEq, Eq, Hash)]
struct Key {
    /// On the first disk.
    partition: Option<u32>,
    area: Area,
}

/// The differing bytes of one area.
struct Heap {
    first: Offset,
    bytes: u64,
    words: String,
}

#[derive(Default)]
pub struct Heaps(HashMap<Key, Heap>);

impl Heaps {
    /// Counts bytes that differ in these places, whose first byte is one of them. Places must come
    /// in the order of the disk.
    pub fn add(&mut self, places: Sides<&Location>, bytes: u64) {
        let key = Key {
            partition: places.first.partition,
            area: Area::of(places),
        };
        let heap = self.0.entry(key).or_insert_with_key(|key| Heap {
            first: places.first.extent.start,
            bytes: 0,
            words: key.area.words(places.first),
        });
        heap.bytes += bytes;
    }

    /// Makes a difference of each heap, in the order of their first bytes.
    pub fn tell(self, ledger: &mut Ledger) {
        let mut heaps: Vec<_> = self.0.into_iter().collect();
        heaps.sort_by_key(|(_, heap)| heap.first);

        for (Key { partition, area }, heap) in heaps {
            let bytes = counted(heap.bytes, "byte");
            let detail = format!("{bytes} {}, from byte {}", heap.words, heap.first);
            let is_echo = area.echoes_reallocation();
            let mut difference = Difference::new(area.kind(), Some(heap.first), detail);
            difference.path = area.into_path();

            ledger.turn_to(partition);
            if is_echo {
                ledger.echo(difference, REALLOCATING);
            } else {
                ledger.tell(difference);
            }
        }
    }
}
