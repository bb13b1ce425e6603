//! A disk in several pieces: split raw files, and the extents of a virtual disk.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::open::Opener;
use super::{Shared, Source};
use crate::base::units::to_usize;

/// `len` bytes of a source, from `skip` on. Without a source they are zeros.
pub struct Piece {
    pub source: Option<Shared>,
    pub skip: u64,
    pub len: u64,
}

pub struct Joined {
    format: &'static str,
    /// Each with the offset just past it.
    pieces: Vec<(u64, Piece)>,
}

pub fn join(format: &'static str, pieces: Vec<Piece>) -> Shared {
    let ends = pieces.into_iter().scan(0u64, |end, piece| {
        *end = end.saturating_add(piece.len);
        Some((*end, piece))
    });
    Arc::new(Joined {
        format,
        pieces: ends.collect(),
    })
}

impl Joined {
    /// The piece that holds a byte, and how far into it that is.
    fn find(&self, offset: u64) -> Option<(&Piece, u64)> {
        let (end, piece) = self
            .pieces
            .get(self.pieces.partition_point(|(end, _)| *end <= offset))?;
        Some((piece, piece.len - (end - offset)))
    }
}

impl Source for Joined {
    fn size(&self) -> Result<u64> {
        Ok(self.pieces.last().map_or(0, |(end, _)| *end))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut done = 0;
        while done < buffer.len()
            && let Some((piece, within)) = self.find(offset.saturating_add(done as u64))
        {
            let len = (buffer.len() - done).min(to_usize(piece.len - within));
            match &piece.source {
                Some(source) => source.read_exact(
                    piece.skip.saturating_add(within),
                    &mut buffer[done..done + len],
                    self.format,
                )?,
                None => buffer[done..done + len].fill(0),
            }
            done += len;
        }
        Ok(done)
    }

    fn next_data(&self, offset: u64) -> u64 {
        let Some((piece, within)) = self.find(offset) else {
            return offset;
        };
        let at = piece.skip.saturating_add(within);
        offset
            + piece
                .source
                .as_ref()
                .map_or(u64::MAX, |source| source.next_data(at).saturating_sub(at))
                .min(piece.len - within)
    }
}

/// Joins `NAME.001` with `NAME.002` and so on. Only their sizes can show that one is cut short.
pub fn open(first: &Shared, opener: &mut Opener) -> Result<Option<Shared>> {
    let numbered = |name: &str| {
        let (stem, digits) = name.rsplit_once('.').filter(|(_, digits)| {
            digits.len() >= 3 && digits.bytes().all(|byte| byte.is_ascii_digit())
        })?;
        Some((stem.to_owned(), digits.parse::<u64>().ok()?, digits.len()))
    };
    let Some((stem, start, digits)) = opener
        .file_name()
        .and_then(numbered)
        .filter(|(_, number, _)| *number <= 1)
    else {
        return Ok(None);
    };
    let mut numbers: Vec<_> = opener
        .neighbours()
        .iter()
        .filter_map(|name| numbered(name))
        .filter(|(other, _, width)| *other == stem && *width == digits)
        .map(|(_, number, _)| number)
        .collect();
    numbers.sort_unstable();
    if numbers.first().is_some_and(|&lowest| lowest < start) {
        bail!(
            "it is the second part of a split image; give {stem}.{:0digits$}",
            0
        );
    }
    let (size, last) = (first.size()?, numbers.last().copied().unwrap_or(start));
    let mut pieces = vec![Piece {
        source: Some(first.clone()),
        skip: 0,
        len: size,
    }];
    for number in start + 1..=last {
        let name = format!("{stem}.{number:0digits$}");
        let source = opener.sibling(&name, "part")?;
        let len = source.size()?;
        ensure!(
            len == size || (number == last && len < size),
            "its part {name} has {len} bytes and the first {size}, so one is cut short; join them with cat if that is meant"
        );
        pieces.push(Piece {
            source: Some(source),
            skip: 0,
            len,
        });
    }
    Ok((pieces.len() > 1).then(|| join("split", pieces)))
}
