//! WAV, AVI and WebP, which are trees of chunks: Microsoft's Multimedia Programming Interface and
//! Data Specifications 1.0, the OpenDML AVI extensions, RF64 (EBU Tech 3306) and RFC 9649.

mod pcm;
#[cfg(test)]
mod tests;

use self::pcm::{Format, Sound};
use super::judge::{self, Judge, LANDMARK, Proof, Verdict};
use super::stepper::{self, Evidence, Halt, Parser, Step, at_most, little, need, require, up_to};

pub const EXTENSIONS: &[&str] = &["wav", "avi", "webp"];

const CHUNK_HEADER: usize = 8;
const LIST_HEADER: usize = 12;
const INDEX_ENTRY: usize = 16;
/// The most of a chunk's body that says anything here.
const FIELDS: usize = 26;
const DEEPEST: usize = 8;
const ALL_ONES: u64 = 0xFFFF_FFFF;
/// The end of a chunk whose size the recorder never came back to write.
const ENDLESS: u64 = u64::MAX;
/// Sound without a stated end is over once its support has fallen so far.
const LAST_FALL: f64 = 2.0 * LANDMARK;
/// The support of an entry in the index, which could as well be that of another film.
const LISTED: f64 = 0.05;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Form {
    #[default]
    Wave,
    Avi,
    WebP,
}

fn form(head: &[u8]) -> Option<Form> {
    match (head.get(..4)?, head.get(8..LIST_HEADER)?) {
        (b"RIFF" | b"RF64", b"WAVE") => Some(Form::Wave),
        (b"RIFF", b"AVI ") => Some(Form::Avi),
        (b"RIFF", b"WEBP") => Some(Form::WebP),
        _ => None,
    }
}

pub fn starts(head: &[u8]) -> bool {
    form(head).is_some()
}

pub fn judge() -> Box<dyn Judge> {
    stepper::judge(Riff::default())
}

#[derive(Clone, Copy)]
struct List {
    end: u64,
    holds_frames: bool,
}

#[derive(Clone, Copy, Default)]
enum Place {
    #[default]
    Between,
    Body {
        end: u64,
        content: Content,
        is_odd: bool,
    },
    Padding,
}

#[derive(Clone, Copy)]
enum Content {
    Opaque,
    Samples,
    Index,
}

#[derive(Clone, Default)]
struct Riff {
    form: Form,
    place: Place,
    evidence: Evidence,
    /// Those that are open, the outermost first.
    lists: Vec<List>,
    stated_length: Option<u64>,
    /// The chunk with the sound, the picture or the frames has begun.
    has_content: bool,
    format: Option<Format>,
    sound: Option<Sound>,
    /// RF64's size of the samples.
    wide_size: Option<u64>,
    /// The sum of the fingerprints of the frames seen, less that of those listed in `idx1`.
    unlisted: u64,
    is_misindexed: bool,
}

impl Riff {
    fn proof(&self) -> Proof {
        let has_landmarks = match self.form {
            Form::Wave => self.sound.as_ref().is_some_and(Sound::runs_on),
            Form::Avi => !self.is_misindexed,
            Form::WebP => false,
        };
        if has_landmarks {
            Proof::Landmarks
        } else {
            Proof::Headers
        }
    }

    fn complete(&self, len: u64) -> Step {
        require(self.has_content)?;
        Err(Halt::Complete {
            len,
            proof: self.proof(),
        })
    }

    fn landmark(&mut self, end: u64) {
        self.evidence.support += LANDMARK;
        if !self.has_content || self.proof() == Proof::Landmarks {
            self.evidence.proven = end;
        }
    }

    /// The start of the file, or a place after an outermost chunk.
    fn outside(&mut self, at: u64, bytes: &[u8]) -> Step {
        if at > 0 && self.form != Form::Avi {
            return self.complete(at);
        }
        let header = need(bytes, LIST_HEADER)?;
        if at == 0 {
            self.form = form(header).ok_or(Halt::Broken)?;
        } else if !header.starts_with(b"RIFF") || !header.ends_with(b"AVIX") {
            return self.complete(at);
        }

        let size = little(&header[4..8]);
        let end = if size < 4 || size == ALL_ONES {
            ENDLESS
        } else {
            at + 8 + size
        };
        if self.form == Form::WebP && end != ENDLESS {
            self.stated_length = Some(end);
        }
        self.lists.push(List {
            end,
            holds_frames: false,
        });
        self.landmark(at + LIST_HEADER as u64);
        Ok(LIST_HEADER)
    }

