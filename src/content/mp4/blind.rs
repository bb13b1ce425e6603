//! Follows H.264 (ITU-T H.264, clause 7.3) or H.265 through media data whose index is not known.
//!
//! Each NAL unit's length says where the next is due. Where sound lies between, the next picture is
//! found by its slice header. Every place that looks like a unit is also noted, so that an index
//! which comes later can be held against bytes that are gone.

use super::coding::Coding;
use super::judge::LANDMARK;
use super::pile::Pile;
use super::slice::{Codec, Numbering, Picture};
use super::stepper::{Evidence, Step, at_most, big, need, up_to};
use super::tables::{Index, Sample};

/// A length, and enough of a unit for its header and a frame number.
const WINDOW: usize = 10;
const WIDTH: u64 = 4;
/// Any unit shorter than this is noted. A longer one must be of a usual type.
const SHORT_UNIT: u64 = 1 << 16;
const LENGTH_BITS: u32 = 23;
const MOST_NOTES: usize = 1 << 20;
/// With fewer units than this for each mirage, only the clearest headers are believed.
const UNITS_PER_MIRAGE: u32 = 8;
/// No recorder writes more sound than this between two pictures.
const LONGEST_GAP: u64 = 2 << 20;
/// After so many units without a gap, a recording has no sound.
const SILENT_UNITS: u32 = 512;
/// The support of a picture that is found after sound, and the cost of one that is out of place.
const REJOINED: f64 = 4.0;
const MISPLACED: f64 = 6.0;

/// How an index compares with the units that were noted.
#[derive(Default)]
pub struct Comparison {
    /// How many samples are as it says, and their bytes, up to the first that is not.
    pub samples: u64,
    pub bytes: u64,
    /// The end of the last length among them.
    pub proven: u64,
    pub is_contradicted: bool,
    /// Some samples could not be compared.
    pub is_partial: bool,
}

#[derive(Clone, Default)]
pub struct Blind {
    /// Each is an offset, followed by `LENGTH_BITS` of length.
    notes: Pile<u64>,
    /// Where the notes stop, if they ran out of room.
    noted_until: Option<u64>,
    /// The end of the last unit, and of the one before in case the last was a mirage.
    due: [u64; 2],
    is_in_gap: bool,
    codec: Option<Codec>,
    numbering: Numbering,
    longest_unit: u64,
    units: u32,
    gaps: u32,
    /// Places that looked like a picture and were none.
    mirages: u32,
    /// The numbering that the pictures out of turn would make, since the last one in turn.
    strangers: Option<Numbering>,
    /// The recording has ended, or has taken a wrong turn.
    pub is_lost: bool,
}

impl Blind {
    /// Media data begin here.
    pub fn begin(&mut self, start: u64) {
        self.due = [start; 2];
    }

    /// Steps through media data that go on to `end`, which lies beyond `at`.
    pub fn step(&mut self, at: u64, bytes: &[u8], end: u64, evidence: &mut Evidence) -> Step {
        need(bytes, at_most(end - at, WINDOW))?;
        let bytes = up_to(bytes, end - at)?;
        let is_last = at + bytes.len() as u64 == end;
        let count = bytes.len() - if is_last { 0 } else { WINDOW - 1 };

        for found in memchr::memchr_iter(0, &bytes[..count]) {
            let rest = &bytes[found..];
            let window = rest.first_chunk().copied().unwrap_or_else(|| {
                let mut padded = [0; WINDOW];
                padded[..rest.len()].copy_from_slice(rest);
                padded
            });
            let (length, unit) = (big(&window[..4]), &window[4..]);
            let offset = at + found as u64;
            if may_be_unit(length, unit) && offset + WIDTH + length <= end {
                self.note(offset, length);
                self.reach(offset, evidence);
                self.follow(offset, length, unit, evidence);
            }
        }
        self.reach(at + count as u64, evidence);
        Ok(count)
    }

    fn note(&mut self, offset: u64, length: u64) {
        if self.notes.len() < MOST_NOTES && offset < 1 << (64 - LENGTH_BITS) {
            self.notes.extend(&[offset << LENGTH_BITS | length]);
        } else {
            self.noted_until.get_or_insert(offset);
        }
    }

    /// No unit has begun between the last one and `offset`.
    fn reach(&mut self, offset: u64, evidence: &mut Evidence) {
        if offset > self.due[0] && !self.is_in_gap {
            // A gap is as surprising as gaps have been rare.
            let share = (f64::from(self.gaps) + 0.5) / (f64::from(self.units) + 1.0);
            evidence.support += share.min(1.0).ln();
            if self.gaps == 0 && self.units >= SILENT_UNITS {
                self.lose(evidence);
            }
            self.gaps = self.gaps.saturating_add(1);
            self.is_in_gap = true;
        }
        if offset > self.due[0] + LONGEST_GAP {
            self.lose(evidence);
        }
    }

