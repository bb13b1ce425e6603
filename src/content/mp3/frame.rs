//! A frame of MPEG audio, layer III (ISO/IEC 11172-3 and 13818-3), and the tags that a first frame
//! may hold in the place of sound.

use super::stepper::big;

pub const HEADER: usize = 4;

const KILOBITS_MPEG1: [usize; 15] = [
    0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320,
];
const KILOBITS_MPEG2: [usize; 15] = [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const RATES_MPEG1: [usize; 3] = [44_100, 48_000, 32_000];
const MOST_BIG_VALUES: usize = 288;

#[derive(Clone, Copy)]
pub struct Frame {
    pub len: usize,
    /// The same in every frame of a file.
    pub rate: usize,
    /// Where the side information begins and ends.
    side_start: usize,
    pub side_end: usize,
    is_mpeg1: bool,
    channels: usize,
}

/// A frame's claim on the bytes between the side informations, which all frames share.
pub struct Claim {
    /// How many bytes before the frame its data begin.
    pub back: usize,
    pub len: usize,
}

/// What a Xing, Info or VBRI tag says.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub frames: Option<u64>,
    /// LAME's CRC-16 of all later frames.
    pub checksum: Option<u64>,
}

impl Frame {
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let [0xFF, kind, rates, mode, ..] = *bytes else {
            return None;
        };
        let is_layer_three = kind & 0xE6 == 0xE2;
        let (kilobits, divisor) = match kind >> 3 & 3 {
            3 if is_layer_three => (&KILOBITS_MPEG1, 1),
            2 if is_layer_three => (&KILOBITS_MPEG2, 2),
            0 if is_layer_three => (&KILOBITS_MPEG2, 4),
            _ => return None,
        };
        let kilobits = kilobits
            .get(usize::from(rates >> 4))
            .filter(|&&rate| rate > 0)?;
        let rate = RATES_MPEG1.get(usize::from(rates >> 2 & 3))? / divisor;

        let is_mpeg1 = divisor == 1;
        let channels = if mode >> 6 == 3 { 1 } else { 2 };
        let (samples, side_len) = match (is_mpeg1, channels) {
            (true, 1) => (1152, 17),
            (true, _) => (1152, 32),
            (false, 1) => (576, 9),
            (false, _) => (576, 17),
        };
        let padding = usize::from(rates >> 1 & 1);
        let side_start = if kind & 1 == 0 { HEADER + 2 } else { HEADER };
        Some(Self {
            len: samples / 8 * kilobits * 1000 / rate + padding,
            rate,
            side_start,
            side_end: side_start + side_len,
            is_mpeg1,
            channels,
        })
    }

    /// From the side information, if it is there and makes sense.
    pub fn claim(self, bytes: &[u8]) -> Option<Claim> {
        let side = bytes.get(self.side_start..self.side_end)?;
        let field = |at: usize, width: usize| {
            let byte = |index| usize::from(side.get(at / 8 + index).copied().unwrap_or(0));
            let window = byte(0) << 16 | byte(1) << 8 | byte(2);
            window >> (24 - at % 8 - width) & ((1 << width) - 1)
        };

        let (back_bits, parts, part_bits) = if self.is_mpeg1 {
            (9, 2 * self.channels, 59)
        } else {
            (8, self.channels, 63)
        };
        let first_part = 8 * side.len() - parts * part_bits;
        let mut bits = 0;
        for part in 0..parts {
            let at = first_part + part * part_bits;
            if field(at + 12, 9) > MOST_BIG_VALUES {
                return None;
            }
            bits += field(at, 12);
        }
        Some(Claim {
            back: field(0, back_bits),
            len: bits.div_ceil(8),
        })
    }

    pub fn summary(self, bytes: &[u8]) -> Option<Summary> {
        const VBRI_AT: usize = HEADER + 32;
        /// The lengths of the fields that the flags announce: frames, bytes, seek table, quality.
        const FIELDS: [usize; 4] = [4, 4, 100, 4];

        if let Some(tag) = bytes.get(VBRI_AT..VBRI_AT + 18)
            && tag.starts_with(b"VBRI")
        {
            return Some(Summary {
                frames: Some(big(&tag[14..])),
                checksum: None,
            });
        }

        // The tag's place takes no account of a header's checksum.
        let tag = bytes.get(HEADER + self.side_end - self.side_start..)?;
        if !tag.starts_with(b"Xing") && !tag.starts_with(b"Info") {
            return None;
        }
        let flags = *tag.get(7)?;
        let present = (0..FIELDS.len()).filter(|bit| flags >> bit & 1 == 1);
        let lame_at = 8 + present.map(|bit| FIELDS[bit]).sum::<usize>();
        let lame = tag.get(lame_at..lame_at + 34);
        let lame = lame.filter(|lame| lame.starts_with(b"LAME") || lame.starts_with(b"Lav"));
        Some(Summary {
            frames: tag
                .get(8..12)
                .map(big)
                .filter(|&count| flags & 1 == 1 && count > 0),
            checksum: lame.map(|lame| big(&lame[32..])).filter(|&sum| sum != 0),
        })
    }
}

/// Carries on the CRC-16 with the polynomial 0x8005, lowest bit first.
pub fn checksum(mut sum: u16, bytes: &[u8]) -> u16 {
    /// What a byte does to the sum, followed by as many zeros as the table's number.
    static TABLES: [[u16; 256]; 4] = {
        let mut tables = [[0; 256]; 4];
        let mut byte = 0;
        while byte < 256 {
            let (mut sum, mut bit) = (byte, 0);
            while bit < 32 {
                sum = (sum >> 1) ^ ((sum & 1) * 0xA001);
                tables[bit / 8][byte as usize] = sum;
                bit += 1;
            }
            byte += 1_u16;
        }
        tables
    };

    let effect = |zeros: usize, byte: u8| TABLES[zeros][usize::from(byte)];
    let (blocks, rest) = bytes.as_chunks();
    for &[a, b, c, d] in blocks {
        let [low, high] = sum.to_le_bytes();
        sum = effect(3, a ^ low) ^ effect(2, b ^ high) ^ effect(1, c) ^ effect(0, d);
    }
    for byte in rest {
        sum = (sum >> 8) ^ effect(0, byte ^ sum.to_le_bytes()[0]);
    }
    sum
}