    fn between(&mut self, at: u64, bytes: &[u8]) -> Step {
        let Some(&list) = self.lists.last() else {
            return self.outside(at, bytes);
        };
        // Before the samples, the outer size of a WAV is not to be trusted.
        let is_open = self.form == Form::Wave && !self.has_content;
        let room = if is_open {
            ENDLESS
        } else {
            list.end.saturating_sub(at)
        };
        if room == 0 {
            self.lists.pop();
            return Ok(0);
        }
        if self.may_overstate_length(at) && !is_empty_chunk(need(bytes, CHUNK_HEADER)?) {
            return self.complete(at);
        }
        if room < CHUNK_HEADER as u64 {
            return self.enter(list.end, Content::Opaque, false, 0);
        }

        let name = stepper::code(need(bytes, CHUNK_HEADER)?);
        let size = little(&bytes[4..8]);
        let body = at + CHUNK_HEADER as u64;
        require(stepper::is_printable(&name))?;
        if self.form == Form::Wave && name == *b"data" && !self.has_content {
            return self.samples(body, size);
        }
        if self.form == Form::Avi && name == *b"LIST" {
            return self.list(body, size, bytes, list);
        }

        require(CHUNK_HEADER as u64 + size <= room)?;
        let mut content = Content::Opaque;
        if list.holds_frames {
            let is_extra = name == *b"JUNK" || name.starts_with(b"ix") || name == *b"idx1";
            require(is_frame(&name) || is_extra)?;
            self.unlisted = self.unlisted.wrapping_add(fingerprint(&name, size));
        } else if name == *b"idx1" {
            content = Content::Index;
        } else {
            let head = need(bytes, CHUNK_HEADER + at_most(size, FIELDS))?;
            self.read_fields(name, &head[CHUNK_HEADER..])?;
        }
        self.landmark(body);
        self.enter(body + size, content, size % 2 == 1, CHUNK_HEADER)
    }

    /// Many writers of WAV count the outermost header into its own size.
    fn may_overstate_length(&self, at: u64) -> bool {
        let is_header_short = |list: &List| list.end.checked_sub(at) == Some(CHUNK_HEADER as u64);
        self.form == Form::Wave
            && self.has_content
            && self.lists.last().is_some_and(is_header_short)
    }

    fn enter(&mut self, end: u64, content: Content, is_odd: bool, used: usize) -> Step {
        self.place = Place::Body {
            end,
            content,
            is_odd,
        };
        Ok(used)
    }

    fn read_fields(&mut self, name: [u8; 4], fields: &[u8]) -> Result<(), Halt> {
        match (self.form, &name) {
            (Form::Wave, b"fmt ") => self.format = Format::read(fields),
            (Form::Wave, b"ds64") if fields.len() >= 16 => {
                let (whole, samples) = (little(&fields[..8]), little(&fields[8..16]));
                require(whole < 1 << 48 && samples < 1 << 48)?;
                self.lists[0].end = whole + CHUNK_HEADER as u64;
                self.wide_size = Some(samples);
            }
            (Form::WebP, b"VP8 ") => require(fields.get(3..6) == Some(b"\x9D\x01\x2A"))?,
            (Form::WebP, b"VP8L") => require(fields.starts_with(b"\x2F"))?,
            _ => {}
        }
        if self.form == Form::WebP && matches!(&name, b"VP8 " | b"VP8L" | b"ALPH" | b"ANMF") {
            self.has_content = true;
        }
        Ok(())
    }

    fn samples(&mut self, start: u64, mut size: u64) -> Step {
        if size == ALL_ONES {
            size = self.wide_size.unwrap_or(0);
        }
        let end = if size == 0 { ENDLESS } else { start + size };

        // Small recorders often get the outer size wrong, and players go by the inner one.
        let outermost = &mut self.lists[0];
        if outermost.end < end || outermost.end == ENDLESS {
            outermost.end = end;
        }
        let is_overstated = outermost.end - end == CHUNK_HEADER as u64;
        if end != ENDLESS {
            self.stated_length = Some(if is_overstated { end } else { outermost.end });
        }

        self.landmark(start);
        self.has_content = true;
        self.sound = self.format.map(|format| Sound::new(format, start));
        self.enter(end, Content::Samples, size % 2 == 1, CHUNK_HEADER)
    }

