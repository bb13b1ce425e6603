//! What is searched for: some terms, each as bytes and in both orders of UTF-16.

use std::ops::Range;

use anyhow::{Result, anyhow, bail, ensure};
use memchr::memmem::Finder;
use regex_automata::meta::{Cache, Regex};
use regex_automata::{Anchored, Input};
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Hir, HirKind, Look};

use super::utf16::{self, Order};
use crate::base::words::size;

/// No pattern may need more bytes. Twice this, which is the same in UTF-16, bounds how far a search
/// looks past any boundary, and a longer match is cut to it.
const LONGEST_MATCH: usize = 4096;
/// A pattern's automaton takes about ten times this to build.
const MAX_AUTOMATON: usize = 2 << 20;
/// Files start at multiples of this.
const SECTOR: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Regex,
    Fixed,
    /// Pairs of digits, with `??` for any byte.
    Hex,
}

/// In the order of preference, where two match at one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Encoding {
    /// Text is UTF-8.
    Bytes,
    Utf16Le,
    Utf16Be,
}

/// One pattern, understood. An error about it never quotes it, since it may be a secret.
#[derive(Clone)]
pub struct Term {
    pattern: Hir,
    is_text: bool,
}

impl Term {
    pub fn new(text: &str, syntax: Syntax, ignores_case: bool) -> Result<Self> {
        ensure!(
            text.len() <= 4 * LONGEST_MATCH,
            "the pattern is over {}",
            size(4 * LONGEST_MATCH as u64)
        );
        let source = match syntax {
            Syntax::Regex => text.to_owned(),
            Syntax::Fixed => regex_syntax::escape(text),
            Syntax::Hex => hex_as_regex(text)?,
        };

        let is_text = syntax != Syntax::Hex;
        let mut parser = ParserBuilder::new()
            .utf8(false)
            .multi_line(true)
            .crlf(true)
            .case_insensitive(ignores_case && is_text)
            .build();
        let pattern = parser
            .parse(&source)
            .map_err(|error| anyhow!(mistake(&error, &source)))?;

        match pattern.properties().minimum_len() {
            Some(0) => bail!("the pattern matches an empty string, and so every byte of the disk"),
            Some(len) if len <= LONGEST_MATCH => Ok(Self {
                pattern: for_disks(pattern),
                is_text,
            }),
            Some(_) => bail!("a match would be over {}", size(LONGEST_MATCH as u64)),
            None => bail!("the pattern can match nothing"),
        }
    }

    fn has_assertion(&self) -> bool {
        !self.pattern.properties().look_set().is_empty()
    }
}

fn hex_as_regex(text: &str) -> Result<String> {
    let words = text.split([' ', ',', ':', '\t', '\n']);
    let digits: String = words.map(|word| word.trim_start_matches("0x")).collect();
    let digits = digits.replace("\\x", "");
    ensure!(
        digits.len().is_multiple_of(2),
        "the hex pattern has an odd number of digits"
    );

    let mut source = "(?s-u)".to_owned();
    for pair in digits.as_bytes().chunks(2) {
        match *pair {
            [b'?', b'?'] => source.push('.'),
            [high, low] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                source.extend(['\\', 'x', high.into(), low.into()])
            }
            _ => bail!("a hex pattern is pairs of digits, or ?? for any byte, such as '55 AA'"),
        }
    }
    Ok(source)
}

fn mistake(error: &regex_syntax::Error, source: &str) -> String {
    let (kind, span) = match error {
        regex_syntax::Error::Parse(error) => (error.kind().to_string(), error.span()),
        regex_syntax::Error::Translate(error) => (error.kind().to_string(), error.span()),
        _ => return "the pattern is no regular expression".to_owned(),
    };
    let position = source[..span.start.offset].chars().count() + 1;
    format!("the pattern is no regular expression: {kind}, at character {position}")
}

