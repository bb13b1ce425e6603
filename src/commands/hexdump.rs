use anyhow::Result;

use super::chosen_volume;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset, truncate};
use crate::layout::section::{Section, Value};
use crate::locate::Atlas as Disk;
use crate::locate::annotate::annotate;
use crate::locate::location::{Location, Use, What};
use crate::locate::place::{Bare, Place, Structure};
use crate::locate::span::{Span, span};
use crate::render::console::Console;
use crate::render::hex::Dump;
use crate::render::json::Stream;
use crate::report::field::{DumpEnd, FieldInfo, hex_digits};
use crate::volume::{Node, SLOT, Volume};

/// How much is annotated at a time.
const PIECE: u64 = 64 << 10;

pub struct Options<'a> {
    pub place: Option<&'a str>,
    pub length: Option<u64>,
    pub plain: bool,
    pub all: bool,
    pub row_bytes: Option<u64>,
    pub json: bool,
}

/// The stretches of the disk to show, in order.
#[derive(Default)]
struct Plan<'d> {
    extents: Vec<Extent>,
    /// The file or directory whose chain they are. It is not looked up again, as it may share its clusters.
    owner: Option<(&'d Volume, Box<Node>)>,
    fault: Option<Finding>,
}

enum Output {
    Text(Dump),
    Json(Stream),
}

fn plan<'d>(console: &mut Console, disk: &'d Disk, options: &Options) -> Result<Plan<'d>> {
    let place = match (
        options.place,
        disk.selected()
            .next()
            .filter(|_| disk.selection.picks_one()),
    ) {
        (Some(text), _) => Place::parse(text, Bare::Position)?,
        (None, Some(candidate)) => Place::Byte(candidate.site.start),
        (None, None) if options.plain || disk.has_structure()? => Place::Byte(Offset(0)),
        (None, None) => return Err(disk.why_no_volume()),
    };
    let from = |extent: Extent| {
        vec![Extent::new(
            extent.start,
            options.length.unwrap_or(extent.len),
        )]
    };
    Ok(match span(disk, &place, || chosen_volume(console, disk))? {
        Span::Disk(extent) => Plan {
            extents: from(extent),
            ..Plan::default()
        },
        Span::Entry(node) => {
            let slots = node.entry.map(|entry| entry.slots).unwrap_or_default();
            let stretches = slots
                .chunk_by(|&a, &b| a + SLOT == b)
                .map(|slots| Extent::new(slots[0], slots.len() as u64 * SLOT));
            let extents = match (options.length, place.offset(disk)) {
                (Some(length), Some(offset)) => vec![Extent::new(offset, length)],
                _ => stretches.collect(),
            };
            Plan {
                extents,
                ..Plan::default()
            }
        }
        Span::Node(volume, node) => {
            let (mut extents, chain) = (volume.extents_of(&node)?, volume.chain_of_node(&node)?);
            let (held, wanted) = (
                extents.iter().map(|extent| extent.len).sum::<u64>(),
                options.length.unwrap_or(u64::MAX),
            );
            let fault = node
                .entry
                .as_ref()
                .zip(chain)
                .and_then(|(entry, chain)| volume.fault_of(entry, &chain));
            if extents.is_empty() && fault.is_none() {
                console.note(format!("{} is empty: it has no clusters", node.shown()))?;
            }
            truncate(&mut extents, wanted);
            let beyond = volume
                .limit
                .filter(|&limit| extents.iter().any(|extent| extent.end() > limit));
            let fault = fault
                .filter(|_| wanted > held)
                .or(beyond.map(|limit| volume.cut_at(limit, "a part")))
                .map(|fault| fault.of_path(&node.path));
            let in_clusters = place != Place::Structure(Structure::Root)
                || volume.geometry.root_cluster().is_some();
            Plan {
                extents,
                owner: in_clusters.then_some((volume, node)),
                fault,
            }
        }
    })
}