    fn list(&mut self, body: u64, size: u64, bytes: &[u8], parent: List) -> Step {
        let kind = &need(bytes, LIST_HEADER)?[CHUNK_HEADER..];
        let is_movie = kind == b"movi";
        let is_unfinished = size <= 4 || size == ALL_ONES || parent.end == ENDLESS;
        let end = if is_movie && is_unfinished {
            ENDLESS
        } else {
            body + size
        };
        require(end == ENDLESS || (size >= 4 && end <= parent.end))?;
        self.landmark(body);

        // Other lists describe the film, and cameras put anything into them.
        if !(is_movie || kind == b"rec ") || self.lists.len() == DEEPEST {
            return self.enter(end, Content::Opaque, size % 2 == 1, CHUNK_HEADER);
        }
        self.has_content = true;
        self.lists.push(List {
            end,
            holds_frames: true,
        });
        Ok(LIST_HEADER)
    }

    fn body(&mut self, at: u64, bytes: &[u8], end: u64, content: Content) -> Step {
        match (content, &mut self.sound) {
            (Content::Samples, Some(sound)) => {
                require(end != ENDLESS || sound.fall < LAST_FALL)?;
                sound.step(at, bytes, end, &mut self.evidence)
            }
            (Content::Index, _) if end - at >= INDEX_ENTRY as u64 => {
                let entry = need(bytes, INDEX_ENTRY)?;
                let name = stepper::code(entry);
                require(stepper::is_printable(&name) || name == [0; 4])?;
                let listed = fingerprint(&name, little(&entry[12..]));
                self.unlisted = self.unlisted.wrapping_sub(listed);
                self.evidence.support += if listed == 0 { 0.0 } else { LISTED };
                Ok(INDEX_ENTRY)
            }
            _ => Ok(up_to(bytes, end - at)?.len()),
        }
    }

    /// The byte after a chunk of odd size, which some writers of WAV leave out.
    fn padding(&mut self, at: u64, bytes: &[u8]) -> Step {
        let is_last = self
            .lists
            .first()
            .is_none_or(|outermost| at >= outermost.end);
        let is_left_out =
            is_last || (need(bytes, 1)?[0].is_ascii_alphabetic() && self.is_mid_wave(at));
        self.place = Place::Between;
        Ok(usize::from(!is_left_out))
    }

    fn is_mid_wave(&self, at: u64) -> bool {
        self.form == Form::Wave && self.lists.first().is_some_and(|list| at + 1 < list.end)
    }
}

impl Parser for Riff {
    fn step(&mut self, at: u64, bytes: &[u8]) -> Step {
        match self.place {
            Place::Between => self.between(at, bytes),
            Place::Padding => self.padding(at, bytes),
            Place::Body { end, content, .. } if at < end => self.body(at, bytes, end, content),
            Place::Body {
                content, is_odd, ..
            } => {
                self.is_misindexed |= matches!(content, Content::Index) && self.unlisted != 0;
                self.place = if is_odd {
                    Place::Padding
                } else {
                    Place::Between
                };
                Ok(0)
            }
        }
    }

    fn finish(&mut self, at: u64, rest: &[u8]) -> Verdict {
        let is_between = matches!(self.place, Place::Between);
        let has_ended = self.lists.is_empty() || (is_between && self.may_overstate_length(at));
        if !has_ended || !self.has_content || rest.starts_with(b"RIFF") {
            return Verdict::Broken;
        }
        Verdict::Complete {
            len: at,
            proof: self.proof(),
        }
    }

    fn evidence(&self) -> Evidence {
        self.evidence
    }

    fn stated_length(&self) -> Option<u64> {
        self.stated_length
    }

    fn extension(&self) -> &'static str {
        match self.form {
            Form::Wave => "wav",
            Form::Avi => "avi",
            Form::WebP => "webp",
        }
    }
}

fn is_empty_chunk(header: &[u8]) -> bool {
    stepper::is_printable(&header[..4]) && little(&header[4..]) == 0
}

/// A frame's name begins with the number of its stream.
fn is_frame(name: &[u8; 4]) -> bool {
    name[0].is_ascii_digit() && name[1].is_ascii_hexdigit()
}

/// Zero for chunks that an index need not list. The kind of frame is left out, since writers mix
/// up `db` and `dc`.
fn fingerprint(name: &[u8; 4], size: u64) -> u64 {
    if !is_frame(name) || size == 0 || name.ends_with(b"ix") {
        return 0;
    }
    let mixed = (size << 16 | little(&name[..2])).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    mixed ^ mixed >> 29
}
