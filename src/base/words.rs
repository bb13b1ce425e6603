//! Numbers and lists as people read them.

use std::fmt::Display;

/// `65,936`.
pub fn grouped(number: impl Into<u64>) -> String {
    let mut text = Vec::new();
    push_grouped(&mut text, number.into(), 0);
    text.into_iter().map(char::from).collect()
}

/// Appends `65,936`, right-aligned in `width` columns, without allocating.
pub fn push_grouped(out: &mut Vec<u8>, mut number: u64, width: usize) {
    let mut text = [b' '; 32];
    let mut at = text.len();
    for digits in 0.. {
        if digits > 0 && digits % 3 == 0 {
            at -= 1;
            text[at] = b',';
        }
        at -= 1;
        text[at] = b'0' + (number % 10) as u8;
        number /= 10;
        if number == 0 {
            break;
        }
    }
    out.extend_from_slice(&text[at.min(text.len().saturating_sub(width))..]);
}

/// `1 cluster`, `5 clusters`, `2 entries`.
pub fn counted(number: impl Into<u64>, noun: &str) -> String {
    let number = number.into();
    match noun.strip_suffix('y') {
        _ if number == 1 => format!("1 {noun}"),
        Some(stem) => format!("{} {stem}ies", grouped(number)),
        None => format!("{} {noun}s", grouped(number)),
    }
}

/// `512 B`, `16 KiB`, `19.1 GiB`.
pub fn size(bytes: u64) -> String {
    const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = bytes.max(1).ilog2() / 10;
    let (unit, scale) = (UNITS[power as usize], 1u64 << (10 * power));
    if bytes.is_multiple_of(scale) {
        format!("{} {unit}", bytes / scale)
    } else {
        format!("{:.1} {unit}", bytes as f64 / scale as f64)
    }
}

/// `65,936 bytes (64.4 KiB)`.
pub fn exact_size(bytes: u64) -> String {
    if bytes < 1024 {
        counted(bytes, "byte")
    } else {
        format!("{} ({})", counted(bytes, "byte"), size(bytes))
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

pub fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(separator)
}

/// The first `most` items, and how many were left out.
pub fn some_of(items: impl IntoIterator<Item = impl Display>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown = joined(items.by_ref().take(most), ", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {} more", grouped(more as u64)),
    }
}

/// Reads `4096`, `0x1000` or `4KiB`.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (digits, shift) = [("kib", 10), ("mib", 20), ("gib", 30), ("tib", 40)]
        .into_iter()
        .find_map(|(unit, shift)| Some((lower.strip_suffix(unit)?.trim_end(), shift)))
        .unwrap_or((&lower, 0));
    let number = parse_number(digits).ok_or_else(|| {
        format!("'{text}' is not a number such as 4096, 0x1000 or 4KiB (or MiB, GiB, TiB)")
    })?;
    number
        .checked_mul(1 << shift)
        .ok_or_else(|| format!("'{text}' is too large"))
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
    fn numbers_are_written_for_people() {
        assert_eq!(
            [grouped(0u64), grouped(999u64), grouped(65_936u64)],
            ["0", "999", "65,936"]
        );
        assert_eq!(grouped(u64::MAX), "18,446,744,073,709,551,615");
        assert_eq!(
            [size(0), size(16_384), size(65_936)],
            ["0 B", "16 KiB", "64.4 KiB"]
        );
        assert_eq!(
            [counted(1u64, "entry"), counted(2u64, "entry")],
            ["1 entry", "2 entries"]
        );
    }

    #[test]
    fn sizes_take_hex_and_units() {
        assert_eq!(parse_size("0x7E00"), Ok(32_256));
        assert_eq!(parse_size("4 MiB"), Ok(4 << 20));
        assert!(parse_size("4MB").is_err());
        assert!(parse_size("99999999999TiB").is_err());
    }
}
