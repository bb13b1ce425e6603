//! Boxes (ISO/IEC 14496-12, clause 4.2): their headers, and the reading of those held in memory.

use super::pile::Pile;
use super::stepper::{self, Evidence, Halt, Step, big, need, require, up_to};

pub type Name = [u8; 4];

pub const HEADER: usize = 8;
const LONG_HEADER: usize = 16;

/// The boxes on the way to the sample tables, which hold nothing but other boxes.
const CONTAINERS: [&Name; 8] = [
    b"moov", b"trak", b"mdia", b"minf", b"stbl", b"mvex", b"moof", b"traf",
];
const DEEPEST: usize = 8;

#[derive(Clone, Copy)]
pub struct Header {
    pub name: Name,
    /// With the header. Zero means up to the end of the file.
    pub size: u64,
    pub len: usize,
}

impl Header {
    pub fn read(bytes: &[u8]) -> Result<Self, Halt> {
        let name = stepper::code(&need(bytes, HEADER)?[4..]);
        let (size, len) = match big(&bytes[..4]) {
            1 => (big(&need(bytes, LONG_HEADER)?[HEADER..]), LONG_HEADER),
            size => (size, HEADER),
        };
        Ok(Self { name, size, len })
    }

    pub fn is_sound(&self) -> bool {
        // QuickTime begins some names with a copyright sign.
        let first_prints = self.name[0] == 0xA9 || stepper::is_printable(&self.name[..1]);
        let has_size = self.size == 0 || (self.len as u64..1 << 48).contains(&self.size);
        first_prints && stepper::is_printable(&self.name[1..]) && has_size
    }
}

/// The name and the body of each box in `bytes`, as far as they are whole.
pub fn children(mut bytes: &[u8]) -> impl Iterator<Item = (Name, &[u8])> {
    std::iter::from_fn(move || {
        let header = Header::read(bytes).ok()?;
        let (whole, rest) = bytes.split_at_checked(usize::try_from(header.size).ok()?)?;
        bytes = rest;
        Some((header.name, whole.get(header.len..)?))
    })
}

/// The bodies of the boxes of this name.
pub fn all<'a>(bytes: &'a [u8], name: &Name) -> impl Iterator<Item = &'a [u8]> {
    children(bytes).filter_map(move |(found, body)| (found == *name).then_some(body))
}

/// The body of the first box along `path`.
pub fn find<'a>(mut bytes: &'a [u8], path: &[&Name]) -> Option<&'a [u8]> {
    for name in path {
        bytes = all(bytes, name).next()?;
    }
    Some(bytes)
}

/// Reads a box's fields in turn.
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn bytes(&mut self, count: u64) -> Option<&'a [u8]> {
        self.0.split_off(..usize::try_from(count).ok()?)
    }

    pub fn number(&mut self, width: u64) -> Option<u64> {
        self.bytes(width).map(big)
    }

    /// A field that is there only if `flags` have `flag`.
    pub fn optional(&mut self, flags: u64, flag: u64, width: u64) -> Option<u64> {
        if flags & flag == 0 {
            return None;
        }
        self.number(width)
    }
}

/// Gathers the body of an index box, and checks the headers within it as they arrive.
#[derive(Clone)]
pub struct Gatherer {
    pub name: Name,
    pub start: u64,
    pub body: Pile<u8>,
    next_header: u64,
    /// Where each box ends that is open, the outermost first.
    ends: Vec<u64>,
}

impl Gatherer {
    pub fn new(start: u64, header: Header) -> Self {
        let end = start + header.size;
        let mut next_header = end;
        if CONTAINERS.contains(&&header.name) {
            next_header = start + header.len as u64;
        }
        Self {
            name: header.name,
            start,
            body: Pile::default(),
            next_header,
            ends: vec![end],
        }
    }

    pub fn is_done(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn step(&mut self, at: u64, bytes: &[u8], evidence: &mut Evidence) -> Step {
        let used = if at < self.next_header {
            up_to(bytes, self.next_header - at)?.len()
        } else {
            self.header(at, bytes, evidence)?
        };
        self.body.extend(&bytes[..used]);
        Ok(used)
    }

    fn header(&mut self, at: u64, bytes: &[u8], evidence: &mut Evidence) -> Step {
        let end = *self.ends.last().ok_or(Halt::Broken)?;
        if at == end {
            self.ends.pop();
            return Ok(0);
        }

        // QuickTime may close a list of boxes with a few zeros.
        let room = end - at;
        if room < HEADER as u64 || (room == HEADER as u64 && big(need(bytes, HEADER)?) == 0) {
            self.next_header = end;
            return Ok(0);
        }

        let header = Header::read(bytes)?;
        require(header.is_sound() && (1..=room).contains(&header.size))?;
        let body = at + header.len as u64;
        evidence.landmark(body);
        self.next_header = at + header.size;
        if CONTAINERS.contains(&&header.name) && self.ends.len() < DEEPEST {
            self.ends.push(self.next_header);
            self.next_header = body;
        }
        Ok(header.len)
    }
}
