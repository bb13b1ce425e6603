//! Holds the guessed bytes of deleted files to their formats.
//!
//! A listing can afford only the start of each file, and not of all. Whoever is about to read a
//! whole file asks again with [`Remains::judged_in_full`].

use std::borrow::Cow;

use anyhow::Result;

use crate::base::units::{to_usize, truncate};
use crate::base::watch::Watch;
use crate::content::signature::calls_for_text;
use crate::content::text::text_len;
use crate::content::{DEEP_FALL, Format, Proof, Verdict};
use crate::recovery::reason::{Doubt, Reason, Support};
use crate::recovery::remains::{Rating, Remains};
use crate::volume::{FileReader, Kind, Volume};

/// How much of one file, and of all, is judged for a listing.
const CHEAP_FOR_A_FILE: u64 = 128 << 10;
const CHEAP_FOR_ALL: u64 = 8 << 20;
/// What opening a file costs, in bytes judged.
const COST_OF_A_FILE: u64 = 4 << 10;
/// The bytes by which a format is known lie within this many.
const HEAD: u64 = 512;
/// Cameras pad a file, or end it with a short mark of their own.
const LONGEST_HARMLESS_TRAILER: u64 = 512;

/// What the bytes say about a guess.
enum Opinion {
    Proves,
    Silent,
    Objects(Doubt),
}

pub fn rate(volume: &Volume, watch: &Watch, all: &mut [Remains]) -> Result<()> {
    let mut left = CHEAP_FOR_ALL;
    for remains in all.iter_mut().filter(|remains| remains.is_worth_judging()) {
        watch.proceed()?;
        let Some(rest) =
            left.checked_sub(COST_OF_A_FILE + remains.entry.size.min(CHEAP_FOR_A_FILE))
        else {
            break;
        };
        left = rest;
        remains.heed(opinion_on(volume, remains, CHEAP_FOR_A_FILE));
    }
    Ok(())
}

impl Remains {
    /// As it is rated once all its bytes have been held to their format.
    pub fn judged_in_full(&self, volume: &Volume) -> Cow<'_, Self> {
        let mut judged = Cow::Borrowed(self);
        if self.is_worth_judging() {
            judged.to_mut().heed(opinion_on(volume, self, u64::MAX));
        }
        judged
    }

    fn is_worth_judging(&self) -> bool {
        let is_settled = self.rating == Rating::Overwritten
            || self.reason == Reason::Supported(Support::Content);
        self.entry.kind == Kind::File && !self.runs.is_empty() && !is_settled
    }

    fn heed(&mut self, opinion: Opinion) {
        match opinion {
            Opinion::Proves if self.rating == Rating::Uncertain => {
                self.rating = Rating::Likely;
                self.reason = Reason::Supported(Support::Content);
            }
            Opinion::Objects(doubt) => self.doubt(doubt),
            Opinion::Proves | Opinion::Silent => {}
        }
    }
}

/// Reads no more than about `most` bytes.
fn opinion_on(volume: &Volume, remains: &Remains, most: u64) -> Opinion {
    let mut content = remains.content(volume);
    let head = volume.read_part(&content, 0, HEAD).unwrap_or_default();
    truncate(&mut content.extents, most);
    content.zeros = 0;

    let reader = FileReader::new(volume, content);
    let name = &remains.entry.name;
    let is_text = calls_for_text(name) && text_len(&head) == head.len();
    match Format::starting(&head) {
        Some(format) if Format::named(name) == Some(format) => by_judge(
            format,
            reader,
            remains.entry.size,
            volume.geometry.cluster_size(),
        ),
        // A record of its clusters outweighs a few odd bytes in a log.
        None if is_text && !remains.recorded => by_text(reader),
        _ => Opinion::Silent,
    }
}

fn by_judge(format: &Format, mut reader: FileReader, size: u64, cluster_size: u64) -> Opinion {
    let mut judge = (format.judge)();
    let mut verdict = Verdict::Open;
    let mut peak = 0f64;
    let mut has_fallen = false;
    while verdict == Verdict::Open
        && let Some(piece) = reader.next_piece()
    {
        let mut clusters = piece.chunks(to_usize(cluster_size));
        while verdict == Verdict::Open
            && let Some(cluster) = clusters.next()
        {
            verdict = judge.feed(cluster);
            peak = peak.max(judge.support());
            has_fallen |= peak - judge.support() >= DEEP_FALL;
        }
    }
    if verdict == Verdict::Open && reader.position() == size {
        verdict = judge.finish();
    }

    let extension = judge.extension();
    match verdict {
        Verdict::Complete { len, proof } if len == size && proof >= Proof::Decoding => {
            Opinion::Proves
        }
        Verdict::Complete { len, .. } if size.saturating_sub(len) > LONGEST_HARMLESS_TRAILER => {
            Opinion::Objects(Doubt::ContentEndsEarly { extension })
        }
        Verdict::Complete { proof, .. } if has_fallen && proof < Proof::Decoding => {
            Opinion::Objects(Doubt::ContentBroken { extension })
        }
        Verdict::Broken => Opinion::Objects(Doubt::ContentBroken { extension }),
        Verdict::Complete { .. } | Verdict::Open => Opinion::Silent,
    }
}

fn by_text(mut reader: FileReader) -> Opinion {
    while let Some(piece) = reader.next_piece() {
        // Other encodings than UTF-8 have bytes that `text_len` stops at, but none has these.
        if piece.contains(&0) {
            return Opinion::Objects(Doubt::TextBroken);
        }
    }
    Opinion::Silent
}
