//! Where the samples lie and how they are coded, from `moov` and `moof` (ISO/IEC 14496-12,
//! clauses 8.7 and 8.8) or from a picture's `meta` (clause 8.11).

use super::boxes::{Fields, all, find};
use super::coding::{Coding, coding, frame_size, units};
use super::stepper::big;

/// More samples than this are not followed, to bound memory. It is seven hours of film with sound.
const MOST_SAMPLES: usize = 2 << 20;
/// Nor are more than this for each byte of the index, to bound time.
const SAMPLES_PER_BYTE: usize = 8;
const MOST_TRACKS: usize = 255;

#[derive(Clone, Copy)]
pub struct Track {
    pub coding: Coding,
    id: u64,
    /// The size of a fragment's samples, unless it states another.
    default_size: u64,
}

/// A sample, or a whole chunk of them where there is nothing to check.
#[derive(Clone, Copy)]
pub struct Sample {
    pub offset: u64,
    size: u32,
    pub track: u8,
}

impl Sample {
    pub fn end(self) -> u64 {
        self.offset + u64::from(self.size)
    }
}

#[derive(Default)]
pub struct Index {
    pub tracks: Vec<Track>,
    /// In the order of the file.
    pub samples: Vec<Sample>,
    /// The end of the last sample.
    pub end: u64,
    pub is_fragmented: bool,
    /// Some samples are left out.
    pub is_partial: bool,
    room: usize,
}

impl Index {
    /// `None`, here and below, if the tables contradict themselves.
    pub fn of_movie(moov: &[u8]) -> Option<Self> {
        let mut index = Self::for_box(moov);
        let extends = find(moov, &[b"mvex"]);
        index.is_fragmented = extends.is_some();
        for trak in all(moov, b"trak").take(MOST_TRACKS) {
            if let Some(stbl) = find(trak, &[b"mdia", b"minf", b"stbl"]) {
                let id = track_id(trak).unwrap_or(0);
                let default_size = extends.and_then(|mvex| default_size(mvex, id));
                let track = index.add_track(coding(stbl), id, default_size.unwrap_or(0))?;
                index.add_chunks(stbl, track)?;
            }
        }
        Some(index.sorted())
    }

    /// The samples of the fragment whose box begins at `start`.
    pub fn of_fragment(moof: &[u8], start: u64, tracks: &[Track]) -> Option<Self> {
        const BASE_OFFSET: u64 = 0x1;
        const DESCRIPTION: u64 = 0x2;
        const DURATION: u64 = 0x8;
        const SIZE: u64 = 0x10;
        const BASE_IS_MOOF: u64 = 0x2_0000;

        let mut index = Self::for_box(moof);
        index.tracks = tracks.to_vec();
        index.is_fragmented = true;
        let mut next = start;
        for traf in all(moof, b"traf") {
            let mut fields = Fields(find(traf, &[b"tfhd"])?);
            let flags = fields.number(4)?;
            let id = fields.number(4)?;
            let track = tracks.iter().position(|track| track.id == id)?;
            let implied_base = if flags & BASE_IS_MOOF == 0 {
                next
            } else {
                start
            };
            let base = fields
                .optional(flags, BASE_OFFSET, 8)
                .unwrap_or(implied_base);
            fields.optional(flags, DESCRIPTION, 4);
            fields.optional(flags, DURATION, 4);
            let size = fields.optional(flags, SIZE, 4);
            let size = size.unwrap_or(tracks[track].default_size);

            next = base;
            for trun in all(traf, b"trun") {
                next = index.add_run(trun, u8::try_from(track).ok()?, base, next, size)?;
            }
        }
        Some(index.sorted())
    }

