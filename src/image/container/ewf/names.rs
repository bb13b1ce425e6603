//! The file names of the segments of an E01 set.

/// Segments before this one have two digits in their extension, and the rest have letters.
const FIRST_LETTERED: u32 = 100;
const LETTERS: u32 = 26;

/// The name of segment `number`, given that of segment 1: `E01` to `E99`, then `EAA` to `ZZZ`, in
/// the letter case of the first. `None` if `first` is no such name, or the names have run out.
pub fn segment(first: &str, number: u32) -> Option<String> {
    let (stem, extension) = first.rsplit_once('.')?;
    let &[lead, b'0', b'1'] = extension.as_bytes() else {
        return None;
    };

    let Some(nth) = number.checked_sub(FIRST_LETTERED) else {
        return Some(format!("{stem}.{}{number:02}", char::from(lead)));
    };

    let letter_a = if lead.is_ascii_lowercase() {
        b'a'
    } else {
        b'A'
    };
    let high = letter_after(lead, nth / LETTERS / LETTERS)?;
    let middle = letter_after(letter_a, nth / LETTERS % LETTERS)?;
    let low = letter_after(letter_a, nth % LETTERS)?;
    Some(format!("{stem}.{high}{middle}{low}"))
}

fn letter_after(letter: u8, steps: u32) -> Option<char> {
    char::from_u32(u32::from(letter) + steps).filter(char::is_ascii_alphabetic)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_give_way_to_letters() {
        for (number, name) in [
            (2, "a.E02"),
            (99, "a.E99"),
            (100, "a.EAA"),
            (126, "a.EBA"),
            (775, "a.EZZ"),
            (776, "a.FAA"),
            (14_971, "a.ZZZ"),
        ] {
            assert_eq!(segment("a.E01", number).as_deref(), Some(name));
        }
        assert_eq!(segment("a.E01", 14_972), None);
    }

    #[test]
    fn the_first_name_sets_the_case() {
        assert_eq!(segment("a.e01", 101).as_deref(), Some("a.eab"));
        assert_eq!(segment("a.E01.gz", 2), None);
    }
}
