use std::path::Path;

use anyhow::{Result, bail};

use super::{each_place, tell_inference};
use crate::base::Absent;
use crate::base::words::{counted, size};
use crate::export::{Extraction, Outcome, Source, extract};
use crate::image::{Effort, Integrity};
use crate::locate::Atlas as Disk;
use crate::query::target::{Prefer, Target};
use crate::recovery::Lister;
use crate::render::console::Console;
use crate::render::progress::Progress;
use crate::render::{json, theme};
use crate::volume::Event;

pub struct Options<'a> {
    pub places: &'a [String],
    pub into: &'a Path,
    pub deleted: bool,
    pub force: bool,
    pub verify: bool,
    pub json: bool,
}

pub fn run(console: &mut Console, disk: &Disk, options: &Options) -> Result<()> {
    let (mut sources, root) = (Vec::new(), ["/".to_owned()]);
    let prefer = if options.deleted {
        Prefer::Deleted
    } else {
        Prefer::LiveOnly
    };
    each_place(
        console,
        disk,
        if options.places.is_empty() {
            &root
        } else {
            options.places
        },
        |console, volume, place| {
            let target = Target::find(disk, volume, place, prefer)?;
            if let Some(entry) = target
                .node
                .entry
                .as_ref()
                .filter(|entry| !entry.owns_clusters())
            {
                bail!(Absent(format!(
                    "{} is a {}, not a file",
                    entry.name,
                    entry.noun()
                )));
            } else if target.node.is_dir() {
                tell_inference(console, &target)?;
            }
            sources.push(Source { volume, target });
            Ok(())
        },
    )?;
    // Files that were written could not be taken back, so a stream is checked first.
    if options.verify
        && let Integrity::Failed(why) = disk.image.verify(Effort::Whole)?
    {
        bail!(Absent(format!(
            "{}: {why}, so nothing is written; --no-verify extracts what it can",
            disk.name
        )));
    }
    let progress = Progress::bytes(
        "extracting",
        Progress::is_shown().then(|| {
            sources
                .iter()
                .map(|source| total(source, options.deleted))
                .sum()
        }),
    );
    let report = extract(
        &sources,
        options.into,
        options.force,
        options.deleted,
        &|bytes| progress.add(bytes),
    )?;
    drop(progress);
    tell(console, &report, options)
}

fn total(Source { volume, target }: &Source, with_deleted: bool) -> u64 {
    let mut total = target.node.entry.as_ref().map_or(0, |entry| entry.size);
    let mut lister = target
        .node
        .is_dir()
        .then(|| Lister::new(volume, &target.node, target.recovery.as_ref(), with_deleted));
    while let Some(lister) = &mut lister
        && let Some(event) = lister.walk.next()
    {
        match event {
            Event::Entry if lister.walk.entry.is_dir() => lister.enter(),
            Event::Entry => total = total.saturating_add(lister.walk.entry.size),
            Event::Leave(_) => {}
        }
    }
    total
}

fn tell(console: &mut Console, report: &Extraction, options: &Options) -> Result<()> {
    for notice in &report.notices {
        let line = format!(
            "{}: {}",
            if notice.path.is_empty() {
                "/"
            } else {
                &notice.path
            },
            notice.message
        );
        match notice.outcome {
            Outcome::Renamed | Outcome::Recovered => console.note(line)?,
            Outcome::Doubtful | Outcome::Damaged => console.warn(line)?,
            Outcome::NotWritten => {
                console.error(line);
                console.status = 2;
            }
        }
    }
    if options.json {
        return json::document(console, report);
    }
    let (files, directories) = (
        counted(report.files, "file"),
        counted(report.directories, "directory"),
    );
    console.line(
        theme::PLAIN,
        &format!(
            "{files}, {directories}, {} written to {}",
            size(report.bytes),
            options.into.display()
        ),
    )
}
