//! Numbers in the headers of wrappings. A field past the end of its header reads as 0.

fn field(bytes: &[u8], at: usize, width: usize) -> &[u8] {
    bytes.get(at..at.saturating_add(width)).unwrap_or_default()
}

/// Little-endian.
pub fn le(bytes: &[u8], at: usize, width: usize) -> u64 {
    field(bytes, at, width)
        .iter()
        .rev()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Big-endian.
pub fn be(bytes: &[u8], at: usize, width: usize) -> u64 {
    field(bytes, at, width)
        .iter()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}
