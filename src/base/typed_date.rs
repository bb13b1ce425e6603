//! Dates as people type them.

use jiff::civil::{Date, DateTime, Time};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const EXAMPLE: &str = "write it as 2024-05-01, or as '2024-05-01 14:30'";

/// Without a time, the start of the day. A date that can be read in two ways is refused.
pub fn parse_date(text: &str) -> Result<DateTime, String> {
    let text = text.trim().to_ascii_lowercase();
    let (date, time) = split_off_time(&text);
    let time = time.map_or(Ok(Time::midnight()), parse_time)?;
    Ok(parse_day(date)?.to_datetime(time))
}

/// The time starts with the digits before the first colon.
fn split_off_time(text: &str) -> (&str, Option<&str>) {
    let Some((before, _)) = text.split_once(':') else {
        return (text, None);
    };
    let date = before.trim_end_matches(|c: char| c.is_ascii_digit());
    let day = date.strip_suffix('t').unwrap_or(date);
    (
        day.trim_end_matches([' ', ',', '_']),
        Some(&text[date.len()..]),
    )
}

fn parse_time(text: &str) -> Result<Time, String> {
    const NOON: i8 = 12;

    if text.contains(['z', '+', '-']) || text.ends_with("utc") {
        return Err("times are compared as the disk stores them, so leave the zone out".to_owned());
    }
    let half_day = [("am", 0), ("pm", NOON)]
        .into_iter()
        .find(|(suffix, _)| text.ends_with(suffix));
    let clock = text.trim_end_matches(['a', 'p', 'm', ' ']);
    let whole_seconds = clock.split('.').next().unwrap_or(clock);

    let parts: Option<Vec<i8>> = whole_seconds
        .split(':')
        .map(|part| part.parse().ok())
        .collect();
    let (hour, minute, second) = match parts.as_deref() {
        Some(&[hour, minute]) => (hour, minute, 0),
        Some(&[hour, minute, second]) => (hour, minute, second),
        _ => return Err(format!("{text} is not a time; {EXAMPLE}")),
    };
    let hour = match half_day {
        Some((_, start)) if (1..=NOON).contains(&hour) => hour % NOON + start,
        _ => hour,
    };
    Time::new(hour, minute, second, 0).map_err(|_| format!("there is no time {text}"))
}

fn parse_day(text: &str) -> Result<Date, String> {
    let is_year = |word: &str| word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit());
    let is_name = |word: &str| word.starts_with(|c: char| c.is_ascii_alphabetic());
    let words: Vec<_> = text
        .split(['-', '/', '.', ' ', ','])
        .filter(|word| !word.is_empty())
        .collect();

    let readings = match words[..] {
        [digits] if digits.len() == "20240501".len() && digits.is_ascii() => {
            vec![date_of(&digits[..4], &digits[4..6], &digits[6..])]
        }
        [year, month, day] if is_year(year) => vec![date_of(year, month, day)],
        [first, second, year] if is_year(year) => {
            vec![date_of(year, second, first), date_of(year, first, second)]
        }
        [first, second, third]
            if [first, second, third]
                .into_iter()
                .filter(|word| is_name(word))
                .count()
                < 2 =>
        {
            return Err(format!("it is not clear which part is the year; {EXAMPLE}"));
        }
        _ => return Err(format!("that is not a date; {EXAMPLE}")),
    };

    let mut possible: Vec<_> = readings.into_iter().flatten().collect();
    possible.dedup();
    match possible[..] {
        [only] => Ok(only),
        [one, other] => Err(format!(
            "it is ambiguous, as it could be {one} or {other}; write one of those"
        )),
        _ => Err(format!("there is no such day; {EXAMPLE}")),
    }
}

fn date_of(year: &str, month: &str, day: &str) -> Option<Date> {
    const SHORTEST_NAME: usize = 3;

    let is_named = |(_, name): &(i8, &str)| month.len() >= SHORTEST_NAME && name.starts_with(month);
    let by_name = (1..).zip(MONTHS).find(is_named).map(|(number, _)| number);
    Date::new(
        year.parse().ok()?,
        by_name.or(month.parse().ok())?,
        day.parse().ok()?,
    )
    .ok()
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn a_date_is_taken_in_any_clear_form() {
        for text in [
            "2024-05-21",
            "2024/5/21",
            "2024.05.21",
            "20240521",
            "21.5.2024",
            "5/21/2024",
            "21 May 2024",
            "may 21, 2024",
        ] {
            assert_eq!(
                parse_date(text),
                Ok(date(2024, 5, 21).at(0, 0, 0, 0)),
                "{text}"
            );
        }
        for text in [
            "2024-08-01 14:05",
            "2024-08-01T14:05:00",
            "2024/8/1 2:05 pm",
            "1 August 2024, 14:05",
        ] {
            assert_eq!(
                parse_date(text),
                Ok(date(2024, 8, 1).at(14, 5, 0, 0)),
                "{text}"
            );
        }
        assert!(parse_date("5/5/2024").is_ok());
    }

    #[test]
    fn any_other_is_refused_with_the_reason() {
        for (text, reason) in [
            ("01/05/2024", "2024-05-01 or 2024-01-05"),
            ("24-05-01", "which part is the year"),
            ("2023-02-29", "no such day"),
            ("2024-05-01 25:00", "no time"),
            ("2024-05-01T10:00Z", "zone"),
            ("yesterday", "not a date"),
        ] {
            assert!(parse_date(text).unwrap_err().contains(reason), "{text}");
        }
    }
}
