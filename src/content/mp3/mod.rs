//! MP3: frames of MPEG audio (ISO/IEC 11172-3), between tags of ID3v2, APEv2 and ID3v1.
//!
//! The format has no end mark. Without a count of its frames or a closing tag, a file ends where
//! its frames do, and a wrong turn cannot be told from its end.

mod frame;

use self::frame::{Frame, Summary};
use super::judge::{Judge, LANDMARK, Proof, Verdict};
use super::stepper::{self, Evidence, Halt, Parser, Step, little, need, require, up_to};

pub const EXTENSIONS: &[&str] = &["mp3"];

const ID3V2_HEADER: usize = 10;
const ID3V1: u64 = 128;
const ID3V1_EXTENSION: u64 = 227;
const APE_MARK: &[u8] = b"APETAGEX";
const APE_HEADER: usize = 32;
/// Zeros that a tag's size does not cover.
const LONGEST_PADDING: u64 = 4096;
/// The farthest that a frame's data can begin before it.
const FULL_RESERVOIR: usize = 511;
/// Less than a landmark, since frames of one length stand alike in every file.
const FRAME: f64 = LANDMARK / 4.0;
const FEWEST_FRAMES: u64 = 2;

/// Only two bare frames can also be met in the middle of a file, where a frame that borrows nothing
/// from those before it happens to begin a sector.
pub fn starts(head: &[u8]) -> bool {
    let Some(first) = Frame::read(head) else {
        return id3v2_len(head).is_some();
    };
    let second = head.get(first.len..).and_then(Frame::read);
    let stands_alone = first.claim(head).is_some_and(|claim| claim.back == 0);
    first.summary(head).is_some()
        || (stands_alone && second.is_some_and(|second| second.rate == first.rate))
}

pub fn judge() -> Box<dyn Judge> {
    stepper::judge(Mp3::default())
}

fn id3v2_len(bytes: &[u8]) -> Option<u64> {
    const HAS_FOOTER: u8 = 0x10;

    let [b'I', b'D', b'3', 2..=4, 0, flags, ref size @ ..] = *bytes.get(..ID3V2_HEADER)? else {
        return None;
    };
    let is_sound = flags & 0x0F == 0 && size.iter().all(|byte| *byte < 0x80);
    let size = size
        .iter()
        .fold(0, |size, byte| size << 7 | u64::from(*byte));
    let headers = if flags & HAS_FOOTER == 0 { 1 } else { 2 };
    is_sound.then_some(size + headers * ID3V2_HEADER as u64)
}

#[derive(Clone, Default)]
struct Mp3 {
    evidence: Evidence,
    /// The end of the frame or the tag that was last begun.
    end: u64,
    is_in_sound: bool,
    rate: Option<usize>,
    summary: Summary,
    frames: u64,
    checksum: u16,
    sound_bytes: u64,
    /// The bytes that earlier frames have left for later ones.
    reservoir: usize,
    is_spliced: bool,
    has_closing_tag: bool,
    has_last_tag: bool,
}

impl Mp3 {
    fn opening(&mut self, at: u64, bytes: &[u8]) -> Step {
        let head = need(bytes, ID3V2_HEADER)?;
        if let Some(len) = id3v2_len(head) {
            self.end = at + len;
            return Ok(0);
        }
        if head[0] == 0 && at > 0 && at < self.end + LONGEST_PADDING {
            return Ok(1);
        }

        let frame = Frame::read(head).ok_or(Halt::Broken)?;
        if let Some(summary) = frame.summary(need(bytes, frame.len)?) {
            self.summary = summary;
            self.end = at + frame.len as u64;
        }
        self.rate = Some(frame.rate);
        // A file that was cut from a longer one may begin in debt.
        self.reservoir = FULL_RESERVOIR;
        Ok(0)
    }

    fn frame(&mut self, at: u64, bytes: &[u8], frame: Frame) -> Step {
        let claim = frame.claim(need(bytes, frame.side_end)?);
        let room = frame.len.saturating_sub(frame.side_end);
        let claim = claim.filter(|claim| claim.back <= self.reservoir);
        let left = claim.and_then(|claim| (claim.back + room).checked_sub(claim.len));
        self.reservoir = left.unwrap_or(FULL_RESERVOIR);
        self.is_spliced |= left.is_none();
        self.evidence.support += if left.is_some() { FRAME } else { -LANDMARK };
        if !self.is_spliced {
            // A foreign frame may fit by chance, but its successor would rarely fit too.
            self.evidence.proven = at.saturating_sub(frame.len as u64);
        }

        self.frames += 1;
        self.sound_bytes += frame.len as u64;
        self.end = at + frame.len as u64;
        self.is_in_sound = true;
        Ok(0)
    }

