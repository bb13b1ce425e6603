//! TIFF 6.0, BigTIFF, and the camera raws built on them: DNG, CR2, NEF, ARW, PEF, ORF and RW2.
//!
//! A file is a web of offsets with no end mark. It ends with the furthest byte that anything names.
//! Each offset becomes an errand that is run when its bytes have come. The pixels are not judged.

mod directory;
mod memory;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;

use super::judge::{Judge, LANDMARK, Proof, Verdict};
use directory::{Dialect, Entry, HEADER_LEN, Header, tag};
use memory::{HEAD_PAGES, Memory, PAGE};

pub const EXTENSIONS: &[&str] = &[
    "tif", "tiff", "dng", "cr2", "nef", "nrw", "arw", "sr2", "pef", "srw", "orf", "rw2",
];

/// Writers put values and lesser directories shortly before the directory that names them.
const LOOK_BEHIND: u64 = 1 << 20;
const MOST_ENTRIES: u64 = 1024;
const MOST_ERRANDS: usize = 1024;
const LONGEST_FILE: u64 = 1 << 40;
/// The photometric interpretations of a sensor's own data.
const COLOUR_FILTER_ARRAY: u64 = 32803;
const LINEAR_RAW: u64 = 34892;

pub fn starts(head: &[u8]) -> bool {
    Header::parse(head).is_some() && Tiff::default().feed(head) != Verdict::Broken
}

pub fn judge() -> Box<dyn Judge> {
    Box::new(Tiff::default())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Image,
    /// Exif and its kin. Editors copy the offsets of these without their contents.
    Notes,
}

#[derive(Clone)]
enum Errand {
    Count { start: u64, role: Role },
    Directory { entries: Range<u64>, role: Role },
    Directories { offsets: Entry, role: Role },
    Data { offsets: Entry, lengths: Entry },
    Make(Entry),
    Photometric(Entry),
}

#[derive(Clone, Default)]
struct Tiff {
    header: Option<Header>,
    position: u64,
    memory: Memory,
    /// By the position at which they can be run, and then in the order of their making.
    errands: BTreeMap<(u64, u64), Errand>,
    errands_made: u64,
    /// The bytes read for errands. More than the file has show that offsets run in a circle.
    bytes_read: u64,
    furthest: u64,
    /// The end of the furthest strip or tile, and the start of the furthest directory.
    data_end: u64,
    last_directory: u64,
    /// Something was pointed at that was no longer remembered.
    has_blind_spot: bool,
    support: f64,

    is_dng: bool,
    has_sensor_data: bool,
    makers_extension: Option<&'static str>,
}

impl Tiff {
    fn name(&mut self, end: u64) -> Option<()> {
        self.furthest = self.furthest.max(end);
        (end <= LONGEST_FILE).then_some(())
    }

    fn plan(&mut self, due: u64, errand: Errand) -> Option<()> {
        self.errands.insert((due, self.errands_made), errand);
        self.errands_made += 1;
        (due <= LONGEST_FILE && self.errands.len() <= MOST_ERRANDS).then_some(())
    }

    fn plan_directory(&mut self, header: Header, start: u64, role: Role) -> Option<()> {
        if start == 0 {
            return Some(());
        }
        self.plan(
            start.checked_add(header.count_width())?,
            Errand::Count { start, role },
        )
    }

    fn next_due(&self) -> Option<u64> {
        self.errands.first_key_value().map(|(&(due, _), _)| due)
    }

    fn recall(&mut self, range: Range<u64>) -> Vec<u8> {
        let bytes = self.memory.read(range);
        self.has_blind_spot |= bytes.is_none();
        let bytes = bytes.unwrap_or_default();
        self.bytes_read += bytes.len() as u64 + 1;
        bytes
    }

    fn numbers(&mut self, header: Header, entry: Entry) -> Vec<u64> {
        let bytes = self.recall(entry.start..entry.end());
        bytes
            .chunks(entry.width)
            .map(|number| header.number(number))
            .collect()
    }

