//! The OEM code pages in which short names and labels are stored.

use std::str::FromStr;

use yore::code_pages as single;

use super::words::joined;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodePage(u16);

const SUPPORTED: [u16; 22] = [
    437, 737, 850, 852, 855, 857, 860, 861, 862, 863, 865, 866, 869, 874, 932, 936, 949, 950, 1250,
    1251, 1252, 65001,
];

impl Default for CodePage {
    fn default() -> Self {
        Self(437)
    }
}

impl FromStr for CodePage {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = text.trim_start_matches(['c', 'p', 'C', 'P']).parse().ok();
        number
            .filter(|number| SUPPORTED.contains(number))
            .map(Self)
            .ok_or_else(|| format!("the known code pages are {}", joined(SUPPORTED, ", ")))
    }
}

impl CodePage {
    pub fn decode(self, bytes: &[u8]) -> String {
        let mut text = String::new();
        self.decode_into(bytes, &mut text);
        text
    }

    pub fn decode_into(self, bytes: &[u8], text: &mut String) {
        if bytes.is_ascii() {
            return text.push_str(str::from_utf8(bytes).unwrap_or_default());
        }
        // `decode` would take a name that starts with FF FE for UTF-16.
        let multi = |encoding: &'static encoding_rs::Encoding| {
            encoding.decode_without_bom_handling(bytes).0
        };
        text.push_str(&match self.0 {
            737 => single::CP737.decode(bytes),
            850 => single::CP850.decode(bytes),
            852 => single::CP852.decode(bytes),
            855 => single::CP855.decode(bytes),
            857 => single::CP857.decode_lossy(bytes),
            860 => single::CP860.decode(bytes),
            861 => single::CP861.decode(bytes),
            862 => single::CP862.decode(bytes),
            863 => single::CP863.decode(bytes),
            865 => single::CP865.decode(bytes),
            866 => single::CP866.decode(bytes),
            869 => single::CP869.decode_lossy(bytes),
            874 => multi(encoding_rs::WINDOWS_874),
            932 => multi(encoding_rs::SHIFT_JIS),
            936 => multi(encoding_rs::GBK),
            949 => multi(encoding_rs::EUC_KR),
            950 => multi(encoding_rs::BIG5),
            1250 => multi(encoding_rs::WINDOWS_1250),
            1251 => multi(encoding_rs::WINDOWS_1251),
            1252 => multi(encoding_rs::WINDOWS_1252),
            65001 => String::from_utf8_lossy(bytes),
            _ => single::CP437.decode(bytes),
        });
    }
}

/// A fixed-width field without the spaces or NULs that pad it.
pub fn unpadded(mut bytes: &[u8]) -> &[u8] {
    while let [rest @ .., b' ' | 0] = bytes {
        bytes = rest;
    }
    bytes
}

/// The 16-bit units of little-endian UTF-16.
pub fn utf16_units(bytes: &[u8]) -> impl Iterator<Item = u16> + '_ {
    bytes
        .as_chunks::<2>()
        .0
        .iter()
        .map(|pair| u16::from_le_bytes(*pair))
}

/// Little-endian UTF-16, up to the first NUL.
pub fn utf16(bytes: &[u8]) -> String {
    String::from_utf16_lossy(
        &utf16_units(bytes)
            .take_while(|&unit| unit != 0)
            .collect::<Vec<_>>(),
    )
}

/// Appends UTF-16 text. Returns false if half a surrogate pair had to be replaced.
pub fn push_utf16(units: &[u16], text: &mut String) -> bool {
    if units.iter().fold(0, |any, unit| any | unit) < 0x80 {
        for units in units.chunks(64) {
            let mut narrow = [0; 64];
            narrow
                .iter_mut()
                .zip(units)
                .for_each(|(byte, &unit)| *byte = (unit & 0x7F) as u8);
            text.push_str(str::from_utf8(&narrow[..units.len()]).unwrap_or_default());
        }
        return true;
    }
    let mut whole = true;
    for decoded in char::decode_utf16(units.iter().copied()) {
        whole &= decoded.is_ok();
        text.push(decoded.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    whole
}
