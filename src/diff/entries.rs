//! Compares two trees, name by name.

use std::collections::{HashMap, VecDeque};
use std::io::Read;

use anyhow::Result;
use unicode_normalization::UnicodeNormalization;

use super::tree::Tree;
use super::{Comparison, Difference, Kind, REALLOCATING};
use crate::base::code;
use crate::base::words::{counted, grouped, joined, some_of};
use crate::image::BULK;
use crate::layout::field::Role;
use crate::locate::annotate::describe_entry;
use crate::volume::{self, Entry, Node, Volume};

/// An item of each tree, or of only one.
type Pair = [Option<usize>; 2];

struct Comparer<'a> {
    trees: &'a [Tree<'a>; 2],
    content_only: bool,
    out: &'a mut Comparison,
}

pub fn compare(trees: &[Tree; 2], content_only: bool, out: &mut Comparison) -> Result<()> {
    let (mut comparer, mut pending) = (
        Comparer {
            trees,
            content_only,
            out,
        },
        vec![[Some(0), Some(0)]],
    );
    while let Some(pair) = pending.pop() {
        let children = comparer.pair_children(pair);
        match pair {
            [Some(ours), Some(theirs)] => comparer.both([ours, theirs], &children)?,
            _ => comparer.lone(pair),
        }
        pending.extend(children.into_iter().rev());
    }
    Ok(())
}

