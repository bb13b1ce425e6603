//! Walks every directory and every chain of a volume.
//!
//! This is where a check of many files spends its time. One chain and one name buffer serve the
//! whole walk, and a sound entry allocates nothing.

use anyhow::Result;

use super::chain_fault::ChainFault;
use super::cross_link::{self, FirstOwners};
use super::directory::Directory;
use super::names::NameBuffer;
use super::times::Undated;
use crate::base::cluster_set::ClusterSet;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::check::tally::Tally;
use crate::locate::Atlas;
use crate::volume::{Chain, End, Entry, Event, Include, Join, Kind, Life, Node, Volume, Walk};

/// What the walk learns besides its findings.
#[derive(Default)]
pub struct Tree {
    /// The clusters of every chain.
    pub claimed: ClusterSet,
    pub files: u64,
    pub directories: u64,
    /// How many lost clusters the faults found can account for.
    pub cut_off: u64,
    /// How many chains run into a cluster that is marked free or bad.
    pub breaks: u64,
}

/// Puts the findings of the volume's files and directories in `tally`, which must be empty.
pub fn check(atlas: &Atlas, volume: &Volume, tally: &mut Tally) -> Result<Tree> {
    let mut first_owners = FirstOwners::default();
    let tree = Pass::new(atlas, volume, tally, &mut first_owners).run()?;
    if first_owners.is_empty() {
        return Ok(tree);
    }

    // A first owner's wrong length is met before the cross-link that explains it.
    if tally.lists_every(&code::CHAIN_SIZE_MISMATCH) {
        tally.withdraw(&code::CHAIN_SIZE_MISMATCH, |finding| {
            first_owners.explain(finding)
        });
        return Ok(tree);
    }

    // Some wrong lengths were only counted, and cannot be told apart any more. Keeping them all
    // would cost memory on every ruined volume, so the rare one that needs them is walked again,
    // with its first owners known from the start.
    drop(tree);
    *tally = tally.fresh();
    Pass::new(atlas, volume, tally, &mut first_owners).run()
}

/// One walk of the tree.
struct Pass<'a> {
    atlas: &'a Atlas,
    volume: &'a Volume,
    tally: &'a mut Tally,
    first_owners: &'a mut FirstOwners,
    tree: Tree,
}

impl<'a> Pass<'a> {
    fn new(
        atlas: &'a Atlas,
        volume: &'a Volume,
        tally: &'a mut Tally,
        first_owners: &'a mut FirstOwners,
    ) -> Self {
        Self {
            atlas,
            volume,
            tally,
            first_owners,
            tree: Tree::default(),
        }
    }

    fn run(mut self) -> Result<Tree> {
        let volume = self.volume;
        let mut table = volume.table();
        let mut chain = Chain::default();
        let mut buffer = NameBuffer::default();
        let mut undated = Undated::default();

        let mut open = vec![self.open_root()?];
        let mut walk = Walk::of_root(volume, Include::Undeleted);
        while let Some(event) = walk.next() {
            self.atlas.watch().proceed()?;

            if let Event::Leave(unread) = event {
                if let Some(directory) = open.pop() {
                    self.close(directory, &walk.path, unread)?;
                }
                continue;
            }

            let entry = &walk.entry;
            let Some(directory) = open.last_mut() else {
                break;
            };
            if entry.life == Life::Remnant {
                directory.meet_remnant(volume, entry);
                continue;
            }
            directory.meet(volume, entry, &walk.path, &mut buffer, self.tally);
            undated.meet(entry, &walk.path);
            if !entry.owns_clusters() {
                continue;
            }

            table.follow_entry(entry, Some(&self.tree.claimed), &mut chain)?;
            let fault = self.claim(entry, &chain);
            if !entry.is_dir() {
                self.meet_file(entry, &walk.path, fault)?;
                continue;
            }

            self.tree.directories += 1;
            let inner = directory.child(entry, chain.clusters(), fault);
            open.push(inner);
            walk.enter();
        }

        self.tally.extend(undated.finding());
        Ok(self.tree)
    }

