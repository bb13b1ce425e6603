//! Compares where things lie: the clusters of an entry, and the slots of a directory's children.

use anyhow::Result;

use super::item::Item;
use super::pairing::Pair;
use crate::base::units::Run;
use crate::base::words::some_of;
use crate::diff::kind::{Kind, REALLOCATING};
use crate::diff::ledger::Ledger;
use crate::diff::sides::Sides;
use crate::volume::{self, Node, Volume};

/// How many runs of a chain are spelled out.
const RUNS_SHOWN: usize = 3;

/// What pushes an entry into another slot.
const MOVING_SLOTS: &[Kind] = &[
    Kind::Added,
    Kind::Removed,
    Kind::Placement,
    Kind::Geometry,
    Kind::Name,
    Kind::Label,
];

pub fn compare_clusters(
    items: Sides<Item>,
    volumes: Sides<&Volume>,
    ledger: &mut Ledger,
) -> Result<()> {
    let runs = Sides::try_from_fn(|side| runs_of(items[side], volumes[side]))?;
    let entries = items.map(Item::entry);
    // A dot entry names the clusters of a directory, which are compared under that one's name.
    if entries.first.kind == volume::Kind::Dot || !runs.differ() {
        return Ok(());
    }

    let detail = format!(
        "clusters {} → {}",
        listed(&runs.first),
        listed(&runs.second)
    );
    let difference = items.first.difference(Kind::Placement, detail);

    let starts = runs.as_ref().map(|runs| runs.first().map(|run| run.first));
    let has_moved = starts.both().is_some_and(|starts| starts.differ());
    // A directory has no size that would show it to have grown.
    let may_be_resized = entries.first.is_dir() || entries.first.size != entries.second.size;
    if may_be_resized && !has_moved {
        ledger.echo(difference, REALLOCATING);
    } else {
        ledger.tell(difference);
    }
    Ok(())
}

fn runs_of(item: Item, volume: &Volume) -> Result<Vec<Run>> {
    let mut node = Node::root();
    if !item.is_root() {
        node.entry = Some(item.entry().clone());
    }
    Ok(volume.chain_of_node(&node)?.unwrap_or_default().runs)
}

fn listed(runs: &[Run]) -> String {
    if runs.is_empty() {
        "none".to_owned()
    } else {
        some_of(runs, RUNS_SHOWN)
    }
}

/// Tells the first two children that have changed their order, or else the first that has moved.
/// One is enough, since it drags all the later ones along.
pub fn compare_slots(
    directory: Item,
    children: &[Pair],
    volumes: Sides<&Volume>,
    ledger: &mut Ledger,
) {
    let common: Vec<_> = children.iter().filter_map(|pair| pair.both()).collect();

    for (early, late) in common.iter().zip(common.iter().skip(1)) {
        if early.second.index > late.second.index {
            let early = &early.first.entry().name;
            let late = &late.first.entry().name;
            let detail = format!("\"{early}\" comes before \"{late}\" only in the first");
            ledger.tell(directory.difference(Kind::Order, detail));
            return;
        }
    }

    let has_moved = |items: &&Sides<Item>| {
        let position = |side| items[side].entry().offset - volumes[side].geometry.start;
        Sides::from_fn(position).differ()
    };
    if let Some(moved) = common.iter().find(has_moved) {
        let detail = "its entry lies in another slot";
        ledger.echo(
            moved.first.difference(Kind::Placement, detail),
            MOVING_SLOTS,
        );
    }
}
