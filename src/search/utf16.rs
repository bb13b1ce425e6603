//! Turns a pattern for UTF-8 into one for the same text in UTF-16.

use std::ops::Range;

use regex_automata::Input;
use regex_automata::meta::Regex;
use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir, HirKind, Repetition};

/// A class of more characters than this, such as `.` or `\w`, is a broad one.
const MOST_OF_A_NARROW_CLASS: u32 = 2048;
/// A broad class keeps only the characters before this: Latin, Greek and Cyrillic. Almost any two
/// bytes are some CJK letter, so with those it would match everywhere.
const END_OF_BROAD_CLASSES: u16 = 0x0530;

#[derive(Clone, Copy)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    fn arrange<T>(self, high: T, low: T) -> [T; 2] {
        match self {
            Self::Little => [low, high],
            Self::Big => [high, low],
        }
    }
}

/// Assertions such as `^` look at single bytes, and so are left to [`confirm`].
pub fn recode(pattern: Hir, order: Order) -> Hir {
    map_leaves(pattern, &|leaf| match leaf.kind() {
        HirKind::Literal(literal) => match str::from_utf8(&literal.0) {
            Ok(text) => Hir::literal(encode(text, order)),
            Err(_) => Hir::fail(),
        },
        HirKind::Class(class) => recode_class(class, order),
        _ => Hir::empty(),
    })
}

/// For plain ASCII text, what its two orders share: its bytes with a zero between each two.
pub fn core_of(pattern: &Hir) -> Option<Vec<u8>> {
    let HirKind::Literal(literal) = pattern.kind() else {
        return None;
    };
    let text = str::from_utf8(&literal.0)
        .ok()
        .filter(|text| text.is_ascii())?;

    let mut core = encode(text, Order::Little);
    core.pop();
    Some(core)
}

/// The matches of `original`, the pattern for UTF-8, that start in what its recoded form has found.
/// `origin` is where the bytes lie on the disk.
pub fn confirm(
    original: &Regex,
    bytes: &[u8],
    origin: u64,
    found: Range<usize>,
    order: Order,
) -> Vec<Range<usize>> {
    /// How many bytes after it an assertion may ask for.
    const LOOK_AHEAD: usize = 512;
    const SECTOR: u64 = 512;
    const BYTE_ORDER_MARK: u16 = 0xFEFF;

    // A file may start at any sector.
    let may_start_file = (origin + found.start as u64).is_multiple_of(SECTOR);
    let unit_of = |&[first, second]: &[u8; 2]| u16::from_be_bytes(order.arrange(first, second));
    let before = bytes[..found.start].last_chunk().map(unit_of);
    let before = before.filter(|&unit| !may_start_file && unit != BYTE_ORDER_MARK && unit != 0);

    let mut text = String::from_utf16_lossy(&[before.unwrap_or(b'\n'.into())]);
    let first = text.len();
    let rest = &bytes[found.start..bytes.len().min(found.end + LOOK_AHEAD)];
    let units: Vec<_> = rest.as_chunks().0.iter().map(unit_of).collect();
    text.push_str(&String::from_utf16_lossy(&units));

    let mut confirmed = Vec::new();
    let (mut in_text, mut in_bytes) = (first, found.start);
    let mut place_of = |index: usize| {
        in_bytes += 2 * text.get(in_text..index)?.encode_utf16().count();
        in_text = index;
        Some(in_bytes)
    };
    for each in original.find_iter(Input::new(&text).range(first..)) {
        match (place_of(each.start()), place_of(each.end())) {
            (Some(start), Some(end)) if start < found.end => confirmed.push(start..end),
            _ => break,
        }
    }
    confirmed
}

/// Rebuilds a pattern with each literal, class and assertion changed, and without its groups.
pub fn map_leaves(pattern: Hir, change: &impl Fn(Hir) -> Hir) -> Hir {
    let map = |part: &Hir| map_leaves(part.clone(), change);
    match pattern.kind() {
        HirKind::Capture(group) => map(&group.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(map).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(map).collect()),
        HirKind::Repetition(repeat) => Hir::repetition(Repetition {
            sub: Box::new(map(&repeat.sub)),
            ..*repeat
        }),
        _ => change(pattern),
    }
}

fn encode(text: &str, order: Order) -> Vec<u8> {
    let bytes = |unit: u16| {
        let [high, low] = unit.to_be_bytes();
        order.arrange(high, low)
    };
    text.encode_utf16().flat_map(bytes).collect()
}

fn recode_class(class: &Class, order: Order) -> Hir {
    let ranges: Vec<(u32, u32)> = match class {
        Class::Unicode(class) => class
            .iter()
            .map(|range| (range.start().into(), range.end().into()))
            .collect(),
        Class::Bytes(class) => class
            .iter()
            .map(|range| (range.start().into(), range.end().into()))
            .collect(),
    };
    let count: u32 = ranges.iter().map(|(first, last)| last - first + 1).sum();
    // Without U+0000, `.` stops at the padding after a text.
    let kept = if count > MOST_OF_A_NARROW_CLASS {
        1..=END_OF_BROAD_CLASSES - 1
    } else {
        0..=u16::MAX
    };

    let units = ranges
        .iter()
        .flat_map(|&(first, last)| first..=last.min(u32::from(*kept.end())));
    let units: Vec<_> = units
        .filter_map(|unit| u16::try_from(unit).ok())
        .filter(|unit| kept.contains(unit))
        .map(u16::to_be_bytes)
        .collect();

    let page = |units: &[[u8; 2]]| {
        let low = ClassBytes::new(units.iter().map(|&[_, low]| ClassBytesRange::new(low, low)));
        Hir::concat(
            order
                .arrange(Hir::literal([units[0][0]]), Hir::class(Class::Bytes(low)))
                .into(),
        )
    };
    Hir::alternation(units.chunk_by(|a, b| a[0] == b[0]).map(page).collect())
}
