use crate::locate::doubts::{Doubts, Search};
use anyhow::{Result, bail};

use super::{each_place, tell_inference};
use crate::base::Absent;
use crate::base::words::{counted, grouped};
use crate::locate::Atlas as Disk;
use crate::locate::place::Place;
use crate::query::target::{Prefer, Target};
use crate::render::console::Console;
use crate::volume::{Content, Entry, Kind, Node, Volume};

pub fn run(console: &mut Console, disk: &Disk, places: &[String], prefer: Prefer) -> Result<()> {
    let mut doubts = Doubts::default();
    each_place(console, disk, places, |console, volume, place| {
        let target = Target::find(disk, volume, place, prefer)?;
        let (node, entry) = (&target.node, file_of(&target.node)?);
        let content = match target.remains() {
            Some(remains) => remains.content(volume),
            None => live_content(console, &mut doubts, volume, node, entry, place)?,
        };
        tell_inference(console, &target)?;
        let mut reader = crate::volume::FileReader::new(volume, content);
        if let Some(out) = console.bulk_file()? {
            while reader.send_to(out) > 0 {}
        }
        while let Some(bytes) = reader.next_piece() {
            console.bytes(bytes)?;
        }
        let written = reader.position();
        let fault = reader.into_fault();
        let amount = || {
            format!(
                "wrote {} of {}",
                grouped(written),
                counted(entry.size, "byte")
            )
        };
        match fault {
            Some(fault) => console.warn(format!(
                "{}; {}",
                crate::advice::finding::sentence(&fault.of_path(&node.path)),
                amount()
            )),
            None if written < entry.size => console.warn(format!("{}: {}", node.path, amount())),
            None => Ok(()),
        }
    })
}

fn file_of(node: &Node) -> Result<&Entry> {
    match &node.entry {
        Some(entry)
            if entry.kind == Kind::File || (entry.kind == Kind::Label && entry.owns_clusters()) =>
        {
            Ok(entry)
        }
        Some(entry) if !entry.is_dir() => {
            bail!(Absent(format!(
                "{} is a {}, not a file",
                entry.name,
                entry.noun()
            )))
        }
        _ => bail!(Absent(format!(
            "{} is a directory; `ls` lists it and `hexdump` shows its bytes",
            node.shown()
        ))),
    }
}

/// Also says so if the place could have been read another way.
fn live_content(
    console: &mut Console,
    doubts: &mut Doubts,
    volume: &Volume,
    node: &Node,
    entry: &Entry,
    place: &Place,
) -> Result<Content> {
    match place {
        Place::Cluster(_) | Place::Lba(_) | Place::Byte(_) => console.note(format!(
            "writing all of {}, which owns that place",
            node.path
        ))?,
        Place::Path(_) if let Some(twin) = volume.twin_of(node) => {
            console.note(format!(
                "{} is the name of two entries: this is entry:{}, the other entry:{twin}",
                node.path, entry.offset
            ))?;
        }
        _ => {}
    }
    let content = volume.content(entry)?;
    if content.fault.is_none()
        && let Some(doubt) = doubts.about(volume, entry, Search::IfFragmented)?
    {
        console.warn(format!("{}: {doubt}", node.path))?;
    }
    Ok(content)
}
