//! The bytes of a place with their meaning, a piece at a time.

use std::collections::VecDeque;

use anyhow::Result;

use super::choice::location_doubts;
use super::target::Target;
use super::{Answer, Caveat, Inspection, Prefer};
use crate::base::units::{Extent, Offset, truncate};
use crate::layout::section::Section;
use crate::locate::annotate::{annotate, slot_extents};
use crate::locate::location::{Location, Use, What};
use crate::locate::place::Place;
use crate::locate::span::Span;
use crate::locate::{Atlas, Failure};
use crate::volume::{Node, SLOT, Volume};

/// How much is annotated at a time.
const PIECE: u64 = 64 << 10;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// `None` for the first sector of what is selected.
    pub place: Option<&'a Place>,
    /// `None` for as much as suits the place.
    pub length: Option<u64>,
    /// Only the bytes are wanted, so nothing is located or decoded.
    pub plain: bool,
    pub prefer: Prefer,
}

/// The stretches of the disk to show, in order.
#[derive(Default)]
struct Plan<'d> {
    extents: Vec<Extent>,
    /// Whose chain they are. It is not looked up again, as it may share its clusters.
    owner: Option<(&'d Volume, Box<Node>)>,
    /// They are not all that was asked for. A caveat says why.
    falls_short: bool,
}

/// A cursor over the bytes. Whether they were all there is known only from `close`.
pub struct Dump<'d> {
    atlas: &'d Atlas,
    plain: bool,
    owner: Option<(&'d Volume, Box<Node>)>,
    falls_short: bool,
    first: Option<Offset>,
    /// The highest offset that can come, which a view sizes its margin by.
    pub highest: Offset,
    /// Still to be located.
    pending: VecDeque<Extent>,
    /// The location being read, and what is left of it.
    current: Option<(Location<'d>, Extent)>,
    bytes_read: u64,
    /// Why reading stopped early.
    obstacle: Option<Caveat>,
}

pub struct Piece {
    /// It has a title only if it is the first of its location.
    pub section: Section,
    /// The title of its location.
    pub description: String,
    pub is_slack: bool,
}

pub struct DumpTotals {
    /// The first byte that was asked for.
    pub first: Option<Offset>,
    pub bytes_read: u64,
    pub complete: bool,
}

impl Inspection {
    pub fn dump(&self, request: Request) -> Answer<Dump<'_>> {
        Answer::gather(|caveats| {
            let plan = self.plan(request, caveats)?;

            let image = &self.disk().image;
            let mut highest = plan
                .extents
                .iter()
                .map(|extent| extent.last())
                .max()
                .unwrap_or_default();
            if image.bytes(highest, 1).is_ok_and(|byte| byte.is_empty()) {
                highest = Offset(image.size()?);
            }

            Ok(Dump {
                atlas: &self.atlas,
                plain: request.plain,
                owner: plan.owner,
                falls_short: plan.falls_short,
                first: plan.extents.first().map(|extent| extent.start),
                highest,
                pending: plan
                    .extents
                    .into_iter()
                    .filter(|extent| extent.len > 0)
                    .collect(),
                current: None,
                bytes_read: 0,
                obstacle: None,
            })
        })
    }

    fn plan(&self, request: Request, caveats: &mut Vec<Caveat>) -> Result<Plan<'_>, Failure> {
        let place = match request.place {
            Some(place) => place.clone(),
            None => Place::Byte(self.default_start(request.plain)?),
        };

        let extents = match self.atlas.span(&place, || self.chosen_volume(caveats))? {
            Span::File(volume) => {
                let target = self.target(volume, &place, request.prefer, caveats)?;
                return Ok(self.plan_file(target, request.length, caveats)?);
            }
            Span::Disk(extent) => vec![Extent::new(
                extent.start,
                request.length.unwrap_or(extent.len),
            )],
            Span::Entry(node) => match (request.length, self.atlas.offset_of(&place)) {
                (Some(length), Some(offset)) => vec![Extent::new(offset, length)],
                _ => node
                    .entry
                    .map(|entry| slot_extents(&entry.slots))
                    .unwrap_or_default(),
            },
        };
        if let Some(first) = extents.first()
            && !request.plain
        {
            self.doubt_position(first.start, caveats)?;
        }
        Ok(Plan {
            extents,
            ..Plan::default()
        })
    }

    /// The bytes at a position are sure. What they are called may not be.
    fn doubt_position(&self, offset: Offset, caveats: &mut Vec<Caveat>) -> Result<()> {
        let location = self.atlas.locate(Extent::new(offset, 1))?;
        caveats.extend(location_doubts(&location)?);
        if let What::Cluster(volume, cluster, _) = location.what {
            let mut shared = Vec::new();
            self.other_owners(volume, cluster, &mut shared)?;
            caveats.extend(
                shared
                    .into_iter()
                    .map(|doubt| Caveat::Aside(Box::new(doubt))),
            );
        }
        Ok(())
    }

    /// A file or directory in the order of its chain, slack included.
    fn plan_file<'d>(
        &self,
        target: Target<'d>,
        length: Option<u64>,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Plan<'d>> {
        let mut extents = target.extents()?;
        let fault = self.judge(&target, caveats)?;
        if extents.is_empty() && fault.is_none() {
            caveats.push(Caveat::Empty {
                path: target.node.shown().to_owned(),
            });
        }

        let held: u64 = extents.iter().map(|extent| extent.len).sum();
        let wanted = length.unwrap_or(u64::MAX);
        let mut falls_short = fault.is_some() && wanted > held;
        truncate(&mut extents, wanted);

        // The dump reads on past the partition, and even slack there is not the file's.
        let volume = target.volume;
        if let Some(limit) = volume.limit
            && extents.iter().any(|extent| extent.end() > limit)
        {
            falls_short = true;
            if fault.is_none() {
                caveats.push(Caveat::Damage(
                    volume.cut_at(limit, "a part").of_path(&target.node.path),
                ));
            }
        }

        Ok(Plan {
            extents,
            owner: Some((volume, Box::new(target.node))),
            falls_short,
        })
    }

    fn default_start(&self, plain: bool) -> Result<Offset> {
        let disk = self.disk();
        if let Some(candidate) = disk.picked() {
            return Ok(candidate.site.start);
        }
        // An extended partition is no candidate for a volume, but it starts with an EBR.
        if let Some(partition) = disk.partition(disk.selection.partition) {
            return Ok(partition.extent.start);
        }
        if !plain {
            disk.require_structure()?;
        }
        Ok(Offset(0))
    }
}

