//! Gives a kind to each differing byte that the comparison of files and headers does not speak for.

use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;

use anyhow::Result;

use super::headers::{Side, by_field};
use super::tree::Tree;
use super::{Comparison, Difference, Kind, REALLOCATING};
use crate::base::units::{Extent, Offset, to_usize};
use crate::base::words::{counted, grouped};
use crate::disk::Disk;
use crate::image::BULK;
use crate::locate::Atlas;
use crate::locate::location::{Location, Use, What};
use crate::volume::{RegionKind, SLOT, Volume};

/// What has been compared by other means.
#[derive(Default)]
pub struct Covered {
    /// The slots of live entries, in each disk.
    slots: [HashSet<Offset>; 2],
    /// Where the volumes start that have a partner with the same layout.
    alike: [HashSet<Offset>; 2],
}

impl Covered {
    pub fn add(&mut self, trees: &[Tree; 2], volumes: [Option<&Volume>; 2]) {
        let layout = |volume: &Volume| {
            let geometry = &volume.geometry;
            (
                geometry.fs_type,
                geometry.cluster_size(),
                geometry.data_start - geometry.start,
                geometry.fat_extent(0).len,
            )
        };
        for side in 0..2 {
            self.slots[side].extend(trees[side].items.iter().flat_map(|item| &item.entry.slots));
            let alike = volumes[0].map(layout) == volumes[1].map(layout);
            self.alike[side].extend(
                volumes[side]
                    .filter(|_| alike)
                    .map(|volume| volume.geometry.start),
            );
        }
    }
}

/// Visits the blocks that differ, from `skip` bytes into the scopes on, with how far into them each starts.
fn each_differing_block(
    disks: [&Disk; 2],
    mut skip: u64,
    mut visit: impl FnMut(u64, &[u8], &[u8]) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let (scopes, mut ours, mut theirs) = (
        [disks[0].scope()?, disks[1].scope()?],
        Vec::new(),
        Vec::new(),
    );
    let len = scopes[0].len.min(scopes[1].len);
    loop {
        let [a, b] = [0, 1].map(|side| {
            disks[side].image.next_data(scopes[side].start + skip) - scopes[side].start
        });
        skip = skip.max(a.min(b) / BULK * BULK);
        if skip >= len {
            return Ok(());
        }
        let [a, b] = scopes.map(|scope| scope.take(len).skip(skip).take(BULK));
        let (ours, theirs) = (
            disks[0].image.read_bulk(a, &mut ours)?,
            disks[1].image.read_bulk(b, &mut theirs)?,
        );
        if ours != theirs && visit(skip, ours, theirs)?.is_break() {
            return Ok(());
        }
        skip += BULK;
    }
}

fn first_mismatch(ours: &[u8], theirs: &[u8]) -> Option<usize> {
    let block = ours
        .chunks(64)
        .zip(theirs.chunks(64))
        .position(|(a, b)| a != b)?
        * 64;
    Some(
        block
            + ours[block..]
                .iter()
                .zip(&theirs[block..])
                .position(|(a, b)| a != b)?,
    )
}

/// `None` if the two are the same byte for byte.
pub fn first_difference(first: &Disk, second: &Disk) -> Result<Option<Offset>> {
    let (ours, theirs) = (first.scope()?, second.scope()?);
    let mut found = (ours.len != theirs.len).then(|| ours.take(theirs.len).end());
    each_differing_block([first, second], 0, |skip, a, b| {
        found = Some(ours.start + skip + first_mismatch(a, b).unwrap_or(0) as u64);
        Ok(ControlFlow::Break(()))
    })?;
    Ok(found)
}

/// Bytes of one kind and place, added up.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Heap {
    kind: Kind,
    partition: Option<u32>,
    path: Option<String>,
    place: String,
    is_echo: bool,
}

