//! The members of a stream in a row, read as one, and whatever follows the last.
//!
//! Zeros after a member are padding, as from a tape or `dd conv=sync`. Other bytes that start no
//! member are a trailer, such as OpenWrt's metadata or a signature, and no part of the disk. But a
//! member whose magic is damaged looks like a trailer too, so each trailer is tried as one.

use std::io::{self, BufRead, ErrorKind, Read};

use anyhow::Result;

use super::decoder::{self, Decoder, Member};
use super::input::{Input, skip};
use crate::image::format::{
    BZIP2_MAGIC, Compression, Format, GZIP_MAGIC, LZ4_LEGACY_MAGIC, LZ4_MAGIC, SKIPPABLE_HEADER,
    XZ_MAGIC, ZSTD_MAGIC, skippable_frame_len,
};

/// How much of a trailer is searched for members.
const SEARCHED: usize = 1 << 20;
/// How many magic numbers within it are tried. Each try starts a decoder.
const MAX_TRIED: usize = 16;
/// How many packed bytes a try may take: more than the largest block of any format.
const TRIAL_INPUT: u64 = 9 << 20;
/// So many unpacked bytes prove a member. Chance can give one block of zstd, which is half of this.
const PROOF: u64 = 256 << 10;
/// The magic, and a block size that admits the blocks of every bzip2 stream.
const BZIP2_LARGEST_BLOCKS: &[u8] = b"BZh9";

/// What all members in `packed` unpack to.
pub fn unpack(compression: Compression, packed: Input) -> Result<Decoder> {
    if !decoder::is_built(compression) {
        return Err(Format::Stream(compression).left_out());
    }
    Ok(Box::new(Members {
        compression,
        state: State::Before(packed),
        is_first: true,
    }))
}

struct Members {
    compression: Compression,
    state: State,
    /// No member has been met yet, so there can be no trailer.
    is_first: bool,
}

enum State {
    Before(Input),
    Within(Box<dyn Member>),
    Ended,
}

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let State::Within(member) = &mut self.state {
                let got = member.read(buffer)?;
                if got > 0 || buffer.is_empty() {
                    return Ok(got);
                }
            }

            self.state = match std::mem::replace(&mut self.state, State::Ended) {
                State::Within(ended) => State::Before(ended.into_rest()),
                State::Before(packed) => self.advance(packed)?,
                State::Ended => return Ok(0),
            };
        }
    }
}

impl Members {
    /// Goes on from the end of a member or of a skippable frame.
    fn advance(&mut self, mut packed: Input) -> io::Result<State> {
        let at_end_of_last = packed.mended(0, u64::MAX, &[]);
        let zeros = skip_zeros(&mut packed)?;
        let ahead = packed.peek(SKIPPABLE_HEADER)?;

        if self.has_skippable_frames()
            && let Some(len) = skippable_frame_len(&ahead)
        {
            skip(&mut packed, len)?;
            return Ok(State::Before(packed));
        }
        if self.is_first || self.starts_member(&ahead) {
            self.is_first = false;
            return decoder::member(self.compression, packed).map(State::Within);
        }

        if ahead.is_empty() {
            Ok(State::Ended)
        } else if self.is_cut_magic(&ahead) {
            Err(ErrorKind::UnexpectedEof.into())
        } else if self.hides_member(&at_end_of_last, zeros)? {
            Err(io::Error::other("the start of a later member is damaged"))
        } else {
            Ok(State::Ended)
        }
    }

    fn magics(&self) -> &'static [&'static [u8]] {
        match self.compression {
            Compression::Gzip => &[GZIP_MAGIC],
            Compression::Xz => &[XZ_MAGIC],
            Compression::Zstd => &[ZSTD_MAGIC],
            Compression::Bzip2 => &[BZIP2_MAGIC],
            Compression::Lz4 => &[LZ4_MAGIC, LZ4_LEGACY_MAGIC],
        }
    }

    fn has_skippable_frames(&self) -> bool {
        matches!(self.compression, Compression::Zstd | Compression::Lz4)
    }

    /// True if `last`, with which the file ends, is the first bytes of a magic number.
    fn is_cut_magic(&self, last: &[u8]) -> bool {
        let is_of_skippable = matches!(last, [0x50..=0x5F, 0x2A] | [0x50..=0x5F, 0x2A, 0x4D]);
        self.magics().iter().any(|magic| magic.starts_with(last))
            || (is_of_skippable && self.has_skippable_frames())
    }

    fn starts_member(&self, bytes: &[u8]) -> bool {
        self.magics().iter().any(|magic| bytes.starts_with(magic))
    }

    /// True if `trailer`, which starts with so many zeros, is a member but for its magic, or has a
    /// member further on.
    fn hides_member(&self, trailer: &Input, zeros: u64) -> io::Result<bool> {
        let bytes = trailer.peek(SEARCHED)?;
        let further_on = (0..bytes.len()).filter(|&at| self.starts_member(&bytes[at..]));

        let mut starts = vec![0, zeros];
        starts.extend(further_on.take(MAX_TRIED).map(|at| at as u64));
        starts.dedup();

        let magics = match self.compression {
            Compression::Bzip2 => &[BZIP2_LARGEST_BLOCKS],
            _ => self.magics(),
        };
        for start in starts {
            for magic in magics {
                if self.is_member(trailer.mended(start, TRIAL_INPUT, magic)) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn is_member(&self, packed: Input) -> bool {
        let Ok(member) = decoder::member(self.compression, packed) else {
            return false;
        };
        io::copy(&mut member.take(PROOF), &mut io::sink()).is_ok_and(|len| len > 0)
    }
}

/// Returns how many there were.
fn skip_zeros(packed: &mut Input) -> io::Result<u64> {
    let mut skipped = 0;
    loop {
        let ahead = packed.fill_buf()?;
        let zeros = ahead.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(skipped);
        }
        packed.consume(zeros);
        skipped += zeros as u64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::{gzip, source};

    fn gunzip(pieces: &[Vec<u8>]) -> io::Result<String> {
        let packed = Input::new(source(pieces.concat()), 0, u64::MAX);
        io::read_to_string(unpack(Compression::Gzip, packed).unwrap())
    }

    #[test]
    fn zeros_between_and_after_members_are_skipped() {
        let pieces = [gzip(b"ab"), vec![0; 9], gzip(b""), gzip(b"c"), vec![0; 9]];
        assert_eq!(gunzip(&pieces).unwrap(), "abc");
    }

    #[test]
    fn noise_after_a_member_is_a_trailer() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in 2..300 {
            let mut noise = vec![0; len];
            random.fill(&mut noise);
            assert_eq!(gunzip(&[gzip(b"ab"), noise]).unwrap(), "ab");
        }
    }

    #[test]
    fn a_member_is_found_behind_one_whose_whole_header_is_lost() {
        let mut second = gzip(b"cd");
        second[..16].fill(0xFF);
        assert!(gunzip(&[gzip(b"ab"), second, gzip(b"ef")]).is_err());
    }
}
