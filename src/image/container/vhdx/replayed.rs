//! A file as it would be after some writes, which are kept in memory.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use crate::base::units::to_usize;
use crate::image::source::{Shared, Source};

/// Every write starts at a multiple of this.
pub const PAGE: u64 = 4096;

pub enum Write {
    Zeros(Range<u64>),
    Page { at: u64, bytes: Vec<u8> },
}

/// `file` after `writes`, in their order, and grown with zeros to at least `least_size` bytes.
pub fn replay(file: Shared, writes: Vec<Write>, least_size: u64) -> Result<Shared> {
    let mut pages = BTreeMap::new();
    let mut zeros = Vec::new();
    for write in writes {
        match write {
            Write::Page { at, bytes } => drop(pages.insert(at, bytes)),
            Write::Zeros(range) => {
                pages.extract_if(range.clone(), |_, _| true).for_each(drop);
                zeros.push(range);
            }
        }
    }

    Ok(Arc::new(Replayed {
        size: file.size()?.max(least_size),
        file,
        zeros: merged(zeros),
        pages,
    }))
}

/// The same bytes, as ranges that are apart and in order.
fn merged(mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
    ranges.sort_by_key(|range| range.start);

    let mut apart: Vec<Range<u64>> = Vec::new();
    for range in ranges {
        match apart.last_mut() {
            Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
            _ => apart.push(range),
        }
    }
    apart
}

/// The zeros lie over the file, and the pages over both.
struct Replayed {
    file: Shared,
    size: u64,
    zeros: Vec<Range<u64>>,
    pages: BTreeMap<u64, Vec<u8>>,
}

impl Source for Replayed {
    fn size(&self) -> Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let len = to_usize(self.size.saturating_sub(offset)).min(buffer.len());
        let end = offset + len as u64;
        let index_of = |at: u64| to_usize(at.clamp(offset, end) - offset);

        let got = self.file.read_at(offset, &mut buffer[..len])?;
        buffer[got..len].fill(0);

        let first = self.zeros.partition_point(|range| range.end <= offset);
        for range in self.zeros[first..].iter().take_while(|it| it.start < end) {
            buffer[index_of(range.start)..index_of(range.end)].fill(0);
        }

        for (&at, page) in self.pages.range(offset / PAGE * PAGE..end) {
            let target = &mut buffer[index_of(at)..index_of(at.saturating_add(PAGE))];
            let skipped = to_usize(offset.saturating_sub(at));
            target.copy_from_slice(&page[skipped..][..target.len()]);
        }
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::source;

    #[test]
    fn reads_agree_with_the_writes_carried_out() {
        const PAGES: u64 = 12;

        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let original = vec![0xEE; to_usize(9 * PAGE)];
            let mut model = original.clone();
            model.resize(to_usize(PAGES * PAGE), 0);

            let mut writes = Vec::new();
            for _ in 0..6 {
                let first = random.u64(..PAGES);
                let at = first * PAGE;
                if random.bool() {
                    let end = random.u64(first..=PAGES) * PAGE;
                    model[to_usize(at)..to_usize(end)].fill(0);
                    writes.push(Write::Zeros(at..end));
                } else {
                    let bytes: Vec<u8> = (0..PAGE).map(|_| random.u8(..)).collect();
                    model[to_usize(at)..][..bytes.len()].copy_from_slice(&bytes);
                    writes.push(Write::Page { at, bytes });
                }
            }

            let file = replay(source(original), writes, PAGES * PAGE).unwrap();
            let start = random.usize(..model.len());
            let end = model.len().min(start + 20_000);
            assert_eq!(
                file.read_vec(start as u64, 20_000).unwrap(),
                model[start..end]
            );
        }
    }
}
