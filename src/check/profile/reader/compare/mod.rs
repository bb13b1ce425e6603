//! Walks a volume, and has a reader that mounted it look up and locate each file.
//!
//! A file is read right if its name leads the reader to the same bytes of the disk as it leads this
//! program. So no content is read, but for what lies beyond an exFAT file's valid length.

mod directory;
mod file;

use anyhow::Result;

use super::cause::Causes;
use super::chain::{Fat, Followed, Intended, Placement};
use super::driver::{Driver, Habits, Step, settled};
use super::layout::Layout;
use super::listing::{Listed, Listing};
use super::names::{COPY_AGAIN, RENAME};
use super::outcome::Reading;
use crate::base::cluster_set::ClusterSet;
use crate::base::codepage::CodePage;
use crate::base::units::Cluster;
use crate::check::profile::Objection;
use crate::locate::Atlas;
use crate::volume::{Entry, Event, Include, Kind, Volume, Walk};

/// How many links and slots may be read again or in vain. A volume without cross-links, which the
/// reader reads right, needs none.
const SPARE_STEPS: u64 = 1 << 21;
/// How many bytes that should be blank are searched, after end markers and valid lengths.
const SEARCHED_BYTES: u64 = 1 << 30;

pub fn files(
    driver: &dyn Driver,
    theirs: &Layout,
    volume: &Volume,
    atlas: &Atlas,
) -> Result<Reading> {
    let ours = &Layout::of(volume)?;
    let causes = Causes {
        reader: driver.title(),
        volume,
        theirs,
        ours,
    };
    let mut comparison = Comparison {
        driver,
        habits: driver.habits(theirs.fs_type),
        volume,
        codepage: atlas.disk().selection.reading.codepage,
        theirs: Fat::new(&volume.image, theirs, driver),
        ours: Fat::new(&volume.image, ours, &Intended),
        reading: Reading::new(theirs.fs_type, causes.layout()),
        causes,
        met: ClusterSet::default(),
        is_empty: true,
        wasted_steps: 0,
        searched_bytes: 0,
    };
    comparison.walk(atlas)?;

    // A boot sector that misplaces the FATs puts the root where there may be only zeros.
    if comparison.is_empty && are_fats_misplaced(volume)? {
        let problem = "it finds no file, and the FATs are not where the boot sector says";
        let why = Objection::at(volume.geometry.start, problem);
        let remedy = "correct the counts of reserved sectors and of sectors in a FAT";
        comparison.reading.add("", &why.mended_by(remedy));
    }
    Ok(comparison.reading)
}

/// True if the first two copies have neither of the reserved entries in common. Zeros do not count.
fn are_fats_misplaced(volume: &Volume) -> Result<bool> {
    if volume.geometry.fat_count < 2 || volume.fats_line_up()? {
        return Ok(false);
    }
    let second_entry_in = |copy| volume.table_copy(copy).raw(Cluster(1));
    let in_first = second_entry_in(0)?;
    Ok(in_first == Some(0) || in_first != second_entry_in(1)?)
}

/// A directory that the reader has got into.
struct Opened {
    listing: Listing,
    /// Why it stopped before an end marker, if it did.
    cut: Option<Objection>,
    /// A break in the chain kept both the reader and this program from the end.
    is_broken: bool,
    /// How many slots come before the end marker.
    end: Option<usize>,
}

struct Comparison<'a> {
    driver: &'a dyn Driver,
    habits: Habits,
    volume: &'a Volume,
    codepage: CodePage,
    theirs: Fat<'a>,
    ours: Fat<'a>,
    causes: Causes<'a>,
    reading: Reading,
    /// The clusters of the chains that this program has followed.
    met: ClusterSet,
    /// No file or directory has been met.
    is_empty: bool,
    wasted_steps: u64,
    searched_bytes: u64,
}

