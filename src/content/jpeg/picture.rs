//! One picture from SOI to EOI: the order of its markers (ITU-T T.81, annex B).

use std::sync::Arc;

use super::super::judge::{Judge, LANDMARK, Proof, Verdict};
use super::blocks::Nonzero;
use super::headers::{Frame, Process, ScanHeader, Tables};
use super::marker;
use super::mpf::{self, Index};
use super::scan::{self, Padding, Scan};
use super::thumbnail::Thumbnails;

/// After a wrong turn, the count of MCUs still comes out right once in some hundred times.
const SCAN_END: f64 = 8.0;
/// Restart markers closer than this many MCUs fall into place too easily to prove anything.
const TELLING_INTERVAL: usize = 32;
/// A progressive picture costs 8 bytes a block. A larger one is followed by its markers alone.
const MOST_PROGRESSIVE_BLOCKS: usize = 1 << 23;
/// Erased flash reads as fill bytes without end.
const MOST_FILL_BYTES: u32 = 1 << 16;
/// A fill that no encoder needs for alignment is more likely to be erased flash.
const USUAL_FILL_BYTES: u32 = 511;

#[derive(Clone, Copy)]
enum State {
    /// The 0xFF that opens a marker is due.
    Prefix,
    /// A marker's code is due, after this many fill bytes.
    Code {
        fill: u32,
    },
    LengthHigh {
        code: u8,
    },
    LengthLow {
        code: u8,
        high: u8,
    },
    Body {
        code: u8,
        left: usize,
    },
    Entropy,
    Ended,
}

/// The scan whose entropy-coded data is being read.
#[derive(Clone)]
struct Current {
    header: Arc<ScanHeader>,
    /// `None` if the process is not decoded.
    decoder: Option<Box<Scan>>,
    next_restart: u8,
    /// Where the last two restart markers stand, the earlier first.
    restarts: [u64; 2],
}

#[derive(Clone)]
pub struct Picture {
    state: State,
    position: u64,
    /// What is kept of the segment being read.
    body: Vec<u8>,
    body_start: u64,
    tables: Tables,
    frame: Option<Frame>,
    is_hierarchical: bool,
    current: Option<Current>,
    /// A scan of unknown height has ended after this many rows, so a DNL segment is due.
    unconfirmed: Option<(Arc<ScanHeader>, usize)>,
    nonzero: Vec<Nonzero>,
    /// `None` in a thumbnail, so that nesting has an end.
    thumbnails: Option<Thumbnails>,
    pub(super) index: Option<Arc<Index>>,

    support: f64,
    proven: u64,
    /// The bytes of segments that hold whatever an application likes.
    free_bytes: u64,
    /// Something was seen that breaks no rule but is typical of a wrong turn.
    is_suspect: bool,
    is_decoded: bool,
}

impl Picture {
    pub fn new() -> Picture {
        Picture {
            thumbnails: Some(Thumbnails::default()),
            ..Picture::thumbnail()
        }
    }

    pub(super) fn thumbnail() -> Picture {
        Picture {
            state: State::Prefix,
            position: 0,
            body: Vec::new(),
            body_start: 0,
            tables: Tables::typical(),
            frame: None,
            is_hierarchical: false,
            current: None,
            unconfirmed: None,
            nonzero: Vec::new(),
            thumbnails: None,
            index: None,
            support: 0.0,
            proven: 0,
            free_bytes: 0,
            is_suspect: false,
            is_decoded: true,
        }
    }

    pub(super) fn has_frame(&self) -> bool {
        self.frame.is_some()
    }

    fn decoder(&mut self) -> Option<&mut Scan> {
        self.current.as_mut()?.decoder.as_deref_mut()
    }

    fn prove(&mut self, len: u64) {
        if !self.is_suspect {
            self.proven = self.proven.max(len);
        }
    }

    /// Reads some of `bytes`, which are not empty, and returns the rest.
    fn read<'a>(&mut self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        let byte = bytes[0];
        match self.state {
            State::Entropy => return Some(self.read_entropy(bytes)),
            State::Body { code, left } => return self.read_body(code, left, bytes),
            _ => self.position += 1,
        }

