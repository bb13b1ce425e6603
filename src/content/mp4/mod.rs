//! MP4, QuickTime, 3GP, HEIF and Canon's CR3: the ISO base media file format, ISO/IEC 14496-12.
//!
//! A file is a row of boxes. `mdat` holds the samples, and `moov`, `moof` or `meta` is the index
//! that says where each lies. Media data after their index are `guided` by it. Those before it are
//! followed `blind`, unless the index was fetched ahead.

mod blind;
mod boxes;
mod coding;
mod guided;
mod pile;
mod slice;
mod tables;
#[cfg(test)]
mod tests;

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use self::blind::Blind;
use self::boxes::{Gatherer, HEADER, Header, Name};
use self::guided::Guided;
use self::tables::Index;
use super::judge::{self, Judge, LANDMARK, Proof, Verdict};
use super::stepper::{self, Evidence, Halt, Parser, Step, big, need, require, up_to};

pub const EXTENSIONS: &[&str] = &[
    "mp4", "mov", "m4a", "m4v", "m4b", "3gp", "3g2", "heic", "heif", "avif", "cr3", "lrv", "qt",
];

/// A larger index is passed over unread.
const LARGEST_INDEX: u64 = 48 << 20;
/// A box of an unknown name after the file could have ended is slack if it is larger.
const LARGEST_STRANGER: u64 = 1 << 24;
/// How many bytes of other boxes may lie between the media data and an index fetched ahead.
const LONGEST_PRELUDE: u64 = 1 << 20;
/// The end of a box that runs to the end of the file.
const ENDLESS: u64 = u64::MAX;
/// Each so many bytes that equal the index fetched ahead are a landmark.
const SECTOR: f64 = 512.0;

/// Boxes that may stand anywhere in the row.
const EXTRAS: [&Name; 6] = [b"free", b"skip", b"wide", b"uuid", b"udta", b"meta"];
/// Boxes that stand only within others, or first. After a file's end they are stale bytes.
const OUT_OF_PLACE: [&Name; 44] = [
    b"ftyp", b"mvhd", b"trak", b"tkhd", b"edts", b"elst", b"mdia", b"mdhd", b"hdlr", b"minf",
    b"vmhd", b"smhd", b"dinf", b"dref", b"url ", b"stbl", b"stsd", b"stts", b"stss", b"ctts",
    b"stsc", b"stsz", b"stco", b"co64", b"sgpd", b"sbgp", b"sdtp", b"avc1", b"avcC", b"hvcC",
    b"mp4a", b"esds", b"pasp", b"btrt", b"ilst", b"data", b"mvex", b"trex", b"mfhd", b"traf",
    b"tfhd", b"tfdt", b"trun", b"tfra",
];

pub fn starts(head: &[u8]) -> bool {
    match head.get(4..16) {
        Some([b'f', b't', b'y', b'p', brand @ .., _, _, _, _]) => {
            (16..=1024).contains(&big(&head[..4])) && stepper::is_printable(brand)
        }
        // QuickTime from before there were brands.
        Some([b'w', b'i', b'd', b'e', .., b'm', b'd', b'a', b't']) => big(&head[..4]) == 8,
        _ => false,
    }
}

pub fn judge() -> Box<dyn Judge> {
    stepper::judge(Movie::default())
}

#[derive(Clone, Default)]
enum Place {
    #[default]
    Between,
    Passing {
        end: u64,
    },
    Media {
        end: u64,
    },
    Index(Gatherer),
    /// In the index that was fetched ahead, with this many bytes of its body compared.
    Fetched {
        body: Arc<[u8]>,
        compared: usize,
    },
}

