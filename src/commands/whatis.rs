use anyhow::{Result, bail};

use super::chosen_volume;
use crate::base::Absent;
use crate::base::units::Extent;
use crate::locate::Atlas as Disk;
use crate::locate::place::{Bare, Place};
use crate::locate::span::{Span, span};
use crate::render::console::Console;
use crate::render::{json, whatis};
use crate::report::whatis::Whatis;

pub fn run(console: &mut Console, disk: &Disk, text: &str, as_json: bool) -> Result<()> {
    let place = Place::parse(text, Bare::Position)?;
    if !disk.has_structure()? {
        return Err(disk.why_no_volume());
    }
    let asked = match (span(disk, &place, || chosen_volume(console, disk))?, &place) {
        (_, Place::Byte(offset) | Place::Entry(offset)) => Some(Extent::new(*offset, 1)),
        (Span::Disk(extent), _) => Some(extent),
        (Span::Node(volume, node), _) => volume
            .extents_of(&node)?
            .first()
            .map(|extent| extent.take(1)),
        (Span::Entry(_), _) => None,
    };
    let Some(asked) = asked else {
        bail!(Absent(format!(
            "{text} has no clusters; `stat` shows its entry"
        )))
    };
    let answer = Whatis::of(disk, asked)?;
    if as_json {
        json::document(console, &answer)
    } else {
        whatis::show(console, &answer)
    }
}
