//! JPEG (ITU-T T.81), with the further pictures that a Multi-Picture index (CIPA DC-007) names.
//!
//! Huffman-coded scans are decoded as far as their coefficients, and must come out even. No pixel
//! is computed. `seams` notices the wrong turns that break no rule.

mod blocks;
mod headers;
mod huffman;
mod marker;
mod mpf;
mod picture;
mod scan;
mod seams;
#[cfg(test)]
mod tests;
mod thumbnail;
#[cfg(test)]
pub(super) mod trials;
mod typical;

use std::sync::Arc;

use super::judge::{Judge, Proof, Verdict};
use mpf::Index;
pub(super) use picture::Picture;

pub const EXTENSIONS: &[&str] = &["jpg", "mpo", "jpeg", "jpe", "jfif", "thm"];

const SIGNATURE: [u8; 3] = [0xFF, marker::SOI, 0xFF];
/// The most that is believed to lie between two pictures.
const LONGEST_GAP: u64 = 1 << 20;
/// A last picture that is said to be longer by this much has a wrong size in the index.
const LONGEST_PADDING: u64 = 1024;
/// A little more than all eight Huffman tables need.
const LONGEST_TABLES: usize = 2200;

pub fn starts(head: &[u8]) -> bool {
    let Some(rest) = head.strip_prefix(&SIGNATURE) else {
        return false;
    };
    let fill = rest.iter().take_while(|&&byte| byte == 0xFF).count();
    let Some((&[code, high, low], body)) = rest[fill..].split_first_chunk() else {
        return false;
    };

    let length = usize::from(u16::from_be_bytes([high, low]));
    let is_short = length <= LONGEST_TABLES;
    let is_named = body
        .iter()
        .take(4)
        .all(|&byte| matches!(byte, 0 | b' '..=b'~'));
    let is_plausible = is_short || (marker::is_free(code) && is_named);
    is_plausible && Picture::thumbnail().feed(head) != Verdict::Broken
}

pub fn judge() -> Box<dyn Judge> {
    Box::new(Jpeg {
        stage: Stage::Picture,
        picture: Picture::new(),
        picture_start: 0,
        position: 0,
        index: None,
        done: 0,
        done_len: 0,
        done_support: 0.0,
        done_proven: 0,
        proof: Proof::Decoding,
        gap_bytes: 0,
        is_index_current: false,
    })
}

/// Whether a file with `unjudged` bytes that could be anything is still nearly all judged.
pub(super) fn is_negligible(unjudged: u64, len: u64) -> bool {
    // Less than a sector cannot be exchanged without its neighbours.
    unjudged < 512 || unjudged < len / 16
}

#[derive(Clone, Copy)]
enum Stage {
    Picture,
    /// Before the next picture, which is at `picture_start`.
    Gap,
    /// After the last picture, where the index counts some padding to it.
    Padding {
        end: u64,
    },
}

#[derive(Clone)]
struct Jpeg {
    stage: Stage,
    picture: Picture,
    picture_start: u64,
    position: u64,
    index: Option<Arc<Index>>,
    /// How many pictures are complete, and what they came to.
    done: usize,
    done_len: u64,
    done_support: f64,
    done_proven: u64,
    proof: Proof,
    gap_bytes: u64,
    /// The index has the first picture's length right. Editors often keep an index while they drop
    /// the pictures that it names, and then it has not.
    is_index_current: bool,
}

impl Jpeg {
    fn complete(&self, len: u64) -> Verdict {
        let unjudged = self.gap_bytes + len - self.done_len;
        let proof = if is_negligible(unjudged, len) {
            self.proof
        } else {
            Proof::Landmarks
        };
        Verdict::Complete { len, proof }
    }

    /// The verdict when the picture that is due is not whole.
    fn without_picture(&self) -> Verdict {
        if self.done == 1 && !self.is_index_current && !self.picture.has_frame() {
            return Verdict::Complete {
                len: self.done_len,
                proof: Proof::Landmarks,
            };
        }
        Verdict::Broken
    }

    fn end_picture(&mut self, proof: Proof) -> Verdict {
        let end = self.position;
        if self.done == 0 {
            self.index = self.picture.index.clone();
            let first = self.index.as_ref().and_then(|index| index.pictures.first());
            self.is_index_current = first.is_some_and(|first| first.end == end);
        }
        self.done_proven = self.proven();
        self.done_support = self.support();
        self.done_len = end;
        self.done += 1;
        self.proof = self.proof.min(proof);
        self.picture = Picture::new();

        let pictures = self.index.as_ref().map_or(&[][..], |index| &index.pictures);
        let is_near = |place: u64| (end..end + LONGEST_GAP).contains(&place);
        match pictures.get(self.done - 1..).unwrap_or_default() {
            [_, next, ..] if is_near(next.start) => {
                self.gap_bytes += next.start - end;
                self.picture_start = next.start;
                self.stage = Stage::Gap;
            }
            // The index has lost track, so more of the file may follow.
            [_, _, ..] => {
                return Verdict::Complete {
                    len: end,
                    proof: Proof::Landmarks,
                };
            }
            [last] if self.done > 1 && (end + 1..end + LONGEST_PADDING).contains(&last.end) => {
                self.stage = Stage::Padding { end: last.end };
            }
            _ => return self.complete(end),
        }
        Verdict::Open
    }

    /// Reads as much of `bytes` as belongs to the stage.
    fn read(&mut self, bytes: &[u8]) -> Verdict {
        let available = self.position + bytes.len() as u64;
        match self.stage {
            Stage::Gap => {
                self.position = available.min(self.picture_start);
                if self.position == self.picture_start {
                    self.stage = Stage::Picture;
                }
            }
            Stage::Padding { end } if available >= end => return self.complete(end),
            Stage::Padding { .. } => self.position = available,
            Stage::Picture => match self.picture.feed(bytes) {
                Verdict::Open => self.position = available,
                Verdict::Broken => return self.without_picture(),
                Verdict::Complete { len, proof } => {
                    self.position = self.picture_start + len;
                    return self.end_picture(proof);
                }
            },
        }
        Verdict::Open
    }
}

impl Judge for Jpeg {
    fn feed(&mut self, mut bytes: &[u8]) -> Verdict {
        while !bytes.is_empty() {
            let before = self.position;
            let verdict = self.read(bytes);
            if verdict != Verdict::Open {
                return verdict;
            }
            bytes = &bytes[usize::try_from(self.position - before).unwrap_or(bytes.len())..];
        }
        Verdict::Open
    }

    fn finish(&mut self) -> Verdict {
        self.without_picture()
    }

    fn fork(&self) -> Box<dyn Judge> {
        Box::new(self.clone())
    }

    fn support(&self) -> f64 {
        self.done_support + self.picture.support()
    }

    fn proven(&self) -> u64 {
        let is_sound_so_far = self.done_proven == self.done_len;
        if is_sound_so_far && self.picture.proven() > 0 {
            self.picture_start + self.picture.proven()
        } else {
            self.done_proven
        }
    }

    fn extension(&self) -> &'static str {
        let index = self.index.as_ref().or(self.picture.index.as_ref());
        if index.is_some_and(|index| index.is_multi_frame) {
            "mpo"
        } else {
            "jpg"
        }
    }
}
