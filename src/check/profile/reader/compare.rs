//! Walks a volume, and has a reader that mounted it look up and locate each file.
//!
//! A file is read right if its name leads the reader to the same bytes of the disk as it leads this
//! program. So no content is read, but for what lies beyond an exFAT file's valid length.

use anyhow::Result;

use super::cause::Causes;
use super::chain::{Fat, Followed, Intended, Placement, Stop};
use super::driver::{Driver, Habits, Step, settled};
use super::layout::Layout;
use super::listing::{
    Directory, EXFAT_DIRECTORY_BYTES, FAT_DIRECTORY_BYTES, Listed, Listing, Slots,
};
use super::names::{COPY_AGAIN, RENAME};
use super::outcome::Reading;
use crate::base::cluster_set::ClusterSet;
use crate::base::code;
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset, is_zero, slice, truncate};
use crate::base::words::grouped;
use crate::check::profile::Objection;
use crate::image::BULK;
use crate::locate::Atlas;
use crate::volume::{Entry, Event, FsType, Include, Kind, Root, Volume, Walk, exfat_entry};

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
        wasted_steps: 0,
        searched_bytes: 0,
    };
    comparison.walk(atlas)?;
    Ok(comparison.reading)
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

    fn read(&mut self, entry: &Entry, theirs: Placement, ours: Placement) -> Step<()> {
        if theirs.size != ours.size {
            return Err(self.other_size(theirs.size, ours.size).into());
        }
        if ours.size == 0 {
            return Ok(());
        }

        let size = ours.size;
        let their_bytes = if self.habits.measures_files {
            u64::MAX
        } else {
            size
        };
        let (their_chain, our_chain, _) = self.follow_both((theirs, their_bytes), (ours, size))?;
        let our_stop = self
            .unproved_end(&our_chain, ours)?
            .unwrap_or(our_chain.stop);
        if our_stop != Stop::Enough {
            // Where the FAT in use is broken, the reader's copy has the only account of the file.
            let has_other_fat = self.theirs.layout.fat.start != self.ours.layout.fat.start;
            if has_other_fat && their_chain.stop == Stop::Enough && self.causes.shift().is_none() {
                return Ok(());
            }
            return Err(self.causes.damage(our_stop).into());
        }

        let [mut their_extents, mut our_extents] =
            [(&self.theirs, &their_chain), (&self.ours, &our_chain)]
                .map(|(fat, chain)| fat.layout.extents(&chain.runs));
        truncate(&mut their_extents, size);
        truncate(&mut our_extents, size);
        if their_extents != our_extents || !their_chain.stop.is_sound() {
            if theirs.contiguous != ours.contiguous {
                let problem = format!("{} misses its NoFatChain flag", self.driver.title());
                return Err(Objection::new(problem).mended_by(COPY_AGAIN).into());
            }
            return Err(self.causes.early_stop(their_chain.stop).into());
        }

        if let Some(extent) = self.theirs.first_out_of_reach(&their_extents) {
            return Err(self.causes.out_of_reach(extent.last()).into());
        }
        if self.habits.ignores_valid_length && entry.valid_size < size {
            self.require_zeros(&our_extents, entry.valid_size, size)?;
        }
        Ok(())
    }

    /// A last cluster beyond the volume's count is believed only if the FAT has it in use.
    fn unproved_end(&mut self, chain: &Followed, data: Placement) -> Result<Option<Stop>> {
        let Some(last) = chain.runs.last().map(|run| run.last().0) else {
            return Ok(None);
        };
        let is_proved =
            self.ours.layout.has(last) || data.contiguous || self.ours.entry(last)? != 0;
        Ok((!is_proved).then_some(Stop::Outside(last)))
    }

    /// Only exFAT has two sizes to choose from.
    fn other_size(&self, taken: u64, size: u64) -> Objection {
        let (field, reader) = (exfat_entry::VALID_LENGTH.name, self.driver.title());
        let [taken_text, size_text] = [taken, size].map(grouped);
        let problem = format!("{reader} takes {field}, {taken_text}, for the size of {size_text}");
        let objection = Objection::new(problem).versus(field, size, taken);
        objection.mended_by(COPY_AGAIN)
    }

    fn require_zeros(&mut self, extents: &[Extent], valid: u64, size: u64) -> Step<()> {
        let unwritten = slice(extents, valid, size - valid);
        for piece in unwritten.iter().flat_map(|extent| extent.pieces(BULK)) {
            // What cannot be searched any more is not vouched for.
            self.searched_bytes += piece.len;
            if self.searched_bytes <= SEARCHED_BYTES && is_zero(&self.volume.image.read(piece)?) {
                continue;
            }

            let (field, reader) = (exfat_entry::VALID_LENGTH.name, self.driver.title());
            let problem = format!(
                "{field} is {}, after which {reader} gives old bytes and not zeros",
                grouped(valid)
            );
            let objection = Objection::new(problem).versus(field, size, valid);
            return Err(objection.mended_by(COPY_AGAIN).into());
        }
        Ok(())
    }

    fn open_root(&mut self) -> Step<Opened> {
        let chained = |first: Cluster| Placement::chained(first.0, 0);
        match (self.theirs.layout.root, self.ours.layout.root) {
            (Root::Fixed(extent), _) => self.list(&[extent], true).map(|(opened, _)| opened),
            (Root::Chain(theirs), Root::Chain(ours)) => {
                self.open_chain(chained(theirs), chained(ours), true)
            }
            (Root::Chain(theirs), Root::Fixed(_)) => {
                self.open_chain(chained(theirs), chained(theirs), true)
            }
        }
    }

    fn open_chain(&mut self, theirs: Placement, ours: Placement, is_root: bool) -> Step<Opened> {
        let most = match self.theirs.layout.fs_type {
            FsType::ExFat => EXFAT_DIRECTORY_BYTES,
            // Most readers go on past the limit.
            _ => 16 * FAT_DIRECTORY_BYTES,
        };
        let their_most = self.habits.most_directory_bytes.unwrap_or(most);
        let (their_chain, our_chain, is_new) =
            self.follow_both((theirs, their_most), (ours, most))?;

        let stop = their_chain.stop;
        let is_alike = their_chain.runs == our_chain.runs;
        let why = if is_alike && !our_chain.stop.is_sound() {
            self.causes.damage(our_chain.stop)
        } else {
            self.causes.early_stop(stop)
        };
        let is_unopened = their_chain.runs.is_empty() || self.habits.measures_directories;
        if is_unopened && !stop.is_sound() {
            return Err(why.into());
        }

        let extents = self.theirs.layout.extents(&their_chain.runs);
        let (mut opened, count) = self.list(&extents, is_root)?;
        if !is_new || !is_alike {
            self.wasted_steps += count;
        }
        if opened.end.is_none() && opened.cut.is_none() {
            opened.is_broken = !our_chain.stop.is_sound();
            opened.cut = (!is_alike || opened.is_broken).then_some(why);
        } else if !is_alike {
            opened.cut = opened.cut.or_else(|| self.causes.layout());
        }
        Ok(opened)
    }

    /// Also says how many slots were read.
    fn list(&mut self, extents: &[Extent], is_root: bool) -> Step<(Opened, u64)> {
        let past_end = if self.habits.reads_past_end_marker {
            SEARCHED_BYTES.saturating_sub(self.searched_bytes)
        } else {
            0
        };
        let layout = self.theirs.layout;
        let slots = Slots::read(&self.volume.image, extents, layout.reach, past_end)?;
        self.searched_bytes += slots.searched;

        let cut = slots.cut_at.map(|at| self.causes.out_of_reach(at));
        if let Some(why) = cut
            .as_ref()
            .filter(|_| slots.places.is_empty() && slots.end.is_none())
        {
            return Err(why.clone().into());
        }

        let directory = Directory {
            slots: &slots,
            is_root,
            fs_type: layout.fs_type,
            volume: Some(self.volume),
            codepage: self.codepage,
        };
        let listed = self.driver.list(&directory);
        let listed = listed.map_err(|why| self.causes.shift().unwrap_or(why))?;
        let opened = Opened {
            listing: Listing::new(listed, &slots),
            is_broken: cut.is_some() && slots.end.is_none(),
            cut,
            end: slots.end,
        };
        Ok((opened, slots.places.len() as u64))
    }

    /// Adds what is wrong with a directory beyond the entries that this program lists.
    fn leave(&mut self, path: &str, opened: &Opened, fault: Option<&Finding>) {
        let hides_entries = |fault: &&Finding| {
            let codes = [
                &code::DIRECTORY_LOOP,
                &code::DIRECTORY_OVERWRITTEN,
                &code::DOT_ENTRIES,
            ];
            codes.contains(&fault.code)
        };
        if let Some(fault) = fault.filter(hides_entries) {
            let why = Objection::from(fault).mended_by("repair the volume with fsck");
            self.reading.add(path, &why);
        } else if let Some(why) = opened.cut.as_ref().filter(|_| opened.is_broken) {
            self.reading.add(path, why);
        }

        let Some(end) = opened.end else { return };
        for (place, name) in opened.listing.after(end) {
            let why = self.causes.shift().unwrap_or_else(|| self.ghost(place));
            self.reading.add(&format!("{path}/{name}"), &why);
        }
    }

    fn ghost(&self, place: Offset) -> Objection {
        let reader = self.driver.title();
        let problem = format!("{reader} lists it, although it lies after the directory's end");
        Objection::at(place, problem).mended_by("zero the slots after the end marker")
    }
}
