//! One pass over the space that no live file explains, sector by sector, since an earlier format
//! may have had other clusters.

use anyhow::Result;

use super::grid::SECTOR;
use crate::base::units::{Extent, Offset, is_zero, to_usize};
use crate::base::watch::{Progress, Stage, Watch};
use crate::base::workers;
use crate::content::Format;
use crate::content::text::text_len;
use crate::image::{BULK, Buffer, Image};
use crate::volume::{MAX_LANDMARKS, Volume, is_landmark, may_start_volume, starts_with_dots};

/// How much a thread takes at a time.
const SHARE: u64 = 64 << 20;
/// Noise passes for text for this many bytes about once in ten thousand million sectors.
const LEAST_TEXT: usize = 24;
/// More files than any card holds. A disk of nothing but signatures would otherwise fill memory.
pub const MAX_STARTS: usize = 1 << 20;
/// More than any real disk holds.
const MAX_BOOT_SECTORS: usize = 256;
/// A cut container can claim any size, all of it unreadable.
const MAX_UNREADABLE: u64 = 16 << 20;

#[derive(Default)]
pub struct Survey {
    /// Sectors that start as a file of a known format does. All lists are in disk order.
    pub starts: Vec<(Offset, &'static Format)>,
    /// Sectors that read as directory entries.
    pub directories: Vec<Extent>,
    /// Sectors from which a volume's geometry can be inferred.
    pub landmarks: Vec<Offset>,
    /// Sectors that may start a volume. They are looked for only outside volumes.
    pub boot_sectors: Vec<Offset>,
    /// How many bytes are not blank.
    pub data: u64,
    /// Sectors that start with text.
    pub text: Vec<Extent>,
    /// Sectors of zeros or of erased flash.
    pub blank: Vec<Extent>,
    /// The first read that failed, if any did.
    pub unreadable: Option<String>,
    /// There were more than `MAX_STARTS`, and the rest are left out.
    pub is_cut: bool,
}

impl Survey {
    /// `areas` are in disk order. A `volume` tells what its directories look like.
    pub fn of(
        image: &Image,
        volume: Option<&Volume>,
        areas: &[Extent],
        watch: &Watch,
    ) -> Result<Self> {
        let total = areas.iter().map(|area| area.len).sum();
        let progress = watch.begin(Stage::Surveying, Some(total));

        let mut survey = Self::default();
        let mut shares = Shares {
            image,
            areas,
            done: Offset(0),
        };
        loop {
            let batch = shares.next_batch(&mut survey.blank, &progress)?;
            if batch.is_empty() {
                survey.blank.sort_unstable_by_key(|extent| extent.start);
                return Ok(survey);
            }

            let mut has_read_any = false;
            for part in workers::map(&batch, |&share| {
                Self::of_share(image, volume, share, &progress)
            }) {
                let (part, is_given_up) = part?;
                has_read_any |= !is_given_up;
                survey.append(part);
            }
            if !has_read_any || survey.is_cut {
                return Ok(survey);
            }
        }
    }

    /// Also returns whether it gave up on what cannot be read.
    fn of_share(
        image: &Image,
        volume: Option<&Volume>,
        share: Extent,
        progress: &Progress,
    ) -> Result<(Self, bool)> {
        let mut survey = Self::default();
        let mut buffer = Buffer::default();
        let mut unreadable = 0;

        for piece in share.pieces(BULK) {
            progress.add(piece.len)?;
            if image.next_data(piece.start) >= piece.end() {
                extend(&mut survey.blank, piece);
                continue;
            }

            match image.read_bulk(piece, &mut buffer) {
                Ok(bytes) => {
                    for (sector, bytes) in piece.pieces(SECTOR).zip(bytes.chunks(to_usize(SECTOR)))
                    {
                        survey.classify(volume, sector, bytes);
                    }
                }
                Err(error) => {
                    survey.unreadable.get_or_insert(format!("{error:#}"));
                    unreadable += piece.len;
                    if unreadable >= MAX_UNREADABLE {
                        return Ok((survey, true));
                    }
                }
            }
        }
        Ok((survey, false))
    }

