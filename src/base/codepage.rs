//! Text as disks store it: OEM code pages for short names and labels, UTF-16 for the rest.

use std::borrow::Cow;
use std::str::FromStr;

use encoding_rs::Encoding;
use yore::code_pages as dos;

use super::ascii;
use super::words::joined;

/// A code page by its Windows number. A disk does not record which one it was written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodePage(u16);

/// The code page of the IBM PC, which most drivers assume.
const US_ENGLISH: u16 = 437;
const UTF_8: u16 = 65001;

/// Each but the default has an arm in [`CodePage::decode_beyond_ascii`].
const SUPPORTED: [u16; 22] = [
    US_ENGLISH, 737, 850, 852, 855, 857, 860, 861, 862, 863, 865, 866, 869, 874, 932, 936, 949,
    950, 1250, 1251, 1252, UTF_8,
];

impl Default for CodePage {
    fn default() -> Self {
        Self(US_ENGLISH)
    }
}

/// Reads `850` or `cp850`.
impl FromStr for CodePage {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let digits = text.trim_start_matches(['c', 'p', 'C', 'P']);
        match digits.parse() {
            Ok(number) if SUPPORTED.contains(&number) => Ok(Self(number)),
            _ => {
                let known = joined(SUPPORTED, ", ");
                Err(format!("the known code pages are {known}"))
            }
        }
    }
}

impl CodePage {
    pub fn number(self) -> u16 {
        self.0
    }

    /// Bytes that the code page does not define become U+FFFD.
    pub fn decode(self, bytes: &[u8]) -> String {
        let mut text = String::new();
        self.decode_into(bytes, &mut text);
        text
    }

    /// Appends to `text`. ASCII, which nearly every name is, needs no allocation of its own.
    pub fn decode_into(self, bytes: &[u8], text: &mut String) {
        match str::from_utf8(bytes) {
            Ok(plain) if plain.is_ascii() => text.push_str(plain),
            _ => text.push_str(&self.decode_beyond_ascii(bytes)),
        }
    }

    fn decode_beyond_ascii(self, bytes: &[u8]) -> Cow<'_, str> {
        // `Encoding::decode` would take a name that starts with FF FE for UTF-16.
        let windows = |encoding: &'static Encoding| {
            let (text, _had_errors) = encoding.decode_without_bom_handling(bytes);
            text
        };

        match self.0 {
            737 => dos::CP737.decode(bytes),
            850 => dos::CP850.decode(bytes),
            852 => dos::CP852.decode(bytes),
            855 => dos::CP855.decode(bytes),
            857 => dos::CP857.decode_lossy(bytes),
            860 => dos::CP860.decode(bytes),
            861 => dos::CP861.decode(bytes),
            862 => dos::CP862.decode(bytes),
            863 => dos::CP863.decode(bytes),
            865 => dos::CP865.decode(bytes),
            866 => dos::CP866.decode(bytes),
            869 => dos::CP869.decode_lossy(bytes),
            874 => windows(encoding_rs::WINDOWS_874),
            932 => windows(encoding_rs::SHIFT_JIS),
            936 => windows(encoding_rs::GBK),
            949 => windows(encoding_rs::EUC_KR),
            950 => windows(encoding_rs::BIG5),
            1250 => windows(encoding_rs::WINDOWS_1250),
            1251 => windows(encoding_rs::WINDOWS_1251),
            1252 => windows(encoding_rs::WINDOWS_1252),
            UTF_8 => String::from_utf8_lossy(bytes),
            _ => dos::CP437.decode(bytes),
        }
    }
}

/// What a short name or label says in code page 850, where that is not what it says by default.
///
/// mtools writes in that page, and stores no long name beside a name that fits 8.3, so `nøgle.txt`
/// is shown as `n¥gle.txt`. `stored` is the name as decoded, and `shown` the same after the entry's
/// lower-case flags. A part that is shown without letters keeps its flag secret, and has both
/// cases.
pub fn other_readings(stored: &str, shown: &str) -> Vec<String> {
    if stored.is_ascii() {
        return Vec::new();
    }

    let (stored_base, stored_extension) = split_at_extension(stored);
    let (shown_base, shown_extension) = split_at_extension(shown);
    let mut readings = Vec::new();
    for base in part_in_850(stored_base, shown_base) {
        for extension in part_in_850(stored_extension, shown_extension) {
            readings.push(format!("{base}{extension}"));
        }
    }
    readings.retain(|reading| reading != shown);
    readings
}

/// The extension keeps its dot.
fn split_at_extension(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('.').unwrap_or(name.len()))
}

fn part_in_850(stored: &str, shown: &str) -> Vec<String> {
    // Only a name that was read in another page has characters that the default lacks.
    let Ok(bytes) = dos::CP437.encode(stored) else {
        return Vec::new();
    };
    let reading = dos::CP850.decode(&bytes);
    let lower_case = |text: &str| -> String { text.chars().flat_map(char::to_lowercase).collect() };

    let mut readings = Vec::new();
    if shown == stored {
        readings.push(reading.to_string());
    }
    if shown == lower_case(stored) {
        readings.push(lower_case(&reading));
    }
    readings.dedup();
    readings
}

