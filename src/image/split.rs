//! A raw image that was split into numbered files: `NAME.001`, `NAME.002` and so on.

use anyhow::{Result, bail, ensure};

use super::companions::{Companions, Role};
use super::joined::{Piece, join};
use super::source::Shared;

/// Its name among an image's layers.
pub const NAME: &str = "split";

/// Fewer digits are more likely a version, as in `disk.1`, than the number of a part.
const MIN_DIGITS: usize = 3;

/// A file name that ends in a number.
#[derive(Debug, PartialEq, Eq)]
struct PartName {
    stem: String,
    number: u64,
    digits: usize,
}

impl PartName {
    fn parse(name: &str) -> Option<Self> {
        let (stem, suffix) = name.rsplit_once('.')?;
        if suffix.len() < MIN_DIGITS || !suffix.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }

        Some(Self {
            stem: stem.to_owned(),
            number: suffix.parse().ok()?,
            digits: suffix.len(),
        })
    }

    /// Some tools count from 0 and some from 1.
    fn may_be_first(&self) -> bool {
        self.number <= 1
    }

    /// The name of another part of the same image.
    fn with_number(&self, number: u64) -> String {
        format!("{}.{number:0digits$}", self.stem, digits = self.digits)
    }

    /// The numbers of those among `names` that are parts of the same image.
    fn numbers_among(&self, names: &[String]) -> Vec<u64> {
        names
            .iter()
            .filter_map(|name| self.number_of(name))
            .collect()
    }

    /// A number grows by a digit once it has used up its own: `.1000` follows `.999`.
    fn number_of(&self, name: &str) -> Option<u64> {
        let number = Self::parse(name)?.number;
        (self.with_number(number) == name).then_some(number)
    }
}

/// Joins `first` with the parts that follow it. `None` if it is not the first of several.
pub fn open(first: &Shared, companions: &mut dyn Companions) -> Result<Option<Shared>> {
    let Some(own) = companions.own_name().and_then(PartName::parse) else {
        return Ok(None);
    };
    if !own.may_be_first() {
        return Ok(None);
    }

    let mut numbers = own.numbers_among(&companions.names());
    // Where the set does not reach so far, a longer number is something else, such as a year.
    let widest = 10u64.saturating_pow(u32::try_from(own.digits)?) - 1;
    if !numbers.contains(&widest) {
        numbers.retain(|&number| number < widest);
    }
    if numbers.iter().any(|&number| number < own.number) {
        let true_first = own.with_number(0);
        bail!("it is the second part of a split image; give {true_first}");
    }

    let part_size = first.size()?;
    let last = numbers.into_iter().max().unwrap_or(own.number);
    if last == own.number {
        return Ok(None);
    }

    let mut pieces = vec![whole(first.clone(), part_size)];
    for number in own.number + 1..=last {
        let name = own.with_number(number);
        let part = companions.open(&name, Role::Part)?;

        // Parts have no header, so only their sizes can show that one is cut short.
        let len = part.size()?;
        ensure!(
            len == part_size || (number == last && len < part_size),
            "its part {name} has {len} bytes and the first {part_size}, so one is cut short; \
             join them with cat if that is meant"
        );
        pieces.push(whole(part, len));
    }
    Ok(Some(join(NAME, pieces)))
}

fn whole(part: Shared, len: u64) -> Piece {
    Piece {
        source: Some(part),
        skip: 0,
        len,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_three_digits_or_more_make_a_part() {
        for name in ["disk", "disk.01", "disk.E01", "disk.+01", "disk.001.gz"] {
            assert_eq!(PartName::parse(name), None, "{name}");
        }
    }

    #[test]
    fn parts_share_their_stem_and_width() {
        let own = PartName::parse("disk.img.0001").unwrap();
        assert_eq!(own.with_number(12), "disk.img.0012");

        let names = ["disk.img.0002", "disk.img.003", "other.0004"].map(String::from);
        assert_eq!(own.numbers_among(&names), [2]);
    }
}