    fn run(&mut self, header: Header, errand: Errand) -> Option<()> {
        match errand {
            Errand::Count { start, role } => self.read_count(header, start, role)?,
            Errand::Directory { entries, role } => self.read_directory(header, entries, role)?,
            Errand::Directories { offsets, role } => {
                for start in self.numbers(header, offsets) {
                    self.plan_directory(header, start, role)?;
                }
            }
            Errand::Data { offsets, lengths } => {
                let offsets = self.numbers(header, offsets);
                for (offset, len) in offsets.into_iter().zip(self.numbers(header, lengths)) {
                    if len > 0 {
                        self.data_end = self.data_end.max(offset.checked_add(len)?);
                    }
                }
                self.name(self.data_end)?;
            }
            Errand::Make(entry) => {
                let make = self.recall(entry.start..entry.end());
                self.makers_extension = self.makers_extension.or(makers_extension(&make));
            }
            Errand::Photometric(entry) => {
                let kind = self.numbers(header, entry);
                self.has_sensor_data |= matches!(kind[..], [COLOUR_FILTER_ARRAY | LINEAR_RAW]);
            }
        }
        (self.bytes_read <= 4 * self.position).then_some(())
    }

    /// What is due is no directory.
    fn miss(&mut self, role: Role) -> Option<()> {
        self.support -= LANDMARK;
        self.has_blind_spot = true;
        (role == Role::Notes).then_some(())
    }

    fn read_count(&mut self, header: Header, start: u64, role: Role) -> Option<()> {
        let first = start + header.count_width();
        let bytes = self.recall(start..first);
        if bytes.is_empty() {
            return Some(());
        }
        let count = header.number(&bytes);
        if count > MOST_ENTRIES || (count == 0 && role == Role::Image) {
            return self.miss(role);
        }

        let entries = first..first + count * header.entry_len() as u64;
        self.plan(
            entries.end + header.offset_width() as u64,
            Errand::Directory { entries, role },
        )
    }

    fn read_directory(&mut self, header: Header, place: Range<u64>, role: Role) -> Option<()> {
        let end = place.end + header.offset_width() as u64;
        let bytes = self.recall(place.start..end);
        let slots = bytes.chunks_exact(header.entry_len());
        let next = header.number(slots.remainder());
        let count = slots.len();

        let mut entries = Vec::new();
        for (slot, start) in slots.zip((place.start..).step_by(header.entry_len())) {
            entries.extend(header.entry(slot, start));
        }
        // A reader is to pass over an unknown type, but most types must be known.
        if 4 * entries.len() < 3 * count {
            return self.miss(role);
        }

        self.support += LANDMARK;
        self.last_directory = self.last_directory.max(place.start);
        self.name(end)?;
        for &entry in &entries {
            self.take_entry(entry)?;
        }
        if role == Role::Image {
            self.plan_data(header, &entries)?;
            self.plan_directory(header, next, role)?;
        }
        Some(())
    }

    fn take_entry(&mut self, entry: Entry) -> Option<()> {
        self.name(entry.end())?;
        self.is_dng |= entry.tag == tag::DNG_VERSION;
        let errand = match entry.tag {
            tag::MAKE => Errand::Make(entry),
            tag::PHOTOMETRIC => Errand::Photometric(entry),
            tag::SUB_DIRECTORIES => Errand::Directories {
                offsets: entry,
                role: Role::Image,
            },
            tag::EXIF | tag::GPS | tag::INTEROPERABILITY if entry.width >= 4 => {
                Errand::Directories {
                    offsets: entry,
                    role: Role::Notes,
                }
            }
            _ => return Some(()),
        };
        self.plan(entry.end(), errand)
    }

    fn plan_data(&mut self, header: Header, entries: &[Entry]) -> Option<()> {
        let find = |tag| entries.iter().find(|entry| entry.tag == tag).copied();
        let has_raw_offset =
            header.dialect == Dialect::Panasonic && find(tag::RAW_OFFSET).is_some();
        let strips = if has_raw_offset {
            tag::RAW_OFFSET
        } else {
            tag::STRIP_OFFSETS
        };

        for (offsets, lengths) in [
            (strips, tag::STRIP_LENGTHS),
            (tag::TILE_OFFSETS, tag::TILE_LENGTHS),
            (tag::JPEG_OFFSET, tag::JPEG_LENGTH),
            (tag::FREE_OFFSETS, tag::FREE_LENGTHS),
        ] {
            if let (Some(offsets), Some(lengths)) = (find(offsets), find(lengths)) {
                self.plan(
                    offsets.end().max(lengths.end()),
                    Errand::Data { offsets, lengths },
                )?;
            }
        }
        Some(())
    }

