//! Lines of text. Text has no signature, no length and no checksum, so it has no judge. What can be
//! told is how far it goes, where its writer stopped, and how well one piece runs on into another.

mod seam;
mod tokens;

pub use seam::Tail;

/// Drivers write whole sectors of at least this size.
const SECTOR: usize = 512;
/// The most continuation bytes that a UTF-8 character has.
const MAX_CONTINUATION: usize = 3;
/// A byte of an older code page is taken for text only after this many bytes of ASCII.
const ASCII_BEFORE_LONE_BYTE: usize = 6;
/// Fewer equal bytes at the ends of two sectors could be chance, as lines of a log are alike.
const LEAST_STALE: usize = 12;

fn is_plain(byte: u8) -> bool {
    matches!(byte, b' '..=b'~' | b'\t' | b'\n' | b'\r' | 0x0C | 0x1B)
}

fn is_continuation(byte: u8) -> bool {
    byte & 0xC0 == 0x80
}

/// How many bytes from the start are text: ASCII, UTF-8, or mostly ASCII in an older code page.
/// A character may be cut at either end.
pub fn text_len(bytes: &[u8]) -> usize {
    let cut_character = bytes
        .iter()
        .take(MAX_CONTINUATION)
        .take_while(|&&byte| is_continuation(byte));
    let mut at = cut_character.count();

    loop {
        let ascii = bytes[at..]
            .iter()
            .take_while(|&&byte| is_plain(byte))
            .count();
        at += ascii;
        match character_len(&bytes[at..]) {
            Some(len) => at += len,
            None if ascii >= ASCII_BEFORE_LONE_BYTE && is_lone_letter(&bytes[at..]) => at += 1,
            None => return at,
        }
    }
}

/// Of the character beyond ASCII that the bytes start with, or of as much of it as they hold.
fn character_len(bytes: &[u8]) -> Option<usize> {
    let len = match *bytes.first()? {
        0xC2..=0xDF => 2,
        0xE0..=0xEF => 3,
        0xF0..=0xF4 => 4,
        _ => return None,
    };
    let held = &bytes[..len.min(bytes.len())];
    held[1..]
        .iter()
        .all(|&byte| is_continuation(byte))
        .then_some(held.len())
}

fn is_lone_letter(bytes: &[u8]) -> bool {
    const ASCII_AFTER: usize = 3;

    let Some((&first, rest)) = bytes.split_first() else {
        return false;
    };
    first >= 0xA0 && rest.iter().take(ASCII_AFTER).all(|&byte| is_plain(byte))
}

/// The likeliest extension for a text that starts so.
pub fn extension(head: &[u8]) -> &'static str {
    const LINES_COMPARED: usize = 4;

    let head = head[..text_len(head)].trim_ascii_start();
    let lines = head
        .split(|&byte| byte == b'\n')
        .skip(1)
        .take(LINES_COMPARED);
    let commas: Vec<_> = lines
        .map(|line| line.iter().filter(|&&byte| byte == b',').count())
        .collect();
    let is_table = commas.len() == LINES_COMPARED
        && commas.iter().all(|&count| count > 0 && count == commas[0]);

    match head {
        [b'<', b'?', b'x', b'm', b'l', ..] => "xml",
        [b'{', ..] => "json",
        _ if is_table => "csv",
        _ => "txt",
    }
}

/// Where a text stops, and what shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ending {
    pub len: usize,
    /// The writer's padding follows, and the text ends with a line. Otherwise it is a guess.
    pub is_marked: bool,
}

/// Finds the end of a text in `bytes`, its last clusters, which start on a sector.
///
/// A writer fills the last sector with zeros, with what the disk held, or with what its own buffer
/// still held: the rest of an earlier sector of the same file.
pub fn ending(bytes: &[u8]) -> Ending {
    let len = text_len(bytes);
    let sector_end = len.next_multiple_of(SECTOR).min(bytes.len());
    let ends_line = |len: usize| bytes[..len].ends_with(b"\n");

    if len < sector_end && bytes[len..sector_end].iter().all(|&byte| byte == 0) {
        return Ending {
            len,
            is_marked: ends_line(len),
        };
    }

    // Noise starts with a few bytes that pass for text, and stale bytes pass all the way.
    let last_sector = len / SECTOR * SECTOR;
    if len % SECTOR > MAX_CONTINUATION
        && let Some(len) = after_last_line(bytes, len)
    {
        return Ending {
            len,
            is_marked: false,
        };
    }
    if let Some(len) = before_stale_bytes(&bytes[..last_sector]) {
        return Ending {
            len,
            is_marked: true,
        };
    }

    // A few stale bytes cannot be told as such, but they seldom end with a line.
    let len = after_last_line(bytes, len).unwrap_or(len);
    Ending {
        len,
        is_marked: false,
    }
}

fn after_last_line(bytes: &[u8], len: usize) -> Option<usize> {
    let newline = bytes[..len].iter().rposition(|&byte| byte == b'\n')?;
    (len - newline <= SECTOR).then_some(newline + 1)
}

/// Where the last sector starts to repeat an earlier one, moved on to the end of a line.
fn before_stale_bytes(sectors: &[u8]) -> Option<usize> {
    let (earlier, last) = sectors.split_at_checked(sectors.len().checked_sub(SECTOR)?)?;
    let shared_end = |sector: &[u8]| {
        sector
            .iter()
            .rev()
            .zip(last.iter().rev())
            .take_while(|(a, b)| a == b)
            .count()
    };
    let stale = earlier.chunks(SECTOR).map(shared_end).max()?;
    if !(LEAST_STALE..SECTOR).contains(&stale) {
        return None;
    }

    // The text's own last bytes may equal the stale ones by chance, up to its last line feed.
    let last_own = sectors.len() - stale - 1;
    let newline = sectors[last_own..].iter().position(|&byte| byte == b'\n')?;
    Some(last_own + newline + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log(lines: u32) -> Vec<u8> {
        (0..lines)
            .flat_map(|line| format!("{},{}\n", 1000 + line, line * 7919 % 1013).into_bytes())
            .collect()
    }

    #[test]
    fn text_runs_to_the_first_byte_that_is_none() {
        assert_eq!(text_len(b"plain\r\n\ttext\0more"), 12);
        assert_eq!(text_len("Grüße 日本語".as_bytes()), 17);
        assert_eq!(text_len(&"日本語".as_bytes()[1..8]), 7);
        assert_eq!(text_len(b"un bon caf\xE9 noir\x01"), 16);
        assert_eq!(text_len(b"\xFF\xD8\xFF"), 0);
    }

    #[test]
    fn noise_is_hardly_ever_text_for_long() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut sector = [0; SECTOR];
        for _ in 0..5000 {
            random.fill(&mut sector);
            assert!(text_len(&sector) < 24);
        }
    }

    #[test]
    fn the_end_is_found_whatever_fills_the_last_sector() {
        for lines in 300..400 {
            let text = log(lines);
            let room = text.len().next_multiple_of(SECTOR) - text.len();
            let ending_with = |filling: &[u8]| ending(&[&text, filling, &[0; SECTOR]].concat());

            assert_eq!(ending_with(&vec![0; room]).len, text.len());
            assert_eq!(ending_with(&vec![0x9F; room]).len, text.len());
            if room >= LEAST_STALE {
                let stale = &text[2 * SECTOR - room..2 * SECTOR];
                assert_eq!(
                    ending_with(stale),
                    Ending {
                        len: text.len(),
                        is_marked: true
                    }
                );
            }
        }
    }
}
