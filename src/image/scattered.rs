//! A disk whose bytes lie as they are, in runs, within one other source. Between runs it is zeros.

use std::sync::Arc;

use anyhow::Result;

use super::integrity::{Effort, Integrity};
use super::source::{Shared, Source};
use crate::base::units::to_usize;

/// `len` bytes of the disk from `offset` on, which lie in the file from `at` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub offset: u64,
    pub at: u64,
    pub len: u64,
}

impl Run {
    pub fn end(self) -> u64 {
        self.offset.saturating_add(self.len)
    }

    /// Where the byte at `offset` lies in the file, or the first byte if `offset` is before it.
    fn place_of(self, offset: u64) -> u64 {
        self.at.saturating_add(offset.saturating_sub(self.offset))
    }
}

pub struct Scattered {
    pub file: Shared,
    /// What to call the file if it is cut short.
    pub format: &'static str,
    /// In the disk's order. None is empty, overlaps another or ends past `size`.
    pub runs: Vec<Run>,
    pub size: u64,
    /// Damage that was seen in the file, which leaves these bytes in doubt.
    pub fault: Option<String>,
}

impl Scattered {
    /// The `len` bytes of `file` from `at` on.
    pub fn slice(file: &Shared, format: &'static str, at: u64, len: u64) -> Shared {
        let run = Run { offset: 0, at, len };
        Arc::new(Self {
            file: file.clone(),
            format,
            runs: Vec::from_iter((len > 0).then_some(run)),
            size: len,
            fault: None,
        })
    }

    /// The runs that end after `offset`.
    fn runs_from(&self, offset: u64) -> &[Run] {
        &self.runs[self.runs.partition_point(|run| run.end() <= offset)..]
    }
}

impl Source for Scattered {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = to_usize(self.size.saturating_sub(offset)).min(buffer.len());
        let end = offset + len as u64;

        let mut done = 0;
        for run in self.runs_from(offset) {
            if run.offset >= end {
                break;
            }
            let from = to_usize(run.offset.saturating_sub(offset));
            let to = to_usize(run.end().min(end) - offset);

            buffer[done..from].fill(0);
            let target = &mut buffer[from..to];
            self.file
                .read_exact(run.place_of(offset), target, self.format)?;
            done = to;
        }

        buffer[done..len].fill(0);
        Ok(len)
    }

    fn mapped(&self) -> Option<&[u8]> {
        match self.runs[..] {
            [run] if run.len == self.size => {
                let rest = self.file.mapped()?.get(to_usize(run.at)..)?;
                rest.get(..to_usize(run.len))
            }
            _ => None,
        }
    }

    fn next_data(&self, offset: u64) -> u64 {
        let Some(run) = self.runs_from(offset).first() else {
            return self.size;
        };
        let at = run.place_of(offset);
        let zeros = self.file.next_data(at).saturating_sub(at);
        offset.max(run.offset).saturating_add(zeros).min(run.end())
    }

    fn is_near(&self, offset: u64) -> bool {
        let run = self.runs_from(offset).first().or(self.runs.last());
        run.is_none_or(|run| self.file.is_near(run.place_of(offset.min(run.end()))))
    }

    fn verify(&self, _effort: Effort) -> Result<Integrity> {
        Ok(self
            .fault
            .clone()
            .map_or(Integrity::Sound, Integrity::Failed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::source;

    #[test]
    fn every_read_agrees_with_the_whole() {
        let run = |offset, at, len| Run { offset, at, len };
        let disk: Shared = Arc::new(Scattered {
            file: source(*b"abcdefgh"),
            format: "test",
            runs: vec![run(1, 5, 3), run(4, 0, 2), run(9, 2, 1)],
            size: 12,
            fault: None,
        });
        let whole = b"\0fghab\0\0\0c\0\0";

        for start in 0..=whole.len() {
            for len in 0..15 {
                let mut buffer = vec![b'?'; len];
                let got = disk.read_at(start as u64, &mut buffer).unwrap();
                assert_eq!(buffer[..got], whole[start..whole.len().min(start + len)]);
            }
        }
        assert_eq!([0, 2, 6, 10].map(|at| disk.next_data(at)), [1, 2, 9, 12]);
    }

    #[test]
    fn a_run_past_the_end_of_its_file_is_an_error() {
        let disk = Scattered::slice(&source(*b"abc"), "test", 1, 3);
        assert_eq!(disk.read_vec(0, 2).unwrap(), b"bc");
        assert!(disk.read_vec(0, 3).is_err());
    }
}
