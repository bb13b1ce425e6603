//! A time as a file entry stores it: a timestamp, a fraction and an offset from UTC.

use crate::base::time::Stamp;

/// The bit of a UtcOffset field that says that the other seven are valid.
const OFFSET_VALID: u8 = 0x80;
const MINUTES_PER_STEP: i16 = 15;

/// The halves of a timestamp are FAT's time and date (section 7.4.8).
#[inline]
pub fn stamp(timestamp: u32, centiseconds: u8, utc_offset: u8) -> Stamp {
    let [time_low, time_high, date_low, date_high] = timestamp.to_le_bytes();
    let time = u16::from_le_bytes([time_low, time_high]);
    let date = u16::from_le_bytes([date_low, date_high]);

    Stamp {
        centiseconds,
        zone: minutes_east(utc_offset),
        ..Stamp::new(date, time)
    }
}

/// Seven signed bits count quarters of an hour (section 7.4.10). `None` if no zone is recorded.
#[inline]
pub fn minutes_east(utc_offset: u8) -> Option<i16> {
    if utc_offset & OFFSET_VALID == 0 {
        return None;
    }

    // Shifting the valid bit out and back again spreads the sign into its place.
    let steps = (utc_offset << 1).cast_signed() >> 1;
    Some(i16::from(steps) * MINUTES_PER_STEP)
}

/// An offset that is not marked as valid must be 0 (section 7.4.10.2).
#[inline]
pub fn is_stray_offset(utc_offset: u8) -> bool {
    (1..OFFSET_VALID).contains(&utc_offset)
}

#[cfg(test)]
mod tests {
    use super::{minutes_east, stamp};

    #[test]
    fn offsets_run_from_minus_16_hours_to_15_and_three_quarters() {
        assert_eq!(minutes_east(0x80), Some(0));
        assert_eq!(minutes_east(0x81), Some(15));
        assert_eq!(minutes_east(0xBF), Some(15 * 60 + 45));
        assert_eq!(minutes_east(0xC0), Some(-16 * 60));
        assert_eq!(minutes_east(0xFF), Some(-15));
    }

    #[test]
    fn an_offset_without_its_valid_bit_is_no_zone() {
        assert!((0..0x80).all(|byte| minutes_east(byte).is_none()));
    }

    #[test]
    fn the_fraction_can_add_a_second() {
        let stamp = stamp(0x2AB7_B1B2, 150, 0x80 | 23);
        assert_eq!(stamp.to_string(), "2001-05-23 22:13:37.50+05:45");
    }
}
