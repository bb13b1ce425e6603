//! Unpacks a stream as far as it is read, into a sparse temporary file that has no name and so cannot outlive
//! the process.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail};

use super::Decoder;
use crate::base::units::{Offset, is_zero, to_usize};
use crate::base::words::size;
use crate::image::file::read_exact_at;
use crate::image::{Effort, Integrity, Opening, Source};

const BLOCK: usize = 64 << 10;
/// How much more is unpacked for `Effort::Margin`, and counts as near.
const MARGIN: u64 = 16 << 20;

/// Given how far the stream was read, how far it must be unpacked for a checksum to cover that. `None` for
/// its end.
pub type NextChecksum = Box<dyn Fn(u64) -> Option<u64> + Send + Sync>;

enum Stop {
    End,
    Damaged(String),
    /// Over the limit, or the temporary file cannot be written.
    Refused(String),
}

struct State {
    decoder: Decoder,
    unpacked: u64,
    /// How far the temporary file holds what was unpacked.
    kept: u64,
    furthest_read: u64,
    /// What is not zeros, in order.
    data: Vec<Range<u64>>,
    stop: Option<Stop>,
}

pub struct Spool {
    /// `None` for a pipe of plain bytes, which has no checksum.
    format: Option<&'static str>,
    file: File,
    opening: Opening,
    next_checksum: NextChecksum,
    state: Mutex<State>,
}

fn temporary_trouble(error: &io::Error) -> String {
    format!(
        "cannot unpack into {}: {error}; set TMPDIR to a folder with more room",
        std::env::temp_dir().display()
    )
}

impl Spool {
    pub fn new(
        format: Option<&'static str>,
        decoder: Decoder,
        next_checksum: NextChecksum,
        opening: &Opening,
    ) -> Result<Self> {
        let file =
            tempfile::tempfile().map_err(|error| anyhow::anyhow!(temporary_trouble(&error)))?;
        let state = Mutex::new(State {
            decoder,
            unpacked: 0,
            kept: 0,
            furthest_read: 0,
            data: Vec::new(),
            stop: None,
        });
        Ok(Self {
            format,
            file,
            opening: opening.clone(),
            next_checksum,
            state,
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn unpack_to(&self, state: &mut State, end: u64, keep: bool) {
        if state.unpacked >= end || state.stop.is_some() {
            return;
        }
        let (meter, mut block) = ((self.opening.meter)(), Vec::with_capacity(BLOCK));
        while state.unpacked < end && state.stop.is_none() {
            block.clear();
            match state
                .decoder
                .by_ref()
                .take(BLOCK as u64)
                .read_to_end(&mut block)
            {
                Ok(BLOCK) => {}
                Ok(_) => state.stop = Some(Stop::End),
                Err(error) => {
                    state.stop = Some(Stop::Damaged(
                        self.damage(&error, state.unpacked + block.len() as u64),
                    ))
                }
            }
            let range = state.unpacked..state.unpacked + block.len() as u64;
            if range.end > self.opening.unpack_limit {
                let limit = size(self.opening.unpack_limit);
                state.stop = Some(Stop::Refused(format!(
                    "it unpacks to more than the limit of {limit}; --unpack-limit raises that"
                )));
            } else if let Err(error) = if keep {
                self.keep(state, range.clone(), &block)
            } else {
                Ok(())
            } {
                state.stop = Some(Stop::Refused(temporary_trouble(&error)));
            } else {
                state.unpacked = range.end;
                meter(range.end);
            }
        }
    }

    fn damage(&self, error: &io::Error, at: u64) -> String {
        let format = self.format.unwrap_or("input");
        match error.kind() {
            ErrorKind::UnexpectedEof => {
                format!("the {format} stream is cut short after {}", size(at))
            }
            _ => format!(
                "the {format} stream is corrupt within its first {}: {error}",
                size(at)
            ),
        }
    }

    fn keep(&self, state: &mut State, range: Range<u64>, block: &[u8]) -> io::Result<()> {
        if !is_zero(block) {
            let mut file = &self.file;
            file.seek(SeekFrom::Start(range.start))
                .and_then(|_| file.write_all(block))?;
            match state.data.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => state.data.push(range.clone()),
            }
        }
        state.kept = range.end;
        Ok(())
    }
}

impl Source for Spool {
    /// Of a damaged stream, what could be unpacked. `verify` tells of the damage.
    fn size(&self) -> Result<u64> {
        let mut state = self.state();
        self.unpack_to(&mut state, u64::MAX, true);
        match &state.stop {
            Some(Stop::Refused(why)) => bail!("{why}"),
            _ => Ok(state.unpacked),
        }
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let (mut state, end) = (self.state(), offset.saturating_add(buffer.len() as u64));
        self.unpack_to(&mut state, end, true);
        state.furthest_read = state.furthest_read.max(end);
        if end > state.kept
            && let Some(Stop::Damaged(why) | Stop::Refused(why)) = &state.stop
        {
            bail!("{why}");
        }
        let len = buffer
            .len()
            .min(to_usize(state.kept.saturating_sub(offset)));
        let stored = len.min(to_usize(
            state
                .data
                .last()
                .map_or(0, |last| last.end)
                .saturating_sub(offset),
        ));
        buffer[stored..len].fill(0);
        read_exact_at(&self.file, offset, &mut buffer[..stored]).with_context(|| {
            format!(
                "cannot read back byte {} of what was unpacked",
                Offset(offset)
            )
        })?;
        Ok(len)
    }

    fn next_data(&self, offset: u64) -> u64 {
        let state = self.state();
        state
            .data
            .get(state.data.partition_point(|range| range.end <= offset))
            .map_or(state.kept, |range| range.start)
    }

    fn is_near(&self, offset: u64) -> bool {
        let state = self.state();
        state.stop.is_some() || offset < state.unpacked.saturating_add(MARGIN)
    }

    fn verify(&self, effort: Effort) -> Result<Integrity> {
        let mut state = self.state();
        // A decoder checks a block only when asked for the byte after it.
        let covering = state
            .stop
            .is_none()
            .then(|| (self.next_checksum)(state.furthest_read))
            .flatten()
            .map_or(u64::MAX, |end| end.saturating_add(1));
        let end = match effort {
            Effort::Whole => u64::MAX,
            _ if self.format.is_none() => 0,
            Effort::Covering => covering,
            Effort::Margin => covering.min(state.furthest_read.saturating_add(MARGIN)),
        };
        self.unpack_to(&mut state, end, effort == Effort::Whole);
        Ok(match (&state.stop, self.format) {
            (Some(Stop::Refused(why)), _)
                if effort != Effort::Margin || state.furthest_read > state.kept =>
            {
                bail!("{why}")
            }
            (Some(Stop::Damaged(why)), _) => Integrity::Failed(why.clone()),
            (None | Some(Stop::Refused(_)), Some(format)) if state.unpacked < covering => {
                Integrity::Unreached(format)
            }
            _ => Integrity::Sound,
        })
    }
}
