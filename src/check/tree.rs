//! Walks every directory and every chain once.

use anyhow::Result;

use super::Tally;
use super::directory::Directory;
use crate::base::cluster_set::ClusterSet;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Run;
use crate::locate::Atlas;
use crate::volume::{Chain, End, Entry, Event, Include, Kind, Life, Volume, Walk};

#[derive(Default)]
pub struct Tree {
    pub claimed: ClusterSet,
    pub files: u64,
    pub directories: u64,
    /// How many lost clusters the faults found can account for.
    pub cut_off: u64,
    /// Chains that run into a cluster marked free or bad.
    pub breaks: u64,
}

impl Tree {
    /// Takes the chain's clusters for the entry, and returns what is wrong with it.
    #[inline]
    fn claim(&mut self, volume: &Volume, entry: &Entry, chain: &Chain) -> Option<Finding> {
        chain.runs.iter().for_each(|&run| self.claimed.insert(run));
        let fault = volume.fault_of(entry, chain)?;
        self.breaks += u64::from(matches!(chain.end, End::Free(_) | End::Bad(_)));
        self.account_for(volume, Some(entry), chain.clusters());
        Some(fault)
    }

    fn account_for(&mut self, volume: &Volume, entry: Option<&Entry>, held: u64) {
        let size = entry
            .filter(|entry| !entry.is_dir())
            .map_or(u64::MAX, |entry| entry.stored_size);
        self.cut_off = self
            .cut_off
            .saturating_add(volume.geometry.clusters_for(size).saturating_sub(held));
    }
}

pub fn check(atlas: &Atlas, volume: &Volume, tally: &mut Tally) -> Result<Tree> {
    let (mut tree, mut chain, mut table) = (Tree::default(), Chain::default(), volume.table());
    let mut open = vec![Directory::default()];
    if let Some(first) = volume.geometry.root_cluster() {
        table.follow(first, None, &mut chain)?;
        open[0].fault = tree.claim(volume, &volume.directory_at(first), &chain);
    }
    let (mut walk, mut scratch) = (Walk::of_root(volume, Include::Undeleted), String::new());
    while let (Some(event), Some(directory)) = (walk.next(), open.last_mut()) {
        let (entry, path) = (&walk.entry, &walk.path);
        match event {
            Event::Leave(fault) => {
                if fault.is_some() {
                    tree.account_for(volume, None, 0);
                }
                open.pop()
                    .into_iter()
                    .for_each(|directory| directory.close(volume, path, fault.clone(), tally));
            }
            Event::Entry if entry.life == Life::Remnant => directory.meet_remnant(entry),
            Event::Entry => {
                directory.meet(volume, entry, path, &mut scratch, tally);
                if !entry.owns_clusters() {
                    continue;
                }
                tree.files += u64::from(entry.kind == Kind::File);
                table.follow_entry(entry, Some(&tree.claimed), &mut chain)?;
                let fault = tree
                    .claim(volume, entry, &chain)
                    .map(|fault| fault.of_path(path));
                if !entry.is_dir() {
                    tally.extend(fault.filter(|fault| !is_cut(fault)));
                    continue;
                }
                tree.directories += 1;
                if let Some(misplaced) = not_a_directory(volume, entry) {
                    tree.account_for(volume, None, 0);
                    tally.push(fault.unwrap_or(misplaced.of_path(path)));
                } else {
                    let inner = Directory::inside(directory, entry, fault);
                    open.push(inner);
                    walk.enter();
                }
            }
        }
    }
    name_other_owners(atlas, volume, &mut tree, tally)?;
    Ok(tree)
}

/// The volume has one finding for ending early, which stands for all that lay past the end.
pub fn is_cut(fault: &Finding) -> bool {
    fault.code == &code::IMAGE_TRUNCATED || fault.code == &code::VOLUME_EXCEEDS_PARTITION
}

/// Other bytes read as entries would give a finding for each.
fn not_a_directory(volume: &Volume, entry: &Entry) -> Option<Finding> {
    let (geometry, first) = (&volume.geometry, entry.first_cluster);
    if !geometry.fs_type.has_dot_entries()
        || !geometry.has(first)
        || Some(first) == geometry.root_cluster()
    {
        return None;
    }
    let mut buffer = Vec::new();
    let start = volume
        .read_bulk(geometry.cluster_extent(first).take(64), &mut buffer)
        .ok()
        .filter(|start| start.len() == 64)?;
    let dotted = start.starts_with(b".   ") || start[32..].starts_with(b"..  ") || start[0] == 0;
    (!dotted && !volume.holds_directory(first)).then(|| {
        let message =
            format!("its first cluster, {first:#}, holds no directory entries, not even . and ..");
        code::DOT_ENTRIES
            .at(geometry.cluster_offset(first), message)
            .versus(". and ..", "other bytes")
            .of_cluster(first)
    })
}

/// The first owner of a shared cluster is known only by a second walk. Its chain may be the one that strayed,
/// so a wrong length there is the same fault.
fn name_other_owners(
    atlas: &Atlas,
    volume: &Volume,
    tree: &mut Tree,
    tally: &mut Tally,
) -> Result<()> {
    let is_shared = |finding: &&mut Finding| finding.code == &code::CHAIN_CROSS_LINK;
    let shared: ClusterSet = tally
        .listed
        .iter_mut()
        .filter(is_shared)
        .filter_map(|f| Some(Run::new(f.cluster?, 1)))
        .collect();
    if shared.len() == 0 {
        return Ok(());
    }
    let (owners, mut paths) = (atlas.owners(volume)?, std::collections::HashSet::new());
    for finding in tally.listed.iter_mut().filter(is_shared) {
        if let Some(owner) = finding
            .cluster
            .map(|cluster| owners.get(volume, cluster))
            .transpose()?
            .flatten()
        {
            let other = owner.node.shown();
            finding.message = finding
                .message
                .replace("has another owner", &format!("also belongs to {other}"));
            finding.found = Some(format!(
                "{other} and {}",
                finding.path.as_deref().unwrap_or_default()
            ));
            tree.account_for(volume, owner.node.entry.as_ref(), 0);
            paths.insert(other.to_owned());
        }
    }
    tally.withdraw(|finding| {
        finding.code == &code::CHAIN_SIZE_MISMATCH
            && finding
                .path
                .as_deref()
                .is_some_and(|path| paths.contains(path))
    });
    Ok(())
}
