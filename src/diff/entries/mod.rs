//! Compares two trees, name by name.
//!
//! The entries of each directory are matched up by [`pairing`]. A pair is compared by its
//! [`content`], by the [`fields`] of its slots, and by its [`placement`].

mod content;
mod fields;
mod item;
mod pairing;
mod placement;

use anyhow::Result;

use super::kind::{Kind, REALLOCATING};
use super::ledger::Ledger;
use super::sides::{Side, Sides};
use super::tree::{ROOT, Tree};
use crate::base::watch::Watch;
use crate::base::words::counted;
use crate::volume::{self, Entry};
use content::Verdict;
use item::Item;
pub use pairing::Depth;
use pairing::Pair;

/// What adds or removes dot entries, stray slots and a file system's own tables.
const CHANGING_UNLISTED_ENTRIES: &[Kind] =
    &[Kind::Added, Kind::Removed, Kind::Name, Kind::Geometry];

struct Comparer<'a> {
    depth: Depth,
    watch: &'a Watch,
    ledger: &'a mut Ledger,
}

/// Goes through both trees depth first, in the order of the first.
pub fn compare(
    trees: Sides<&Tree>,
    depth: Depth,
    watch: &Watch,
    ledger: &mut Ledger,
) -> Result<()> {
    let mut comparer = Comparer {
        depth,
        watch,
        ledger,
    };

    let roots = trees.map(|tree| Item { tree, index: ROOT });
    let mut pending = vec![Pair::Both(roots)];
    while let Some(pair) = pending.pop() {
        watch.proceed()?;
        let children = pairing::pair_children(pair, depth);
        match pair {
            Pair::Both(items) => comparer.compare_pair(items, &children)?,
            Pair::Only(side, item) => comparer.tell_lone(side, item),
        }
        pending.extend(children.into_iter().rev());
    }
    Ok(())
}

impl Comparer<'_> {
    fn tell_lone(&mut self, side: Side, item: Item) {
        let entry = item.entry();
        let added_or_removed = match side {
            Side::First => Kind::Removed,
            Side::Second => Kind::Added,
        };
        let only_here = || format!("{} \"{}\" is only in the {side}", entry.noun(), entry.name);

        match entry.kind {
            volume::Kind::File => {
                let size = counted(entry.size, "byte");
                self.ledger.tell(item.difference(added_or_removed, size));
            }
            volume::Kind::Dir => self
                .ledger
                .tell(item.difference(added_or_removed, "directory")),
            volume::Kind::Label => self.ledger.tell(item.difference(Kind::Label, only_here())),
            volume::Kind::System | volume::Kind::Dot | volume::Kind::Stray => {
                let difference = item.difference(Kind::Other, only_here());
                self.ledger.echo(difference, CHANGING_UNLISTED_ENTRIES);
            }
        }
    }

    fn compare_pair(&mut self, items: Sides<Item>, children: &[Pair]) -> Result<()> {
        if holds_data(items.first.entry()) || holds_data(items.second.entry()) {
            self.compare_content(items)?;
        }
        if self.depth == Depth::Content {
            return Ok(());
        }
        let Some(volumes) = items.map(|item| item.tree.volume()).both() else {
            return Ok(());
        };

        if !items.first.is_root() {
            fields::compare(items, volumes, self.ledger)?;
        }
        placement::compare_clusters(items, volumes, self.ledger)?;
        placement::compare_slots(items.first, children, volumes, self.ledger);
        Ok(())
    }

    fn compare_content(&mut self, items: Sides<Item>) -> Result<()> {
        let item = items.first;
        match content::compare(items, self.watch)? {
            Verdict::Same => {}
            // When every byte of the disks is compared, what a fault hides is compared there.
            Verdict::SameAsFarAsRead(_) if self.depth == Depth::Everything => {}
            Verdict::SameAsFarAsRead(fault) => self.ledger.doubt(fault.of_path(&item.path())),
            // The chief of these tables is exFAT's bitmap of the clusters in use.
            Verdict::Different(mismatch) if item.entry().kind == volume::Kind::System => {
                let difference = item.difference(Kind::Other, mismatch.to_string());
                self.ledger.echo(difference, REALLOCATING);
            }
            Verdict::Different(mismatch) => {
                let difference = item.difference(Kind::Content, mismatch.to_string());
                self.ledger.tell(difference);
            }
        }
        Ok(())
    }
}

/// True if the entry's clusters hold bytes to compare, and not more entries.
fn holds_data(entry: &Entry) -> bool {
    entry.owns_clusters() && !entry.is_dir()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::FsType;
    use crate::volume::testing::{self, Builder};

    /// A file of the root directory with one cluster.
    struct File(&'static str, u32, &'static str);

    /// Each difference as `kind path: detail`.
    fn differences(first: &[File], second: &[File], depth: Depth) -> Vec<String> {
        let volumes = Sides::new(first, second).map(|files| {
            let mut builder = Builder::new(FsType::Fat12);
            for &File(name, cluster, text) in files {
                builder.file(testing::ROOT, name, &[cluster], text.as_bytes());
            }
            builder.open()
        });
        let watch = Watch::default();
        let trees = volumes
            .as_ref()
            .map(|volume| Tree::of_volume(volume, &watch).unwrap());

        let mut ledger = Ledger::default();
        compare(trees.as_ref(), depth, &watch, &mut ledger).unwrap();

        let mut lines = Vec::new();
        for each in ledger.finish().differences {
            lines.push(format!(
                "{:?} {}: {}",
                each.kind,
                each.path.unwrap(),
                each.detail
            ));
        }
        lines
    }

    #[test]
    fn files_are_paired_by_name() {
        let first = [File("A", 2, "gone"), File("B", 3, "text")];
        let second = [File("B", 3, "test"), File("C", 4, "new")];
        assert_eq!(
            differences(&first, &second, Depth::Everything),
            [
                "Added /C: 3 bytes",
                "Removed /A: 4 bytes",
                "Content /B: the same size, other bytes from byte 2",
            ]
        );
    }

    #[test]
    fn order_and_clusters_are_no_part_of_the_content() {
        let first = [File("A", 2, "a"), File("B", 3, "b")];
        let second = [File("B", 3, "b"), File("A", 4, "a")];
        assert!(differences(&first, &second, Depth::Content).is_empty());
        assert_eq!(
            differences(&first, &second, Depth::Everything),
            [
                r#"Order /: "A" comes before "B" only in the first"#,
                "Placement /A: clusters 0x2 → 0x4",
            ]
        );
    }

    #[test]
    fn a_new_size_is_told_once() {
        assert_eq!(
            differences(
                &[File("A", 2, "a")],
                &[File("A", 2, "ab")],
                Depth::Everything
            ),
            ["Content /A: 1 → 2 bytes"]
        );
    }
}
