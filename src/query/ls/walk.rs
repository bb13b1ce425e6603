//! The rows of one directory or tree, in the order of the disk.

use std::mem;

use super::{Item, Pass, Row};
use crate::base::finding::Finding;
use crate::base::relay::{in_turn, relay};
use crate::query::Caveat;
use crate::query::target::Target;
use crate::recovery::{Lister, Remains};
use crate::volume::{Entry, Event, SeenNames, Volume};

/// Dot entries, system tables and free slots get a row only if something is wrong with them.
pub(super) fn has_row(entry: &Entry) -> bool {
    entry.is_listed() || !entry.findings.is_empty()
}

/// An entry that gets a row, or the end of a directory. Its buffers serve one after another.
#[derive(Default)]
struct Step<'a> {
    ends_directory: bool,
    /// What kept the directory from being read whole.
    fault: Option<Box<Finding>>,
    /// How many directories are open.
    depth: usize,
    entry: Entry,
    /// The length of its directory's path. A directory's row comes before those of its entries, so
    /// the path of the row before starts with that one.
    parent_len: usize,
    remains: Option<&'a Remains>,
    is_last: bool,
}

#[inline]
pub(super) fn visit_directory<E>(
    target: &Target,
    pass: Pass,
    mut visit: impl FnMut(Item) -> Result<(), E>,
) -> Result<(), E> {
    let new_maker = || {
        let mut lister = target.lister();
        move |step: &mut _| next_step(&mut lister, pass, step)
    };

    // One for each depth, so that a directory's names outlast those below it.
    let mut seen: Vec<SeenNames> = Vec::new();
    let mut path = target.node.path.clone();
    let take = |step: &mut Step| {
        if seen.len() <= step.depth {
            seen.resize_with(step.depth + 1, SeenNames::default);
        }
        if step.ends_directory {
            seen[step.depth].clear();
            let caveat = step.fault.take().map(|fault| Caveat::Damage(*fault));
            return caveat.map_or(Ok(()), |caveat| visit(Item::Caveat(Box::new(caveat))));
        }

        path.truncate(step.parent_len);
        path.push('/');
        path.push_str(&step.entry.name);

        flag_duplicate(target.volume, &mut step.entry, &mut seen[step.depth - 1]);
        visit(Item::Row(Row {
            path: &path,
            entry: &step.entry,
            remains: step.remains,
            depth: step.depth,
            digest: None,
            is_last: step.is_last,
        }))
    };

    // Decoding a tree takes about as long as showing it, so each gets a core.
    if pass.recursive {
        relay(new_maker, take)
    } else {
        in_turn(new_maker(), take)
    }
}

/// False at the end of the walk.
#[inline]
fn next_step<'a>(lister: &mut Lister<'a>, pass: Pass, step: &mut Step<'a>) -> bool {
    let event = loop {
        match lister.walk.next() {
            None => return false,
            Some(Event::Entry) if !has_row(&lister.walk.entry) => {}
            Some(event) => break event,
        }
    };

    step.depth = lister.walk.depth();
    step.ends_directory = matches!(event, Event::Leave(_));
    if let Event::Leave(fault) = event {
        step.fault = fault.map(Box::new);
        return true;
    }

    step.parent_len = lister.walk.parent_len();
    step.remains = lister.remains(&lister.walk.entry);
    step.is_last = pass.marks_last && !lister.walk.has_more(has_row);
    if pass.recursive && lister.walk.entry.is_dir() {
        lister.enter();
    }
    mem::swap(&mut step.entry, &mut lister.walk.entry);
    true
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