    /// The items of a still picture.
    pub fn of_items(meta: &[u8]) -> Option<Self> {
        let boxes = meta.get(4..)?;
        let mut index = Self::for_box(meta);
        let configuration = find(boxes, &[b"iprp", b"ipco"]).and_then(units);
        let opaque = index.add_track(Coding::Opaque, 0, 0)?;
        let coded = index.add_track(configuration.unwrap_or(Coding::Opaque), 0, 0)?;
        let coded_items = coded_items(find(boxes, &[b"iinf"])?)?;

        let mut fields = Fields(find(boxes, &[b"iloc"])?);
        let version = fields.number(4)? >> 24;
        let widths = fields.number(2)?;
        let [offset_width, size_width, base_width] = [12, 8, 4].map(|shift| widths >> shift & 15);
        let (method_width, index_width) = if version == 0 {
            (0, 0)
        } else {
            (2, widths & 15)
        };
        let id_width = if version < 2 { 2 } else { 4 };
        for _ in 0..fields.number(id_width)? {
            let id = fields.number(id_width)?;
            let method = fields.number(method_width)? & 15;
            let other_file = fields.number(2)?;
            let base = fields.number(base_width)?;
            let extents = fields.number(2)?;
            let is_coded = extents == 1 && coded_items.binary_search(&id).is_ok();
            let mut places =
                Fields(fields.bytes(extents * (index_width + offset_width + size_width))?);
            while !places.0.is_empty() && method == 0 && other_file == 0 {
                places.bytes(index_width)?;
                let offset = base.checked_add(places.number(offset_width)?)?;
                let size = places.number(size_width)?;
                index.add(offset, size, if is_coded { coded } else { opaque })?;
            }
        }
        Some(index.sorted())
    }

    fn for_box(body: &[u8]) -> Self {
        Self {
            room: MOST_SAMPLES.min(body.len() * SAMPLES_PER_BYTE),
            ..Self::default()
        }
    }

    fn sorted(mut self) -> Self {
        self.samples.sort_by_key(|sample| sample.offset);
        self
    }

    fn add_track(&mut self, coding: Coding, id: u64, default_size: u64) -> Option<u8> {
        self.tracks.push(Track {
            coding,
            id,
            default_size,
        });
        u8::try_from(self.tracks.len() - 1).ok()
    }

    /// Returns the sample's end.
    fn add(&mut self, offset: u64, size: u64, track: u8) -> Option<u64> {
        let end = offset.checked_add(size)?;
        if size == 0 {
            return Some(end);
        }
        self.end = self.end.max(end);
        match u32::try_from(size) {
            Ok(size) if self.samples.len() < self.room => self.samples.push(Sample {
                offset,
                size,
                track,
            }),
            _ => self.is_partial = true,
        }
        Some(end)
    }

    /// Adds `count` samples of one size, and returns their end.
    fn add_alike(&mut self, offset: u64, size: u64, count: u64, track: u8) -> Option<u64> {
        let total = size.checked_mul(count)?;
        let end = offset.checked_add(total)?;
        if total == 0 || self.tracks[usize::from(track)].coding == Coding::Opaque {
            return self.add(offset, total, track);
        }
        if count > (self.room - self.samples.len()) as u64 {
            self.is_partial = true;
            self.end = self.end.max(end);
            return Some(end);
        }
        for number in 0..count {
            self.add(offset + number * size, size, track)?;
        }
        Some(end)
    }

    fn add_chunks(&mut self, stbl: &[u8], track: u8) -> Option<()> {
        let offsets = match find(stbl, &[b"co64"]) {
            Some(co64) => rows(co64, 8)?,
            None => rows(find(stbl, &[b"stco"]).unwrap_or(&[0; 8]), 4)?,
        };
        if offsets.len() == 0 {
            return Some(());
        }

        let sizes = Sizes::read(stbl)?;
        let mut runs = rows(find(stbl, &[b"stsc"])?, 12)?.peekable();
        let mut per_chunk = 0;
        let mut done = 0;
        for (chunk, offset) in (1..).zip(offsets) {
            while let Some(run) = runs.next_if(|run| big(&run[..4]) <= chunk) {
                per_chunk = big(&run[4..8]);
            }
            let count = per_chunk.min(sizes.count - done);
            let mut offset = big(offset);
            if sizes.constant == 0 {
                for number in done..done + count {
                    offset = self.add(offset, sizes.get(number)?, track)?;
                }
            } else {
                self.add_alike(offset, sizes.constant, count, track)?;
            }
            done += count;
        }
        (done == sizes.count || sizes.constant != 0).then_some(())
    }