/// Word boundaries go by ASCII, since Unicode's would send each byte of binary data through the
/// slowest engine. A disk has no start or end of text but those of lines.
fn for_disks(pattern: Hir) -> Hir {
    utf16::map_leaves(pattern, &|leaf| match leaf.kind() {
        HirKind::Look(look) => Hir::look(match look {
            Look::Start => Look::StartCRLF,
            Look::End => Look::EndCRLF,
            Look::WordUnicode => Look::WordAscii,
            Look::WordUnicodeNegate => Look::WordAsciiNegate,
            Look::WordStartUnicode => Look::WordStartAscii,
            Look::WordEndUnicode => Look::WordEndAscii,
            Look::WordStartHalfUnicode => Look::WordStartHalfAscii,
            Look::WordEndHalfUnicode => Look::WordEndHalfAscii,
            other => *other,
        }),
        _ => leaf,
    })
}

pub struct Needle {
    forms: Vec<(Encoding, Regex)>,
    /// No match is longer.
    pub(super) reach: usize,
    /// It has a `^`, which holds at the start of a file whatever lies before that on the disk.
    has_line_start: bool,
    /// For each term, whether it has an assertion such as `^` or `\b`.
    has_assertion: Vec<bool>,
    /// Bytes that every match in UTF-16 has, in either order. One look for them spares two.
    wide_core: Option<Finder<'static>>,
}

/// What one thread needs in order to search.
pub(super) struct Scratch(Vec<Cache>);

#[derive(Clone)]
pub(super) struct Found {
    pub range: Range<usize>,
    pub term: usize,
    pub encoding: Encoding,
    /// It is a match only if a file starts there.
    pub needs_file_start: bool,
}

impl Needle {
    pub fn any_of(terms: &[Term]) -> Result<Self> {
        let as_bytes: Vec<_> = terms.iter().map(|term| term.pattern.clone()).collect();
        let mut all = vec![(Encoding::Bytes, as_bytes)];
        if terms.iter().any(|term| term.is_text) {
            for (encoding, order) in [
                (Encoding::Utf16Le, Order::Little),
                (Encoding::Utf16Be, Order::Big),
            ] {
                let recode = |term: &Term| {
                    if term.is_text {
                        utf16::recode(term.pattern.clone(), order)
                    } else {
                        Hir::fail()
                    }
                };
                all.push((encoding, terms.iter().map(recode).collect()));
            }
        }

        let properties = || {
            all.iter()
                .flat_map(|(_, patterns)| patterns)
                .map(Hir::properties)
        };
        let possible = properties().filter(|each| each.minimum_len().is_some());
        let longest = possible
            .map(|each| each.maximum_len().unwrap_or(2 * LONGEST_MATCH))
            .max();
        let starts_line = |look| properties().any(|each| each.look_set().contains(look));

        let config = Regex::config()
            .utf8_empty(false)
            .nfa_size_limit(Some(MAX_AUTOMATON));
        let mut forms = Vec::new();
        for (encoding, patterns) in &all {
            let regex = Regex::builder()
                .configure(config.clone())
                .build_many_from_hir(patterns);
            let regex = regex.map_err(|_| {
                anyhow!("the pattern is too large; use smaller counts, or [a-z0-9] in place of \\w")
            })?;
            forms.push((*encoding, regex));
        }
        Ok(Self {
            forms,
            reach: longest.unwrap_or(1).min(2 * LONGEST_MATCH),
            has_line_start: starts_line(Look::StartCRLF) || starts_line(Look::StartLF),
            has_assertion: terms.iter().map(Term::has_assertion).collect(),
            wide_core: match terms {
                [only] => utf16::core_of(&only.pattern).map(|core| Finder::new(&core).into_owned()),
                _ => None,
            },
        })
    }

    pub fn is_in(&self, bytes: &[u8]) -> bool {
        self.forms.iter().any(|(_, regex)| regex.is_match(bytes))
    }

