//! SQLite 3 databases ("Database File Format", sqlite.org/fileformat2.html).
//!
//! Pages of b-trees are checked in full. The others, which hold long values or are free, can only
//! be counted.

mod page;

use std::collections::BTreeMap;
use std::sync::Arc;

use self::page::{Page, Rows};
use super::judge::{Judge, LANDMARK, Proof, Verdict};
use super::stepper::{self, Evidence, Halt, Parser, Step, big, need, require};

pub const EXTENSIONS: &[&str] = &["sqlite", "db", "sqlite3", "db3"];

const MAGIC: &[u8] = b"SQLite format 3\0";
const HEADER: usize = 100;
const SMALLEST_USABLE: usize = 480;
/// The page at this offset is left empty for locks.
const LOCK_OFFSET: u64 = 1 << 30;
const POINTER_MAP_ENTRY: u64 = 5;
const MOST_EXPECTED: usize = 4096;
/// A sound page says little, since a page of any other database is sound too.
const SOUND_PAGE: f64 = 1.0;
const UNCLAIMED_PAGE: f64 = 3.0;

pub fn starts(head: &[u8]) -> bool {
    Header::read(head).is_some()
}

pub fn judge() -> Box<dyn Judge> {
    stepper::judge(Database::default())
}

#[derive(Clone, Copy)]
struct Header {
    page_size: usize,
    usable: usize,
    /// Versions before 3.7 do not keep it.
    pages: Option<u64>,
    free_pages: u64,
    has_pointer_maps: bool,
}

impl Header {
    fn read(head: &[u8]) -> Option<Self> {
        const PAYLOAD_FRACTIONS: [u8; 3] = [64, 32, 32];

        if !head.starts_with(MAGIC) || head.len() < HEADER || head[21..24] != PAYLOAD_FRACTIONS {
            return None;
        }
        let page_size = match u16::from_be_bytes([head[16], head[17]]) {
            1 => 1 << 16,
            size => usize::from(size),
        };
        let usable = page_size.saturating_sub(head[20].into());
        let is_count_current = head[24..28] == head[92..96];
        (page_size.is_power_of_two() && usable >= SMALLEST_USABLE).then(|| Self {
            page_size,
            usable,
            pages: Some(big(&head[28..32])).filter(|&pages| pages > 0 && is_count_current),
            free_pages: big(&head[36..40]),
            has_pointer_maps: big(&head[52..56]) != 0,
        })
    }

    /// Whether the page's place gives it a purpose outside the b-trees.
    fn reserves(self, number: u64) -> bool {
        let lock_page = LOCK_OFFSET / self.page_size as u64 + 1;
        let period = self.usable as u64 / POINTER_MAP_ENTRY + 1;
        let is_map = |number: u64| self.has_pointer_maps && number % period == 2;
        number == lock_page || is_map(number) || (number == lock_page + 1 && is_map(lock_page))
    }
}

#[derive(Clone, Default)]
struct Database {
    header: Option<Header>,
    evidence: Evidence,
    pages: u64,
    /// The rows that parents have left to pages still to come.
    expected: Arc<BTreeMap<u64, Rows>>,
    /// Pages that cells spill into.
    overflow: u64,
    /// Pages outside the b-trees, and those of them that do not even begin with a page number.
    loose: u64,
    shapeless: u64,
    is_doubtful: bool,
}

impl Database {
    fn tree_page(&mut self, header: Header, page: Page) {
        self.overflow += page.overflow;
        self.evidence.support += SOUND_PAGE;
        if let Some(due) = self.expected.get(&self.pages) {
            let fits = |rows: Rows| due.first <= rows.first && rows.last <= due.last;
            if page.rows.is_some_and(fits) {
                self.evidence.support += LANDMARK / 2.0;
            } else {
                self.disappoint(header);
            }
        }

        if !page.children.is_empty() {
            let expected = Arc::make_mut(&mut self.expected);
            *expected = expected.split_off(&self.pages);
            let room = MOST_EXPECTED.saturating_sub(expected.len());
            expected.extend(page.children.into_iter().take(room));
        }
    }