pub fn classify(
    atlases: [&Atlas; 2],
    from: Offset,
    covered: &Covered,
    out: &mut Comparison,
) -> Result<()> {
    let [first, second] = atlases.map(Atlas::disk);
    let (disks, scopes) = ([first, second], [first.scope()?, second.scope()?]);

    let (mut heaps, mut told) = (HashMap::<Heap, (Offset, u64)>::new(), Vec::new());
    each_differing_block(
        disks,
        (from - scopes[0].start) / BULK * BULK,
        |skip, ours, theirs| {
            let mut done = 0;
            while let Some(index) =
                first_mismatch(&ours[done..], &theirs[done..]).map(|index| done + index)
            {
                let [a, b] = scopes.map(|scope| {
                    Extent::new(scope.start + skip, ours.len() as u64).skip(index as u64)
                });
                let places = [atlases[0].locate(a)?, atlases[1].locate(b)?];
                let (kind, len) = (
                    kind_of(&places, covered),
                    places[0].extent.len.min(places[1].extent.len),
                );
                let fine = places.iter().any(is_fine_grained);
                done = index
                    + to_usize(if fine {
                        len.min(SLOT - a.start.0 % SLOT)
                    } else {
                        len
                    });
                let (before, after) = (&ours[index..done], &theirs[index..done]);
                if let [What::Table(part), What::Table(other)] = [&places[0].what, &places[1].what]
                {
                    let records = [
                        first.table.describe(&first.image, *part, a.take(len))?,
                        second.table.describe(&second.image, *other, b.take(len))?,
                    ];
                    let sides = [
                        Side {
                            start: a.start,
                            bytes: before,
                            records: &records[0],
                        },
                        Side {
                            start: b.start,
                            bytes: after,
                            records: &records[1],
                        },
                    ];
                    out.partition = None;
                    by_field(part.name(), sides, Kind::Partition, &mut told, out);
                } else if let Some(heap) = kind {
                    heaps.entry(heap).or_insert((a.start, 0)).1 +=
                        before.iter().zip(after).filter(|(a, b)| a != b).count() as u64;
                }
            }
            Ok(ControlFlow::Continue(()))
        },
    )?;
    let mut heaps: Vec<_> = heaps.into_iter().collect();
    heaps.sort_by_key(|(_, (offset, _))| *offset);
    for (
        Heap {
            kind,
            partition,
            path,
            place,
            is_echo,
        },
        (offset, bytes),
    ) in heaps
    {
        let difference = Difference {
            path,
            ..Difference::new(
                kind,
                Some(offset),
                format!("{} {place}, from byte {offset}", counted(bytes, "byte")),
            )
        };
        out.partition = partition;
        if is_echo {
            out.echo(difference, REALLOCATING)
        } else {
            out.push(difference)
        }
    }
    out.partition = None;
    if scopes[0].len != scopes[1].len {
        out.push(Difference::new(
            Kind::Geometry,
            None,
            format!(
                "size {} → {}",
                grouped(scopes[0].len),
                counted(scopes[1].len, "byte")
            ),
        ));
    }
    Ok(())
}

fn directory_path<'l>(location: &'l Location) -> Option<&'l str> {
    match &location.what {
        What::Region(_, region) if region.kind == RegionKind::Root => Some("/"),
        What::Cluster(_, _, Use::Owned { node, .. }) if node.is_dir() => Some(node.shown()),
        _ => None,
    }
}

/// Neighbouring slots of a directory can be of different kinds.
fn is_fine_grained(location: &Location) -> bool {
    directory_path(location).is_some()
}

/// `None` for bytes that another difference speaks for.
fn kind_of(places: &[Location; 2], covered: &Covered) -> Option<Heap> {
    let heap = |kind, path: Option<&str>, place: &str| {
        Some(Heap {
            kind,
            partition: places[0].partition,
            path: path.map(str::to_owned),
            place: place.to_owned(),
            is_echo: false,
        })
    };
    let mut starts = [None; 2];
    for (side, location) in places.iter().enumerate() {
        let (What::Region(volume, _) | What::Cluster(volume, ..)) = &location.what else {
            continue;
        };
        let (start, at) = (volume.geometry.start, location.extent.start);
        let is_live = match &location.what {
            What::Region(_, region) if region.kind.is_header() => true,
            _ if directory_path(location).is_some() => {
                covered.slots[side].contains(&at.floor(start, SLOT))
            }
            what => matches!(what, What::Cluster(_, _, Use::Owned { slack: false, .. })),
        };
        if is_live || !covered.alike[side].contains(&start) {
            return None;
        }
        starts[side] = Some(at - start);
    }
    let usage = |location: &'_ Location| {
        if let What::Cluster(_, _, usage) = &location.what {
            Some(usage.clone())
        } else {
            None
        }
    };
    match (&places[0].what, usage(&places[0]), usage(&places[1])) {
        _ if starts[0] != starts[1] => heap(
            Kind::Partition,
            None,
            "where a volume has moved or changed its size",
        )
        .map(|heap| Heap {
            is_echo: true,
            ..heap
        }),
        _ if places.iter().any(is_fine_grained) => heap(
            Kind::Slack,
            places.iter().find_map(directory_path),
            "in deleted or unused entries",
        ),
        (_, Some(Use::Owned { node, .. }), _) | (_, _, Some(Use::Owned { node, .. })) => {
            heap(Kind::Slack, Some(node.shown()), "after its end")
        }
        (_, Some(Use::Free), Some(Use::Free)) => heap(Kind::FreeSpace, None, "in free clusters"),
        (_, Some(_), _) => heap(Kind::Other, None, "in lost or bad clusters"),
        (What::Region(_, region), ..) if matches!(region.kind, RegionKind::Fat(_)) => {
            heap(Kind::Other, None, &format!("in {}", region.name)).map(|heap| Heap {
                is_echo: true,
                ..heap
            })
        }
        (What::Region(_, region), ..) => {
            heap(Kind::Other, None, &format!("in {} sectors", region.name))
        }
        (What::Table(_), ..) => heap(Kind::Partition, None, "in the partition table"),
        _ if matches!(places[1].what, What::Table(_)) => {
            heap(Kind::Partition, None, "in the partition table")
        }
        _ => heap(Kind::Other, None, &format!("({})", places[0].title())),
    }
}
