//! The codes of markers (ITU-T T.81, table B.1).

/// No marker: the 0xFF before it is data.
pub const STUFFING: u8 = 0x00;
pub const SOF0: u8 = 0xC0;
pub const SOF1: u8 = 0xC1;
pub const SOF2: u8 = 0xC2;
pub const SOF3: u8 = 0xC3;
pub const DHT: u8 = 0xC4;
const RESERVED: u8 = 0xC8;
pub const DAC: u8 = 0xCC;
pub const SOF15: u8 = 0xCF;
pub const RST0: u8 = 0xD0;
pub const RST7: u8 = 0xD7;
pub const SOI: u8 = 0xD8;
pub const EOI: u8 = 0xD9;
pub const SOS: u8 = 0xDA;
pub const DQT: u8 = 0xDB;
pub const DNL: u8 = 0xDC;
pub const DRI: u8 = 0xDD;
pub const DHP: u8 = 0xDE;
pub const EXP: u8 = 0xDF;
pub const APP0: u8 = 0xE0;
pub const APP1: u8 = 0xE1;
pub const APP2: u8 = 0xE2;
const APP15: u8 = 0xEF;
const COM: u8 = 0xFE;

/// Whether the segment holds whatever an application likes.
pub fn is_free(code: u8) -> bool {
    matches!(code, APP0..=APP15 | COM)
}

pub fn has_segment(code: u8) -> bool {
    is_free(code) || (matches!(code, SOF0..=SOF15 | SOS..=EXP) && code != RESERVED)
}