impl Comparison<'_> {
    fn walk(&mut self, atlas: &Atlas) -> Result<()> {
        let root = settled(self.open_root())?;
        if let Err(why) = &root {
            self.reading.add("", why);
        }

        // Each open directory, or why the reader does not get to it.
        let mut levels = vec![root];
        let mut walk = Walk::of_root(self.volume, Include::Live);
        while let Some(event) = walk.next() {
            if let Event::Leave(fault) = event {
                atlas.watch().proceed()?;
                if let Some(Ok(opened)) = levels.pop() {
                    self.leave(&walk.path, &opened, fault.as_ref());
                }
                continue;
            }
            let Some(level) = levels.last() else { continue };
            if !walk.entry.has_path() {
                if let Ok(opened) = level {
                    self.pass_stray(opened, &walk);
                }
                continue;
            }
            if self.wasted_steps > SPARE_STEPS {
                let problem =
                    "the chains are so tangled that the files from here on are not judged";
                self.reading.add(&walk.path, &Objection::new(problem));
                break;
            }

            self.is_empty = false;
            let entry = &walk.entry;
            let visited = match level {
                Ok(opened) => settled(self.visit(opened, entry))?,
                Err(why) => Err(why.clone()),
            };
            let visited = visited.map_err(|why| why.or_at(entry.offset));
            if let Err(why) = &visited {
                self.reading.add(&walk.path, why);
            }
            if let Some(level) = visited.transpose().filter(|_| entry.is_dir()) {
                levels.push(level);
                walk.enter();
            }
        }
        Ok(())
    }

    /// An exFAT set that is too damaged for this program may still be a file to the reader.
    fn pass_stray(&mut self, parent: &Opened, walk: &Walk) {
        let listed = parent.listing.by_place(walk.entry.offset);
        let hidden = listed.filter(|it| it.keys.is_empty() && walk.entry.kind == Kind::Stray);
        if let Some(why) = hidden.and_then(|it| it.flaw.as_deref()) {
            self.reading
                .add(&walk.path, &why.clone().or_at(walk.entry.offset));
        }
    }

    /// Gives the directory, if the entry is one.
    fn visit(&mut self, parent: &Opened, entry: &Entry) -> Step<Option<Opened>> {
        let theirs = self.look_up(parent, entry)?.data;
        let ours = Placement {
            first: entry.first_cluster.0,
            size: if entry.is_dir() {
                entry.stored_size
            } else {
                entry.size
            },
            contiguous: entry.contiguous,
        };

        let has_data = entry.is_dir() || ours.size > 0;
        if has_data && theirs.first != ours.first {
            let own = || self.causes.other_start(entry.offset, theirs.first);
            return Err(self.causes.shift().unwrap_or_else(own).into());
        }
        if entry.is_dir() {
            return self.open_chain(theirs, ours, false).map(Some);
        }
        self.read(entry, theirs, ours)?;
        Ok(None)
    }

    fn look_up<'o>(&self, parent: &'o Opened, entry: &Entry) -> Result<&'o Listed, Objection> {
        let reader = self.driver.title();
        let Some(own) = parent.listing.by_place(entry.offset) else {
            let unseen =
                || Objection::new(format!("{reader} does not list it")).mended_by(COPY_AGAIN);
            let cause = self.causes.shift().or_else(|| parent.cut.clone());
            return Err(cause.unwrap_or_else(unseen));
        };
        if entry.name.contains('/') {
            return Err(Objection::new("no path can name it, for its '/'").mended_by(RENAME));
        }

        let key = self.driver.key(&entry.name)?;
        match parent.listing.by_key(&key) {
            Some((place, _)) if *place == entry.offset => {}
            Some((place, _)) => {
                let problem = format!("{reader} opens the earlier entry at {place:#} by this name");
                return Err(Objection::new(problem).mended_by(RENAME));
            }
            None => {
                let misnamed = || {
                    let name = own.keys.first().map_or("", String::as_str);
                    Objection::new(format!("{reader} knows it only as \"{name}\""))
                        .mended_by(RENAME)
                };
                return Err(own.flaw.as_deref().cloned().unwrap_or_else(misnamed));
            }
        }

        if own.is_directory != entry.is_dir() {
            let problem = format!("{reader} does not take it for a {}", entry.noun());
            return Err(Objection::new(problem).mended_by(COPY_AGAIN));
        }
        Ok(own)
    }

    /// Follows this program's chain and the reader's. True if the first is new.
    fn follow_both(
        &mut self,
        (theirs, their_bytes): (Placement, u64),
        (ours, our_bytes): (Placement, u64),
    ) -> Result<(Followed, Followed, bool)> {
        let their_chain = self.theirs.follow(theirs, their_bytes)?;
        let our_chain = self.ours.follow(ours, our_bytes)?;

        let mut ends = our_chain
            .runs
            .iter()
            .flat_map(|run| [run.first, run.last()]);
        let is_new = !ends.any(|cluster| self.met.contains(cluster));
        if !ours.contiguous {
            our_chain.runs.iter().for_each(|&run| self.met.insert(run));
        }
        self.wasted_steps += if is_new {
            their_chain.steps.saturating_sub(our_chain.steps)
        } else {
            their_chain.steps + our_chain.steps
        };
        Ok((their_chain, our_chain, is_new))
    }
}