#[derive(Clone, Default)]
struct Movie {
    place: Place,
    evidence: Evidence,
    brand: Option<Name>,
    blind: Blind,
    /// From the first to the last byte of the media data that came before any index.
    unindexed: Option<Range<u64>>,
    guided: Option<Guided>,
    /// The body of a `moov` that is known and has not been reached yet.
    fetched: Option<Arc<[u8]>>,
    has_movie: bool,
    /// What is known of the media data if they were not guided.
    blind_proof: Option<Proof>,
    fragment_number: Option<u64>,
    /// The index of fragments has passed, which closes them.
    has_closed: bool,
}

impl Movie {
    /// What the file has stood up to, if it can end here.
    fn proof_at(&self, at: u64) -> Option<Proof> {
        let guided = self.guided.as_ref()?;
        let awaits_fragment = guided.index.is_fragmented && guided.index.end == 0;
        if self.fetched.is_some() || guided.index.end > at || awaits_fragment {
            return None;
        }
        Some(self.blind_proof.unwrap_or_else(|| guided.proof()))
    }

    fn is_fragmented(&self) -> bool {
        let index = self.guided.as_ref().map(|guided| &guided.index);
        index.is_some_and(|index| index.is_fragmented) && !self.has_closed
    }

    fn is_picture(&self) -> bool {
        matches!(self.extension(), "heic" | "heif" | "avif")
    }

    /// Whether a box after a possible end is the file's own.
    fn goes_on_with(&self, header: Header) -> bool {
        let name = &header.name;
        let is_word = name.iter().all(|c| c.is_ascii_alphanumeric() || *c == b' ');
        header.is_sound()
            && match name {
                b"moof" | b"mfra" => self.is_fragmented(),
                b"moov" => !self.has_movie,
                b"mdat" => header.size == header.len as u64 || self.is_picture(),
                _ if header.size == 0 || OUT_OF_PLACE.contains(&name) => false,
                _ => EXTRAS.contains(&name) || (is_word && header.size < LARGEST_STRANGER),
            }
    }

    fn between(&mut self, at: u64, bytes: &[u8]) -> Step {
        let header = Header::read(bytes)?;
        if let Some(proof) = self.proof_at(at)
            && !self.goes_on_with(header)
        {
            return Err(Halt::Complete { len: at, proof });
        }
        if at == 0 {
            require(starts(need(bytes, 16)?))?;
            self.brand = (header.name == *b"ftyp").then(|| stepper::code(&bytes[HEADER..]));
        } else if !header.is_sound() && self.unindexed == Some(at..at) && self.guided.is_none() {
            // The recorder was cut off before it could put the size into an empty box's header.
            self.enter_media(at, ENDLESS);
            return Ok(0);
        }
        require(header.is_sound() && (at == 0 || header.name != *b"ftyp"))?;

        let body = at + header.len as u64;
        let end = if header.size == 0 {
            ENDLESS
        } else {
            at + header.size
        };
        match &header.name {
            b"mdat" => self.enter_media(body, end),
            b"moov" | b"moof" => self.enter_index(at, header)?,
            b"meta" if self.is_picture() && self.guided.is_none() => {
                self.enter_index(at, header)?
            }
            name => {
                self.has_closed |= name == b"mfra";
                self.place = Place::Passing { end };
            }
        }
        self.evidence.support += LANDMARK;
        if self.unindexed.is_none() || !self.blind.is_lost {
            self.evidence.proven = body;
        }
        Ok(header.len)
    }

    fn enter_media(&mut self, start: u64, mut end: u64) {
        match &self.guided {
            Some(guided) if end == ENDLESS => end = guided.index.end.max(start),
            Some(_) => {}
            None => {
                let first = self.unindexed.as_ref().map_or(start, |media| media.start);
                self.unindexed = Some(first..end);
                self.blind.begin(start);
            }
        }
        self.place = Place::Media { end };
    }