    fn classify(&mut self, volume: Option<&Volume>, sector: Extent, bytes: &[u8]) {
        if is_blank(bytes) {
            return extend(&mut self.blank, sector);
        }
        self.data += sector.len;
        let follows_text = self
            .text
            .last()
            .is_some_and(|text| text.end() == sector.start);

        if is_landmark(bytes) && self.landmarks.len() < MAX_LANDMARKS {
            self.landmarks.push(sector.start);
        }
        if let Some(format) = Format::starting(bytes) {
            self.starts.push((sector.start, format));
        } else if starts_with_dots(bytes)
            || volume.is_some_and(|volume| volume.looks_like_directory(bytes))
        {
            extend(&mut self.directories, sector);
        } else if starts_with_text(bytes) || (follows_text && ends_a_line(bytes)) {
            extend(&mut self.text, sector);
        } else if volume.is_none() && may_start_volume(bytes) {
            self.boot_sectors.push(sector.start);
        }
    }

    fn append(&mut self, later: Self) {
        self.data += later.data;
        self.landmarks.extend(later.landmarks);
        self.landmarks.truncate(MAX_LANDMARKS);
        self.boot_sectors.extend(later.boot_sectors);
        self.boot_sectors.truncate(MAX_BOOT_SECTORS);

        self.starts.extend(later.starts);
        if self.starts.len() > MAX_STARTS {
            self.starts.truncate(MAX_STARTS);
            self.is_cut = true;
        }

        for (own, more) in [
            (&mut self.directories, later.directories),
            (&mut self.text, later.text),
            (&mut self.blank, later.blank),
        ] {
            for extent in more {
                extend(own, extent);
            }
        }
        self.unreadable = self.unreadable.take().or(later.unreadable);
    }
}

/// Cuts the areas into shares, a few at a time, and passes over holes whatever their size.
struct Shares<'a> {
    image: &'a Image,
    areas: &'a [Extent],
    done: Offset,
}

impl Shares<'_> {
    fn next_batch(&mut self, blank: &mut Vec<Extent>, progress: &Progress) -> Result<Vec<Extent>> {
        const BATCH: usize = 64;

        let mut batch = Vec::new();
        while batch.len() < BATCH
            && let Some((&area, later)) = self.areas.split_first()
        {
            let rest = Extent::between(self.done.max(area.start), area.end());
            let varied = self
                .image
                .next_varied(rest.start)
                .floor(rest.start, SECTOR)
                .min(rest.end());
            if varied > rest.start {
                blank.push(Extent::between(rest.start, varied));
                progress.add(varied - rest.start)?;
            }

            let share = Extent::between(varied, rest.end()).take(SHARE);
            self.done = share.end();
            if share.len == 0 {
                self.areas = later;
            } else {
                batch.push(share);
            }
        }
        Ok(batch)
    }
}

fn is_blank(sector: &[u8]) -> bool {
    is_zero(sector) || sector.iter().all(|&byte| byte == 0xFF)
}

/// A file's last sector may hold only a few bytes, with zeros after them.
fn starts_with_text(sector: &[u8]) -> bool {
    let len = text_len(&sector[..sector.len().min(LEAST_TEXT)]);
    len == LEAST_TEXT || (len > 0 && sector[..len].is_ascii() && is_zero(&sector[len..]))
}

fn ends_a_line(sector: &[u8]) -> bool {
    sector[..text_len(sector)].contains(&b'\n')
}

/// Adds an extent to a list, as part of the last one if it follows on from it.
fn extend(extents: &mut Vec<Extent>, more: Extent) {
    match extents.last_mut() {
        Some(last) if last.end() == more.start => last.len += more.len,
        _ => extents.push(more),
    }
}