        self.state = match self.state {
            State::Prefix if byte == 0xFF => State::Code { fill: 0 },
            State::Code { fill } if byte == 0xFF && fill < MOST_FILL_BYTES => {
                if fill == USUAL_FILL_BYTES {
                    self.support -= LANDMARK;
                    self.is_suspect = true;
                }
                State::Code { fill: fill + 1 }
            }
            State::Code { .. } => self.read_code(byte)?,
            State::LengthHigh { code } => State::LengthLow { code, high: byte },
            State::LengthLow { code, high } => {
                let length = usize::from(u16::from_be_bytes([high, byte]));
                self.body_start = self.position;
                self.within_segment(code, length.checked_sub(2)?)?
            }
            _ => return None,
        };
        Some(&bytes[1..])
    }

    fn read_entropy<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let prefix = memchr::memchr(0xFF, bytes);
        if let Some(decoder) = self.decoder() {
            decoder.push(&bytes[..prefix.unwrap_or(bytes.len())]);
        }
        if prefix.is_some() {
            self.state = State::Code { fill: 0 };
        }

        let used = prefix.map_or(bytes.len(), |at| at + 1);
        self.position += used as u64;
        &bytes[used..]
    }

    fn read_code(&mut self, code: u8) -> Option<State> {
        if self.position == 2 {
            return (code == marker::SOI).then_some(State::Prefix);
        }
        if self.current.is_some() {
            match code {
                marker::STUFFING => {
                    if let Some(decoder) = self.decoder() {
                        decoder.push(&[0xFF]);
                    }
                    return Some(State::Entropy);
                }
                marker::RST0..=marker::RST7 => return self.restart(code - marker::RST0),
                _ => self.end_scan()?,
            }
        } else {
            self.support += LANDMARK;
        }

        if self.unconfirmed.is_some() && code != marker::DNL {
            return None;
        }
        if code == marker::EOI {
            return self.frame.as_ref()?.is_covered().then_some(State::Ended);
        }
        marker::has_segment(code).then_some(State::LengthHigh { code })
    }

    fn read_body<'a>(&mut self, code: u8, left: usize, bytes: &'a [u8]) -> Option<&'a [u8]> {
        let (part, rest) = bytes.split_at(left.min(bytes.len()));
        self.position += part.len() as u64;

        if marker::is_free(code) {
            let room = mpf::MOST_BYTES - self.body.len();
            self.body.extend(&part[..room.min(part.len())]);
            self.free_bytes += part.len() as u64;
            if let Some(thumbnails) = &mut self.thumbnails {
                thumbnails.feed(part);
            }
        } else {
            self.body.extend(part);
        }

        self.state = self.within_segment(code, left - part.len())?;
        Some(rest)
    }

    /// The state with `left` bytes of a segment to come.
    fn within_segment(&mut self, code: u8, left: usize) -> Option<State> {
        if left > 0 {
            return Some(State::Body { code, left });
        }

        let body = std::mem::take(&mut self.body);
        match code {
            marker::SOS => return self.begin_scan(&body),
            marker::DHT => self.tables.define_huffman(&body)?,
            marker::DQT => self.tables.define_quantisers(&body)?,
            marker::DRI => self.tables.restart_interval = number(&body)?,
            marker::DNL => self.confirm_height(number(&body)?)?,
            marker::DHP => self.is_hierarchical = true,
            marker::DAC | marker::EXP => {}
            marker::SOF0 | marker::SOF1 => self.begin_frame(Process::Sequential, &body)?,
            marker::SOF2 => self.begin_frame(Process::Progressive, &body)?,
            marker::SOF3..=marker::SOF15 => self.begin_frame(Process::Undecoded, &body)?,
            _ => self.end_free_segment(code, &body),
        }
        Some(State::Prefix)
    }

    fn end_free_segment(&mut self, code: u8, head: &[u8]) {
        if code == marker::APP2 && self.index.is_none() {
            self.index = Index::parse(head, self.body_start).map(Arc::new);
        }
        if let Some(thumbnails) = &mut self.thumbnails {
            thumbnails.end_segment(code);
            self.is_suspect |= thumbnails.is_suspect;
        }
    }

    fn begin_frame(&mut self, process: Process, body: &[u8]) -> Option<()> {
        if self.frame.is_some() && !self.is_hierarchical {
            return None;
        }
        let mut frame = Frame::parse(process, body)?;

        let mut blocks = 0;
        for component in &frame.components {
            let (columns, rows) = frame.blocks(component.across, component.down);
            blocks += columns * rows;
        }
        let is_too_large = process == Process::Progressive && blocks > MOST_PROGRESSIVE_BLOCKS;
        if is_too_large || self.is_hierarchical {
            frame.process = Process::Undecoded;
        }

        self.is_decoded &= frame.process != Process::Undecoded;
        self.nonzero = vec![Nonzero::default(); frame.components.len()];
        self.frame = Some(frame);
        Some(())
    }

    fn confirm_height(&mut self, height: usize) -> Option<()> {
        let frame = self.frame.as_mut()?;
        if frame.height == 0 {
            frame.height = height;
        }
        match self.unconfirmed.take() {
            Some((header, rows)) => (scan::mcus(frame, &header).1 == rows).then_some(()),
            None => Some(()),
        }
    }

    fn begin_scan(&mut self, body: &[u8]) -> Option<State> {
        let frame = self.frame.as_mut()?;
        let header = Arc::new(ScanHeader::parse(frame, body)?);
        frame.enter(&header)?;

        let mut decoder = None;
        if frame.process != Process::Undecoded {
            let mut scan = Scan::new(frame, &self.tables, &header)?;
            scan.nonzero = std::mem::take(&mut self.nonzero[header.members[0].component]);
            decoder = Some(Box::new(scan));
        }
        self.current = Some(Current {
            header,
            decoder,
            next_restart: 0,
            restarts: [0; 2],
        });
        if self.is_decoded || self.proven == 0 {
            self.prove(self.position);
        }
        Some(State::Entropy)
    }

    fn restart(&mut self, number: u8) -> Option<State> {
        let current = self.current.as_mut()?;
        if number != current.next_restart || self.tables.restart_interval == 0 {
            return None;
        }
        current.next_restart = (number + 1) % 8;
        let Some(decoder) = &mut current.decoder else {
            return Some(State::Entropy);
        };

        let padding = decoder.restart()?;
        self.is_suspect |= padding == Padding::Zeros || decoder.tally.is_suspect;

        // The seams of the last intervals have yet to be seen.
        let [earlier, later] = current.restarts;
        current.restarts = [later, self.position];
        if self.tables.restart_interval >= TELLING_INTERVAL {
            self.prove(earlier);
        }
        Some(State::Entropy)
    }

    fn end_scan(&mut self) -> Option<()> {
        if let Some(decoder) = self.decoder() {
            let padding = decoder.end()?;
            self.is_suspect |= decoder.tally.is_suspect || padding == Padding::Zeros;
        }
        let Current {
            header, decoder, ..
        } = self.current.take()?;
        let Some(decoder) = decoder else {
            return Some(());
        };

        self.support += decoder.tally.support() + SCAN_END;
        let rows = decoder.rows_done();
        self.nonzero[header.members[0].component] = decoder.nonzero;
        if self.frame.as_ref()?.height == 0 {
            self.unconfirmed = Some((header, rows));
        }
        Some(())
    }

    fn proof(&self) -> Proof {
        let judged = self
            .thumbnails
            .as_ref()
            .map_or(0, |thumbnails| thumbnails.judged_bytes);
        let unjudged = self.free_bytes.saturating_sub(judged);
        if self.is_decoded && !self.is_suspect && super::is_negligible(unjudged, self.position) {
            Proof::Decoding
        } else {
            Proof::Landmarks
        }
    }
}

