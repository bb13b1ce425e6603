//! Checks media data against the index: above all the lengths before NAL units, which must add up
//! to each sample's size (ISO/IEC 14496-15, clause 4.3).

use std::sync::{Arc, LazyLock};

use memchr::memmem::Finder;

use super::coding::Coding;
use super::judge::{LANDMARK, Proof};
use super::stepper::{Evidence, Halt, Step, at_most, big, need, up_to};
use super::tables::{Index, Sample};

/// The width of a length where no description states it.
const USUAL_WIDTH: u8 = 4;
/// A length, a unit's header, and the first byte of a slice.
const UNIT_START: usize = 6;
/// What noise loses at either end of an AAC frame, where it passes about one time in four.
const AAC_EDGE: f64 = 1.3;
const MARK: f64 = LANDMARK / 2.0;
/// The support of soft checks in a row that makes the bytes before them sure.
const SURE_STREAK: f64 = LANDMARK;

static TWO_ZEROS: LazyLock<Finder> = LazyLock::new(|| Finder::new(&[0, 0]));

#[derive(Clone, Copy)]
enum Due {
    Sample,
    Length { sample: Sample, width: u8 },
    Payload { sample: Sample, width: u8, end: u64 },
    AacEnd { sample: Sample },
}

/// A rule that most encoders keep. It counts as far as this track has kept it.
#[derive(Clone, Copy, Default)]
struct Habit {
    kept: u32,
    missed: u32,
}

impl Habit {
    /// Returns the change in support.
    fn note(&mut self, is_kept: bool, worth: f64) -> f64 {
        if is_kept {
            self.kept = self.kept.saturating_add(1);
            return worth;
        }
        let missed = f64::from(self.missed);
        self.missed = self.missed.saturating_add(1);
        ((missed + 0.01) / (missed + f64::from(self.kept) + 1.0)).ln()
    }
}

#[derive(Clone, Copy)]
struct Record {
    coding: Coding,
    starts: Habit,
    ends: Habit,
    /// Bytes in the samples that were checked.
    checked: u64,
}

#[derive(Clone)]
pub struct Guided {
    pub index: Arc<Index>,
    records: Vec<Record>,
    next: usize,
    due: Due,
    /// How this unit began. Another unit that begins so cannot lie within this one.
    signature: Option<[u8; 2]>,
    /// Nothing wrong was found in this unit yet. One find is enough, for padding would make many.
    is_searching: bool,
    /// Bytes in all samples so far.
    passed: u64,
    /// Something was seen that only a careless encoder or a wrong cluster explains.
    is_doubtful: bool,
    /// The support of the soft checks that have held since `streak_start`.
    streak: f64,
    streak_start: u64,
}

impl Guided {
    pub fn new(index: Arc<Index>) -> Self {
        let record = |coding| Record {
            coding,
            starts: Habit::default(),
            ends: Habit::default(),
            checked: 0,
        };
        Self {
            records: index
                .tracks
                .iter()
                .map(|track| record(track.coding))
                .collect(),
            next: 0,
            due: Due::Sample,
            signature: None,
            is_searching: false,
            passed: 0,
            is_doubtful: index.is_partial,
            streak: 0.0,
            streak_start: 0,
            index,
        }
    }

    /// Goes on with a fragment of the same tracks.
    pub fn go_on_with(&mut self, fragment: Index) {
        self.is_doubtful |= fragment.is_partial;
        self.index = Arc::new(fragment);
        self.next = 0;
    }

    pub fn proof(&self) -> Proof {
        let mut checked = 0;
        for record in &self.records {
            for habit in [record.starts, record.ends] {
                if (1..habit.kept).contains(&habit.missed) {
                    return Proof::Headers;
                }
            }
            if record.starts.missed == 0 {
                checked += record.checked;
            }
        }

        // Sound that cannot be checked may outweigh the pictures that it lies between.
        if self.is_doubtful || checked <= self.passed / 8 {
            return Proof::Headers;
        }
        Proof::Landmarks
    }

    /// Steps through media data that go on to `end`, which lies beyond `at`.
    pub fn step(&mut self, at: u64, bytes: &[u8], end: u64, evidence: &mut Evidence) -> Step {
        match self.due {
            Due::Sample => self.sample(at, bytes, end, evidence),
            Due::Length { sample, width } => self.length(at, bytes, sample, width, evidence),
            Due::Payload { sample, width, end } => {
                let used = self.payload(bytes, end - at, evidence)?;
                if at + used as u64 == sample.end() {
                    self.due = Due::Sample;
                } else if at + used as u64 == end {
                    self.due = Due::Length { sample, width };
                }
                Ok(used)
            }
            Due::AacEnd { sample } => {
                let tail = sample.end() - 2;
                if at < tail {
                    return Ok(up_to(bytes, tail - at)?.len());
                }
                let holds = ends_aac(big(need(bytes, 2)?));
                let change = self.record(sample).ends.note(holds, AAC_EDGE);
                self.weigh(at, change, evidence);
                self.due = Due::Sample;
                Ok(2)
            }
        }
    }

    fn record(&mut self, sample: Sample) -> &mut Record {
        &mut self.records[usize::from(sample.track)]
    }

