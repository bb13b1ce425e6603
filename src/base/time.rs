//! Dates and times as FAT and exFAT pack them.

use std::fmt;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use serde::{Serialize, Serializer};

/// A time exactly as stored, whether or not it is a possible one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    pub date: u16,
    /// `None` where the format keeps only the day.
    pub time: Option<u16>,
    /// Tens of milliseconds to add, 0 to 199.
    pub centiseconds: u8,
    /// Minutes east of UTC, where the format records them.
    pub zone: Option<i16>,
}

/// A possible date and time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment(Stamp);

impl Stamp {
    pub fn new(date: u16, time: u16) -> Self {
        Self {
            date,
            time: Some(time),
            ..Self::default()
        }
    }

    pub fn day(date: u16) -> Self {
        Self {
            date,
            ..Self::default()
        }
    }

    pub fn ymd(self) -> (u16, u16, u16) {
        (
            1980 + (self.date >> 9),
            self.date >> 5 & 0xF,
            self.date & 0x1F,
        )
    }

    pub fn hms(self) -> (u16, u16, u16) {
        let time = self.time.unwrap_or(0);
        (
            time >> 11,
            time >> 5 & 0x3F,
            (time & 0x1F) * 2 + u16::from(self.centiseconds / 100),
        )
    }

    pub fn moment(self) -> Option<Moment> {
        let ((year, month, day), (hour, minute, second)) = (self.ymd(), self.hms());
        let days = match month {
            2 => 28 + u16::from(year % 4 == 0 && year != 2100),
            4 | 6 | 9 | 11 => 30,
            1..=12 => 31,
            _ => 0,
        };
        let possible = day >= 1 && day <= days && hour < 24 && minute < 60 && second < 60;
        (possible && self.centiseconds < 200).then_some(Moment(self))
    }

    /// A date of zero means that the writer keeps no such time, which is allowed.
    pub fn is_impossible(self) -> bool {
        self.date != 0 && self.moment().is_none()
    }

    /// `2001-05-23 22:13:36`, from the stored bits.
    pub fn digits(self) -> [u8; 19] {
        let ((year, month, day), (hour, minute, second)) = (self.ymd(), self.hms());
        let mut text = *b"0000-00-00 00:00:00";
        for (at, pair) in [
            (0, year / 100),
            (2, year % 100),
            (5, month),
            (8, day),
            (11, hour),
            (14, minute),
            (17, second),
        ] {
            text[at] += (pair / 10 % 10) as u8;
            text[at + 1] += (pair % 10) as u8;
        }
        text
    }

    fn write(self, f: &mut fmt::Formatter<'_>, separator: u8) -> fmt::Result {
        let mut digits = self.digits();
        digits[10] = separator;
        let shown = if self.time.is_some() {
            &digits[..]
        } else {
            &digits[..10]
        };
        f.write_str(str::from_utf8(shown).map_err(|_| fmt::Error)?)?;
        if !self.centiseconds.is_multiple_of(100) {
            write!(f, ".{:02}", self.centiseconds % 100)?;
        }
        self.zone
            .map_or(Ok(()), |minutes| f.write_str(&zone(minutes)))
    }
}

/// `+05:45`.
pub fn zone(minutes: i16) -> String {
    format!(
        "{}{:02}:{:02}",
        if minutes < 0 { '-' } else { '+' },
        minutes.abs() / 60,
        minutes.abs() % 60
    )
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.date == 0 {
            return f.write_str("not set");
        }
        self.write(f, b' ')?;
        if self.is_impossible() {
            f.write_str(" (impossible)")
        } else {
            Ok(())
        }
    }
}

impl Moment {
    /// `local` is the zone to assume where the disk records none.
    pub fn instant(self, local: &TimeZone) -> Option<jiff::Timestamp> {
        match self.0.zone {
            Some(minutes) => jiff::tz::Offset::from_seconds(i32::from(minutes) * 60)
                .ok()?
                .to_timestamp(self.civil())
                .ok(),
            None => local.to_timestamp(self.civil()).ok(),
        }
    }

    pub fn civil(self) -> DateTime {
        let ((year, month, day), (hour, minute, second)) = (self.0.ymd(), self.0.hms());
        let [month, day, hour, minute, second] =
            [month, day, hour, minute, second].map(|part| i8::try_from(part).unwrap_or(0));
        let nanoseconds = i32::from(self.0.centiseconds % 100) * 10_000_000;
        DateTime::new(
            year.cast_signed(),
            month,
            day,
            hour,
            minute,
            second,
            nanoseconds,
        )
        .unwrap_or_default()
    }
}

/// ISO 8601.
impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.write(f, b'T')
    }
}

impl schemars::JsonSchema for Moment {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Moment".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({
            "description": "As stored: with a time, a fraction and a zone only where the disk has them.",
            "type": "string",
            "pattern": r"^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d\d)?([+-]\d\d:\d\d)?)?$",
        })
    }
}

impl Serialize for Moment {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_real_days_are_moments() {
        let day = |year: u16, month: u16, day: u16| {
            Stamp::day((year - 1980) << 9 | month << 5 | day).moment()
        };
        assert!(day(2000, 2, 29).is_some());
        assert_eq!(
            [
                day(2100, 2, 29),
                day(2001, 4, 31),
                day(2048, 0, 0),
                day(2001, 13, 1)
            ],
            [None; 4]
        );
        assert!(Stamp::new(0x2AB7, 24 << 11).is_impossible());
        assert!(!Stamp::new(0, 0).is_impossible());
    }
}
