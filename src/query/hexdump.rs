//! The bytes of a place with their meaning, a piece at a time.

use std::collections::VecDeque;

use anyhow::Result;

use super::{Answer, Caveat, Inspection};
use crate::base::finding::Finding;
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
}

/// The stretches of the disk to show, in order.
#[derive(Default)]
struct Plan<'d> {
    extents: Vec<Extent>,
    /// Whose chain they are. It is not looked up again, as it may share its clusters.
    owner: Option<(&'d Volume, Box<Node>)>,
    /// Why they are not all that was asked for.
    fault: Option<Finding>,
}

/// A cursor over the bytes. Whether they were all there is known only from `close`.
pub struct Dump<'d> {
    atlas: &'d Atlas,
    plain: bool,
    owner: Option<(&'d Volume, Box<Node>)>,
    fault: Option<Finding>,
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
                fault: plan.fault,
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
            Span::Node(volume, node) => {
                return Ok(plan_node(volume, node, request.length, caveats)?);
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
        Ok(Plan {
            extents,
            ..Plan::default()
        })
    }

    fn default_start(&self, plain: bool) -> Result<Offset> {
        let disk = self.disk();
        if let Some(candidate) = disk.picked() {
            return Ok(candidate.site.start);
        }
        if !plain {
            disk.require_structure()?;
        }
        Ok(Offset(0))
    }
}

/// A file or directory in the order of its chain, slack included.
fn plan_node<'d>(
    volume: &'d Volume,
    node: Box<Node>,
    length: Option<u64>,
    caveats: &mut Vec<Caveat>,
) -> Result<Plan<'d>> {
    let mut extents = volume.extents_of(&node)?;
    let chain_fault = match &node.entry {
        Some(entry) => volume.fault_of(entry, &volume.chain_of(entry)?),
        None => None,
    };
    if extents.is_empty() && chain_fault.is_none() {
        caveats.push(Caveat::Empty {
            path: node.shown().to_owned(),
        });
    }

    // A fault at the end of the chain matters only to someone who wants to read past it.
    let held: u64 = extents.iter().map(|extent| extent.len).sum();
    let wanted = length.unwrap_or(u64::MAX);
    let mut fault = if wanted > held { chain_fault } else { None };

    truncate(&mut extents, wanted);
    if fault.is_none()
        && let Some(limit) = volume.limit
        && extents.iter().any(|extent| extent.end() > limit)
    {
        fault = Some(volume.cut_at(limit, "a part"));
    }

    let fault = fault.map(|fault| fault.of_path(&node.path));
    Ok(Plan {
        extents,
        owner: Some((volume, node)),
        fault,
    })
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
            let shortfall = self.obstacle.or(self.fault.map(Caveat::Damage));
            let complete = shortfall.is_none();
            caveats.extend(shortfall);
            Ok(DumpTotals {
                first: self.first,
                bytes_read: self.bytes_read,
                complete,
            })
        })
    }
}
