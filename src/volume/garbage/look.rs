//! What a block of bytes seems to be. That may tell a user which write went astray.

use std::fmt;

use crate::base::codepage::utf16_units;

/// What every bit of flash memory reads as after an erase.
const ERASED: u8 = 0xFF;

const JPEG_START: &[u8] = b"\xFF\xD8\xFF";
/// The types of the outer boxes of MP4 and QuickTime. Each follows a length of four bytes.
const MP4_BOXES: [&[u8]; 4] = [b"ftyp", b"moov", b"moof", b"mdat"];
const AVI_FORM: &[u8] = b"AVI ";
const MATROSKA_START: &[u8] = b"\x1A\x45\xDF\xA3";

/// In UTF-8, at most so many bytes of a character lie on one side of a cut.
const MOST_CUT_BYTES: usize = 3;
/// The UTF-16 units of the alphabets from Latin to Arabic. Noise has few of them.
const ALPHABETS: std::ops::Range<u16> = 0x20..0x700;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    ErasedFlash,
    Repeated(u8),
    Text,
    Utf16Text,
    Jpeg,
    Video,
    /// The middle of any compressed or encrypted file.
    Noise,
    Other,
}

impl Look {
    pub fn of(bytes: &[u8]) -> Self {
        let has_at =
            |at: usize, mark: &[u8]| bytes.get(at..).is_some_and(|it| it.starts_with(mark));
        let is_mp4 = MP4_BOXES.iter().any(|name| has_at(4, name));

        if let [first, rest @ ..] = bytes
            && rest.iter().all(|byte| byte == first)
        {
            match *first {
                ERASED => Self::ErasedFlash,
                byte => Self::Repeated(byte),
            }
        } else if has_at(0, JPEG_START) {
            Self::Jpeg
        } else if is_mp4 || has_at(8, AVI_FORM) || has_at(0, MATROSKA_START) {
            Self::Video
        } else if as_text(bytes).is_some() {
            Self::Text
        } else if is_utf16_text(bytes) {
            Self::Utf16Text
        } else if is_noise(bytes) {
            Self::Noise
        } else {
            Self::Other
        }
    }
}

impl fmt::Display for Look {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Repeated(byte) => return write!(f, "the repeated byte 0x{byte:02X}"),
            Self::ErasedFlash => "erased flash (all 0xFF)",
            Self::Text => "text",
            Self::Utf16Text => "UTF-16 text",
            Self::Jpeg => "the start of a JPEG picture",
            Self::Video => "the start of a video",
            Self::Noise => "noise (video, a picture or other compressed data)",
            Self::Other => "binary data",
        })
    }
}

/// The bytes before the zeros that follow a file's end.
fn unpadded(bytes: &[u8]) -> &[u8] {
    let last = bytes.iter().rposition(|&byte| byte != 0);
    &bytes[..last.map_or(0, |last| last + 1)]
}

/// The text, if the bytes are a piece of an ASCII or UTF-8 file and perhaps zeros after its end.
pub fn as_text(bytes: &[u8]) -> Option<&[u8]> {
    let text = unpadded(bytes);
    let is_printable = |byte: &u8| *byte >= b' ' || byte.is_ascii_whitespace();
    if text.is_empty() || !text.iter().all(is_printable) {
        return None;
    }

    let invalid: usize = text.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    (invalid <= 2 * MOST_CUT_BYTES && invalid < text.len()).then_some(text)
}

/// In either byte order. Chinese and Japanese cannot be told from noise in so few bytes.
fn is_utf16_text(bytes: &[u8]) -> bool {
    let units: Vec<u16> = utf16_units(unpadded(bytes)).collect();
    let is_mostly_letters = |order: fn(u16) -> u16| {
        let letters = units.iter().filter(|&&it| ALPHABETS.contains(&order(it)));
        4 * letters.count() > 3 * units.len()
    };
    is_mostly_letters(|unit| unit) || is_mostly_letters(u16::swap_bytes)
}

/// 512 random bytes take about 220 different values, and program code or tables far fewer.
fn is_noise(bytes: &[u8]) -> bool {
    let mut seen = [false; 256];
    for &byte in bytes {
        seen[usize::from(byte)] = true;
    }
    let values = seen.iter().filter(|&&is_seen| is_seen).count();
    3 * values >= bytes.len()
}

#[cfg(test)]
mod tests {
    use super::Look;

    fn look(start: &[u8]) -> Look {
        let mut block = start.to_vec();
        block.resize(512, 0);
        Look::of(&block)
    }

    #[test]
    fn a_file_is_known_by_its_start() {
        assert_eq!(look(b"\xFF\xD8\xFF\xE1"), Look::Jpeg);
        assert_eq!(look(b"\0\0\0\x18ftypmp42"), Look::Video);
        assert_eq!(look(b"\x7FELF\x02\x01"), Look::Other);
    }

    #[test]
    fn text_may_be_cut_inside_a_character() {
        let text = "日本語のテキスト\n".repeat(30);
        assert_eq!(look(&text.as_bytes()[1..513]), Look::Text);
    }

    #[test]
    fn utf16_has_either_byte_order() {
        let text = "Привет, world\r\n".repeat(20);
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
            assert_eq!(look(&bytes), Look::Utf16Text);
        }
    }

    #[test]
    fn one_byte_is_told_from_many() {
        assert_eq!(look(&[0xFF; 512]), Look::ErasedFlash);
        assert_eq!(look(&[b'w'; 512]), Look::Repeated(b'w'));

        let mut noise = [0; 512];
        fastrand::Rng::with_seed(1).fill(&mut noise);
        assert_eq!(look(&noise), Look::Noise);
    }
}
