//! Whether a reader that has found a file gets its bytes.

use anyhow::Result;

use super::{Comparison, SEARCHED_BYTES};
use crate::base::units::{Extent, is_zero, slice, truncate};
use crate::base::words::grouped;
use crate::check::profile::Objection;
use crate::check::profile::reader::chain::{Followed, Placement, Stop};
use crate::check::profile::reader::driver::Step;
use crate::check::profile::reader::names::COPY_AGAIN;
use crate::image::BULK;
use crate::volume::{Entry, exfat_entry};

impl Comparison<'_> {
    pub(super) fn read(&mut self, entry: &Entry, theirs: Placement, ours: Placement) -> Step<()> {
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
}