    /// Reads up to the next place at which something is to be done, and returns the rest.
    fn read<'a>(&mut self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        let page = self.position / PAGE;
        let due = if self.header.is_some() {
            self.next_due()
        } else {
            Some(HEADER_LEN as u64)
        };
        let is_wanted =
            page < HEAD_PAGES || due.is_some_and(|due| due < self.position + LOOK_BEHIND);
        if is_wanted && self.position.is_multiple_of(PAGE) {
            self.memory.open_page(page);
        }

        let stop = due.unwrap_or(u64::MAX).min((page + 1) * PAGE);
        let room = usize::try_from(stop - self.position).ok()?;
        let (part, rest) = bytes.split_at(room.min(bytes.len()));
        self.memory.append(self.position, part);
        self.position += part.len() as u64;

        if self.header.is_none() && self.position == HEADER_LEN as u64 {
            let header = Header::parse(&self.recall(0..self.position))?;
            self.header = Some(header);
            self.plan_directory(header, header.first_directory, Role::Image)?;
        }
        while self.next_due().is_some_and(|due| due <= self.position) {
            let (_, errand) = self.errands.pop_first()?;
            self.run(self.header?, errand)?;
        }
        Some(rest)
    }

    fn verdict(&self) -> Verdict {
        let Some(len) = self.stated_length() else {
            return Verdict::Open;
        };
        // Without pixels it is a block of Exif, or a file whose length cannot be told.
        if self.data_end == 0 {
            return Verdict::Broken;
        }
        if self.position < len {
            return Verdict::Open;
        }

        let is_framed = self.last_directory >= self.data_end && !self.has_blind_spot;
        Verdict::Complete {
            len,
            proof: if is_framed {
                Proof::Landmarks
            } else {
                Proof::Headers
            },
        }
    }
}

fn makers_extension(make: &[u8]) -> Option<&'static str> {
    let mut words = make.split(|byte| !byte.is_ascii_alphabetic());
    match &words.next()?.to_ascii_uppercase()[..] {
        b"NIKON" => Some("nef"),
        b"SONY" => Some("arw"),
        b"PENTAX" | b"RICOH" => Some("pef"),
        b"SAMSUNG" => Some("srw"),
        _ => None,
    }
}

impl Judge for Tiff {
    fn feed(&mut self, mut bytes: &[u8]) -> Verdict {
        while !bytes.is_empty() {
            let Some(rest) = self.read(bytes) else {
                return Verdict::Broken;
            };
            let verdict = self.verdict();
            if verdict != Verdict::Open {
                return verdict;
            }
            bytes = rest;
        }
        Verdict::Open
    }

    fn finish(&mut self) -> Verdict {
        Verdict::Broken
    }

    fn fork(&self) -> Box<dyn Judge> {
        Box::new(self.clone())
    }

    fn support(&self) -> f64 {
        self.support
    }

    fn proven(&self) -> u64 {
        if self.header.is_some() {
            HEADER_LEN as u64
        } else {
            0
        }
    }

    fn stated_length(&self) -> Option<u64> {
        (self.header.is_some() && self.errands.is_empty()).then_some(self.furthest)
    }

    fn extension(&self) -> &'static str {
        match self.header.map(|header| header.dialect) {
            Some(Dialect::Canon) => "cr2",
            Some(Dialect::Olympus) => "orf",
            Some(Dialect::Panasonic) => "rw2",
            _ if self.is_dng => "dng",
            // A picture that was developed from a raw still names the camera's maker.
            _ if self.has_sensor_data => self.makers_extension.unwrap_or("tif"),
            _ => "tif",
        }
    }
}
