//! The rows of one directory or tree, in the order of the disk.

use super::{Item, Pass, Row};
use crate::query::Caveat;
use crate::recovery::Lister;
use crate::volume::{Entry, Event, SeenNames, Volume};

/// Dot entries, system tables and free slots get a row only if something is wrong with them.
pub(super) fn has_row(entry: &Entry) -> bool {
    entry.is_listed() || !entry.findings.is_empty()
}

#[inline]
pub(super) fn visit_directory<E>(
    volume: &Volume,
    mut lister: Lister,
    pass: Pass,
    mut visit: impl FnMut(Item) -> Result<(), E>,
) -> Result<(), E> {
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
                    digest: None,
                    is_last: pass.marks_last && !walk.has_more(has_row),
                };
                visit(Item::Row(row))?;

                if pass.recursive && walk.entry.is_dir() {
                    lister.enter();
                    if seen.len() == depth {
                        seen.push(SeenNames::default());
                    }
                }
            }
            Event::Leave(Some(fault)) => {
                visit(Item::Caveat(Box::new(Caveat::Damage(fault))))?;
            }
            Event::Entry | Event::Leave(None) => {}
        }
    }
    Ok(())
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