fn number(body: &[u8]) -> Option<usize> {
    Some(u16::from_be_bytes(body.try_into().ok()?).into())
}

impl Judge for Picture {
    fn feed(&mut self, mut bytes: &[u8]) -> Verdict {
        while !bytes.is_empty() {
            let Some(rest) = self.read(bytes) else {
                return Verdict::Broken;
            };
            if let State::Ended = self.state {
                self.prove(self.position);
                return Verdict::Complete {
                    len: self.position,
                    proof: self.proof(),
                };
            }
            bytes = rest;
        }

        match self.decoder().map(Scan::decode) {
            Some(None) => Verdict::Broken,
            _ => Verdict::Open,
        }
    }

    fn finish(&mut self) -> Verdict {
        Verdict::Broken
    }

    fn fork(&self) -> Box<dyn Judge> {
        Box::new(self.clone())
    }

    fn support(&self) -> f64 {
        let decoder = self
            .current
            .as_ref()
            .and_then(|current| current.decoder.as_ref());
        let scan = decoder.map_or(0.0, |decoder| decoder.tally.support());
        let thumbnails = self.thumbnails.as_ref().map_or(0.0, Thumbnails::support);
        self.support + scan + thumbnails
    }

    fn proven(&self) -> u64 {
        self.proven
    }

    fn extension(&self) -> &'static str {
        "jpg"
    }
}