    fn enter_index(&mut self, at: u64, header: Header) -> Result<(), Halt> {
        require(header.size != 0)?;
        if header.name == *b"moov" {
            require(!self.has_movie)?;
            self.has_movie = true;
        }

        if let Some(body) = self.fetched.take() {
            require(header.name == *b"moov" && header.size == (header.len + body.len()) as u64)?;
            self.place = Place::Fetched { body, compared: 0 };
        } else if header.size > LARGEST_INDEX {
            self.guided = Some(Guided::new(Arc::default()));
            self.blind_proof = Some(Proof::Headers);
            let end = at + header.size;
            self.place = Place::Passing { end };
        } else {
            self.place = Place::Index(Gatherer::new(at, header));
        }
        Ok(())
    }

    fn read_fragment(&mut self, moof: &[u8], start: u64, end: u64) -> Option<()> {
        let number = big(boxes::find(moof, &[b"mfhd"])?.get(4..8)?);
        let guided = self.guided.as_mut()?;
        let fragment = Index::of_fragment(moof, start, &guided.index.tracks)?;
        let is_in_turn = self.fragment_number.is_none_or(|last| last < number);
        let lies_ahead = fragment
            .samples
            .first()
            .is_none_or(|first| first.offset >= end);
        if !is_in_turn || !lies_ahead {
            return None;
        }
        self.fragment_number = Some(number);
        guided.go_on_with(fragment);
        Some(())
    }

    fn read_index(&mut self, gathered: &Gatherer, end: u64) -> Result<(), Halt> {
        let body = gathered.body.to_vec();
        let index = match &gathered.name {
            b"moof" => {
                let is_read = self.read_fragment(&body, gathered.start, end).is_some();
                return self.blame_unless(is_read, gathered.start);
            }
            b"moov" => Index::of_movie(&body),
            _ => Index::of_items(&body),
        };
        self.blame_unless(index.is_some(), gathered.start)?;
        let index = index.unwrap_or_default();

        if let Some(media) = self.unindexed.take() {
            let comparison = self.blind.compare(&index);
            let fits = self.is_picture() || lies_within(&index, &media);
            self.blame_unless(fits, gathered.start)?;
            self.blame_unless(
                !comparison.is_contradicted,
                comparison.proven.max(media.start),
            )?;

            let is_covered = comparison.bytes > (media.end - media.start) / 8;
            let is_checked = is_covered && !comparison.is_partial && !index.is_partial;
            self.blind_proof = Some(if is_checked {
                Proof::Landmarks
            } else {
                Proof::Headers
            });
            self.blind = Blind::default();
        }
        self.guided = Some(Guided::new(Arc::new(index)));
        Ok(())
    }

    /// A fault that shows late may lie anywhere after `sure`.
    fn blame_unless(&mut self, rule: bool, sure: u64) -> Result<(), Halt> {
        if !rule {
            self.evidence.proven = self.evidence.proven.min(sure);
        }
        require(rule)
    }
}

impl Parser for Movie {
    fn step(&mut self, at: u64, bytes: &[u8]) -> Step {
        let evidence = &mut self.evidence;
        match &mut self.place {
            Place::Between => return self.between(at, bytes),
            Place::Passing { end } if at < *end => return Ok(up_to(bytes, *end - at)?.len()),
            Place::Media { end } if at < *end => {
                if let Some(guided) = &mut self.guided {
                    return guided.step(at, bytes, *end, evidence);
                }
                // No index can follow a box without an end, so there is nothing more to wait for.
                require(*end != ENDLESS || !self.blind.is_lost)?;
                return self.blind.step(at, bytes, *end, evidence);
            }
            Place::Index(gatherer) if !gatherer.is_done() => {
                return gatherer.step(at, bytes, evidence);
            }
            Place::Fetched { body, compared } if *compared < body.len() => {
                let bytes = up_to(bytes, (body.len() - *compared) as u64)?;
                require(body[*compared..].starts_with(bytes))?;
                *compared += bytes.len();
                evidence.support += LANDMARK * bytes.len() as f64 / SECTOR;
                evidence.proven = at + bytes.len() as u64;
                return Ok(bytes.len());
            }
            _ => {}
        }

        if let Place::Index(gathered) = std::mem::take(&mut self.place) {
            self.read_index(&gathered, at)?;
        }
        Ok(0)
    }

