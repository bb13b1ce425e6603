//! The entries of a directory or a tree, one at a time, so that a listing of any length streams.

mod digest;
mod view;
mod walk;

use super::choice::Placed;
use super::target::Target;
use super::{Answer, Caveat, Inspection, Prefer};
use crate::recovery::Remains;
use crate::volume::{Entry, Event, Include, Kind, Node, Volume, Walk};
pub use digest::Algorithm;
pub use view::{Filter, Order, View};
use walk::visit_directory;

/// Some directories and files, found and ready to be listed any number of times.
pub struct Listing<'d> {
    inspection: &'d Inspection,
    parts: Vec<Part<'d>>,
}

/// What one place adds to a listing.
pub struct Part<'d> {
    target: Target<'d>,
    /// A pattern matched it. Such a directory gets a row, as it would in its parent's listing.
    is_matched: bool,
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

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub path: &'a str,
    pub entry: &'a Entry,
    /// `None` for what a live directory lists.
    pub remains: Option<&'a Remains>,
    /// 1 for the entries of the directory that was asked for.
    pub depth: usize,
    /// No row of the same directory follows. Only a pass that `marks_last` knows.
    pub is_last: bool,
    /// In hex. `None` unless a hash was asked for, and this is a file that can be read whole.
    pub digest: Option<&'a str>,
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

/// A row that waits to be sorted.
struct Held<'p, 'd> {
    part: &'p Part<'d>,
    path: String,
    entry: Entry,
}

impl Inspection {
    /// `is_recursive` says whether any pass will go below the first level.
    pub fn listed<'d>(
        &'d self,
        placed: &Placed<'d>,
        mut prefer: Prefer,
        is_recursive: bool,
    ) -> Answer<Part<'d>> {
        Answer::gather(|caveats| {
            // To rate one deleted entry takes a look at the whole volume.
            if prefer == Prefer::Deleted
                && let Ok(live) = self.target_of(placed, Prefer::LiveOnly, &mut Vec::new())
                && is_all_live(&live, is_recursive)
            {
                prefer = Prefer::LiveOnly;
            }

            let target = self.target_of(placed, prefer, caveats)?;

            // A file's row is sure whatever became of its clusters. A directory's rows lie in them.
            let is_matched = placed.is_matched();
            if target.node.is_dir() && !is_matched {
                caveats.extend(target.inference());
            }
            Ok(Part { target, is_matched })
        })
    }

    pub fn listing_of<'d>(&'d self, part: Part<'d>) -> Listing<'d> {
        Listing {
            inspection: self,
            parts: vec![part],
        }
    }

    /// `None` without parts.
    pub fn listing<'d>(&'d self, parts: Vec<Part<'d>>) -> Option<Listing<'d>> {
        (!parts.is_empty()).then_some(Listing {
            inspection: self,
            parts,
        })
    }
}

/// True for a live directory in which a listing of deleted entries too would find nothing more.
fn is_all_live(target: &Target, is_recursive: bool) -> bool {
    if !target.node.is_dir() || target.remains().is_some() {
        return false;
    }

    let mut walk = Walk::of(target.volume, &target.node, Include::All);
    while let Some(event) = walk.next() {
        let entry = &walk.entry;
        match event {
            Event::Entry if !entry.is_live() && walk::has_row(entry) => return false,
            Event::Entry if is_recursive && entry.is_dir() => walk.enter(),
            Event::Entry | Event::Leave(_) => {}
        }
    }
    true
}

impl Listing<'_> {
    /// That of its first part.
    pub fn volume(&self) -> &Volume {
        self.parts[0].target.volume
    }

    /// That of its first part.
    pub fn node(&self) -> &Node {
        &self.parts[0].target.node
    }

    /// True if its rows need not all lie in one directory, even in a pass that is not recursive.
    pub fn is_scattered(&self) -> bool {
        self.parts.len() > 1 || self.parts[0].is_matched
    }

    /// Visits what is listed, and returns its totals. It stops at the first error of `visit`.
    #[inline]
    pub fn visit<E>(
        &self,
        pass: Pass,
        view: &View,
        mut visit: impl FnMut(Item) -> Result<(), E>,
    ) -> Result<Totals, E> {
        let must_sort = view.order.is_some() || view.is_reversed;
        let mut totals = Totals::default();
        let mut held = Vec::new();

        for part in &self.parts {
            let passes = view
                .filter
                .as_ref()
                .map(|filter| filter.on(part.target.volume));
            part.visit(pass, |item| match item {
                Item::Row(row) if passes.as_ref().is_some_and(|passes| !passes(row.entry)) => {
                    Ok(())
                }
                Item::Row(row) if must_sort => {
                    held.push(Held {
                        part,
                        path: row.path.to_owned(),
                        entry: row.entry.clone(),
                    });
                    Ok(())
                }
                Item::Row(row) => self.give(part, row, view, &mut totals, &mut visit),
                Item::Caveat(_) => {
                    totals.has_gaps = true;
                    visit(item)
                }
            })?;
        }

        if let Some(order) = view.order {
            held.sort_by(|a, b| order.compare((&a.path, &a.entry), (&b.path, &b.entry)));
        }
        if view.is_reversed {
            held.reverse();
        }
        for Held { part, path, entry } in &held {
            self.give(part, part.row(path, entry), view, &mut totals, &mut visit)?;
        }
        Ok(totals)
    }

    #[inline]
    fn give<E>(
        &self,
        part: &Part,
        row: Row,
        view: &View,
        totals: &mut Totals,
        visit: &mut impl FnMut(Item) -> Result<(), E>,
    ) -> Result<(), E> {
        totals.count(&row);
        let Some(algorithm) = view.hash else {
            return visit(Item::Row(row));
        };

        let mut caveats = Vec::new();
        let digest = self
            .inspection
            .digest(part.target.volume, &row, algorithm, &mut caveats);
        let digest = digest.unwrap_or_else(|error| {
            caveats.push(Caveat::Unreadable {
                why: format!("{}: {error:#}", row.path),
            });
            None
        });

        visit(Item::Row(Row {
            digest: digest.as_deref(),
            ..row
        }))?;
        caveats
            .into_iter()
            .try_for_each(|caveat| visit(Item::Caveat(Box::new(caveat))))
    }

    /// Visits every entry of the first level, those that get no row included, each with its path.
    pub fn measure(&self, mut visit: impl FnMut(&str, &Entry)) {
        for part in &self.parts {
            if let Some(entry) = part.own_entry() {
                visit(&part.target.node.path, entry);
                continue;
            }
            let mut walk = part.target.lister().walk;
            while let Some(Event::Entry) = walk.next() {
                visit(&walk.path, &walk.entry);
            }
        }
    }
}

impl Part<'_> {
    /// Its entry, if that gets a row.
    fn own_entry(&self) -> Option<&Entry> {
        let entry = self.target.node.entry.as_ref();
        entry.filter(|entry| self.is_matched || !entry.is_dir())
    }

    fn row<'a>(&'a self, path: &'a str, entry: &'a Entry) -> Row<'a> {
        Row {
            path,
            entry,
            remains: self.target.remains_of(entry),
            depth: 1,
            is_last: true,
            digest: None,
        }
    }

    #[inline]
    fn visit<E>(&self, pass: Pass, mut visit: impl FnMut(Item) -> Result<(), E>) -> Result<(), E> {
        let node = &self.target.node;
        if let Some(entry) = self.own_entry() {
            visit(Item::Row(self.row(&node.path, entry)))?;
        }
        if node.is_dir() && (pass.recursive || !self.is_matched) {
            visit_directory(&self.target, pass, visit)?;
        }
        Ok(())
    }
}
