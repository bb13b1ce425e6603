use anyhow::Result;

use super::{tell_inference, volume_for};
use crate::locate::Atlas as Disk;
use crate::locate::place::{Bare, Place};
use crate::query::target::{Prefer, Target};
use crate::recovery::Lister;
use crate::render::console::{Console, width_of};
use crate::render::listing::{
    BodyfileForm, CsvForm, Form, JsonForm, PathsForm, Row, Sizing, TableForm, TreeForm,
};
use crate::report::entry::ListingEnd;
use crate::volume::{Entry, Event, Kind, Node, Volume};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Table,
    Tree,
    Json,
    Csv,
    Paths,
    Bodyfile,
}

pub struct Options<'a> {
    pub place: &'a str,
    pub recursive: bool,
    pub prefer: Prefer,
    pub shape: Shape,
}

fn is_shown(entry: &Entry) -> bool {
    entry.is_listed() || !entry.findings.is_empty()
}

pub fn run(console: &mut Console, disk: &Disk, options: &Options) -> Result<()> {
    let place = Place::parse(options.place, Bare::Name)?;
    let volume = volume_for(console, disk, &place)?;
    let target = Target::find(disk, volume, &place, options.prefer)?;
    let (node, lister) = (&target.node, || {
        Lister::new(
            volume,
            &target.node,
            target.recovery.as_ref(),
            options.prefer == Prefer::Deleted,
        )
    });
    if node.is_dir() {
        tell_inference(console, &target)?;
    }
    let mut form: Box<dyn Form> = match options.shape {
        Shape::Table => Box::new(TableForm::begin(
            console,
            sizing(volume, node, lister, options.recursive),
            options.recursive,
        )?),
        Shape::Tree => Box::new(TreeForm::begin(console, node.shown())?),
        Shape::Json => Box::new(JsonForm::begin(console)),
        Shape::Csv => Box::new(CsvForm::begin(console)?),
        Shape::Paths => Box::new(PathsForm),
        Shape::Bodyfile => Box::new(BodyfileForm(jiff::tz::TimeZone::system())),
    };
    let mut end = ListingEnd {
        complete: true,
        ..ListingEnd::default()
    };
    match &node.entry {
        Some(entry) if !entry.is_dir() => list(
            console,
            &mut *form,
            &mut end,
            &Row {
                path: &node.path,
                entry,
                remains: target.remains(),
                depth: 1,
                is_last: true,
            },
        )?,
        _ => walk(console, &mut *form, &mut end, lister(), options.recursive)?,
    }
    form.end(console, &end)
}

fn walk(
    console: &mut Console,
    form: &mut dyn Form,
    end: &mut ListingEnd,
    mut lister: Lister,
    recursive: bool,
) -> Result<()> {
    while let Some(event) = lister.walk.next() {
        let walk = &lister.walk;
        match event {
            Event::Entry if is_shown(&walk.entry) => {
                let is_last = form.needs_last() && !walk.has_more(is_shown);
                list(
                    console,
                    form,
                    end,
                    &Row {
                        path: &walk.path,
                        entry: &walk.entry,
                        remains: lister.remains(&walk.entry),
                        depth: walk.depth(),
                        is_last,
                    },
                )?;
                if recursive && walk.entry.is_dir() {
                    lister.enter();
                }
            }
            Event::Leave(Some(fault)) => {
                end.complete = false;
                console.warn(fault)?;
            }
            _ => {}
        }
    }
    Ok(())
}

#[inline]
fn list(console: &mut Console, form: &mut dyn Form, end: &mut ListingEnd, row: &Row) -> Result<()> {
    if row.is_deleted() {
        end.deleted_entries += 1;
    } else {
        end.files += u64::from(row.entry.kind == Kind::File);
        end.directories += u64::from(row.entry.is_dir());
        end.bytes = end.bytes.saturating_add(row.entry.size);
    }
    form.row(console, row)?;
    if !row.entry.findings.is_empty() && !form.shows_findings() {
        row.entry
            .findings
            .iter()
            .try_for_each(|finding| console.note(finding.clone().of_path(row.path)))?;
    }
    Ok(())
}

/// One directory is measured first. A whole tree is not read twice, so its columns allow for the volume's limits.
fn sizing<'a>(
    volume: &Volume,
    node: &Node,
    lister: impl Fn() -> Lister<'a>,
    recursive: bool,
) -> Sizing {
    let mut sizing = Sizing::default();
    let mut measure = |entry: &Entry| {
        sizing.size = sizing.size.max(entry.size);
        sizing.cluster = sizing.cluster.max(entry.first_cluster);
        sizing.short_name = sizing.short_name.max(width_of(&entry.short_name));
        sizing.name = sizing.name.max(width_of(&entry.name));
    };
    match &node.entry {
        Some(entry) if !entry.is_dir() => measure(entry),
        _ => {
            let mut walk = lister().walk;
            while let Some(Event::Entry) = walk.next() {
                measure(&walk.entry);
            }
        }
    }
    if recursive {
        sizing.size = sizing.size.max(
            volume
                .geometry
                .extent()
                .len
                .min(volume.geometry.fs_type.max_file_size()),
        );
        sizing.cluster = sizing.cluster.max(volume.geometry.all_clusters().last());
        sizing.short_name = if sizing.short_name > 0 { 12 } else { 0 };
        sizing.name = sizing.name.max(40);
    }
    sizing
}
