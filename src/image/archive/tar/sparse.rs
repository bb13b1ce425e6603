//! The maps of sparse files, in the four forms of the GNU tar manual's "Storing Sparse Files".
//!
//! Each lists an offset and a length for every run of data, and the runs are stored end to end.

use std::io::{BufRead, Read};
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use crate::image::scattered::Run;
use crate::image::source::Shared;
use crate::image::stream::Input;
use crate::image::tar_header::{self, BLOCK};

/// The most runs that a sparse file may have.
const MAX_RUNS: usize = 1 << 20;
const CORRUPT: &str = "the tar archive is corrupt: the map of a sparse file is wrong";

/// The width of each number of a map in a header.
const FIELD: usize = 12;
/// The twenty digits of the largest number, and the end of its line.
const MAX_LINE: u64 = 21;

pub enum Map {
    /// Offsets and lengths by turns, from the headers.
    Listed(Vec<u64>),
    /// Version 1.0: lines at the start of the data.
    InData,
}

/// Adds the offsets and lengths in `fields`, which is a part of a GNU header or of its extension.
pub fn extend(numbers: &mut Vec<u64>, fields: &[u8]) -> Result<()> {
    for field in fields.chunks_exact(FIELD).take_while(|field| field[0] != 0) {
        numbers.push(tar_header::number(field).context(CORRUPT)?);
    }
    within_limit(numbers.len() as u64 / 2)
}

fn within_limit(runs: u64) -> Result<()> {
    ensure!(
        runs <= MAX_RUNS as u64,
        "a sparse file of the tar archive has more than the limit of {MAX_RUNS} runs"
    );
    Ok(())
}

/// The runs of a file of `size` bytes, whose data takes `data` of `archive`.
pub fn runs(map: &Map, archive: &Shared, data: Range<u64>, size: u64) -> Result<Vec<Run>> {
    match map {
        Map::Listed(numbers) => lay_out(numbers, data, size),
        Map::InData => {
            let mut lines = Input::new(archive.clone(), data.start, data.end - data.start);
            let mut map_len = 0;
            let count = read_line(&mut lines, &mut map_len)?;
            within_limit(count)?;

            let mut numbers = Vec::new();
            for _ in 0..2 * count {
                numbers.push(read_line(&mut lines, &mut map_len)?);
            }
            let start = data.start + map_len.next_multiple_of(BLOCK as u64);
            lay_out(&numbers, start..data.end, size)
        }
    }
}

/// The number on the next line, whose length is added to `len`.
fn read_line(lines: &mut Input, len: &mut u64) -> Result<u64> {
    let mut line = Vec::new();
    *len += lines.take(MAX_LINE).read_until(b'\n', &mut line)? as u64;
    line.strip_suffix(b"\n").and_then(decimal).context(CORRUPT)
}

pub fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

fn lay_out(numbers: &[u64], data: Range<u64>, size: u64) -> Result<Vec<Run>> {
    let (pairs, odd) = numbers.as_chunks();
    within_limit(pairs.len() as u64)?;

    let mut runs = Vec::new();
    let mut at = data.start;
    let mut end = 0;
    for &[offset, len] in pairs {
        // An empty run only marks where the file ends.
        if len == 0 {
            continue;
        }
        let run = Run { offset, at, len };
        ensure!(offset >= end && run.end() <= size, CORRUPT);

        runs.push(run);
        end = run.end();
        at = at.saturating_add(len);
    }

    ensure!(odd.is_empty() && at == data.end, CORRUPT);
    Ok(runs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_have_to_be_in_order_and_account_for_the_data() {
        let runs = lay_out(&[0, 10, 50, 20, 90, 0], 100..130, 90).unwrap();
        let places: Vec<_> = runs.iter().map(|run| (run.offset, run.at)).collect();
        assert_eq!(places, [(0, 100), (50, 110)]);

        for wrong in [[0, 10, 5, 20], [0, 10, 80, 20], [0, 10, 50, 19]] {
            assert!(lay_out(&wrong, 100..130, 90).is_err(), "{wrong:?}");
        }
    }

    #[test]
    fn the_limit_on_runs() {
        assert!(lay_out(&vec![0; 2 * MAX_RUNS], 0..0, 0).is_ok());
        assert!(lay_out(&vec![0; 2 * MAX_RUNS + 2], 0..0, 0).is_err());
    }
}
