//! Splits text into words, numbers and marks, without knowing what kind of text it is.

/// The offset basis and the prime of the 64-bit FNV-1a hash.
const HASH_START: u64 = 0xCBF2_9CE4_8422_2325;
const HASH_PRIME: u64 = 0x0100_0000_01B3;

/// Stands for a token, or for a sequence of them.
pub type Shape = u64;

pub fn mix(shape: Shape, more: u64) -> Shape {
    (shape.rotate_left(5) ^ more).wrapping_mul(HASH_PRIME)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Token {
    /// Equal for equal words and marks, and for numbers with as many digits.
    pub shape: Shape,
    pub number: Option<Number>,
    pub is_line_end: bool,
    /// Just past its last byte.
    pub end: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    /// A time such as `12:34:56.7` counts seconds.
    pub value: f64,
    /// What its last digit counts.
    pub step: f64,
}

pub fn tokens(text: &[u8]) -> impl Iterator<Item = Token> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let token = token_at(text, at)?;
        at = token.end;
        Some(token)
    })
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || !byte.is_ascii()
}

fn token_at(text: &[u8], at: usize) -> Option<Token> {
    let rest = &text[at..];
    let first = *rest.first()?;

    // A dash inside a date or a name is no sign.
    let follows_a_value = at > 0 && text[at - 1].is_ascii_alphanumeric();
    let is_signed =
        first == b'-' && !follows_a_value && rest.get(1).is_some_and(u8::is_ascii_digit);
    if first.is_ascii_digit() || is_signed {
        return Some(number_at(text, at, is_signed));
    }

    // Columns that are padded with spaces have any number of them.
    let len = match first {
        b' ' => rest.iter().take_while(|&&byte| byte == b' ').count(),
        _ => rest
            .iter()
            .take_while(|&&byte| is_letter(byte))
            .count()
            .max(1),
    };
    let spelling = if first == b' ' {
        &rest[..1]
    } else {
        &rest[..len]
    };
    Some(Token {
        shape: spelling
            .iter()
            .fold(HASH_START, |shape, &byte| mix(shape, byte.into())),
        number: None,
        is_line_end: first == b'\n',
        end: at + len,
    })
}

fn number_at(text: &[u8], start: usize, is_signed: bool) -> Token {
    const SECONDS_IN_A_MINUTE: f64 = 60.0;

    let digits_at = |at: usize| {
        text.get(at..)
            .unwrap_or_default()
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count()
    };
    let value_of = |at: usize, len: usize| {
        text[at..at + len]
            .iter()
            .fold(0.0, |value, digit| value * 10.0 + f64::from(digit - b'0'))
    };

    let mut at = start + usize::from(is_signed);
    let whole = digits_at(at);
    let mut number = Number {
        value: value_of(at, whole),
        step: 1.0,
    };
    let mut shape = mix(0, whole as u64);
    at += whole;

    while text.get(at) == Some(&b':') && digits_at(at + 1) == 2 {
        number.value = number.value * SECONDS_IN_A_MINUTE + value_of(at + 1, 2);
        shape = mix(shape, b':'.into());
        at += 3;
    }

    let fraction = if text.get(at) == Some(&b'.') {
        digits_at(at + 1)
    } else {
        0
    };
    if fraction > 0 {
        number.step = 0.1f64.powi(i32::try_from(fraction).unwrap_or(i32::MAX));
        number.value += value_of(at + 1, fraction) * number.step;
        shape = mix(shape, fraction as u64);
        at += 1 + fraction;
    }

    if is_signed {
        number.value = -number.value;
    }
    let is_usable = number.value.is_finite() && number.step > 0.0;
    Token {
        shape,
        number: is_usable.then_some(number),
        is_line_end: false,
        end: at,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_fractions_and_signs_are_parts_of_their_numbers() {
        let numbers: Vec<_> = tokens(b"2024-05-01 01:02:03.5,-4.25 v7.\n")
            .filter_map(|token| Some(token.number?.value))
            .collect();
        assert_eq!(numbers, [2024.0, 5.0, 1.0, 3723.5, -4.25, 7.0]);
    }

    #[test]
    fn numbers_of_one_length_have_one_shape() {
        let shape = |text: &str| tokens(text.as_bytes()).next().unwrap().shape;
        assert_eq!(shape("12.50"), shape("98.76"));
        assert_ne!(shape("12.50"), shape("1.250"));
        assert_ne!(shape("on"), shape("no"));
        assert_eq!(shape(" "), shape("   "));
    }
}
