//! A disk in several pieces, end to end: split raw files, or the extents of a virtual disk.

use std::sync::Arc;

use anyhow::Result;

use super::source::{Shared, Source};
use crate::base::units::to_usize;

/// `len` bytes of a source, from `skip` on. Without a source they are zeros.
pub struct Piece {
    pub source: Option<Shared>,
    pub skip: u64,
    pub len: u64,
}

/// The disk that `pieces` make. `container` is what to call a file of it that is cut short.
pub fn join(container: &'static str, pieces: Vec<Piece>) -> Shared {
    let mut ends = Vec::with_capacity(pieces.len());
    let mut end = 0u64;
    for piece in &pieces {
        end = end.saturating_add(piece.len);
        ends.push(end);
    }

    Arc::new(Joined {
        container,
        pieces,
        ends,
    })
}

struct Joined {
    container: &'static str,
    pieces: Vec<Piece>,
    /// For each piece, the offset on the disk just past it.
    ends: Vec<u64>,
}

/// What is left of a piece from some byte on.
struct Rest<'j> {
    source: Option<&'j Shared>,
    /// Where that byte is in `source`.
    at: u64,
    len: u64,
}

impl Joined {
    /// `None` past the end of the disk.
    fn rest_of_piece(&self, offset: u64) -> Option<Rest<'_>> {
        let index = self.ends.partition_point(|&end| end <= offset);
        let piece = self.pieces.get(index)?;
        let len = self.ends[index] - offset;
        Some(Rest {
            source: piece.source.as_ref(),
            at: piece.skip.saturating_add(piece.len - len),
            len,
        })
    }
}

impl Source for Joined {
    fn size(&self) -> Result<u64> {
        Ok(self.ends.last().copied().unwrap_or(0))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut done = 0;
        while done < buffer.len() {
            let Some(rest) = self.rest_of_piece(offset.saturating_add(done as u64)) else {
                break;
            };

            let len = (buffer.len() - done).min(to_usize(rest.len));
            let target = &mut buffer[done..done + len];
            match rest.source {
                Some(source) => source.read_exact(rest.at, target, self.container)?,
                None => target.fill(0),
            }
            done += len;
        }
        Ok(done)
    }

    fn next_data(&self, offset: u64) -> u64 {
        let Some(rest) = self.rest_of_piece(offset) else {
            return offset;
        };

        let zeros = match rest.source {
            Some(source) => source.next_data(rest.at).saturating_sub(rest.at),
            None => rest.len,
        };
        offset + zeros.min(rest.len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::source;

    #[test]
    fn reads_agree_with_the_pieces_laid_end_to_end() {
        let mut random = fastrand::Rng::with_seed(1);
        let bytes: Vec<u8> = (1..=40).collect();

        let mut pieces = Vec::new();
        let mut whole = Vec::new();
        for _ in 0..30 {
            let skip = random.usize(..20);
            let len = random.usize(..20);
            let source = if random.bool() {
                whole.extend(&bytes[skip..skip + len]);
                Some(source(bytes.clone()))
            } else {
                whole.resize(whole.len() + len, 0);
                None
            };
            pieces.push(Piece {
                source,
                skip: skip as u64,
                len: len as u64,
            });
        }

        let joined = join("test", pieces);
        assert_eq!(joined.size().unwrap(), whole.len() as u64);
        for start in 0..=whole.len() {
            let end = whole.len().min(start + 50);
            let read = joined.read_vec(start as u64, 50).unwrap();
            assert_eq!(read, whole[start..end]);

            let data = to_usize(joined.next_data(start as u64));
            assert!(whole[start..data].iter().all(|&byte| byte == 0));
        }
    }

    #[test]
    fn a_piece_longer_than_its_file_is_an_error() {
        let piece = Piece {
            source: Some(source(*b"abc")),
            skip: 0,
            len: 4,
        };
        assert!(join("test", vec![piece]).read_vec(0, 4).is_err());
    }
}