    /// The text with `mask` in place of each match.
    pub fn replaced_in(&self, text: &str, mask: &str) -> String {
        let (_, regex) = &self.forms[0];
        let kept = regex
            .split(text)
            .map(|span| String::from_utf8_lossy(&text.as_bytes()[span]));
        kept.collect::<Vec<_>>().join(mask)
    }

    pub(super) fn is_in_text(&self, text: &str, scratch: &mut Scratch) -> bool {
        let (_, regex) = &self.forms[0];
        let input = Input::new(text).earliest(true);
        regex.search_half_with(&mut scratch.0[0], &input).is_some()
    }

    pub(super) fn scratch(&self) -> Scratch {
        Scratch(
            self.forms
                .iter()
                .map(|(_, regex)| regex.create_cache())
                .collect(),
        )
    }

    /// The matches that start in `starts`, in order and without overlaps. `origin` is where the
    /// bytes lie, which tells the order of UTF-16 where both fit.
    pub(super) fn find_all(
        &self,
        bytes: &[u8],
        origin: u64,
        starts: Range<usize>,
        scratch: &mut Scratch,
    ) -> Vec<Found> {
        let lacks = |core: &Finder| core.find(bytes).is_none();
        let is_narrow = self.forms.len() == 1 || self.wide_core.as_ref().is_some_and(lacks);
        let forms = if is_narrow {
            &self.forms[..1]
        } else {
            &self.forms
        };

        let mut all = Vec::new();
        for ((encoding, regex), cache) in forms.iter().zip(&mut scratch.0) {
            let mut at = starts.start;
            while let Some(found) = regex
                .search_with(cache, &Input::new(bytes).range(at..))
                .filter(|found| found.start() < starts.end)
            {
                at = found.end();
                let term = found.pattern().as_usize();
                let ranges = match encoding.order() {
                    Some(order) if self.has_assertion[term] => {
                        utf16::confirm(&self.forms[0].1, bytes, origin, found.range(), order)
                    }
                    _ => vec![found.range()],
                };
                all.extend(ranges.into_iter().map(|range| Found {
                    range: range.start..range.end.min(range.start + self.reach),
                    term,
                    encoding: *encoding,
                    needs_file_start: false,
                }));
            }
        }
        if self.has_line_start {
            self.add_at_sector_starts(bytes, origin, starts, &mut all);
        }

        all.sort_by_key(|found| (found.range.start, found.needs_file_start, found.encoding));
        without_overlaps(all, origin)
    }

    fn add_at_sector_starts(
        &self,
        bytes: &[u8],
        origin: u64,
        starts: Range<usize>,
        all: &mut Vec<Found>,
    ) {
        let starts_sector = |&at: &usize| (origin + at as u64).is_multiple_of(SECTOR as u64);
        let first = starts
            .clone()
            .take(SECTOR)
            .find(starts_sector)
            .unwrap_or(starts.end);

        for start in (first..starts.end.min(bytes.len())).step_by(SECTOR) {
            let input = Input::new(&bytes[start..bytes.len().min(start + self.reach)])
                .anchored(Anchored::Yes);
            if let Some(found) = self.forms[0].1.search(&input) {
                all.push(Found {
                    range: start..start + found.end(),
                    term: found.pattern().as_usize(),
                    encoding: Encoding::Bytes,
                    needs_file_start: true,
                });
            }
        }
    }

    pub(super) fn end_of_match_at(
        &self,
        bytes: &[u8],
        start: usize,
        encoding: Encoding,
    ) -> Option<usize> {
        let (_, regex) = self.forms.iter().find(|(own, _)| *own == encoding)?;
        let input = Input::new(bytes)
            .range(start.min(bytes.len())..)
            .anchored(Anchored::Yes);
        Some(regex.search(&input)?.end())
    }
}

