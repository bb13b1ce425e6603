//! Dates and times as FAT and exFAT pack them.
//!
//! Microsoft's FAT specification gives two 16-bit words, which exFAT keeps. From the top bit down:
//!
//! ```text
//! date: years since 1980 (7 bits), month (4), day (5)
//! time: hour (5 bits), minute (6), seconds / 2 (5)
//! ```

use std::borrow::Cow;
use std::fmt;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{self, TimeZone};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Serialize, Serializer};

const FIRST_YEAR: u16 = 1980;
/// The only year of the 128 that can be stored which is divisible by 4 and has no leap day.
const YEAR_WITHOUT_LEAP_DAY: u16 = 2100;
const CENTISECONDS_PER_SECOND: u8 = 100;
/// The centiseconds fill the two-second steps of the time word.
const MAX_CENTISECONDS: u8 = 199;
const NANOSECONDS_PER_CENTISECOND: i32 = 10_000_000;

const ALL_ZEROS: [u8; 19] = *b"0000-00-00 00:00:00";
const DATE_LEN: usize = "0000-00-00".len();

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

    /// A stamp without a time of day.
    pub fn day(date: u16) -> Self {
        Self {
            date,
            ..Self::default()
        }
    }

    /// The year, month and day as stored, so perhaps month 15.
    pub fn ymd(self) -> (u16, u16, u16) {
        let year = FIRST_YEAR + (self.date >> 9);
        let month = (self.date >> 5) & 0xF;
        let day = self.date & 0x1F;
        (year, month, day)
    }

    /// The hour, minute and second as stored. Midnight where there is no time of day.
    pub fn hms(self) -> (u16, u16, u16) {
        let time = self.time.unwrap_or(0);
        let hour = time >> 11;
        let minute = (time >> 5) & 0x3F;
        let even_second = (time & 0x1F) * 2;
        let carried = u16::from(self.centiseconds / CENTISECONDS_PER_SECOND);
        (hour, minute, even_second + carried)
    }

    /// `None` if the stamp is not set, or is on no calendar or clock.
    #[inline]
    pub fn moment(self) -> Option<Moment> {
        let (year, month, day) = self.ymd();
        let (hour, minute, second) = self.hms();

        let is_date = day >= 1 && day <= days_in(year, month);
        let is_time = hour < 24 && minute < 60 && second < 60;
        let is_fraction = self.centiseconds <= MAX_CENTISECONDS;
        (is_date && is_time && is_fraction).then_some(Moment(self))
    }

    /// A stamp that is not set is allowed, and so is not impossible.
    #[inline]
    pub fn is_impossible(self) -> bool {
        self.is_set() && self.moment().is_none()
    }

    /// `2001-05-23 22:13:36`, from the stored bits. A listing wants this for every entry, so it
    /// goes without `fmt` and without allocating.
    pub fn digits(self) -> [u8; 19] {
        let (year, month, day) = self.ymd();
        let (hour, minute, second) = self.hms();

        let mut text = ALL_ZEROS;
        let mut put_two = |column: usize, number: u16| {
            text[column] += (number / 10 % 10) as u8;
            text[column + 1] += (number % 10) as u8;
        };
        put_two(0, year / 100);
        put_two(2, year % 100);
        put_two(5, month);
        put_two(8, day);
        put_two(11, hour);
        put_two(14, minute);
        put_two(17, second);
        text
    }

    /// A date of zero means that the writer keeps no such time.
    fn is_set(self) -> bool {
        self.date != 0
    }

    /// The centiseconds that do not make a whole second.
    fn fraction(self) -> u8 {
        self.centiseconds % CENTISECONDS_PER_SECOND
    }

    /// Writes the parts that the stamp has, with `separator` between the date and the time.
    fn write(self, f: &mut fmt::Formatter<'_>, separator: u8) -> fmt::Result {
        let mut digits = self.digits();
        digits[DATE_LEN] = separator;
        let shown = match self.time {
            Some(_) => &digits[..],
            None => &digits[..DATE_LEN],
        };
        f.write_str(str::from_utf8(shown).map_err(|_| fmt::Error)?)?;

        if self.fraction() != 0 {
            write!(f, ".{:02}", self.fraction())?;
        }
        if let Some(minutes) = self.zone {
            f.write_str(&zone(minutes))?;
        }
        Ok(())
    }
}

/// 0 for a month that does not exist.
#[inline]
fn days_in(year: u16, month: u16) -> u16 {
    const DAYS: [u16; 13] = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

    let has_leap_day = month == 2 && year.is_multiple_of(4) && year != YEAR_WITHOUT_LEAP_DAY;
    let days = DAYS.get(usize::from(month)).copied().unwrap_or(0);
    days + u16::from(has_leap_day)
}

