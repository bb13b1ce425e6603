//! A cursor over the 32-byte slots of a directory. Each format makes its entries from them.
//!
//! The cursor vets each block before it gives out a slot of it. To a decoder, a block of garbage
//! looks like the end of the directory; [`Slots::next_entry`] then steps over it and goes on.

use std::rc::Rc;

use anyhow::Result;

use super::entry::Singular;
use super::garbage::{Overwritten, Verdict};
use super::{Entry, Life, Volume};
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset, is_zero, to_usize};
use crate::image::Buffer;

const SLOT_LEN: usize = 32;
/// The size of a slot, on FAT and exFAT alike.
pub const SLOT: u64 = SLOT_LEN as u64;

/// How much is vetted at once, unless sectors are smaller. Media with larger sectors are copied and
/// overwritten in such pieces too.
const BLOCK: u64 = 512;
/// How much is read at once. Small, since a deep walk holds one piece a level.
const PIECE: u64 = 4 << 10;
/// What follows the end marker is mostly zeros, and is read in larger pieces.
const BLANK_PIECE: u64 = 32 << 10;
/// Asking where a hole ends costs a system call, which pays only for more bytes than this.
const WORTH_SEEKING_DATA: u64 = 1 << 20;

/// Which entries of a directory are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Include {
    Live,
    /// What is out of place after the end marker too.
    Undeleted,
    /// Deleted entries too, and whatever follows the end marker.
    All,
}

impl Include {
    pub fn takes(self, life: Life) -> bool {
        match life {
            Life::Live => true,
            Life::Remnant => self != Self::Live,
            Life::Deleted => self == Self::All,
        }
    }
}

/// A place in a directory, with what the format's decoder keeps between entries. A clone can read
/// ahead without moving the original.
#[derive(Clone)]
pub struct Slots<'v> {
    pub volume: &'v Volume,
    pub include: Include,
    pub in_root: bool,
    /// It is no whole directory, but a slot picked out of one.
    pub is_one_slot: bool,
    /// The end marker has been passed.
    pub ended: bool,
    /// Why the directory could not be read to its end.
    pub fault: Option<Finding>,
    /// The first entry that was too damaged to use.
    pub skipped: Option<Finding>,
    /// For the format to gather slots in.
    pub scratch: Vec<[u8; SLOT_LEN]>,
    /// Slots of the last entry that the format will make entries of their own of, last first.
    pub queued: Vec<(Offset, [u8; SLOT_LEN])>,
    /// Those that have been met, and where.
    singulars: Vec<(Singular, Offset)>,
    garbage: Garbage,
    /// Still to be read, last first.
    pending: Vec<Extent>,
    /// Copied, not borrowed from the map: directories lie far apart, and a page fault costs more
    /// than a read. Clones share it.
    piece: Rc<Buffer>,
    piece_start: Offset,
    /// Where the current slot starts in `piece`.
    position: usize,
    /// Where in `piece` the block ends that was last found fit to decode.
    vetted: usize,
}

/// What a cursor knows of the garbage in its directory.
#[derive(Clone, Copy, Default)]
struct Garbage {
    /// The current block is garbage.
    is_next: bool,
    /// No entry has come since the last block of garbage.
    is_behind: bool,
    /// The first slot after the last run of it.
    resumed_at: Option<Offset>,
    before_end: Option<Overwritten>,
}

impl<'v> Slots<'v> {
    /// A cursor at the start of the directory that lies in `extents`.
    pub fn new(
        volume: &'v Volume,
        mut extents: Vec<Extent>,
        include: Include,
        in_root: bool,
    ) -> Self {
        extents.reverse();
        Self {
            volume,
            include,
            in_root,
            is_one_slot: matches!(extents[..], [Extent { len: SLOT, .. }]),
            // Without a FAT, what the root lists is as good as deleted.
            ended: in_root && !volume.geometry.has_fat(),
            fault: None,
            skipped: None,
            scratch: Vec::new(),
            queued: Vec::new(),
            singulars: Vec::new(),
            garbage: Garbage::default(),
            pending: extents,
            piece: Rc::default(),
            piece_start: Offset(0),
            position: 0,
            vetted: 0,
        }
    }

    /// Decodes the next entry. False at the end of the directory.
    ///
    /// Unless only live entries are wanted, each block of garbage comes as a stray one.
    #[inline]
    pub fn next_entry(&mut self, entry: &mut Entry) -> bool {
        let format = &self.volume.format;
        while !format.next_entry(self, entry) {
            if !self.garbage.is_next {
                return false;
            }

            let block = self.pass_garbage();
            if self.include != Include::Live {
                entry.set_garbage(block, self.ended);
                return true;
            }
        }
        true
    }

    /// Where the current slot lies, and its bytes. `None` at garbage, and at the end of the
    /// directory or of what can be read of it.
    #[inline]
    pub fn peek(&mut self) -> Option<(Offset, [u8; SLOT_LEN])> {
        self.prepare();
        self.current().map(|(at, slot)| (at, *slot))
    }