impl<'a> Comparer<'a> {
    fn entry(&self, side: usize, index: usize) -> &'a Entry {
        &self.trees[side].items[index].entry
    }

    fn difference(
        &self,
        kind: Kind,
        side: usize,
        index: usize,
        detail: impl Into<String>,
    ) -> Difference {
        let entry = self.entry(side, index);
        let path = (entry.kind != volume::Kind::Label).then(|| self.trees[side].path(index));
        Difference {
            path,
            ..Difference::new(kind, entry.slots.first().map(|_| entry.offset), detail)
        }
    }

    /// Pairs by exact name first, then by any spelling of it.
    fn pair_children(&self, pair: Pair) -> Vec<Pair> {
        let [ours, theirs] = [0, 1].map(|side| {
            let children = pair[side]
                .iter()
                .flat_map(|&index| &self.trees[side].items[index].children);
            children
                .copied()
                .filter(|&child| !self.content_only || self.entry(side, child).has_path())
                .collect::<Vec<_>>()
        });
        let mut pairs: Vec<Pair> = ours.into_iter().map(|index| [Some(index), None]).collect();
        let mut left = theirs;
        for exact in [true, false] {
            let key = |entry: &Entry| {
                let name = match entry.kind {
                    _ if exact => entry.name.clone(),
                    volume::Kind::Label => String::new(),
                    _ if self.content_only => entry.name.nfc().collect(),
                    _ => entry.name.nfc().flat_map(char::to_uppercase).collect(),
                };
                (entry.noun(), name)
            };
            let mut waiting: HashMap<_, VecDeque<usize>> = HashMap::new();
            left.iter().for_each(|&index| {
                waiting
                    .entry(key(self.entry(1, index)))
                    .or_default()
                    .push_back(index)
            });
            for [ours, partner] in pairs
                .iter_mut()
                .filter(|pair| pair[1].is_none() && !left.is_empty())
            {
                *partner =
                    ours.and_then(|index| waiting.get_mut(&key(self.entry(0, index)))?.pop_front());
            }
            left = waiting.into_values().flatten().collect();
            left.sort_unstable();
        }
        pairs.extend(left.into_iter().map(|index| [None, Some(index)]));
        pairs
    }

    fn lone(&mut self, pair: Pair) {
        let side = usize::from(pair[0].is_none());
        let (index, which) = (pair[side].unwrap_or(0), ["first", "second"][side]);
        let entry = self.entry(side, index);
        let detail = format!("{} \"{}\" is only in the {which}", entry.noun(), entry.name);
        match entry.kind {
            volume::Kind::File => self.out.push(self.difference(
                [Kind::Removed, Kind::Added][side],
                side,
                index,
                counted(entry.size, "byte"),
            )),
            volume::Kind::Dir => self.out.push(self.difference(
                [Kind::Removed, Kind::Added][side],
                side,
                index,
                "directory",
            )),
            volume::Kind::Label => self
                .out
                .push(self.difference(Kind::Label, side, index, detail)),
            _ => self.out.echo(
                self.difference(Kind::Other, side, index, detail),
                &[Kind::Added, Kind::Removed, Kind::Name, Kind::Geometry],
            ),
        }
    }

    fn both(&mut self, items: [usize; 2], children: &[Pair]) -> Result<()> {
        let entries = [0, 1].map(|side| self.entry(side, items[side]));
        if entries[0].kind == volume::Kind::File
            || entries
                .iter()
                .any(|entry| entry.kind == volume::Kind::Label && entry.owns_clusters())
        {
            self.content(items)?;
        }
        if entries[0].kind == volume::Kind::System {
            let known = self.out.differences.len();
            self.content(items)?;
            for changed in self.out.differences.split_off(known) {
                self.out.echo(
                    Difference {
                        kind: Kind::Other,
                        ..changed
                    },
                    REALLOCATING,
                );
            }
        }
        let ([Some(ours), Some(theirs)], false) = (
            self.trees.each_ref().map(|tree| tree.volume),
            self.content_only,
        ) else {
            return Ok(());
        };
        if items[0] > 0 {
            self.fields(items[0], entries, [ours, theirs])?;
        }
        let runs = |volume: &Volume, entry: &Entry| {
            let node = Node {
                path: String::new(),
                entry: (items[0] > 0).then(|| entry.clone()),
            };
            anyhow::Ok(volume.chain_of_node(&node)?.unwrap_or_default().runs)
        };
        let (before, after) = (runs(ours, entries[0])?, runs(theirs, entries[1])?);
        if entries[0].kind != volume::Kind::Dot && before != after {
            let only_longer = before.first().map(|run| run.first)
                == after.first().map(|run| run.first)
                || before.is_empty()
                || after.is_empty();
            let [before, after] = [before, after].map(|runs| {
                if runs.is_empty() {
                    "none".to_owned()
                } else {
                    some_of(runs, 3)
                }
            });
            let difference = self.difference(
                Kind::Placement,
                0,
                items[0],
                format!("clusters {before} → {after}"),
            );
            let resized = entries[0].size != entries[1].size || entries[0].is_dir();
            if only_longer && resized {
                self.out.echo(difference, REALLOCATING)
            } else {
                self.out.push(difference)
            }
        }
        self.order(items[0], children);
        Ok(())
    }

    fn order(&mut self, directory: usize, children: &[Pair]) {
        let common: Vec<_> = children
            .iter()
            .filter_map(|pair| pair[0].zip(pair[1]))
            .collect();
        if let Some(swapped) = common.windows(2).find(|next| next[0].1 > next[1].1) {
            let [early, late] = [0, 1].map(|nth| &self.entry(0, swapped[nth].0).name);
            self.out.push(self.difference(
                Kind::Order,
                0,
                directory,
                format!("\"{early}\" comes before \"{late}\" only in the first"),
            ));
            return;
        }
        let place = |side: usize, index| {
            self.entry(side, index).offset
                - self.trees[side]
                    .volume
                    .map(|volume| volume.geometry.start)
                    .unwrap_or_default()
        };
        if let Some(&(moved, _)) = common
            .iter()
            .find(|&&(ours, theirs)| place(0, ours) != place(1, theirs))
        {
            let difference =
                self.difference(Kind::Placement, 0, moved, "its entry lies in another slot");
            self.out.echo(
                difference,
                &[
                    Kind::Added,
                    Kind::Removed,
                    Kind::Placement,
                    Kind::Geometry,
                    Kind::Name,
                    Kind::Label,
                ],
            );
        }
    }

    fn content(&mut self, items: [usize; 2]) -> Result<()> {
        let sizes = [0, 1].map(|side| self.entry(side, items[side]).size);
        if sizes[0] != sizes[1] {
            self.out.push(self.difference(
                Kind::Content,
                0,
                items[0],
                format!("{} → {}", grouped(sizes[0]), counted(sizes[1], "byte")),
            ));
            return Ok(());
        }
        let ((mut ours, our_fault), (mut theirs, their_fault)) =
            (self.trees[0].open(items[0])?, self.trees[1].open(items[1])?);
        let (mut before, mut after, mut position) = (Vec::new(), Vec::new(), 0);
        loop {
            for (reader, buffer) in [(&mut ours, &mut before), (&mut theirs, &mut after)] {
                buffer.clear();
                buffer.reserve(crate::base::units::to_usize(BULK.min(sizes[0])));
                reader.take(BULK).read_to_end(buffer)?;
            }
            if before != after {
                let same = before
                    .iter()
                    .zip(&after)
                    .take_while(|(a, b)| a == b)
                    .count() as u64;
                let cut = before.len().min(after.len()) as u64 == same;
                let detail = format!(
                    "{} from byte {}",
                    if cut {
                        "one cannot be read"
                    } else {
                        "the same size, other bytes"
                    },
                    grouped(position + same)
                );
                self.out
                    .push(self.difference(Kind::Content, 0, items[0], detail));
                return Ok(());
            } else if before.is_empty() {
                break;
            }
            position += before.len() as u64;
        }
        let cut = (position < sizes[0]).then(|| code::IMAGE_TRUNCATED.says("cannot be read whole"));
        let doubt = our_fault
            .or(their_fault)
            .or(cut)
            .filter(|_| self.content_only);
        self.out
            .doubts
            .extend(doubt.map(|fault| fault.of_path(&self.trees[0].path(items[0]))));
        Ok(())
    }

    /// Compares the slots field by field, so that no stored bit goes unseen.
    fn fields(&mut self, index: usize, entries: [&Entry; 2], volumes: [&Volume; 2]) -> Result<()> {
        if volumes[0].slot_bytes(entries[0])? == volumes[1].slot_bytes(entries[1])? {
            return Ok(());
        }
        let (ours, theirs) = (
            describe_entry(volumes[0], entries[0])?,
            describe_entry(volumes[1], entries[1])?,
        );
        let mut changed: Vec<(Role, Vec<String>)> = Vec::new();
        let mut note =
            |role: Role, text: String| match changed.iter_mut().find(|(known, _)| *known == role) {
                Some((_, texts)) => texts.push(text),
                None => changed.push((role, vec![text])),
            };
        if ours.len() != theirs.len() {
            note(
                Role::Name,
                format!("{} → {}", ours.len(), counted(theirs.len() as u64, "slot")),
            );
        }
        let by_place = |records: &'_ [crate::layout::section::Record], entry: &Entry| {
            let mut records = records.to_vec();
            records.sort_by_key(|record| record.origin != entry.offset);
            records.into_iter().flat_map(|record| record.fields)
        };
        for (before, after) in by_place(&ours, entries[0]).zip(by_place(&theirs, entries[1])) {
            if before.name == after.name && before.raw != after.raw {
                note(
                    before.role,
                    format!("{} {}", before.name, before.change_to(&after)),
                );
            }
        }
        let (before, after, alone) = (entries[0], entries[1], changed.len() == 1);
        for (role, texts) in changed {
            let (kind, detail) = match role {
                Role::Name if before.kind == volume::Kind::Label => (
                    Kind::Label,
                    format!("\"{}\" → \"{}\"", before.name, after.name),
                ),
                Role::Name if before.name != after.name => {
                    (Kind::Name, format!("→ {}", after.name))
                }
                Role::Name if before.short_name != after.short_name => (
                    Kind::Name,
                    format!("{} → {}", before.short_name, after.short_name),
                ),
                Role::Time => (
                    Kind::Timestamp,
                    self.times(before, after).unwrap_or(joined(texts, ", ")),
                ),
                Role::Derived if !alone => continue,
                _ => (Kind::of_role(role), some_of(texts, 2)),
            };
            let label = if before.kind == volume::Kind::Label && kind != Kind::Label {
                "the label's entry: "
            } else {
                ""
            };
            let difference = self.difference(kind, 0, index, format!("{label}{detail}"));
            match role {
                Role::Size | Role::Placement => self.out.echo(difference, REALLOCATING),
                Role::Time if before.kind == volume::Kind::Dot => {
                    self.out.echo(difference, &[Kind::Timestamp])
                }
                _ => self.out.push(difference),
            }
        }
        Ok(())
    }

    fn times(&mut self, before: &Entry, after: &Entry) -> Option<String> {
        if let (Some(early), Some(late), true) = (
            before.modified.moment(),
            after.modified.moment(),
            before.has_path(),
        ) && early != late
        {
            *self
                .out
                .shifts
                .entry(late.civil().duration_since(early.civil()).as_secs())
                .or_default() += 1;
        }
        let stamps = [
            ("modified", before.modified, after.modified),
            ("created", before.created, after.created),
            ("accessed", before.accessed, after.accessed),
        ];
        let mut changed = stamps
            .into_iter()
            .filter(|(_, before, after)| before != after);
        let (which, before, after) = changed.next()?;
        Some(changed.fold(
            format!("{which} {before} → {after}"),
            |text, (also, _, _)| format!("{text}, also {also}"),
        ))
    }
}
