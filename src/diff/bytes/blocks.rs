//! Reads two disks side by side, and finds the blocks in which they differ.

use std::ops::ControlFlow;

use anyhow::Result;

use crate::base::units::{Extent, Offset};
use crate::base::watch::{Progress, Stage, Watch};
use crate::diff::sides::{Side, Sides};
use crate::disk::Disk;
use crate::image::{BULK, Buffer};

/// So many bytes are compared at once, which vectorises, before the one that differs is sought.
const CHUNK: usize = 64;

/// The bytes that lie equally far into the two disks.
#[derive(Clone, Copy)]
pub struct Stretch<'b> {
    pub starts: Sides<Offset>,
    pub bytes: Sides<&'b [u8]>,
}

impl Stretch<'_> {
    pub fn extent(self, side: Side) -> Extent {
        Extent::new(self.starts[side], self.bytes.first.len() as u64)
    }

    pub fn skip(self, len: usize) -> Self {
        Self {
            starts: self.starts.map(|start| start + len as u64),
            bytes: self.bytes.map(|bytes| &bytes[len..]),
        }
    }

    pub fn take(self, len: usize) -> Self {
        Self {
            starts: self.starts,
            bytes: self.bytes.map(|bytes| &bytes[..len]),
        }
    }

    /// How many bytes come before the first that differs.
    pub fn first_mismatch(self) -> Option<usize> {
        let Sides { first, second } = self.bytes;
        let mut chunks = first.chunks(CHUNK).zip(second.chunks(CHUNK));
        let same = chunks.position(|(a, b)| a != b)? * CHUNK;

        let mut bytes = first[same..].iter().zip(&second[same..]);
        Some(same + bytes.position(|(a, b)| a != b)?)
    }

    pub fn differing_bytes(self) -> u64 {
        let pairs = self.bytes.first.iter().zip(self.bytes.second);
        pairs.filter(|(a, b)| a != b).count() as u64
    }
}

/// Two disks, as far as both go. The watcher's stage of comparing lasts as long as this does.
pub struct Blocks<'a> {
    disks: Sides<&'a Disk>,
    /// The part of each disk that the user selected. The two need not start at the same byte.
    scopes: Sides<Extent>,
    /// The length of the shorter scope.
    shared_len: u64,
    progress: Progress<'a>,
}

impl<'a> Blocks<'a> {
    pub fn new(disks: Sides<&'a Disk>, watch: &'a Watch) -> Result<Self> {
        let scopes = Sides::try_from_fn(|side| disks[side].scope())?;
        let shared_len = scopes.first.len.min(scopes.second.len);
        Ok(Self {
            disks,
            scopes,
            shared_len,
            progress: watch.begin(Stage::Comparing, Some(shared_len)),
        })
    }

    pub fn sizes(&self) -> Sides<u64> {
        self.scopes.map(|scope| scope.len)
    }

    /// Where in the first disk the two first differ, which may be where one of them ends. `None` if
    /// they are the same byte for byte.
    pub fn first_difference(&self) -> Result<Option<Offset>> {
        let start = self.scopes.first.start;
        let mut found = None;
        self.visit_differing(start, |block| {
            let same = block.first_mismatch().unwrap_or(0);
            found = Some(block.starts.first + same as u64);
            Ok(ControlFlow::Break(()))
        })?;

        if found.is_none() && self.sizes().differ() {
            return Ok(Some(start + self.shared_len));
        }
        Ok(found)
    }

    /// Visits the blocks that differ, from the one that holds byte `from` of the first disk.
    pub fn visit_differing(
        &self,
        from: Offset,
        mut visit: impl FnMut(Stretch) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut buffers = Sides::<Buffer>::default();
        let mut done = block_start(from - self.scopes.first.start);
        loop {
            done = self.past_holes(done);
            self.progress.reach(done.min(self.shared_len))?;
            if done >= self.shared_len {
                return Ok(());
            }

            let block = self.read(done, &mut buffers)?;
            if block.bytes.differ() && visit(block)?.is_break() {
                return Ok(());
            }
            done += BULK;
        }
    }

    /// The first block from `done` on in which either image stores anything. Both count bytes from
    /// the start of the scopes.
    fn past_holes(&self, done: u64) -> u64 {
        let next_data = Sides::from_fn(|side| {
            let start = self.scopes[side].start;
            self.disks[side].image.next_data(start + done) - start
        });
        done.max(block_start(next_data.first.min(next_data.second)))
    }

    fn read<'b>(&self, skip: u64, buffers: &'b mut Sides<Buffer>) -> Result<Stretch<'b>> {
        let extents = self
            .scopes
            .map(|scope| scope.take(self.shared_len).skip(skip).take(BULK));
        let first = self
            .disks
            .first
            .image
            .read_bulk(extents.first, &mut buffers.first)?;
        let second = self
            .disks
            .second
            .image
            .read_bulk(extents.second, &mut buffers.second)?;
        Ok(Stretch {
            starts: extents.map(|extent| extent.start),
            bytes: Sides::new(first, second),
        })
    }
}

fn block_start(position: u64) -> u64 {
    position / BULK * BULK
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mismatches_are_found_wherever_they_lie_in_a_chunk() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..500 {
            let first = vec![0; random.usize(..5 * CHUNK)];
            let second: Vec<_> = first.iter().map(|_| u8::from(random.u8(..) == 0)).collect();
            let stretch = Stretch {
                starts: Sides::default(),
                bytes: Sides::new(&first, &second),
            };

            let ones: u64 = second.iter().copied().map(u64::from).sum();
            assert_eq!(
                stretch.first_mismatch(),
                second.iter().position(|&byte| byte == 1)
            );
            assert_eq!(stretch.differing_bytes(), ones);
        }
    }
}
