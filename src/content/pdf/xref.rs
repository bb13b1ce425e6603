//! Holds the cross-references against where the objects were seen (ISO 32000-1, 7.5.4 and 7.5.8).

use std::sync::Arc;

use super::lexer::Token;
use super::value::Value;

/// Stands for an object's number where a cross-reference section begins.
pub const SECTION: u64 = u64::MAX;
/// Some writers point at the line ending before an object.
const LEEWAY: u64 = 2;
const PAGE: usize = 512;
/// Of a file with more than a million objects, the rest go unchecked.
const MOST_PAGES: usize = 2048;

#[derive(Clone, Copy)]
pub struct Place {
    pub offset: u64,
    pub object: u64,
}

/// A list that only grows. Copies share all but the last page.
#[derive(Clone, Default)]
struct Places(Vec<Arc<Vec<Place>>>);

impl Places {
    fn is_full(&self) -> bool {
        self.0.len() == MOST_PAGES
    }

    fn push(&mut self, place: Place) {
        if self.is_full() {
            return;
        }
        match self.0.last_mut() {
            Some(page) if page.len() < PAGE => Arc::make_mut(page).push(place),
            _ => self.0.push(Arc::new(vec![place])),
        }
    }
}

#[derive(Clone, Default)]
pub struct Ledger {
    seen: Places,
    /// Entries that point ahead, as the first section of a linearised file does.
    promised: Places,
}

impl Ledger {
    pub fn see(&mut self, place: Place) {
        self.seen.push(place);
    }

    fn was_seen(&self, place: Place) -> bool {
        let pages = &self.seen.0;
        let page = pages.partition_point(|page| page[page.len() - 1].offset < place.offset);
        let Some(page) = pages.get(page) else {
            return self.seen.is_full();
        };

        let from = page.partition_point(|seen| seen.offset < place.offset);
        let mut near = page[from..]
            .iter()
            .take_while(|seen| seen.offset - place.offset <= LEEWAY);
        // Some scanners number a table from 1 and not from 0.
        near.any(|seen| seen.object.abs_diff(place.object) <= 1)
    }

    /// Takes an entry that was read at `position`. `None` if its object is not there.
    pub fn check(&mut self, place: Place, position: u64) -> Option<()> {
        if place.offset >= position {
            self.promised.push(place);
            return Some(());
        }
        // An offset of zero is how some writers say that an object is unused.
        (place.offset == 0 || self.was_seen(place)).then_some(())
    }

    /// At an end of the file, all that was pointed at must have come.
    pub fn settle(&mut self) -> Option<()> {
        let promised = std::mem::take(&mut self.promised);
        let mut places = promised.0.iter().flat_map(|page| page.iter());
        places.all(|&place| self.was_seen(place)).then_some(())
    }
}

/// The uncompressed objects that a cross-reference stream names. `None` if it is laid out in a way
/// that is not read here.
pub fn places_in_stream(dictionary: &Value, data: &[u8]) -> Option<Vec<Place>> {
    let [kind_width @ 0..=8, offset_width @ 1..=8, last_width @ 0..=8] =
        dictionary.counts(b"W")?[..]
    else {
        return None;
    };
    let kind_end = usize::try_from(kind_width).ok()?;
    let offset_end = usize::try_from(kind_width + offset_width).ok()?;
    let width = usize::try_from(kind_width + offset_width + last_width).ok()?;

    let mut ranges = dictionary.counts(b"Index")?;
    if ranges.is_empty() {
        ranges = vec![0, *dictionary.counts(b"Size")?.first()?];
    }
    let ranges = ranges.as_chunks().0.iter();
    let objects = ranges.flat_map(|&[first, count]| first..first.saturating_add(count));

    let rows = match predictor(dictionary)? {
        1 => data.to_vec(),
        10.. => unpredict(data, width)?,
        _ => return None,
    };
    let number = |bytes: &[u8]| {
        bytes
            .iter()
            .fold(0, |high, &low| high << 8 | u64::from(low))
    };
    let mut places = Vec::new();
    for (object, row) in objects.zip(rows.chunks_exact(width)) {
        if kind_end == 0 || number(&row[..kind_end]) == 1 {
            places.push(Place {
                offset: number(&row[kind_end..offset_end]),
                object,
            });
        }
    }
    (!dictionary.is_full()).then_some(places)
}

fn predictor(dictionary: &Value) -> Option<u64> {
    let parameters = dictionary.entry(b"DecodeParms");
    for pair in parameters.windows(2) {
        if let [Token::Name(name), Token::Count(predictor)] = pair
            && name.text() == b"Predictor"
        {
            return Some(*predictor);
        }
    }
    parameters.is_empty().then_some(1)
}

/// Undoes the two PNG filters that writers use on cross-references.
fn unpredict(data: &[u8], width: usize) -> Option<Vec<u8>> {
    const NONE: u8 = 0;
    const UP: u8 = 2;

    let mut rows = Vec::new();
    let mut row = vec![0_u8; width];
    for line in data.chunks_exact(width + 1) {
        for (byte, &coded) in row.iter_mut().zip(&line[1..]) {
            *byte = match line[0] {
                NONE => coded,
                UP => byte.wrapping_add(coded),
                _ => return None,
            };
        }
        rows.extend(&row);
    }
    Some(rows)
}
