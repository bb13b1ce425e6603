use std::path::Path;

use anyhow::Result;

use super::volume_for;
use crate::export;
use crate::locate::Atlas as Disk;
use crate::locate::place::{Bare, Place};
use crate::query::map::{Grid, Shade, layout};
use crate::query::target::{Prefer, Target};
use crate::render::console::Console;
use crate::render::json;
use crate::render::map::{self, svg};
use crate::report::map::Map;

pub struct Options<'a> {
    pub place: Option<&'a str>,
    pub svg: Option<&'a Path>,
    pub json: bool,
}

pub fn run(console: &mut Console, disk: &Disk, options: &Options) -> Result<()> {
    disk.first_volume()?;
    let mut marked = None;
    if let Some(text) = options.place {
        let place = Place::parse(text, Bare::Name)?;
        let volume = volume_for(console, disk, &place)?;
        let target = Target::find(disk, volume, &place, Prefer::LiveOnly)?;
        marked = Some((
            volume.geometry.start,
            target.node.shown().to_owned(),
            target.chain(volume)?.unwrap_or_default().runs,
        ));
    }
    let draw = |cells: u32| {
        let grids = disk.volumes()?.into_iter().map(|volume| {
            let highlight = marked
                .as_ref()
                .filter(|(start, _, _)| *start == volume.geometry.start);
            Grid::of(
                volume,
                cells,
                highlight.map(|(_, path, runs)| (path.as_str(), runs.as_slice())),
            )
        });
        anyhow::Ok(Map {
            size: disk.image.size()?,
            layout: layout(disk)?,
            volumes: grids.collect::<Result<_>>()?,
        })
    };
    if let Some(path) = options.svg {
        anyhow::ensure!(
            path != Path::new("-"),
            "--svg needs a file, since standard output takes the text"
        );
        export::save(
            &disk.image,
            path,
            svg::draw(&disk.name, &draw(svg::ROOM)?).as_bytes(),
        )?;
    }
    let report = draw(if options.json {
        1024
    } else {
        map::room(console)
    })?;
    if options.json {
        json::document(console, &report)
    } else {
        map::show(console, &report)
    }?;
    match report
        .volumes
        .iter()
        .any(|grid| grid.cells.contains(&Shade::Unknown))
    {
        true => {
            console.warn("the image ends inside an allocation table, so the picture is not whole")
        }
        false => Ok(()),
    }
}
