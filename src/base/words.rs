//! Numbers and lists as people read and type them.

use std::fmt::Display;

/// Each is 1,024 times the one before.
const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
const BITS_PER_UNIT: u32 = 10;
const KIB: u64 = 1 << BITS_PER_UNIT;
/// The units that can be typed, in lower case, with the bytes in each.
const TYPED_UNITS: [(&str, u64); 4] = [
    ("kib", KIB),
    ("mib", KIB.pow(2)),
    ("gib", KIB.pow(3)),
    ("tib", KIB.pow(4)),
];

const DIGITS_PER_GROUP: u32 = 3;
/// The widest column for a number. `u64::MAX` takes 26 with its commas.
const MAX_WIDTH: usize = 32;

/// `65,936`.
pub fn grouped(number: impl Into<u64>) -> String {
    let mut text = Vec::new();
    push_grouped(&mut text, number.into(), 0);
    text.into_iter().map(char::from).collect()
}

/// Appends `65,936`, right-aligned in `width` columns, without allocating. A number that is wider
/// is not cut.
pub fn push_grouped(out: &mut Vec<u8>, mut number: u64, width: usize) {
    let mut text = [b' '; MAX_WIDTH];
    let mut start = MAX_WIDTH;
    for written in 0.. {
        if written > 0 && written % DIGITS_PER_GROUP == 0 {
            start -= 1;
            text[start] = b',';
        }
        start -= 1;
        text[start] = b'0' + (number % 10) as u8;

        number /= 10;
        if number == 0 {
            break;
        }
    }

    let padded_start = start.min(MAX_WIDTH.saturating_sub(width));
    out.extend_from_slice(&text[padded_start..]);
}

/// `1 cluster`, `5 clusters`, `2 entries`. The noun's plural must end in -s, or -ies for -y.
pub fn counted(number: impl Into<u64>, noun: &str) -> String {
    let number = number.into();
    if number == 1 {
        return format!("1 {noun}");
    }

    let number = grouped(number);
    match noun.strip_suffix('y') {
        Some(stem) => format!("{number} {stem}ies"),
        None => format!("{number} {noun}s"),
    }
}

/// `512 B`, `16 KiB`, `19.1 GiB`. A size without a decimal is exact.
pub fn size(bytes: u64) -> String {
    let power = bytes.max(1).ilog2() / BITS_PER_UNIT;
    let unit = UNITS[power as usize];
    let scale = KIB.pow(power);

    if bytes.is_multiple_of(scale) {
        format!("{} {unit}", bytes / scale)
    } else {
        format!("{:.1} {unit}", bytes as f64 / scale as f64)
    }
}

/// `65,936 bytes (64.4 KiB)`, or `512 bytes`.
pub fn exact_size(bytes: u64) -> String {
    let exact = counted(bytes, "byte");
    if bytes < KIB {
        exact
    } else {
        format!("{exact} ({})", size(bytes))
    }
}

/// `0x4CAF (19631)`; a single digit stands alone.
pub fn hex_and_decimal(number: u64) -> String {
    if number > 9 {
        format!("0x{number:X} ({number})")
    } else {
        number.to_string()
    }
}

/// `EB 58 90`.
pub fn hex_bytes(bytes: &[u8]) -> String {
    joined(bytes.iter().map(|byte| format!("{byte:02X}")), " ")
}

/// `join`, for anything that can be shown.
pub fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    let texts: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    texts.join(separator)
}

/// `a, b and 3 more`: the first `most` items, and how many were left out.
pub fn some_of(items: impl IntoIterator<Item = impl Display>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown = joined(items.by_ref().take(most), ", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {} more", grouped(more as u64)),
    }
}

/// Reads `4096`, `0x1000` or `4KiB`. The error is a sentence for whoever typed it.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (digits, scale) = split_unit(&lower);

    let Some(number) = parse_number(digits) else {
        let examples = "4096, 0x1000 or 4KiB (or MiB, GiB, TiB)";
        return Err(format!("'{text}' is not a number such as {examples}"));
    };
    number
        .checked_mul(scale)
        .ok_or_else(|| format!("'{text}' is too large"))
}

/// The digits of a size in lower case, and the bytes in its unit.
fn split_unit(size: &str) -> (&str, u64) {
    for (unit, scale) in TYPED_UNITS {
        if let Some(digits) = size.strip_suffix(unit) {
            return (digits.trim_end(), scale);
        }
    }
    (size, 1)
}

/// Reads `4096` or `0x1000`.
pub fn parse_number(text: &str) -> Option<u64> {
    match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(hex) => u64::from_str_radix(hex, 16).ok(),
        None => text.parse().ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_go_in_threes() {
        assert_eq!(grouped(0u64), "0");
        assert_eq!(grouped(999u64), "999");
        assert_eq!(grouped(1_000u64), "1,000");
        assert_eq!(grouped(u64::MAX), "18,446,744,073,709,551,615");
    }

    #[test]
    fn a_number_is_padded_and_never_cut() {
        let mut line = Vec::new();
        push_grouped(&mut line, 1_234, 7);
        line.push(b'|');
        push_grouped(&mut line, 1_234, 2);
        assert_eq!(line, b"  1,234|1,234");
    }

    #[test]
    fn only_one_is_singular() {
        assert_eq!(counted(0u64, "byte"), "0 bytes");
        assert_eq!(counted(1u64, "entry"), "1 entry");
        assert_eq!(counted(1_001u64, "entry"), "1,001 entries");
    }

    #[test]
    fn a_decimal_shows_that_a_size_is_rounded() {
        assert_eq!(size(0), "0 B");
        assert_eq!(size(16_384), "16 KiB");
        assert_eq!(size(16_385), "16.0 KiB");
        assert_eq!(size(u64::MAX), "16.0 EiB");
        assert_eq!(exact_size(1_023), "1,023 bytes");
        assert_eq!(exact_size(65_936), "65,936 bytes (64.4 KiB)");
    }

    #[test]
    fn hex_is_shown_where_it_differs_from_decimal() {
        assert_eq!(hex_and_decimal(9), "9");
        assert_eq!(hex_and_decimal(10), "0xA (10)");
        assert_eq!(hex_bytes(&[0xEB, 0x08]), "EB 08");
    }

    #[test]
    fn a_long_list_is_cut_and_counted() {
        assert_eq!(some_of(1..=2, 2), "1, 2");
        assert_eq!(some_of(1..=5, 2), "1, 2 and 3 more");
    }

    #[test]
    fn sizes_take_hex_and_binary_units() {
        assert_eq!(parse_size("0x7E00"), Ok(32_256));
        assert_eq!(parse_size(" 4 MiB "), Ok(4 << 20));
        assert_eq!(parse_size("0x10tib"), Ok(16 << 40));
        for text in ["", "KiB", "4MB", "-1", "1.5KiB", "99999999999TiB"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn written_numbers_read_back() {
        let mut random = fastrand::Rng::with_seed(6);
        for _ in 0..1_000 {
            let number = random.u64(..) >> random.u32(..64);
            let digits: String = grouped(number).split(',').collect();
            assert_eq!(parse_number(&digits), Some(number));
            assert_eq!(parse_number(&format!("0X{number:x}")), Some(number));

            let round = random.u64(1..KIB) * KIB.pow(random.u32(1..=4));
            assert_eq!(parse_size(&size(round)), Ok(round));
        }
    }
}