pub fn run(console: &mut Console, disk: &Disk, options: &Options) -> Result<()> {
    let plan = plan(console, disk, options)?;
    let mut last = plan
        .extents
        .iter()
        .map(|extent| extent.last())
        .max()
        .unwrap_or_default();
    if disk.image.bytes(last, 1).is_ok_and(|byte| byte.is_empty()) {
        last = Offset(disk.image.size()?);
    }
    let mut output = match options.json {
        true => Output::Json(Stream::begin::<FieldInfo>(console)),
        false => Output::Text(Dump::new(console, last, options.row_bytes, !options.all)),
    };
    let (locator, mut shown, mut stop) = (disk, 0, None);
    'extents: for &extent in &plan.extents {
        let mut rest = extent;
        while rest.len > 0 {
            let location = match plan.owner.as_ref().and_then(|(volume, node)| {
                Some((volume, node, volume.geometry.cluster_at(rest.start)?))
            }) {
                _ if options.plain => Location {
                    extent: rest,
                    partition: None,
                    what: What::Other(""),
                },
                Some((volume, node, cluster)) => {
                    let (end, usage) = Use::owned(node, shown, rest);
                    Location {
                        extent: Extent::between(rest.start, end),
                        partition: volume.partition,
                        what: What::Cluster(volume, cluster, usage),
                    }
                }
                None => locator.locate(rest)?,
            };
            let (read, fault) = show(console, disk, &mut output, &location, options.plain)?;
            shown += read;
            if fault.is_some() {
                stop = fault;
                break 'extents;
            }
            rest = rest.skip(location.extent.len);
        }
    }
    let complete = stop.is_none() && plan.fault.is_none();
    match output {
        Output::Text(mut dump) => dump.finish(console)?,
        Output::Json(stream) => stream.end(
            console,
            &DumpEnd {
                offset: plan.extents.first().map(|extent| extent.start),
                length: shown,
                complete,
            },
        )?,
    }
    stop.or(plan.fault.map(|fault| fault.to_string()))
        .map_or(Ok(()), |why| console.warn(why))
}

/// Returns how many bytes were shown, and why not all.
fn show(
    console: &mut Console,
    disk: &Disk,
    output: &mut Output,
    location: &Location,
    plain: bool,
) -> Result<(u64, Option<String>)> {
    let (whole, mut read) = (location.extent, 0);
    for piece in Extent::between(whole.start.floor(Offset(0), SLOT), whole.end())
        .pieces(PIECE)
        .filter_map(|piece| piece.overlap(whole))
    {
        let mut section = match annotate(disk, location, piece) {
            Ok(section) => section,
            Err(error) => return Ok((read, Some(format!("{error:#}")))),
        };
        if read == 0 && !plain {
            section.title = format!(
                "LBA {:#}: {}",
                piece.start.lba(disk.table.sector_size),
                location.title()
            );
        }
        match output {
            _ if section.bytes.is_empty() => {}
            Output::Text(dump) => dump.section(console, &section)?,
            Output::Json(stream) => {
                fields(&section, location).try_for_each(|field| stream.item(console, &field))?
            }
        }
        read += section.bytes.len() as u64;
        if (section.bytes.len() as u64) < piece.len {
            return Ok((
                read,
                Some(format!(
                    "the image ends at byte {:#}, before all that was asked for",
                    section.extent().end()
                )),
            ));
        }
    }
    Ok((read, None))
}

/// Bytes without structure are one field, named for what they are.
fn fields<'s>(section: &'s Section, location: &Location) -> impl Iterator<Item = FieldInfo> + 's {
    let whole = section.fields().next().is_none().then(|| FieldInfo {
        offset: section.start,
        length: section.extent().len,
        name: if let What::Cluster(_, _, Use::Owned { slack: true, .. }) = location.what {
            "slack"
        } else {
            "data"
        }
        .to_owned(),
        raw: hex_digits(&section.bytes),
        value: Value::Text(location.title()),
        meaning: location.title(),
    });
    section.fields().map(Into::into).chain(whole)
}