    fn lose(&mut self, evidence: &mut Evidence) {
        if !self.is_lost && self.units > 0 {
            evidence.support -= LANDMARK;
        }
        self.is_lost = true;
    }

    fn follow(&mut self, offset: u64, length: u64, unit: &[u8], evidence: &mut Evidence) {
        let picture = Picture::read(unit).filter(|picture| match self.codec {
            Some(codec) => picture.codec == codec,
            None => picture.is_key,
        });
        let is_within = offset < self.due[0];
        let is_linked = offset == self.due[0] || (offset == self.due[1] && picture.is_some());
        if is_linked {
            evidence.support += LANDMARK;
        } else {
            if !picture.is_some_and(|picture| self.rejoins(picture, length, is_within, evidence)) {
                return;
            }
            evidence.support += if is_within { -MISPLACED } else { REJOINED };
        }

        if let Some(picture) = picture {
            self.codec = Some(picture.codec);
            self.numbering.note(picture);
        }
        if !self.is_lost && (is_linked || !is_within) {
            evidence.proven = offset + WIDTH;
        }
        self.due = [offset + WIDTH + length, self.due[0]];
        self.longest_unit = self.longest_unit.max(length);
        self.units = self.units.saturating_add(1);
        self.is_in_gap = false;
        self.strangers = None;
    }

    /// Whether to go on from a picture that no length led to.
    fn rejoins(
        &mut self,
        picture: Picture,
        length: u64,
        is_within: bool,
        evidence: &mut Evidence,
    ) -> bool {
        let is_modest = self.codec.is_none() || length <= 4 * self.longest_unit;
        if !is_modest || !self.numbering.admits(picture) {
            self.mirages = self.mirages.saturating_add(1);
            if is_modest && picture.is_reference && !is_within {
                self.meet_stranger(picture, evidence);
            }
            return false;
        }

        // PCM is full of mirages, and most have the header of a picture that is no reference.
        picture.is_reference || self.mirages <= self.units / UNITS_PER_MIRAGE + 1
    }

    /// One picture out of turn may be a mirage. Two that follow each other are another recording.
    fn meet_stranger(&mut self, picture: Picture, evidence: &mut Evidence) {
        evidence.support -= MISPLACED;
        if self.strangers.is_some_and(|other| other.admits(picture)) {
            self.lose(evidence);
        }
        let strangers = self.strangers.get_or_insert(self.numbering);
        strangers.note(picture);
    }

    pub fn compare(&self, index: &Index) -> Comparison {
        let mut comparison = Comparison::default();
        let mut codings: Vec<Coding> = index.tracks.iter().map(|track| track.coding).collect();
        let mut reached = 0;
        for &sample in &index.samples {
            let coding = &mut codings[usize::from(sample.track)];
            let has_units = matches!(
                coding,
                Coding::Units { width: 4 } | Coding::Prefixed | Coding::Undecided
            );
            if !has_units || sample.offset < reached {
                continue;
            }

            reached = sample.end();
            match self.last_unit(sample) {
                Ok(offset) => {
                    *coding = Coding::Prefixed;
                    comparison.samples += 1;
                    comparison.bytes += sample.end() - sample.offset;
                    comparison.proven = offset + WIDTH;
                }
                Err(Miss::Unnoted) => comparison.is_partial = true,
                Err(Miss::Wrong) if *coding == Coding::Undecided => *coding = Coding::Opaque,
                Err(Miss::Wrong) => {
                    comparison.is_contradicted = true;
                    break;
                }
            }
        }
        comparison
    }

    /// Where the last of the units lies that make up `sample`.
    fn last_unit(&self, sample: Sample) -> Result<u64, Miss> {
        let is_too_late = self.noted_until.is_some_and(|until| sample.end() > until);
        if is_too_late || (sample.end() - sample.offset) >> LENGTH_BITS != 0 {
            return Err(Miss::Unnoted);
        }

        let mut offset = sample.offset;
        loop {
            let note = self.notes.first_after(|note| note >> LENGTH_BITS < offset);
            let note = note.filter(|note| note >> LENGTH_BITS == offset);
            let end = offset + WIDTH + note.ok_or(Miss::Wrong)? % (1 << LENGTH_BITS);
            match end.cmp(&sample.end()) {
                std::cmp::Ordering::Less => offset = end,
                std::cmp::Ordering::Equal => return Ok(offset),
                std::cmp::Ordering::Greater => return Err(Miss::Wrong),
            }
        }
    }
}

enum Miss {
    Wrong,
    Unnoted,
}

fn may_be_unit(length: u64, unit: &[u8]) -> bool {
    if length == 0 || length >> LENGTH_BITS != 0 || unit[0] >= 0x80 {
        return false;
    }
    // Slices, their extensions, messages and filler; or any header of H.265's first two layers.
    let is_h264 = matches!(unit[0] & 31, 1..=6 | 12 | 20 | 21);
    let is_h265 = unit[0] & 1 == 0 && (1..16).contains(&unit[1]);
    length < SHORT_UNIT || is_h264 || is_h265
}