    /// Adds a fragment's run, which lies at `next` unless it says otherwise. Returns its end.
    fn add_run(&mut self, trun: &[u8], track: u8, base: u64, next: u64, size: u64) -> Option<u64> {
        const DATA_OFFSET: u64 = 0x1;
        const FIRST_FLAGS: u64 = 0x4;
        const DURATIONS: u64 = 0x100;
        const SIZES: u64 = 0x200;
        const FLAGS: u64 = 0x400;
        const TIME_OFFSETS: u64 = 0x800;

        let mut fields = Fields(trun);
        let flags = fields.number(4)?;
        let count = fields.number(4)?;
        let mut offset = next;
        if let Some(distance) = fields.optional(flags, DATA_OFFSET, 4) {
            let distance = u32::try_from(distance).ok()?.cast_signed();
            offset = base.checked_add_signed(distance.into())?;
        }
        fields.optional(flags, FIRST_FLAGS, 4);
        if flags & SIZES == 0 {
            return self.add_alike(offset, size, count, track);
        }

        for _ in 0..count {
            fields.optional(flags, DURATIONS, 4);
            offset = self.add(offset, fields.number(4)?, track)?;
            fields.optional(flags, FLAGS, 4);
            fields.optional(flags, TIME_OFFSETS, 4);
        }
        Some(offset)
    }
}

/// The sizes of a track's samples, from `stsz` or `stz2`.
struct Sizes<'a> {
    count: u64,
    /// Zero if they differ.
    constant: u64,
    bits: u64,
    table: &'a [u8],
}

impl<'a> Sizes<'a> {
    fn read(stbl: &'a [u8]) -> Option<Self> {
        let compact = find(stbl, &[b"stz2"]);
        let mut fields = Fields(compact.or_else(|| find(stbl, &[b"stsz"]))?.get(4..)?);
        let (constant, bits) = match (compact, fields.number(4)?) {
            (Some(_), bits @ (4 | 8 | 16)) => (0, bits),
            (Some(_), _) => return None,
            (None, 1) => (frame_size(stbl).unwrap_or(1), 32),
            (None, constant) => (constant, 32),
        };
        Some(Self {
            count: fields.number(4)?,
            constant,
            bits,
            table: fields.0,
        })
    }

    fn get(&self, number: u64) -> Option<u64> {
        let mut fields = Fields(self.table);
        fields.bytes(number * self.bits / 8)?;
        let size = fields.number(self.bits.div_ceil(8))?;
        Some(match (self.bits, number % 2) {
            (4, 0) => size >> 4,
            (4, _) => size & 15,
            _ => size,
        })
    }
}

/// The rows of a table that begins with a version and a count.
fn rows(table: &[u8], width: usize) -> Option<std::slice::ChunksExact<'_, u8>> {
    let mut fields = Fields(table.get(4..)?);
    let count = fields.number(4)?;
    Some(fields.bytes(count * width as u64)?.chunks_exact(width))
}

fn track_id(trak: &[u8]) -> Option<u64> {
    let tkhd = find(trak, &[b"tkhd"])?;
    let at = if *tkhd.first()? == 0 { 12 } else { 20 };
    tkhd.get(at..at + 4).map(big)
}

fn default_size(mvex: &[u8], id: u64) -> Option<u64> {
    let trex = all(mvex, b"trex").find(|trex| trex.get(4..8).map(big) == Some(id))?;
    trex.get(16..20).map(big)
}

/// The sorted numbers of the items that are coded with H.265.
fn coded_items(iinf: &[u8]) -> Option<Vec<u64>> {
    let first_entry = if *iinf.first()? == 0 { 6 } else { 8 };
    let mut items = Vec::new();
    for infe in all(iinf.get(first_entry..)?, b"infe") {
        let mut fields = Fields(infe);
        let version = fields.number(4)? >> 24;
        let id = fields.number(if version < 3 { 2 } else { 4 })?;
        if fields.0.starts_with(b"\0\0hvc1") {
            items.push(id);
        }
    }
    items.sort_unstable();
    Some(items)
}
