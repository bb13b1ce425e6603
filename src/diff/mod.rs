//! Why two disks differ.
//!
//! The volumes of the two are paired, and then compared in three ways:
//!
//! 1. [`entries`] compares files and their entries by name, wherever they lie.
//! 2. [`headers`] compares boot sectors and their like, field by field.
//! 3. [`bytes`] gives a kind to every other byte that differs, by where it lies.
//!
//! One cause has many effects: an added file also changes the FAT and the count of free clusters.
//! The [`ledger`] holds such echoes back, and tells one only if nothing else explains it.

mod bytes;
mod doubts;
mod entries;
mod headers;
mod kind;
mod ledger;
mod shift;
mod sides;
mod structure;
mod tree;

use std::path::Path;

use anyhow::Result;

use crate::base::watch::Watch;
use crate::locate::Atlas;
use crate::volume::Volume;
use bytes::{Blocks, Covered};
use entries::Depth;
pub use kind::Kind;
use ledger::Ledger;
pub use ledger::{Comparison, Difference};
pub use shift::Shift;
use sides::{Side, Sides};
use tree::Tree;

/// Two volumes that are compared with each other, or one that has no partner.
type VolumePair<'d> = Sides<Option<&'d Volume>>;

/// Compares two disks: only the names and bytes of their files, or else every byte. The work
/// reports to the first one's watcher.
pub fn disks([first, second]: [&Atlas; 2], content_only: bool) -> Result<Comparison> {
    let atlases = Sides::new(first, second);
    if content_only {
        by_content(atlases)
    } else {
        by_every_byte(atlases)
    }
}

/// Compares the names and bytes of a volume's files with those under a directory of the host.
pub fn against_directory(atlas: &Atlas, volume: &Volume, directory: &Path) -> Result<Comparison> {
    let watch = atlas.watch();
    let trees = Sides::new(
        Tree::of_volume(volume, watch)?,
        Tree::of_host(directory, watch)?,
    );

    let mut ledger = Ledger::default();
    ledger.turn_to(volume.partition);
    compare_content(Sides::new(atlas, atlas), &trees, &mut ledger)?;
    Ok(ledger.finish())
}

fn by_content(atlases: Sides<&Atlas>) -> Result<Comparison> {
    let watch = atlases.first.watch();
    let mut ledger = Ledger::default();
    for volumes in pair_volumes(atlases)? {
        ledger.turn_to(partition_of(volumes));
        compare_content(atlases, &trees_of(volumes, watch)?, &mut ledger)?;
    }
    Ok(ledger.finish())
}

/// No other bytes are looked at, so whatever may hide or change a file leaves the answer in doubt.
fn compare_content(atlases: Sides<&Atlas>, trees: &Sides<Tree>, ledger: &mut Ledger) -> Result<()> {
    let watch = atlases.first.watch();
    entries::compare(trees.as_ref(), Depth::Content, watch, ledger)?;
    for side in Side::BOTH {
        doubts::note(atlases[side], &trees[side], ledger)?;
    }
    Ok(())
}

fn by_every_byte(atlases: Sides<&Atlas>) -> Result<Comparison> {
    let watch = atlases.first.watch();
    let blocks = Blocks::new(atlases.map(Atlas::disk), watch)?;
    let Some(first_difference) = blocks.first_difference()? else {
        return Ok(Comparison::default());
    };

    let mut ledger = Ledger::default();
    let mut covered = Covered::default();
    for volumes in pair_volumes(atlases)? {
        ledger.turn_to(partition_of(volumes));
        let trees = trees_of(volumes, watch)?;
        entries::compare(trees.as_ref(), Depth::Everything, watch, &mut ledger)?;
        covered.add(trees.as_ref());

        if let Some(volumes) = volumes.both() {
            headers::compare(volumes, &mut ledger)?;
        }
    }
    bytes::classify(atlases, &blocks, first_difference, &covered, &mut ledger)?;

    // Disks that differ must never pass for the same, even if no part has spoken for the byte.
    if ledger.is_empty() {
        let detail = format!("byte {first_difference} differs");
        ledger.turn_to(None);
        ledger.tell(Difference::new(Kind::Other, Some(first_difference), detail));
    }
    Ok(ledger.finish())
}

/// Volumes pair by partition number, except that a lone volume on each side pairs with the other,
/// and a bare one with the other disk's first.
fn pair_volumes(atlases: Sides<&Atlas>) -> Result<Vec<VolumePair<'_>>> {
    let firsts = atlases.first.disk().volumes()?;
    let mut seconds = atlases.second.disk().volumes()?;

    let are_lone = firsts.len() == 1 && seconds.len() == 1;
    let any_is_bare = firsts
        .iter()
        .chain(&seconds)
        .any(|volume| volume.partition.is_none());
    let pair_in_order = are_lone || any_is_bare;

    let mut pairs = Vec::new();
    for volume in firsts {
        let index = seconds
            .iter()
            .position(|other| pair_in_order || other.partition == volume.partition);
        let partner = index.map(|index| seconds.remove(index));
        pairs.push(Sides::new(Some(volume), partner));
    }
    for volume in seconds {
        pairs.push(Sides::new(None, Some(volume)));
    }
    Ok(pairs)
}

fn partition_of(volumes: VolumePair) -> Option<u32> {
    volumes.either()?.partition
}

fn trees_of<'d>(volumes: VolumePair<'d>, watch: &Watch) -> Result<Sides<Tree<'d>>> {
    Sides::try_from_fn(|side| match volumes[side] {
        Some(volume) => Tree::of_volume(volume, watch),
        None => Ok(Tree::empty()),
    })
}
