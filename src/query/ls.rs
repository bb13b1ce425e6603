//! The entries of a directory or a tree, one at a time, so that a listing of any length streams.

use super::target::Target;
use super::{Answer, Caveat, Inspection, Prefer};
use crate::locate::place::Place;
use crate::recovery::{Lister, Remains};
use crate::volume::{Entry, Event, Kind, Node, SeenNames, Volume};

/// A directory or a single file, found and ready to be listed any number of times.
pub struct Listing<'d> {
    target: Target<'d>,
}

/// How much a pass over a listing finds out.
#[derive(Clone, Copy, Default)]
pub struct Pass {
    pub recursive: bool,
    /// Work out `Row::is_last`, which reads ahead.
    pub marks_last: bool,
}

pub enum Item<'a> {
    Row(Row<'a>),
    /// A directory could not be read whole.
    Caveat(Box<Caveat>),
}

pub struct Row<'a> {
    pub path: &'a str,
    pub entry: &'a Entry,
    /// `None` for what a live directory lists.
    pub remains: Option<&'a Remains>,
    /// 1 for the entries of the directory that was asked for.
    pub depth: usize,
    /// No row of the same directory follows. Only a pass that `marks_last` knows.
    pub is_last: bool,
}

impl Row<'_> {
    /// False for the unmarked entries of a directory that no parent lists.
    #[inline]
    pub fn is_deleted(&self) -> bool {
        self.remains
            .map_or(!self.entry.is_live(), |remains| remains.deleted)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub files: u64,
    pub directories: u64,
    pub bytes: u64,
    /// The other counts leave these out.
    pub deleted: u64,
    /// A directory could not be read whole.
    pub has_gaps: bool,
}

impl Totals {
    #[inline]
    fn count(&mut self, row: &Row) {
        if row.is_deleted() {
            self.deleted += 1;
            return;
        }
        self.files += u64::from(row.entry.kind == Kind::File);
        self.directories += u64::from(row.entry.is_dir());
        self.bytes = self.bytes.saturating_add(row.entry.size);
    }
}

impl Inspection {
    pub fn list(&self, place: &Place, prefer: Prefer) -> Answer<Listing<'_>> {
        Answer::gather(|caveats| {
            let volume = self.volume_for(place, caveats)?;
            let target = self.target(volume, place, prefer, caveats)?;

            // A file's row is sure whatever became of its clusters. A directory's rows lie in them.
            if target.node.is_dir() {
                caveats.extend(target.inference());
            }
            Ok(Listing { target })
        })
    }
}

impl Listing<'_> {
    pub fn volume(&self) -> &Volume {
        self.target.volume
    }

    pub fn node(&self) -> &Node {
        &self.target.node
    }

    /// Visits what is listed, and returns its totals. It stops at the first error of `visit`.
    #[inline]
    pub fn visit<E>(
        &self,
        pass: Pass,
        mut visit: impl FnMut(Item) -> Result<(), E>,
    ) -> Result<Totals, E> {
        let node = self.node();
        let Some(entry) = node.entry.as_ref().filter(|entry| !entry.is_dir()) else {
            return visit_directory(self.volume(), self.target.lister(), pass, visit);
        };

        let row = Row {
            path: &node.path,
            entry,
            remains: self.target.remains(),
            depth: 1,
            is_last: true,
        };
        let mut totals = Totals::default();
        totals.count(&row);
        visit(Item::Row(row))?;
        Ok(totals)
    }

    /// Visits every entry of the first level, those that get no row included.
    pub fn measure(&self, mut visit: impl FnMut(&Entry)) {
        match &self.node().entry {
            Some(entry) if !entry.is_dir() => visit(entry),
            _ => {
                let mut walk = self.target.lister().walk;
                while let Some(Event::Entry) = walk.next() {
                    visit(&walk.entry);
                }
            }
        }
    }
}

/// Dot entries, system tables and free slots get a row only if something is wrong with them.
fn has_row(entry: &Entry) -> bool {
    entry.is_listed() || !entry.findings.is_empty()
}

#[inline]
fn visit_directory<E>(
    volume: &Volume,
    mut lister: Lister,
    pass: Pass,
    mut visit: impl FnMut(Item) -> Result<(), E>,
) -> Result<Totals, E> {
    let mut totals = Totals::default();
    // One for each depth, so that a directory's names outlast those below it.
    let mut seen: Vec<SeenNames> = vec![SeenNames::default()];

    while let Some(event) = lister.walk.next() {
        let depth = lister.walk.depth();
        match event {
            Event::Entry => flag_duplicate(volume, &mut lister.walk.entry, &mut seen[depth - 1]),
            Event::Leave(_) => seen[depth].clear(),
        }

        let walk = &lister.walk;
        match event {
            Event::Entry if has_row(&walk.entry) => {
                let row = Row {
                    path: &walk.path,
                    entry: &walk.entry,
                    remains: lister.remains(&walk.entry),
                    depth,
                    is_last: pass.marks_last && !walk.has_more(has_row),
                };
                totals.count(&row);
                visit(Item::Row(row))?;

                if pass.recursive && walk.entry.is_dir() {
                    lister.enter();
                    if seen.len() == depth {
                        seen.push(SeenNames::default());
                    }
                }
            }
            Event::Leave(Some(fault)) => {
                totals.has_gaps = true;
                visit(Item::Caveat(Box::new(Caveat::Damage(fault))))?;
            }
            Event::Entry | Event::Leave(None) => {}
        }
    }
    Ok(totals)
}

#[inline]
fn flag_duplicate(volume: &Volume, entry: &mut Entry, seen: &mut SeenNames) {
    if entry.is_live()
        && entry.has_path()
        && let Some(finding) = seen.meet(volume, entry)
    {
        entry.findings.push(finding);
    }
}
