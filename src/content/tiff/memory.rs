//! The bytes that have gone by and may yet be pointed at.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub const PAGE: u64 = 16 << 10;
/// The first pages are never forgotten, because cameras put all their directories there.
pub const HEAD_PAGES: u64 = 16;
const MOST_PAGES: usize = 160;

/// Pages by their number. Copies share them.
#[derive(Clone, Default)]
pub struct Memory(BTreeMap<u64, Arc<Vec<u8>>>);

impl Memory {
    pub fn open_page(&mut self, number: u64) {
        if self.0.len() == MOST_PAGES
            && let Some((&oldest, _)) = self.0.range(HEAD_PAGES..).next()
        {
            self.0.remove(&oldest);
        }
        self.0.entry(number).or_default();
    }

    /// Adds bytes that lie within one page, if that page was opened.
    pub fn append(&mut self, position: u64, bytes: &[u8]) {
        if let Some(page) = self.0.get_mut(&(position / PAGE)) {
            Arc::make_mut(page).extend_from_slice(bytes);
        }
    }

    pub fn read(&self, range: Range<u64>) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut position = range.start;
        while position < range.end {
            let len = (range.end - position).min(PAGE - position % PAGE);
            let start = usize::try_from(position % PAGE).ok()?;
            let page = self.0.get(&(position / PAGE))?;
            bytes.extend(page.get(start..)?.get(..usize::try_from(len).ok()?)?);
            position += len;
        }
        Some(bytes)
    }
}
