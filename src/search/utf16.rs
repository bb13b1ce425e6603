//! Turns a pattern for UTF-8 into one for the same text in UTF-16.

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

/// Assertions such as `^` look at single bytes, and so are left out.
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