    /// Reads and vets what `current` will give, if that is still to do.
    ///
    /// Inlined into the decoders, with the vetting and the rare read kept out of line.
    #[inline]
    pub fn prepare(&mut self) {
        if self.position >= self.vetted {
            self.vet();
        }
    }

    /// After `prepare`, what `peek` would give. To read fields from a fresh copy stalls the
    /// processor, so this lends the slot.
    #[inline]
    pub fn current(&self) -> Option<(Offset, &[u8; SLOT_LEN])> {
        let vetted = self.piece.get(self.position..self.vetted)?;
        Some((self.offset(), vetted.first_chunk()?))
    }

    /// Moves past the slot that `peek` gave.
    #[inline]
    pub fn advance(&mut self) {
        self.position += SLOT_LEN;
    }

    /// Passes over slots that are all zeros.
    pub fn skip_blank(&mut self) {
        while self.peek().is_some_and(|(_, slot)| slot == [0; SLOT_LEN]) {
            if is_zero(&self.piece[self.position..]) {
                self.position = self.piece.len();
            } else {
                self.advance();
            }
        }
    }

    /// Moves to the end, without reading the rest.
    pub fn finish(&mut self) {
        self.pending.clear();
        self.position = self.piece.len();
        self.vetted = 0;
    }

    /// The finding for the garbage met before the end marker.
    pub fn overwritten(&self) -> Option<Finding> {
        Some(self.garbage.before_end?.finding(&self.volume.geometry))
    }

    /// True if garbage may have taken the first or the last slots of the entry just read.
    pub fn is_cut_by_garbage(&self, entry: &Entry) -> bool {
        self.garbage.is_next || self.garbage.resumed_at == entry.slots.first().copied()
    }

    /// Flags a live entry of the root if an earlier one was the same `singular`.
    pub fn flag_repeat(&mut self, singular: Singular, entry: &mut Entry) {
        if !self.in_root || self.ended {
            return;
        }
        match self.singulars.iter().find(|(met, _)| *met == singular) {
            Some(&(_, first)) => entry.findings.push(singular.repeated(first, entry.offset)),
            None => self.singulars.push((singular, entry.offset)),
        }
    }

    #[inline]
    fn offset(&self) -> Offset {
        self.piece_start + self.position as u64
    }

    fn block_len(&self) -> u64 {
        self.volume.geometry.sector_size.min(BLOCK)
    }

    /// How far into its block a slot lies.
    fn lead(&self, slot: Offset) -> u64 {
        whole_slots((slot - self.volume.geometry.start) % self.block_len())
    }

    /// The slots from the current one to the end of its block, as far as they have been read.
    fn block(&self) -> &[u8] {
        let rest = &self.piece[self.position..];
        let wanted = self.block_len() - self.lead(self.offset());
        &rest[..to_usize(whole_slots(wanted.min(rest.len() as u64)))]
    }

    /// Moves to the next block that is fit to decode. False if garbage or the end comes first.
    fn vet(&mut self) -> bool {
        while !self.garbage.is_next {
            if self.position + SLOT_LEN > self.piece.len() {
                let Some(extent) = self.pending.pop() else {
                    return false;
                };
                self.load(extent);
                continue;
            }

            let block = self.block();
            let len = block.len();
            match self.verdict_on(block) {
                Verdict::Garbage => self.garbage.is_next = true,
                // What overwrote the directory may have had zeros in it, which end nothing.
                Verdict::Blank if self.garbage.is_behind => self.position += len,
                Verdict::Blank | Verdict::Entries | Verdict::Doubtful => {
                    if std::mem::take(&mut self.garbage.is_behind) {
                        self.garbage.resumed_at = Some(self.offset());
                    }
                    self.vetted = self.position + len;
                    return true;
                }
            }
        }
        false
    }

    /// Settles a doubt about the current `block` by its surroundings, where they can.
    fn verdict_on(&self, block: &[u8]) -> Verdict {
        let expects_entries = !self.ended && !self.garbage.is_behind;
        // A part of a block is an entry being read again, or the end of an odd root directory.
        if expects_entries && (block.len() as u64) < self.block_len() {
            return Verdict::Entries;
        }
        if !expects_entries && is_zero(block) {
            return Verdict::Blank;
        }

        let Volume {
            format, geometry, ..
        } = self.volume;
        match Verdict::on(block, |slot| format.likeness(geometry, slot)) {
            Verdict::Doubtful if !expects_entries || self.do_entries_follow() => Verdict::Garbage,
            verdict => verdict,
        }
    }

    /// True if entries come after the current block, and after any garbage or zeros behind it.
    #[cold]
    fn do_entries_follow(&self) -> bool {
        let mut ahead = self.clone();
        loop {
            ahead.pass_garbage();
            if ahead.vet() {
                return true;
            }
            if !ahead.garbage.is_next {
                return false;
            }
        }
    }