/// True if code page 850, in which mtools writes short names, has the character.
pub fn is_in_850(c: char) -> bool {
    dos::CP850.encode_char(c).is_some()
}

/// A fixed-width field without the spaces or NULs that pad it.
pub fn unpadded(mut bytes: &[u8]) -> &[u8] {
    while let [rest @ .., b' ' | 0] = bytes {
        bytes = rest;
    }
    bytes
}

/// The 16-bit units of little-endian UTF-16. An odd byte at the end is dropped.
pub fn utf16_units(bytes: &[u8]) -> impl Iterator<Item = u16> + '_ {
    let (pairs, _odd_byte) = bytes.as_chunks();
    pairs.iter().map(|&pair| u16::from_le_bytes(pair))
}

/// Little-endian UTF-16, up to the first NUL.
pub fn utf16(bytes: &[u8]) -> String {
    let units: Vec<_> = utf16_units(bytes).take_while(|&unit| unit != 0).collect();
    String::from_utf16_lossy(&units)
}

/// Appends UTF-16 text. Returns false if half a surrogate pair had to be replaced.
pub fn push_utf16(units: &[u16], text: &mut String) -> bool {
    if ascii::push_narrowed(units, text) {
        return true;
    }

    let mut is_whole = true;
    for decoded in char::decode_utf16(units.iter().copied()) {
        is_whole &= decoded.is_ok();
        text.push(decoded.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    is_whole
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_page_is_named_by_its_number() {
        assert_eq!("437".parse(), Ok(CodePage::default()));
        assert_eq!("CP850".parse(), Ok(CodePage(850)));
        assert!("438".parse::<CodePage>().is_err());
        assert!("latin1".parse::<CodePage>().is_err());
    }

    #[test]
    fn the_same_byte_reads_by_the_code_page() {
        assert_eq!(CodePage(437).decode(b"A\x9B"), "A¢");
        assert_eq!(CodePage(850).decode(b"A\x9B"), "Aø");
        assert_eq!(CodePage(866).decode(b"A\x9B"), "AЫ");
        assert_eq!(CodePage(UTF_8).decode(b"A\x9B"), "A\u{FFFD}");
        assert_eq!(CodePage(932).decode(b"\x93\xFA\x96\x7B"), "日本");
    }

    #[test]
    fn what_mtools_stored_reads_as_the_name_that_it_was_given() {
        assert_eq!(other_readings("N¥GLE.TXT", "n¥gle.txt"), ["nøgle.txt"]);
        assert_eq!(other_readings("¥L.TXT", "¥L.txt"), ["ØL.txt"]);
        assert_eq!(other_readings("N¥GLE", "N¥GLE"), ["NØGLE"]);
        assert_eq!(other_readings("╤Φ.Φ", "╤φ.Φ"), ["ðþ.Þ"]);
    }

    #[test]
    fn a_part_that_shows_no_case_may_have_either() {
        assert_eq!(other_readings("σ.TXT", "σ.txt"), ["Õ.txt", "õ.txt"]);
    }

    #[test]
    fn a_name_that_reads_alike_or_came_from_another_page_has_no_other_reading() {
        assert!(other_readings("A.TXT", "a.txt").is_empty());
        assert!(other_readings("SEÑOR.C", "señor.c").is_empty());
        assert!(other_readings("ДОМ", "ДОМ").is_empty());
    }

    #[test]
    fn no_supported_page_falls_back_on_the_default() {
        let high: Vec<u8> = (0x80..=0xFF).collect();
        let by_default = CodePage::default().decode(&high);
        for number in SUPPORTED {
            let is_same = CodePage(number).decode(&high) == by_default;
            assert_eq!(is_same, number == US_ENGLISH, "{number}");
        }
    }

    #[test]
    fn a_name_has_no_byte_order_mark() {
        assert_eq!(CodePage(1252).decode(b"\xFF\xFEAB"), "ÿþAB");
    }

    #[test]
    fn only_the_end_is_padding() {
        assert_eq!(unpadded(b" A B \0 "), b" A B");
        assert_eq!(unpadded(b"   "), b"");
    }

    #[test]
    fn utf16_ends_at_a_nul_or_the_last_whole_unit() {
        assert_eq!(utf16(b"A\0\xE9\0\0\0B\0"), "Aé");
        assert_eq!(utf16(b"A\0B"), "A");
    }

    #[test]
    fn pushing_utf16_agrees_with_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let mut units: Vec<_> = (0..random.usize(..200))
                .map(|_| random.u16(..0x80))
                .collect();
            for _ in 0..random.usize(..3) {
                let odd = random.choice([0x80, 0x141, 0xD83D, 0xDE00]).unwrap();
                units.insert(random.usize(..=units.len()), odd);
            }

            let mut text = String::from("/");
            let is_whole = push_utf16(&units, &mut text);
            assert_eq!(text, format!("/{}", String::from_utf16_lossy(&units)));
            assert_eq!(is_whole, String::from_utf16(&units).is_ok());
        }
    }
}