    /// A page is not what its parent says. But a free page may still look like a parent.
    fn disappoint(&mut self, header: Header) {
        if header.free_pages == 0 {
            self.evidence.support -= LANDMARK;
            self.is_doubtful = true;
        } else {
            self.evidence.support -= UNCLAIMED_PAGE;
        }
    }

    fn loose_page(&mut self, header: Header, bytes: &[u8]) -> Result<(), Halt> {
        let next = big(&bytes[..4]);
        let has_shape = next <= header.pages.unwrap_or(1 << 24);
        self.loose += 1;
        self.shapeless += u64::from(!has_shape);
        require(self.shapeless <= header.free_pages)?;

        if self.expected.contains_key(&self.pages) {
            self.disappoint(header);
        }
        if next == self.pages + 1 {
            self.evidence.support += LANDMARK / 2.0;
        } else if !has_shape || !self.is_accounted_for(header) {
            self.evidence.support -= UNCLAIMED_PAGE;
        }
        // Even a free page was once written as some page, or never.
        self.is_doubtful |= !has_shape;
        Ok(())
    }

    fn is_accounted_for(&self, header: Header) -> bool {
        self.loose <= self.overflow + header.free_pages
    }

    fn ending(&self, header: Header, len: u64) -> Halt {
        if !self.is_accounted_for(header) {
            return Halt::Broken;
        }
        let is_sure = !self.is_doubtful && header.pages.is_some();
        let proof = if is_sure {
            Proof::Landmarks
        } else {
            Proof::Headers
        };
        Halt::Complete { len, proof }
    }
}

impl Parser for Database {
    fn step(&mut self, at: u64, bytes: &[u8]) -> Step {
        let Some(header) = self.header else {
            self.header = Some(Header::read(need(bytes, HEADER)?).ok_or(Halt::Broken)?);
            return Ok(0);
        };
        if header.pages == Some(self.pages) {
            return Err(self.ending(header, at));
        }

        let bytes = &need(bytes, header.page_size)?[..header.usable];
        let page = Page::read(bytes, if at == 0 { HEADER } else { 0 });
        require(at > 0 || page.is_some())?;
        let is_reserved = header.reserves(self.pages + 1);
        let is_spare = page.is_none() && self.loose >= self.overflow + header.free_pages;
        if header.pages.is_none() && is_spare && !is_reserved {
            return Err(self.ending(header, at));
        }

        self.pages += 1;
        match page {
            _ if is_reserved => {}
            Some(page) => {
                self.tree_page(header, page);
                if !self.is_doubtful && self.is_accounted_for(header) {
                    self.evidence.proven = at + header.page_size as u64;
                }
            }
            None => self.loose_page(header, bytes)?,
        }
        Ok(header.page_size)
    }

    fn finish(&mut self, at: u64, _rest: &[u8]) -> Verdict {
        let uncounted = self
            .header
            .filter(|header| header.pages.is_none() && at > 0);
        match uncounted.map(|header| self.ending(header, at)) {
            Some(Halt::Complete { len, proof }) => Verdict::Complete { len, proof },
            _ => Verdict::Broken,
        }
    }

    fn evidence(&self) -> Evidence {
        self.evidence
    }

    fn stated_length(&self) -> Option<u64> {
        let header = self.header?;
        Some(header.pages? * header.page_size as u64)
    }

    fn extension(&self) -> &'static str {
        "sqlite"
    }
}

#[cfg(test)]
mod tests {
    use super::stepper::trials::{accepts, notices_noise, refuses_cuts, support};
    use super::*;

    const ROWS: &[u8] = include_bytes!("../../../fixtures/content/rows.sqlite");

    #[test]
    fn a_database_is_as_long_as_its_header_says() {
        assert!(starts(ROWS));
        accepts(&judge, ROWS, Proof::Landmarks, "sqlite");
        refuses_cuts(&judge, ROWS);
    }

    #[test]
    fn noise_in_any_page_is_noticed() {
        for at in (512..ROWS.len()).step_by(512) {
            notices_noise(&judge, ROWS, at, 512);
        }
    }

    #[test]
    fn pages_in_another_order_have_less_support() {
        let mut file = ROWS.to_vec();
        file[3 * 512..].rotate_left(512);
        assert!(support(&judge, &file) < support(&judge, ROWS) - 6.0);
    }
}