    /// Takes the current block for garbage, moves past it and returns where it lay.
    #[cold]
    fn pass_garbage(&mut self) -> Extent {
        let start = self.offset();
        let block = self.block();
        let len = block.len();

        let mut garbage = self.garbage;
        if !self.ended {
            let first = || Overwritten::new(start, block);
            let overwritten = garbage.before_end.get_or_insert_with(first);
            overwritten.add(block, !garbage.is_behind);
        }
        garbage.is_next = false;
        garbage.is_behind = true;

        self.garbage = garbage;
        self.position += len;
        Extent::new(start, len as u64)
    }

    /// Reads the first piece of `extent`, and leaves the rest pending.
    #[cold]
    fn load(&mut self, extent: Extent) {
        let extent = self.without_leading_hole(extent);
        let most = if self.ended { BLANK_PIECE } else { PIECE };
        // A piece ends where a block does.
        let wanted = extent.take(most - self.lead(extent.start));

        let piece = Rc::make_mut(&mut self.piece);
        let len = match self.volume.read_bulk(wanted, piece) {
            Ok(bytes) => bytes.len(),
            Err(error) => return self.fail(self.volume.unreadable(extent.start, &error)),
        };
        if len < SLOT_LEN {
            let first_slot = Extent::new(extent.start, SLOT);
            return self.fail(self.volume.data_cut_at(first_slot.last()));
        }

        self.piece_start = extent.start;
        self.position = 0;
        self.vetted = 0;

        let rest = extent.skip(whole_slots(len as u64));
        if rest.len >= SLOT {
            self.pending.push(rest);
        }
    }

    /// A directory can claim far more room than any writer gives it, so holes after its end marker
    /// or after garbage are not read. One slot always stays.
    fn without_leading_hole(&self, extent: Extent) -> Extent {
        if !(self.ended || self.garbage.is_behind) || extent.len <= WORTH_SEEKING_DATA {
            return extent;
        }

        let hole = self.volume.image.next_data(extent.start) - extent.start;
        extent.skip(whole_slots(hole.min(extent.len - SLOT)))
    }

    fn fail(&mut self, fault: Finding) {
        self.fault = Some(fault);
        self.finish();
    }
}

/// Rounds a length down to a multiple of a slot's.
fn whole_slots(len: u64) -> u64 {
    len / SLOT * SLOT
}

impl Volume {
    /// The bytes of each of an entry's slots: zeros for one that the image does not hold whole.
    pub fn slot_bytes(&self, entry: &Entry) -> Result<Vec<[u8; SLOT_LEN]>> {
        let mut slots = Vec::with_capacity(entry.slots.len());
        for adjacent in entry.slots.chunk_by(|&slot, &next| slot + SLOT == next) {
            let mut bytes = self.peek(Extent::new(adjacent[0], adjacent.len() as u64 * SLOT))?;
            bytes.resize(adjacent.len() * SLOT_LEN, 0);
            slots.extend(bytes.as_chunks().0);
        }
        Ok(slots)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::code;
    use crate::volume::FsType;
    use crate::volume::testing::Builder;

    fn offsets(slots: &mut Slots) -> Vec<Offset> {
        let mut offsets = Vec::new();
        while let Some((offset, _)) = slots.peek() {
            offsets.push(offset);
            slots.advance();
        }
        offsets
    }

    #[test]
    fn slots_come_in_the_order_of_the_extents() {
        let volume = Builder::new(FsType::Fat12).open();
        let long = Extent::new(Offset(0x20000), PIECE + SLOT);
        let short = Extent::new(Offset(0x10000), 2 * SLOT);
        let mut slots = Slots::new(&volume, vec![long, short], Include::All, false);

        let pieces = long.pieces(SLOT).chain(short.pieces(SLOT));
        let due: Vec<_> = pieces.map(|slot| slot.start).collect();
        assert_eq!(offsets(&mut slots), due);
        assert!(slots.fault.is_none());
    }

    #[test]
    fn half_a_slot_is_a_fault() {
        let start = Offset(0x10000);
        let volume = Builder::new(FsType::Fat12).cut_at(start + 48).open();
        let extents = vec![Extent::new(start, PIECE)];
        let mut slots = Slots::new(&volume, extents, Include::All, false);

        assert_eq!(offsets(&mut slots), [start]);
        let fault = slots.fault.unwrap();
        assert_eq!(fault.code, &code::IMAGE_TRUNCATED);
        assert_eq!(fault.offset, Some(start + 63));
    }

    #[test]
    fn a_slot_far_behind_the_end_marker_is_found() {
        let directory = Extent::new(Offset(0x100000), 4 * WORTH_SEEKING_DATA);
        let far = directory.start + 2 * WORTH_SEEKING_DATA + SLOT;
        let volume = Builder::new(FsType::Fat32).patch(far, &[0xE5]).open();
        let mut slots = Slots::new(&volume, vec![directory], Include::All, false);

        slots.ended = true;
        slots.skip_blank();
        assert_eq!(slots.peek().unwrap().0, far);
    }
}
