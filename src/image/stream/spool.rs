//! Unpacks a stream as far as it is read, into a sparse temporary file that has no name and so
//! cannot outlive the process.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};

use super::ahead::Ahead;
use super::decoder::Decoder;
use super::input::is_from_below;
use crate::base::units::{Offset, is_zero, to_usize};
use crate::base::words::size;
use crate::host;
use crate::image::dmg;
use crate::image::foreign::Foreign;
use crate::image::format::Format;
use crate::image::integrity::{Effort, Integrity};
use crate::image::opening::Opening;
use crate::image::refusal::{Refusal, Retold};
use crate::image::source::Source;

/// How much is unpacked at once. A step that is all zeros becomes a hole.
const STEP: usize = 64 << 10;
/// How much more is unpacked for `Effort::Margin`, and counts as near.
pub const MARGIN: u64 = 16 << 20;

/// Where the checksums of a stream lie.
pub enum Checksums {
    /// None is known to come before the end.
    AtEnd,
    /// Given how far the stream was read, this says how far it must be unpacked for a checksum to
    /// cover that, or `None` for its end.
    ByBlock(Box<dyn Fn(u64) -> Option<u64> + Send + Sync>),
}

/// Why no more will be unpacked.
enum Stop {
    End,
    /// The stream is cut short or corrupt.
    Damaged(Retold),
    /// The stream may be sound, but it is over the limit, or the host lacks memory or room for it.
    Refused(Retold),
}

/// What becomes of the bytes that are unpacked.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    Keep,
    /// Only a checksum is wanted, after the last read.
    Discard,
}

struct State {
    decoder: Decoder,
    /// How many bytes the decoder has given.
    unpacked: u64,
    /// How far the temporary file holds what was unpacked.
    kept: u64,
    /// The end of the furthest read that was asked for, whether or not it could be served.
    furthest_read: u64,
    /// What is not zeros, in order. The temporary file ends with the last of these.
    data: Vec<Range<u64>>,
    /// The last bytes that the decoder gave, kept or not. Only they can give a DMG away.
    last: Vec<u8>,
    stop: Option<Stop>,
}

pub struct Spool {
    /// `None` for a pipe of plain bytes, which has no checksum.
    format: Option<Format>,
    file: File,
    opening: Opening,
    checksums: Checksums,
    state: Mutex<State>,
}

