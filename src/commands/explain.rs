use anyhow::{Result, bail};

use super::volume_for;
use crate::base::Absent;
use crate::locate::Atlas as Disk;
use crate::locate::place::{Bare, Place};
use crate::locate::resolve;
use crate::query::explain::explain;
use crate::render::console::Console;
use crate::render::{json, lesson, theme};
use crate::report::explain::{Explanation, StepInfo};
use crate::volume::{Entry, Trail};

pub fn run(console: &mut Console, disk: &Disk, place: &str, as_json: bool) -> Result<()> {
    let place = Place::parse(place, Bare::Name)?;
    let volume = volume_for(console, disk, &place)?;
    let trail = match &place {
        Place::Path(path) => volume.find(path).map_err(crate::advice::finding::absent)?,
        _ => {
            let node = resolve::node(disk, volume, &place)?;
            if !node.entry.as_ref().is_none_or(Entry::is_live) {
                bail!(Absent(format!(
                    "{} is deleted, so no driver would reach it; try `stat`",
                    node.path
                )));
            }
            let Trail {
                mut parents,
                node: parent,
            } = volume
                .find(node.path.rsplit_once('/').unwrap_or_default().0)
                .map_err(crate::advice::finding::absent)?;
            parents.extend(node.entry.is_some().then_some(parent));
            Trail { parents, node }
        }
    };
    let (lesson, path) = (explain(disk, volume, &trail)?, trail.node.shown());
    console.status = u8::from(lesson.fault.is_some());
    if as_json {
        let steps = (1..)
            .zip(&lesson.steps)
            .map(|(number, step)| StepInfo::new(number, step))
            .collect();
        json::document(
            console,
            &Explanation {
                path,
                steps,
                findings: lesson.fault.as_slice(),
            },
        )?;
    } else {
        console.wrapped(
            0,
            theme::HEADING,
            &format!("From sector 0 to the end of {path}"),
        )?;
        lesson::steps(console, &lesson.steps)?;
    }
    lesson.fault.map_or(Ok(()), |fault| console.warn(fault))
}
