//! How a track's samples are coded, from its description (ISO/IEC 14496-12, clause 8.5.2).

use super::boxes::{children, find};
use super::stepper::big;

/// The fields of a visual sample entry, before its boxes.
const VISUAL_FIELDS: usize = 78;

/// What can be checked of a track's samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    /// H.264 or H.265: NAL units, each behind a length of `width` bytes.
    Units {
        width: u8,
    },
    /// There is no description. The first sample shows whether they are units.
    Undecided,
    /// Units by the look of them, which need not obey a codec's other rules.
    Prefixed,
    Aac,
    /// Each sample has these bytes at this offset.
    Marked {
        at: u8,
        mark: &'static [u8],
    },
    Opaque,
}

pub fn coding(stbl: &[u8]) -> Coding {
    let descriptions = find(stbl, &[b"stsd"]).and_then(|stsd| stsd.get(8..));
    let mut codings = children(descriptions.unwrap_or_default()).map(|(name, entry)| {
        let marked = |at, mark| Coding::Marked { at, mark };
        match &name {
            b"avc1" | b"avc3" | b"hvc1" | b"hev1" | b"dvh1" | b"dvhe" => {
                let configured = entry.get(VISUAL_FIELDS..).and_then(units);
                configured.unwrap_or(Coding::Undecided)
            }
            b"mp4a" => Coding::Aac,
            b"jpeg" | b"mjpa" => marked(0, b"\xFF\xD8\xFF"),
            b"mp4v" => marked(0, b"\0\0\x01"),
            b"s263" => marked(0, b"\0\0"),
            b"ac-3" | b"ec-3" => marked(0, b"\x0B\x77"),
            b"apch" | b"apcn" | b"apcs" | b"apco" | b"ap4h" => marked(4, b"icpf"),
            _ => Coding::Opaque,
        }
    });
    match codings.next() {
        None => Coding::Undecided,
        Some(first) if codings.all(|other| other == first) => first,
        Some(_) => Coding::Opaque,
    }
}

/// The coding that a decoder's configuration among `boxes` states (ISO/IEC 14496-15).
pub fn units(boxes: &[u8]) -> Option<Coding> {
    let field = match find(boxes, &[b"avcC"]) {
        Some(avc) => avc.get(4)?,
        None => find(boxes, &[b"hvcC"])?.get(21)?,
    };
    let width = (field & 3) + 1;
    Some(Coding::Units { width })
}

/// Older QuickTime gives 1 as the size of a PCM frame, and the truth in the description.
pub fn frame_size(stbl: &[u8]) -> Option<u64> {
    let (name, entry) = children(find(stbl, &[b"stsd"])?.get(8..)?).next()?;
    let channels = big(entry.get(16..18)?);
    let bytes = match &name {
        b"raw " | b"twos" | b"sowt" => big(entry.get(18..20)?) / 8,
        b"ulaw" | b"alaw" => 1,
        b"in24" => 3,
        b"in32" | b"fl32" => 4,
        _ => return None,
    };
    Some((channels * bytes).max(1))
}