impl Spool {
    /// Nothing is unpacked until it is asked for.
    pub fn new(
        format: Option<Format>,
        decoder: Decoder,
        checksums: Checksums,
        opening: &Opening,
    ) -> Result<Self> {
        let file = host::sparse_temporary().map_err(|error| no_room(&error))?;
        // A pipe of plain bytes has nothing to unpack.
        let decoder = match format {
            Some(_) => Box::new(Ahead::of(decoder)),
            None => decoder,
        };
        let state = State {
            decoder,
            unpacked: 0,
            kept: 0,
            furthest_read: 0,
            data: Vec::new(),
            last: Vec::new(),
            stop: None,
        };

        Ok(Self {
            format,
            file,
            opening: opening.clone(),
            checksums,
            state: Mutex::new(state),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Unpacks until `end` is reached or `state.stop` says why it cannot be.
    fn unpack_to(&self, state: &mut State, end: u64, output: Output) {
        let is_done = |state: &State| state.unpacked >= end || state.stop.is_some();
        if is_done(state) {
            return;
        }

        let meter = (self.opening.meter)();
        let mut bytes = Vec::with_capacity(STEP);
        while !is_done(state) {
            self.decode_step(state, &mut bytes);
            match self.accept(state, &bytes, output) {
                Ok(()) => meter(state.unpacked),
                Err(why) => state.stop = Some(Stop::Refused(why)),
            }
        }
    }

    /// Replaces `bytes` with the next step of the stream, or with what comes before its end or its
    /// damage.
    fn decode_step(&self, state: &mut State, bytes: &mut Vec<u8>) {
        bytes.clear();
        let outcome = state.decoder.by_ref().take(STEP as u64).read_to_end(bytes);
        let reached = state.unpacked + bytes.len() as u64;

        let last_len = dmg::TRAILER_SIZE;
        state
            .last
            .extend(&bytes[bytes.len().saturating_sub(last_len)..]);
        state
            .last
            .drain(..state.last.len().saturating_sub(last_len));

        state.stop = match outcome {
            Ok(STEP) => None,
            Ok(_) if dmg::ends_packed_image(&state.last, reached) => {
                Some(Stop::Refused(Refusal::Foreign(Foreign::Dmg).into()))
            }
            Ok(_) => Some(Stop::End),
            Err(error) => Some(self.failure(&error, reached)),
        };
    }

    /// Whose fault it is that the decoder failed.
    fn failure(&self, error: &io::Error, reached: u64) -> Stop {
        let format = self.format.map_or("input", Format::name);
        if Refusal::behind(error).is_some() {
            return Stop::Refused(Retold::new(error.to_string(), error));
        }
        if error.kind() == ErrorKind::OutOfMemory {
            return Stop::Refused(Refusal::NoMemory { format }.into());
        }

        let reached = size(reached);
        let message = if is_from_below(error) {
            error.to_string()
        } else if error.raw_os_error().is_some() {
            format!("cannot read the {format} stream past {reached}: {error}")
        } else if error.kind() == ErrorKind::UnexpectedEof {
            format!("the {format} stream is cut short after {reached}")
        } else {
            format!("the {format} stream is corrupt within its first {reached}: {error}")
        };
        Stop::Damaged(Retold::new(message, error))
    }

    /// Counts the next `bytes` of the stream as unpacked, unless there is no room for them.
    fn accept(&self, state: &mut State, bytes: &[u8], output: Output) -> Result<(), Retold> {
        let end = state.unpacked + bytes.len() as u64;
        let limit = self.opening.unpack_limit;
        if end > limit {
            return Err(Refusal::OverLimit { limit }.into());
        }

        if output == Output::Keep {
            self.keep(state, bytes).map_err(|error| no_room(&error))?;
        }
        state.unpacked = end;
        Ok(())
    }

    fn keep(&self, state: &mut State, bytes: &[u8]) -> io::Result<()> {
        let start = state.unpacked;
        let end = start + bytes.len() as u64;

        if !is_zero(bytes) {
            let mut file = &self.file;
            file.seek(SeekFrom::Start(start))?;
            file.write_all(bytes)?;

            match state.data.last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => state.data.push(start..end),
            }
        }

        state.kept = end;
        Ok(())
    }

    /// How far the stream must be unpacked for its checksums to cover all that was read.
    fn covering_end(&self, state: &State) -> u64 {
        if state.stop.is_none()
            && let Checksums::ByBlock(block_end) = &self.checksums
            && let Some(end) = block_end(state.furthest_read)
        {
            // A decoder checks a block only when asked for the byte after it.
            end.saturating_add(1)
        } else {
            u64::MAX
        }
    }
}

pub fn no_room(error: &io::Error) -> Refusal {
    Refusal::NoRoom {
        folder: std::env::temp_dir(),
        why: error.to_string(),
    }
}

impl Source for Spool {
    /// Of a damaged stream, what could be unpacked. `verify` tells of the damage.
    fn size(&self) -> Result<u64> {
        let mut state = self.state();
        self.unpack_to(&mut state, u64::MAX, Output::Keep);
        match &state.stop {
            Some(Stop::Refused(why)) => Err(why.clone().into()),
            _ => Ok(state.unpacked),
        }
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let end = offset.saturating_add(buffer.len() as u64);
        let mut state = self.state();
        self.unpack_to(&mut state, end, Output::Keep);
        state.furthest_read = state.furthest_read.max(end);

        if end > state.kept
            && let Some(Stop::Damaged(why) | Stop::Refused(why)) = &state.stop
        {
            return Err(why.clone().into());
        }

        // Zeros after the last data were never written, so the file ends before them.
        let file_size = state.data.last().map_or(0, |last| last.end);
        let len = to_usize(state.kept.saturating_sub(offset)).min(buffer.len());
        let in_file = to_usize(file_size.saturating_sub(offset)).min(len);
        let (stored, zeros) = buffer[..len].split_at_mut(in_file);

        zeros.fill(0);
        host::read_exact_at(&self.file, offset, stored).with_context(|| {
            let offset = Offset(offset);
            format!("cannot read back byte {offset} of what was unpacked")
        })?;
        Ok(len)
    }

    fn next_data(&self, offset: u64) -> u64 {
        let state = self.state();
        let next = state.data.partition_point(|range| range.end <= offset);
        state.data.get(next).map_or(state.kept, |range| range.start)
    }

    fn is_near(&self, offset: u64) -> bool {
        let state = self.state();
        state.stop.is_some() || offset < state.unpacked.saturating_add(MARGIN)
    }

    fn verify(&self, effort: Effort) -> Result<Integrity> {
        let mut state = self.state();
        let covering_end = self.covering_end(&state);
        let margin_end = covering_end.min(state.furthest_read.saturating_add(MARGIN));

        match (effort, self.format) {
            (Effort::Whole, _) => self.unpack_to(&mut state, u64::MAX, Output::Keep),
            (Effort::Covering, Some(_)) => {
                self.unpack_to(&mut state, covering_end, Output::Discard)
            }
            (Effort::Margin, Some(_)) => self.unpack_to(&mut state, margin_end, Output::Discard),
            (Effort::Covering | Effort::Margin, None) => {}
        }

        // A margin is only looked at in passing, so a refusal within it has cost no answer.
        let refusal_matters = effort != Effort::Margin || state.furthest_read > state.kept;
        match &state.stop {
            Some(Stop::End) => Ok(Integrity::Sound),
            Some(Stop::Damaged(why)) => Ok(Integrity::Failed(why.to_string())),
            Some(Stop::Refused(why)) if refusal_matters => Err(why.clone().into()),
            Some(Stop::Refused(_)) | None => match self.format {
                Some(format) if state.unpacked < covering_end => {
                    Ok(Integrity::Unreached(format.name()))
                }
                _ => Ok(Integrity::Sound),
            },
        }
    }
}
