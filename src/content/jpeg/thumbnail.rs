//! Finds and judges the pictures inside application segments.
//!
//! Exif, JFXX, Photoshop and the cameras' makers each point at theirs in another way, so they are
//! found by their first bytes. Editors do leave damaged thumbnails in sound files, so a damaged one
//! costs support and proof but breaks nothing.

use super::super::judge::{Judge, LANDMARK, Proof, Verdict};
use super::picture::Picture;
use super::{SIGNATURE, marker};

#[derive(Clone, Default)]
pub struct Thumbnails {
    /// How much of the signature the last bytes were.
    matched: usize,
    open: Option<Box<Picture>>,
    /// The bytes that the open one has had.
    fed: usize,
    /// The rest of the step in which one broke.
    skip: usize,
    settled: f64,
    pub judged_bytes: u64,
    pub is_suspect: bool,
}

impl Thumbnails {
    pub fn feed(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            bytes = match self.open.take() {
                Some(picture) => self.follow(picture, bytes),
                None => self.search(bytes),
            };
        }
    }

    fn search<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let skipped = self.skip.min(bytes.len());
        self.skip -= skipped;

        for (at, &byte) in bytes.iter().enumerate().skip(skipped) {
            if byte == SIGNATURE[self.matched] {
                self.matched += 1;
            } else {
                self.matched = usize::from(byte == SIGNATURE[0]);
            }

            if self.matched == SIGNATURE.len() {
                let mut picture = Box::new(Picture::thumbnail());
                picture.feed(&SIGNATURE);
                self.open = Some(picture);
                self.fed = SIGNATURE.len();
                self.matched = 0;
                return &bytes[at + 1..];
            }
        }
        &[]
    }

    fn follow<'a>(&mut self, mut picture: Box<Picture>, bytes: &'a [u8]) -> &'a [u8] {
        // Steps at fixed places, so that the search goes on from the same byte after a fault
        // however the input was cut.
        const STEP: usize = 64;
        let room = STEP - self.fed % STEP;
        let (step, rest) = bytes.split_at(room.min(bytes.len()));
        let before = self.fed;
        self.fed += step.len();

        match picture.feed(step) {
            Verdict::Open => self.open = Some(picture),
            Verdict::Complete { len, proof } => {
                self.settled += picture.support();
                if proof == Proof::Decoding {
                    self.judged_bytes += len;
                }
                return &bytes[usize::try_from(len - before as u64).unwrap_or(step.len())..];
            }
            Verdict::Broken => {
                self.lose(&picture);
                self.skip = room - step.len();
            }
        }
        rest
    }

    /// Without a frame's header, the signature was a coincidence.
    fn lose(&mut self, picture: &Picture) {
        if picture.has_frame() {
            self.settled -= LANDMARK;
            self.is_suspect = true;
        }
    }

    pub fn end_segment(&mut self, code: u8) {
        self.matched = 0;
        self.skip = 0;
        let Some(picture) = self.open.take() else {
            return;
        };
        // In other segments a large preview may go on in the next one, behind a header of its own.
        if matches!(code, marker::APP0 | marker::APP1) {
            self.lose(&picture);
        } else {
            self.settled += picture.support();
        }
    }

    pub fn support(&self) -> f64 {
        self.settled + self.open.as_ref().map_or(0.0, |picture| picture.support())
    }
}
