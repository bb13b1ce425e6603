//! How far a reader gets in a directory, and what it sees there that it should not.

use super::{Comparison, Opened, SEARCHED_BYTES};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset};
use crate::check::profile::Objection;
use crate::check::profile::reader::chain::Placement;
use crate::check::profile::reader::driver::Step;
use crate::check::profile::reader::listing::{
    Directory, EXFAT_DIRECTORY_BYTES, FAT_DIRECTORY_BYTES, Listing, Slots,
};
use crate::volume::{FsType, Root};

impl Comparison<'_> {
    pub(super) fn open_root(&mut self) -> Step<Opened> {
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

    pub(super) fn open_chain(
        &mut self,
        theirs: Placement,
        ours: Placement,
        is_root: bool,
    ) -> Step<Opened> {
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
    pub(super) fn leave(&mut self, path: &str, opened: &Opened, fault: Option<&Finding>) {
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