    fn sample(&mut self, at: u64, bytes: &[u8], end: u64, evidence: &mut Evidence) -> Step {
        let upcoming = self.index.samples.get(self.next).copied();
        let Some(sample) = upcoming.filter(|sample| sample.offset <= at) else {
            let stop = upcoming.map_or(end, |sample| sample.offset.min(end));
            return Ok(up_to(bytes, stop - at)?.len());
        };
        if sample.offset < at {
            // Tracks may share their samples.
            self.next += 1;
            return Ok(0);
        }
        if sample.end() > end {
            return Err(Halt::Broken);
        }

        let size = sample.end() - at;
        let coding = self.record(sample).coding;
        match coding {
            Coding::Units { width } => self.due = Due::Length { sample, width },
            Coding::Undecided | Coding::Prefixed => {
                let width = USUAL_WIDTH;
                self.due = Due::Length { sample, width };
            }
            Coding::Aac if size >= 2 => {
                let holds = starts_aac(need(bytes, 1)?[0]);
                let change = self.record(sample).starts.note(holds, AAC_EDGE);
                self.weigh(at, change, evidence);
                self.due = Due::AacEnd { sample };
            }
            Coding::Marked { at: skip, mark } => {
                let head = need(bytes, at_most(size, usize::from(skip) + mark.len()))?;
                let change = self.record(sample).starts.note(head.ends_with(mark), MARK);
                self.weigh(at, change, evidence);
            }
            Coding::Aac | Coding::Opaque => {}
        }
        if !matches!(coding, Coding::Opaque | Coding::Undecided) {
            self.record(sample).checked += size;
        }
        self.passed += size;
        self.next += 1;
        Ok(0)
    }

    /// Counts a soft check.
    fn weigh(&mut self, at: u64, change: f64, evidence: &mut Evidence) {
        evidence.support += change;
        self.streak += change;
        if change < 0.0 {
            self.streak = f64::NEG_INFINITY;
        } else if self.streak >= SURE_STREAK {
            evidence.proven = evidence.proven.max(self.streak_start);
            self.streak = 0.0;
            self.streak_start = at;
        }
    }

    fn length(
        &mut self,
        at: u64,
        bytes: &[u8],
        sample: Sample,
        width: u8,
        evidence: &mut Evidence,
    ) -> Step {
        let field = need(bytes, at_most(sample.end() - at, width.into()))?;
        let start = at + u64::from(width);
        let end = start + big(field);
        let is_undecided = self.record(sample).coding == Coding::Undecided;
        if end == start || end > sample.end() {
            if !is_undecided {
                return Err(Halt::Broken);
            }
            self.record(sample).coding = Coding::Opaque;
            self.due = Due::Sample;
            return Ok(0);
        }

        // Only the last length of a sample is known exactly, so only that one proves anything.
        evidence.support += LANDMARK;
        if end == sample.end() {
            if !self.is_doubtful {
                evidence.proven = start;
            }
            if is_undecided {
                self.record(sample).coding = Coding::Prefixed;
                self.record(sample).checked += sample.end() - sample.offset;
            }
        }
        self.signature = None;
        self.is_searching = matches!(self.record(sample).coding, Coding::Units { .. });
        self.due = Due::Payload { sample, width, end };
        Ok(field.len())
    }

    /// Passes over a unit of which `left` bytes remain, and looks for what cannot be in one.
    fn payload(&mut self, bytes: &[u8], left: u64, evidence: &mut Evidence) -> Step {
        if !self.is_searching {
            return Ok(up_to(bytes, left)?.len());
        }

        need(bytes, at_most(left, UNIT_START))?;
        let bytes = up_to(bytes, left)?;
        let signature = self.signature.or(bytes.first_chunk().copied());
        self.signature = signature;

        let mut from = 0;
        while let Some(found) = TWO_ZEROS.find(&bytes[from..]) {
            let Some(window) = bytes[from + found..].first_chunk::<UNIT_START>() else {
                break;
            };
            // An encoder escapes every two zeros that are followed by less than 3.
            let is_forbidden = window[2] < 3;
            let is_other_unit = window[2] > 3 && Some([window[4], window[5]]) == signature;
            if is_forbidden || is_other_unit {
                self.is_doubtful |= is_forbidden;
                evidence.support -= MARK;
                self.is_searching = false;
                return Ok(from + found);
            }
            from += found + 1;
        }

        if bytes.len() as u64 == left {
            return Ok(bytes.len());
        }
        Ok(bytes.len() - (UNIT_START - 1))
    }
}

/// The first element is the first channel or pair, or else data or filling (ISO/IEC 14496-3).
fn starts_aac(first: u8) -> bool {
    const DATA: u8 = 4;
    const PROGRAM: u8 = 5;
    const FILL: u8 = 6;

    let tag = first >> 1 & 15;
    match first >> 5 {
        0 | 1 | DATA | PROGRAM => tag == 0,
        element => element == FILL,
    }
}

/// The last element is the end mark of three ones, and zeros fill its byte.
fn ends_aac(last_two: u64) -> bool {
    let padding = last_two.trailing_zeros();
    padding < 8 && last_two >> padding & 7 == 7
}