    fn closing(&mut self, at: u64, bytes: &[u8]) -> Step {
        let len = match need(bytes, 4)? {
            b"TAG+" => ID3V1_EXTENSION,
            [b'T', b'A', b'G', _] => ID3V1,
            b"APET" if need(bytes, APE_HEADER)?.starts_with(APE_MARK) => {
                APE_HEADER as u64 + little(&bytes[12..16])
            }
            _ => return Err(self.ending(at)),
        };
        self.has_closing_tag = true;
        self.has_last_tag = len == ID3V1;
        self.end = at + len;
        Ok(0)
    }

    fn ending(&self, len: u64) -> Halt {
        // Some encoders count the frame that holds the count.
        let missing = self
            .summary
            .frames
            .map(|count| count.saturating_sub(self.frames));
        if missing.is_some_and(|missing| missing > 1) || self.frames < FEWEST_FRAMES {
            return Halt::Broken;
        }

        let has_sure_end = self.has_closing_tag || self.summary.frames == Some(self.frames);
        let is_mostly_sound = self.sound_bytes >= len - len / 8;
        let proof = match self
            .summary
            .checksum
            .map(|sum| sum == u64::from(self.checksum))
        {
            Some(true) if is_mostly_sound => Proof::Checksum,
            Some(true) => Proof::Landmarks,
            None if has_sure_end && !self.is_spliced => Proof::Landmarks,
            // Tools that change the loudness leave the checksum as it was.
            _ => Proof::Headers,
        };
        Halt::Complete { len, proof }
    }
}

impl Parser for Mp3 {
    fn step(&mut self, at: u64, bytes: &[u8]) -> Step {
        if at < self.end {
            let bytes = up_to(bytes, self.end - at)?;
            if self.is_in_sound && self.summary.checksum.is_some() {
                self.checksum = frame::checksum(self.checksum, bytes);
            }
            return Ok(bytes.len());
        }
        self.is_in_sound = false;
        if self.rate.is_none() {
            return self.opening(at, bytes);
        }
        if self.has_last_tag {
            return Err(self.ending(at));
        }

        // Frames after a checksum that holds are stale ones.
        let is_counted = self.summary.frames == Some(self.frames);
        let is_sealed = is_counted && self.summary.checksum == Some(self.checksum.into());
        match Frame::read(need(bytes, frame::HEADER)?) {
            Some(frame) if Some(frame.rate) == self.rate && !self.has_closing_tag && !is_sealed => {
                require(frame.len >= frame.side_end)?;
                self.frame(at, bytes, frame)
            }
            _ => self.closing(at, bytes),
        }
    }

    fn finish(&mut self, at: u64, rest: &[u8]) -> Verdict {
        let is_cut = at < self.end || rest.len() >= frame::HEADER;
        match self.ending(at) {
            Halt::Complete { len, proof } if !is_cut => Verdict::Complete { len, proof },
            _ => Verdict::Broken,
        }
    }

    fn evidence(&self) -> Evidence {
        self.evidence
    }

    fn extension(&self) -> &'static str {
        "mp3"
    }
}

#[cfg(test)]
mod tests {
    use super::stepper::trials::{accepts, notices_noise, refuses_cuts, support, verdict};
    use super::*;

    const COUNTED: &[u8] = include_bytes!("../../../fixtures/content/counted.mp3");
    const BARE: &[u8] = include_bytes!("../../../fixtures/content/bare.mp3");

    #[test]
    fn a_count_and_a_checksum_prove_the_file() {
        assert!(starts(COUNTED));
        accepts(&judge, COUNTED, Proof::Checksum, "mp3");
        refuses_cuts(&judge, COUNTED);
        notices_noise(&judge, COUNTED, 1024, 512);
        assert_eq!(
            verdict(&judge, &COUNTED[..COUNTED.len() - 128 - 3 * 216]),
            Verdict::Broken
        );
    }

    #[test]
    fn bare_frames_have_no_sure_end() {
        assert!(starts(BARE));
        accepts(&judge, BARE, Proof::Headers, "mp3");
    }

    #[test]
    fn a_frame_cannot_borrow_what_was_not_left() {
        let mut file = BARE.to_vec();
        let second = Frame::read(BARE).unwrap().len;
        file[second + frame::HEADER] = 0xFF;
        assert!(support(&judge, &file) < support(&judge, BARE) - LANDMARK);
    }
}