/// Latin text in UTF-16 matches in both orders, a byte apart, and one letter matches as a byte too.
/// Of those, the byte wins, and then the one that starts at an even offset.
fn without_overlaps(sorted: Vec<Found>, origin: u64) -> Vec<Found> {
    let rank = |found: &Found| {
        let is_wide = found.encoding != Encoding::Bytes;
        (
            is_wide,
            is_wide && (origin + found.range.start as u64) % 2 == 1,
        )
    };

    let mut kept: Vec<Found> = Vec::new();
    for found in sorted {
        match kept.last_mut() {
            Some(last) if found.range.start < last.range.end => {
                if found.range.start == last.range.start + 1 && rank(&found) < rank(last) {
                    *last = found;
                }
            }
            _ => kept.push(found),
        }
    }
    kept
}

impl Encoding {
    fn order(self) -> Option<Order> {
        match self {
            Self::Bytes => None,
            Self::Utf16Le => Some(Order::Little),
            Self::Utf16Be => Some(Order::Big),
        }
    }

    /// What is not text in this encoding is written as `\xNN`.
    pub fn decode(self, bytes: &[u8]) -> String {
        let unit = match self {
            Self::Bytes => return decode_utf8(bytes),
            Self::Utf16Le => u16::from_le_bytes,
            Self::Utf16Be => u16::from_be_bytes,
        };
        let units: Vec<_> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16_lossy(&units)
    }
}

fn decode_utf8(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02X}")));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(pattern: &str, syntax: Syntax, bytes: &[u8]) -> Vec<(Range<usize>, Encoding)> {
        let needle = Needle::any_of(&[Term::new(pattern, syntax, true).unwrap()]).unwrap();
        let all = needle.find_all(bytes, 2, 0..bytes.len(), &mut needle.scratch());
        all.into_iter()
            .map(|found| (found.range, found.encoding))
            .collect()
    }

    fn wide(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    #[test]
    fn utf16_matches_once_and_in_its_own_order() {
        let little = wide("a KEY=é9 b", u16::to_le_bytes);
        let big = wide("a KEY=é9 b", u16::to_be_bytes);

        assert_eq!(
            matches(r"key=\w+", Syntax::Regex, &little),
            [(4..16, Encoding::Utf16Le)]
        );
        assert_eq!(
            matches(r"key=\w+", Syntax::Regex, &big),
            [(4..16, Encoding::Utf16Be)]
        );
        assert_eq!(
            matches("y", Syntax::Fixed, &big),
            [(9..10, Encoding::Bytes)]
        );
        assert_eq!(
            matches("鍵🔑", Syntax::Fixed, &wide("鍵🔑", u16::to_le_bytes)).len(),
            1
        );
    }

    #[test]
    fn assertions_hold_in_utf16_as_they_do_in_bytes() {
        let text = "\u{FEFF}one token=aaa here\r\nlast é9\n";
        for (pattern, count) in [
            ("^one", 1),
            ("^token", 0),
            ("^last", 1),
            ("aa$", 0),
            (r"aa\b", 1),
            (r"\boken", 0),
            ("t.*?e$", 1),
            ("é9$", 1),
        ] {
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                let found = matches(pattern, Syntax::Regex, &wide(text, unit));
                assert_eq!(found.len(), count, "{pattern}");
            }
        }
    }

    #[test]
    fn hex_is_taken_as_people_write_it() {
        for pattern in [
            "55aa00",
            "55 AA 00",
            "0x55,0xAA,0x00",
            r"\x55\xAA\x00",
            "55 ?? 00",
        ] {
            assert_eq!(
                matches(pattern, Syntax::Hex, b".\x55\xAA\0"),
                [(1..4, Encoding::Bytes)]
            );
        }
        assert!(matches("41", Syntax::Hex, b"a").is_empty());
    }

    #[test]
    fn a_bad_pattern_is_refused_without_being_quoted() {
        for pattern in [
            "secret(",
            "(secret)?",
            "secret{9999}",
            r"secret(\w{60}){60}",
        ] {
            let needle =
                Term::new(pattern, Syntax::Regex, false).and_then(|term| Needle::any_of(&[term]));
            assert!(!needle.err().expect(pattern).to_string().contains("secret"));
        }
    }
}
