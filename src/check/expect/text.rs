//! Turns the bytes of a file into text, whichever editor or shell wrote it.

use anyhow::{Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Takes UTF-8 and UTF-16, with or without a byte-order mark. Every line end becomes `\n`.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, mark_len) = Encoding::for_bom(bytes).unwrap_or((guess_encoding(bytes), 0));
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark_len..]);
    let text = with_line_feeds(&text);

    if is_damaged && let Some(at) = text.find(char::REPLACEMENT_CHARACTER) {
        let line = line_at(&text, at);
        let name = encoding.name();
        bail!("line {line}: the text is not {name}; save the file as UTF-8");
    }
    Ok(text)
}

/// Makes one copy, which is no longer than the text.
fn with_line_feeds(text: &str) -> String {
    let mut parts = text.split('\r');
    let mut unified = String::with_capacity(text.len());
    unified.extend(parts.next());
    for after_return in parts {
        if !after_return.starts_with('\n') {
            unified.push('\n');
        }
        unified.push_str(after_return);
    }
    unified
}

/// TOML starts with an ASCII character, which in UTF-16 has a zero before or after it.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=0xFF, ..] => UTF_16BE,
        [1..=0xFF, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}

/// The number of the line that has this byte, counted from 1.
fn line_at(text: &str, offset: usize) -> usize {
    let before = text.bytes().take(offset);
    1 + before.filter(|&byte| byte == b'\n').count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        for text in ["label = 'É'", "\u{FEFF}label = 'É'"] {
            let utf8 = text.as_bytes().to_vec();
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [utf8, little, big] {
                assert_eq!(decode(&bytes).unwrap(), "label = 'É'");
            }
        }
    }

    #[test]
    fn every_line_end_becomes_a_line_feed() {
        assert_eq!(decode(b"a\r\nb\rc\nd").unwrap(), "a\nb\nc\nd");
    }

    #[test]
    fn a_byte_of_another_encoding_is_named_with_its_line() {
        assert_eq!(
            decode(b"a\r\n\xE9").unwrap_err().to_string(),
            "line 2: the text is not UTF-8; save the file as UTF-8"
        );
    }
}