impl<'d> Dump<'d> {
    /// The next piece that has bytes. `None` at the end, or at the first byte that cannot be read.
    pub fn next_piece(&mut self) -> Result<Option<Piece>> {
        self.atlas.watch().proceed()?;
        if self.obstacle.is_some() {
            return Ok(None);
        }

        let (location, rest) = match self.current.take() {
            Some(current) => current,
            None => match self.next_location()? {
                Some(location) => {
                    let whole = location.extent;
                    (location, whole)
                }
                None => return Ok(None),
            },
        };

        // Pieces end on the boundaries of slots, so that none is split between two.
        let piece_end = rest.start.floor(Offset(0), SLOT) + PIECE;
        let window = rest.take(piece_end - rest.start);
        let piece = self.read(&location, window);
        if window.len < rest.len {
            self.current = Some((location, rest.skip(window.len)));
        }
        Ok(piece)
    }

    fn next_location(&mut self) -> Result<Option<Location<'d>>> {
        let Some(extent) = self.pending.pop_front() else {
            return Ok(None);
        };

        let location = self.locate(extent)?;
        if location.extent.len < extent.len {
            self.pending.push_front(extent.skip(location.extent.len));
        }
        Ok(Some(location))
    }

    fn locate(&self, extent: Extent) -> Result<Location<'d>> {
        if self.plain {
            return Ok(Location {
                extent,
                partition: None,
                what: What::Other(""),
            });
        }
        if let Some((volume, node)) = &self.owner
            && let Some(cluster) = volume.geometry.cluster_at(extent.start)
        {
            return Ok(Location::in_node(
                volume,
                cluster,
                Node::clone(node),
                self.bytes_read,
                extent,
            ));
        }
        self.atlas.locate(extent)
    }

    fn read(&mut self, location: &Location, window: Extent) -> Option<Piece> {
        let disk = self.atlas.disk();
        let mut section = match annotate(disk, location, window) {
            Ok(section) => section,
            Err(error) => {
                self.obstacle = Some(Caveat::Unreadable {
                    why: format!("{error:#}"),
                });
                return None;
            }
        };

        let read = section.extent();
        self.bytes_read += read.len;
        if read.len < window.len {
            self.obstacle = Some(Caveat::ImageEnds(read.end()));
        }
        if read.len == 0 {
            return None;
        }

        let description = location.title();
        if window.start == location.extent.start && !self.plain {
            let lba = window.start.lba(disk.table.sector_size);
            section.title = format!("LBA {lba:#}: {description}");
        }
        let is_slack = matches!(
            location.what,
            What::Cluster(_, _, Use::Owned { slack: true, .. })
        );
        Some(Piece {
            section,
            description,
            is_slack,
        })
    }

    /// Says whether the pieces, which must have run out, were all that was asked for.
    pub fn close(self) -> Answer<DumpTotals> {
        Answer::gather(|caveats| {
            let complete = !self.falls_short && self.obstacle.is_none();
            caveats.extend(self.obstacle);
            Ok(DumpTotals {
                first: self.first,
                bytes_read: self.bytes_read,
                complete,
            })
        })
    }
}