    /// Takes the chain's clusters for the entry, and returns what is wrong with it.
    #[inline]
    fn claim(&mut self, entry: &Entry, chain: &Chain) -> Option<ChainFault> {
        for &run in &chain.runs {
            self.tree.claimed.insert(run);
        }

        let fault = ChainFault::of(self.volume, entry, chain)?;
        if matches!(chain.end, End::Free(_) | End::Bad(_)) {
            self.tree.breaks += 1;
        }
        self.account_for(Some(entry), chain.clusters());
        Some(fault)
    }

    /// Notes that a faulty entry, which still has `held` clusters, may have lost the rest.
    ///
    /// Only a file's size limits that. Any number of clusters can hang from a directory, which is
    /// also what `None` stands for.
    fn account_for(&mut self, entry: Option<&Entry>, held: u64) {
        let size = match entry {
            Some(entry) if !entry.is_dir() => entry.stored_size,
            _ => u64::MAX,
        };
        let missing = self.volume.geometry.clusters_for(size).saturating_sub(held);
        self.tree.cut_off = self.tree.cut_off.saturating_add(missing);
    }

    /// Takes labels and system tables too, which have chains but do not count as files.
    #[inline]
    fn meet_file(&mut self, entry: &Entry, path: &str, fault: Option<ChainFault>) -> Result<()> {
        if entry.kind == Kind::File {
            self.tree.files += 1;
        }
        match fault {
            // A copy of a table's entry has the table's clusters, which is the same fault.
            Some(ChainFault::CrossLink(_)) if is_duplicate(entry) => Ok(()),
            Some(fault) if !fault.is_past_end() => self.report(fault, Some(entry.offset), path),
            _ => Ok(()),
        }
    }

    fn open_root(&mut self) -> Result<Directory> {
        let Some(first) = self.volume.geometry.root_cluster() else {
            return Ok(Directory::root(0, None));
        };

        let chain = self.volume.chain_from(first)?;
        let fault = self.claim(&self.volume.directory_at(first), &chain);
        Ok(Directory::root(chain.clusters(), fault))
    }

    /// `unread` is why the walk could not read the directory whole.
    fn close(
        &mut self,
        mut directory: Directory,
        path: &str,
        unread: Option<Finding>,
    ) -> Result<()> {
        if unread.is_some() {
            self.account_for(None, 0);
        }

        if let Some(fault) = directory.take_fault(self.volume, unread)?
            && !fault.is_past_end()
        {
            self.report(fault, directory.entry_offset(), path)?;
        }
        directory.close(self.volume, path, self.atlas.watch(), self.tally)
    }

    /// `entry` is where the faulty chain's entry lies, or `None` for the root.
    fn report(&mut self, fault: ChainFault, entry: Option<Offset>, path: &str) -> Result<()> {
        let finding = match fault {
            ChainFault::CrossLink(join) => self.meet_cross_link(join, entry, path)?,
            ChainFault::Other(finding) => finding.of_path(path),
        };

        if self.first_owners.explain(&finding) {
            self.tally.pass_over(&finding);
        } else {
            self.tally.push(finding);
        }
        Ok(())
    }

    /// The walk keeps no owners, so the first cross-link has the atlas build its index of them.
    fn meet_cross_link(
        &mut self,
        join: Join,
        entry: Option<Offset>,
        path: &str,
    ) -> Result<Finding> {
        let owner = self.atlas.owner(self.volume, join.cluster)?;

        // The index gives a chain only what comes before its first cross-link, but the walk reads
        // a directory beyond that. A second directory there is then the only owner in the index.
        let is_other = |node: &Node| node.entry.as_ref().map(|it| it.offset) != entry;
        let owner = owner.map(|owner| owner.node).filter(is_other);

        if let Some(owner) = &owner {
            // If it is the first owner that strayed, it has left its own clusters behind.
            self.account_for(owner.entry.as_ref(), 0);
            if let Some(entry) = &owner.entry {
                self.first_owners.insert(entry.offset);
            }
        }
        Ok(cross_link::finding(join, path, owner.as_ref()))
    }
}

