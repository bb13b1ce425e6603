//! Inflates a stream that arrives in pieces: deflate (RFC 1951), bare or in zlib (RFC 1950).
//!
//! Output is handed on and forgotten, so a bomb costs no memory. Its time is bounded too: deflate
//! cannot yield more than 1,032 bytes for one, and a caller who knows the size due sets a limit.

use std::sync::Arc;

use miniz_oxide::inflate::TINFLStatus;
use miniz_oxide::inflate::core::inflate_flags::{
    TINFL_FLAG_HAS_MORE_INPUT, TINFL_FLAG_PARSE_ZLIB_HEADER,
    TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF,
};
use miniz_oxide::inflate::core::{DecompressorOxide, decompress};

/// How far back a match may reach.
const WINDOW: usize = 32 * 1024;

/// What became of the bytes that were fed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// All were used, and the stream goes on.
    Open,
    /// The stream ended after `used` of them. A zlib stream's checksum holds.
    Ended { used: usize },
    /// They break the format, or yield more than the limit.
    Broken,
}

/// A clone shares its 43 KiB of state until either of the two is fed.
#[derive(Clone)]
pub struct Inflater {
    state: Arc<State>,
    flags: u32,
    produced: u64,
    limit: u64,
}

#[derive(Clone)]
struct State {
    decoder: DecompressorOxide,
    window: [u8; WINDOW],
    position: usize,
}

impl Inflater {
    /// For bare deflate, as in gzip and ZIP.
    pub fn raw() -> Self {
        Self::new(0)
    }

    /// For deflate between zlib's header and checksum, as in PNG and PDF.
    pub fn zlib() -> Self {
        Self::new(TINFL_FLAG_PARSE_ZLIB_HEADER)
    }

    fn new(wrapping: u32) -> Self {
        let state = State {
            decoder: DecompressorOxide::new(),
            window: [0; WINDOW],
            position: 0,
        };
        Self {
            state: Arc::new(state),
            flags: wrapping | TINFL_FLAG_HAS_MORE_INPUT,
            produced: 0,
            limit: u64::MAX,
        }
    }

    /// Makes the stream broken as soon as it yields more than `limit` bytes in all.
    pub fn limited_to(self, limit: u64) -> Self {
        Self { limit, ..self }
    }

    /// How many bytes the stream has yielded.
    pub fn produced(&self) -> u64 {
        self.produced
    }

    /// Inflates `input`, and hands the result to `output` in pieces of at most 32 KiB.
    pub fn feed(&mut self, input: &[u8], mut output: impl FnMut(&[u8])) -> Flow {
        let state = Arc::make_mut(&mut self.state);
        let mut used = 0;
        loop {
            // Until the window has filled once, a match can reach before the stream's start. The
            // decoder notices that only if it is told that nothing has wrapped round.
            let mut flags = self.flags;
            if self.produced < WINDOW as u64 {
                flags |= TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF;
            }

            let start = state.position;
            let rest = &input[used..];
            let (status, read, written) =
                decompress(&mut state.decoder, rest, &mut state.window, start, flags);
            used += read;
            state.position = (start + written) % WINDOW;
            self.produced += written as u64;
            if self.produced > self.limit {
                return Flow::Broken;
            }

            output(&state.window[start..start + written]);
            match status {
                TINFLStatus::HasMoreOutput => {}
                TINFLStatus::NeedsMoreInput => return Flow::Open,
                TINFLStatus::Done => return Flow::Ended { used },
                _ => return Flow::Broken,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use miniz_oxide::deflate::{compress_to_vec, compress_to_vec_zlib};

    use super::*;

    /// The output and the stream's length, if it ends well.
    fn inflate(mut inflater: Inflater, stream: &[u8], piece: usize) -> Option<(Vec<u8>, usize)> {
        let mut plain = Vec::new();
        for (index, bytes) in stream.chunks(piece).enumerate() {
            inflater = inflater.clone();
            match inflater.feed(bytes, |output| plain.extend_from_slice(output)) {
                Flow::Open => {}
                Flow::Ended { used } => return Some((plain, index * piece + used)),
                Flow::Broken => return None,
            }
        }
        None
    }

    #[test]
    fn the_end_is_exact_however_the_stream_is_cut() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in [0, 1, 900, WINDOW - 1, WINDOW, WINDOW + 1, 3 * WINDOW] {
            let plain: Vec<u8> = (0..size).map(|_| random.u8(..3)).collect();
            for level in [0, 6] {
                let raw = (Inflater::raw(), compress_to_vec(&plain, level));
                let zlib = (Inflater::zlib(), compress_to_vec_zlib(&plain, level));
                for (inflater, mut stream) in [raw, zlib] {
                    let expected = Some((plain.clone(), stream.len()));
                    stream.extend([0xA5; 40]);
                    for piece in [1, 7, 512, usize::MAX] {
                        assert!(inflate(inflater.clone(), &stream, piece) == expected);
                    }
                }
            }
        }
    }

    #[test]
    fn a_wrong_checksum_is_broken() {
        let mut stream = compress_to_vec_zlib(b"some text", 6);
        *stream.last_mut().unwrap() ^= 1;
        assert_eq!(Inflater::zlib().feed(&stream, |_| {}), Flow::Broken);
    }

    #[test]
    fn a_match_before_the_start_is_broken() {
        let match_first = [0x03, 0x02, 0x00];
        assert_eq!(Inflater::raw().feed(&match_first, |_| {}), Flow::Broken);
    }

    #[test]
    fn a_bomb_stops_at_the_limit() {
        let bomb = compress_to_vec(&vec![0; 1 << 20], 6);
        let mut inflater = Inflater::raw().limited_to(1000);
        assert_eq!(inflater.feed(&bomb, |_| {}), Flow::Broken);
        assert!(inflater.produced() <= WINDOW as u64);
    }
}