    fn finish(&mut self, at: u64, _rest: &[u8]) -> Verdict {
        match (&self.place, self.proof_at(at)) {
            (Place::Between, Some(proof)) => Verdict::Complete { len: at, proof },
            _ => Verdict::Broken,
        }
    }

    fn evidence(&self) -> Evidence {
        self.evidence
    }

    fn extension(&self) -> &'static str {
        match self.brand.as_ref().unwrap_or(b"qt  ") {
            b"qt  " => "mov",
            b"M4A " => "m4a",
            b"M4B " => "m4b",
            b"M4V " => "m4v",
            [b'3', b'g', b'2', _] => "3g2",
            [b'3', b'g', ..] => "3gp",
            b"heic" | b"heix" | b"heim" | b"heis" | b"hevc" | b"hevx" => "heic",
            b"mif1" | b"msf1" => "heif",
            b"avif" | b"avis" => "avif",
            b"crx " => "cr3",
            _ => "mp4",
        }
    }

    fn index_ahead(&self) -> Option<u64> {
        let end = self.unindexed.as_ref()?.end;
        (end != ENDLESS && !self.is_picture()).then_some(end)
    }

    fn with_index(&self, bytes: &mut dyn Read) -> Option<Self> {
        self.index_ahead()?;
        let media = self.unindexed.as_ref()?;
        let body = fetch_movie(bytes)?;
        let index = Index::of_movie(&body).filter(|index| lies_within(index, media))?;

        // Some recorders pad their media data. Then the samples seen so far must vouch for it.
        let is_ours = index.end == media.end || self.blind.compare(&index).samples > 0;
        is_ours.then(|| Self {
            guided: Some(Guided::new(Arc::new(index))),
            fetched: Some(body.into()),
            ..Self::default()
        })
    }
}

/// Whether the samples lie in `media`.
fn lies_within(index: &Index, media: &Range<u64>) -> bool {
    match index.samples.first() {
        Some(first) => first.offset >= media.start && index.end <= media.end,
        None => media.is_empty() || index.is_partial,
    }
}

/// The body of the `moov` that `bytes` begin with, perhaps after boxes that mean nothing.
fn fetch_movie(bytes: &mut dyn Read) -> Option<Vec<u8>> {
    let mut prelude = 0;
    loop {
        let mut head = [0; 2 * HEADER];
        bytes.read_exact(&mut head[..HEADER]).ok()?;
        if big(&head[..4]) == 1 {
            bytes.read_exact(&mut head[HEADER..]).ok()?;
        }
        let header = Header::read(&head).ok()?;
        let mut body = (&mut *bytes).take(header.size.checked_sub(header.len as u64)?);
        if header.name == *b"moov" && header.size <= LARGEST_INDEX {
            return gather(header, &mut body);
        }

        prelude = header.size.saturating_add(prelude);
        if !EXTRAS.contains(&&header.name) || prelude > LONGEST_PRELUDE {
            return None;
        }
        std::io::copy(&mut body, &mut std::io::sink()).ok()?;
    }
}

/// Reads a box's body, and gives up at the first header in it that is wrong.
fn gather(header: Header, body: &mut dyn Read) -> Option<Vec<u8>> {
    const PIECE: u64 = 4096;

    let mut gatherer = Gatherer::new(0, header);
    let mut bytes = Vec::new();
    let mut used = 0;
    while !gatherer.is_done() {
        let at = (header.len + used) as u64;
        match gatherer.step(at, &bytes[used..], &mut Evidence::default()) {
            Ok(count) => used += count,
            Err(Halt::Need(_)) if body.take(PIECE).read_to_end(&mut bytes).ok()? > 0 => {}
            Err(_) => return None,
        }
    }
    Some(bytes)
}