fn is_duplicate(entry: &Entry) -> bool {
    let mut codes = entry.findings.iter().map(|finding| finding.code);
    codes.any(|code| code == &code::DUPLICATE_ENTRY)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::base::watch::{Cancelled, Stage, Watch, Watcher};
    use crate::check::Counted;
    use crate::disk::{Disk, Selection};
    use crate::image::Opening;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, ROOT};

    fn atlas_of(builder: &Builder) -> Atlas {
        let opening = Opening {
            unpack_limit: u64::MAX,
            member: None,
            meter: || Box::new(|_| {}),
        };
        let file = builder.save();
        Atlas::new(Disk::open(file.path(), &opening, Selection::default()).unwrap())
    }

    fn walk(atlas: &Atlas, mut tally: Tally) -> Result<(Tree, Vec<Counted>)> {
        let tree = check(atlas, atlas.disk().first_volume()?, &mut tally)?;
        Ok((tree, tally.finish()))
    }

    fn sentences(builder: &Builder) -> Vec<String> {
        let (_, findings) = walk(&atlas_of(builder), Tally::listing_some()).unwrap();
        let findings = findings.iter();
        findings.map(|each| each.finding.to_string()).collect()
    }

    #[test]
    fn a_sound_tree_is_counted_and_claimed() {
        let mut builder = Builder::new(FsType::Fat32);
        builder.directory(ROOT, "DIR", 3);
        builder.file(3, "A", &[9, 4], &[1; 600]);
        builder.file(ROOT, "EMPTY", &[], &[]);

        let (tree, findings) = walk(&atlas_of(&builder), Tally::listing_some()).unwrap();
        assert!(findings.is_empty());
        assert_eq!(tree.files, 2);
        assert_eq!(tree.directories, 1);
        assert_eq!(tree.claimed.len(), 4);
    }

    #[test]
    fn the_wrong_length_of_a_first_owner_is_the_same_fault() {
        let mut builder = Builder::new(FsType::Fat16);
        builder.file(ROOT, "A", &[2], &[1; 512]);
        builder.file(ROOT, "B", &[3, 4], &[2; 1024]);
        builder.link(2, 4);

        let expected = "/B: cluster 0x3 leads to cluster 0x4, which also belongs to /A";
        assert_eq!(sentences(&builder), [expected]);
    }

    #[test]
    fn a_directory_inside_itself_is_a_loop_and_no_cross_link() {
        let mut builder = Builder::new(FsType::Fat16);
        builder.directory(ROOT, "DIR", 3);
        builder.entry(3, "AGAIN", 0x10, 3, 0);

        let expected = "/DIR/AGAIN: starts at cluster 0x3, which makes it its own ancestor /DIR";
        assert_eq!(sentences(&builder), [expected]);
    }

    /// Sixty files with two clusters each and a size of one or two, some running into another.
    fn tangled(seed: u64) -> Builder {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut builder = Builder::new(FsType::Fat16);
        for number in 1..=60 {
            let clusters = [2 * number, 2 * number + 1];
            let data = vec![1; 512 * random.usize(1..=2)];
            builder.file(ROOT, &format!("F{number}"), &clusters, &data);
        }
        for _ in 0..random.u32(..60) {
            builder.link(random.u32(2..122), random.u32(2..122));
        }
        builder
    }

    #[test]
    fn listing_some_agrees_with_listing_all() {
        for seed in 0..40 {
            let atlas = atlas_of(&tangled(seed));
            let (tree_of_some, some) = walk(&atlas, Tally::listing_some()).unwrap();
            let (tree_of_all, all) = walk(&atlas, Tally::listing_all()).unwrap();
            assert_eq!(tree_of_some.cut_off, tree_of_all.cut_off, "seed {seed}");

            let mut expected = Tally::listing_some();
            expected.extend(all.into_iter().map(|each| each.finding));
            let outline = |each: Counted| (each.count, each.finding.to_string());
            let expected: Vec<_> = expected.finish().into_iter().map(outline).collect();
            let some: Vec<_> = some.into_iter().map(outline).collect();
            assert_eq!(some, expected, "seed {seed}");
        }
    }

    struct Impatient;

    impl Watcher for Impatient {
        fn begin(&self, _: Stage, _: Option<u64>) {}

        fn advance(&self, _: Stage, _: u64) {}

        fn end(&self, _: Stage) {}

        fn is_cancelled(&self) -> bool {
            true
        }
    }

    #[test]
    fn the_walk_can_be_cancelled() {
        let atlas = atlas_of(&Builder::new(FsType::Fat12));
        let atlas = atlas.watched(Watch::new(Arc::new(Impatient)));

        let error = walk(&atlas, Tally::listing_some()).err().unwrap();
        assert!(error.is::<Cancelled>());
    }
}