/// `+05:45`, for a zone so many minutes east of UTC.
pub fn zone(minutes: i16) -> String {
    let sign = if minutes < 0 { '-' } else { '+' };
    let distance = minutes.unsigned_abs();
    format!("{sign}{:02}:{:02}", distance / 60, distance % 60)
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.is_set() {
            return f.write_str("not set");
        }

        self.write(f, b' ')?;
        if self.is_impossible() {
            f.write_str(" (impossible)")?;
        }
        Ok(())
    }
}

impl Moment {
    /// `local` is the zone to assume where the disk records none.
    pub fn instant(self, local: &TimeZone) -> Option<Timestamp> {
        let Some(minutes) = self.0.zone else {
            return local.to_timestamp(self.civil()).ok();
        };
        let offset = tz::Offset::from_seconds(i32::from(minutes) * 60).ok()?;
        offset.to_timestamp(self.civil()).ok()
    }

    /// What the writer's clock showed, in whatever zone that was.
    pub fn civil(self) -> DateTime {
        let (year, month, day) = self.0.ymd();
        let (hour, minute, second) = self.0.hms();
        let nanoseconds = i32::from(self.0.fraction()) * NANOSECONDS_PER_CENTISECOND;

        // `Stamp::moment` has checked every part, so neither default is ever taken.
        let narrow = |part: u16| i8::try_from(part).unwrap_or_default();
        let civil = DateTime::new(
            year.cast_signed(),
            narrow(month),
            narrow(day),
            narrow(hour),
            narrow(minute),
            narrow(second),
            nanoseconds,
        );
        civil.unwrap_or_default()
    }
}

/// ISO 8601.
impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.write(f, b'T')
    }
}

impl JsonSchema for Moment {
    fn schema_name() -> Cow<'static, str> {
        "Moment".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let description =
            "As stored: with a time, a fraction and a zone only where the disk has them.";
        json_schema!({
            "description": description,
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
    use jiff::civil::{Date, Time};

    use super::*;

    /// 2001-05-23 22:13:36: 0010101 0101 10111 and 10110 001101 10010.
    fn example() -> Stamp {
        Stamp::new(0x2AB7, 0xB1B2)
    }

    fn narrow(part: u16) -> i8 {
        i8::try_from(part).unwrap()
    }

    #[test]
    fn the_words_unpack() {
        assert_eq!(example().ymd(), (2001, 5, 23));
        assert_eq!(example().hms(), (22, 13, 36));
        assert_eq!(&example().digits(), b"2001-05-23 22:13:36");
    }

    #[test]
    fn every_date_word_is_judged_as_the_calendar_would() {
        for word in 0..=u16::MAX {
            let stamp = Stamp::day(word);
            let (year, month, day) = stamp.ymd();
            let date = Date::new(year.cast_signed(), narrow(month), narrow(day));
            assert_eq!(stamp.moment().map(|it| it.civil().date()), date.ok());
        }
    }

    #[test]
    fn every_time_word_is_judged_as_the_clock_would() {
        for word in 0..=u16::MAX {
            let stamp = Stamp::new(example().date, word);
            let (hour, minute, second) = stamp.hms();
            let time = Time::new(narrow(hour), narrow(minute), narrow(second), 0);
            assert_eq!(stamp.moment().map(|it| it.civil().time()), time.ok());
        }
    }

    #[test]
    fn centiseconds_reach_into_the_odd_second_and_no_further() {
        let with = |centiseconds| Stamp {
            centiseconds,
            ..example()
        };
        assert_eq!(with(100).to_string(), "2001-05-23 22:13:37");
        assert_eq!(with(199).to_string(), "2001-05-23 22:13:37.99");
        assert!(with(200).is_impossible());
    }

    #[test]
    fn unset_and_impossible_stamps_say_so() {
        assert_eq!(Stamp::new(0, 0xFFFF).to_string(), "not set");
        assert!(!Stamp::new(0, 0xFFFF).is_impossible());
        assert_eq!(
            Stamp::new(0xFFFF, 0xFFFF).to_string(),
            "2107-15-31 31:63:62 (impossible)"
        );
        assert_eq!(Stamp::day(0x21).to_string(), "1980-01-01");
    }

    #[test]
    fn a_recorded_zone_wins_over_the_local_one() {
        let local = TimeZone::fixed(tz::offset(2));
        let utc = |zone| {
            let moment = Stamp { zone, ..example() }.moment().unwrap();
            moment.instant(&local).unwrap().to_string()
        };
        assert_eq!(utc(None), "2001-05-23T20:13:36Z");
        assert_eq!(utc(Some(-30)), "2001-05-23T22:43:36Z");
    }

    #[test]
    fn the_iso_text_of_a_moment_names_its_instant() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..2_000 {
            let stamp = Stamp {
                date: random.u16(..),
                time: Some(random.u16(..)),
                centiseconds: random.u8(..),
                zone: Some(random.i16(-64..64) * 15),
            };
            if let Some(moment) = stamp.moment() {
                let parsed: Timestamp = moment.to_string().parse().unwrap();
                assert_eq!(moment.instant(&TimeZone::UTC), Some(parsed));
            }
        }
    }
}
