//! The integer expressions of C's preprocessor, with `MIN` and `MAX`, which ESP-IDF's header uses.

use super::source::split_name;

/// How deep parentheses and macros may be nested.
const DEEPEST: u32 = 64;

/// The weakest first. Of two that start alike, the longer is found by its length.
const OPERATORS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<=", ">=", "<", ">"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

/// Why an expression has no value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Gap {
    /// This name is not defined, or may be defined in a header that was not read.
    Name(String),
    Syntax,
    TooDeep,
}

pub trait Names {
    /// `None` if the name is surely not defined.
    fn body(&self, name: &str) -> Result<Option<&str>, Gap>;

    /// Called for each token. Fails once there have been too many.
    fn spend(&self) -> Result<(), Gap>;

    fn is_defined(&self, name: &str) -> Result<bool, Gap> {
        Ok(self.body(name)?.is_some())
    }
}

/// In a condition, a name that is not defined is 0.
pub fn value(text: &str, names: &dyn Names, is_condition: bool) -> Result<i64, Gap> {
    let parser = Parser {
        rest: text,
        names,
        is_condition,
    };
    parser.whole(0)
}

#[derive(Clone, Copy)]
struct Parser<'a> {
    rest: &'a str,
    names: &'a dyn Names,
    is_condition: bool,
}

impl<'a> Parser<'a> {
    fn whole(mut self, depth: u32) -> Result<i64, Gap> {
        let value = self.choice(depth)?;
        if self.rest.trim().is_empty() {
            Ok(value)
        } else {
            Err(Gap::Syntax)
        }
    }

    fn take(&mut self, sign: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(sign);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn expect(&mut self, sign: &str) -> Result<(), Gap> {
        if self.take(sign) {
            Ok(())
        } else {
            Err(Gap::Syntax)
        }
    }

    fn word(&mut self) -> &'a str {
        let (word, rest) = split_name(self.rest.trim_start());
        self.rest = rest;
        word
    }

    /// `a ? b : c`, or only `a`.
    fn choice(&mut self, depth: u32) -> Result<i64, Gap> {
        let condition = self.binary(0, depth)?;
        if !self.take("?") {
            return Ok(condition);
        }

        let if_true = self.choice(depth + 1)?;
        self.expect(":")?;
        let if_false = self.choice(depth + 1)?;
        Ok(if condition != 0 { if_true } else { if_false })
    }

    /// Operands joined by operators of at least this strength.
    fn binary(&mut self, weakest: usize, depth: u32) -> Result<i64, Gap> {
        let mut left = self.operand(depth)?;
        while let Some((strength, sign)) = self.operator().filter(|found| found.0 >= weakest) {
            self.take(sign);
            let right = self.binary(strength + 1, depth + 1)?;
            left = apply(sign, left, right).ok_or(Gap::Syntax)?;
        }
        Ok(left)
    }

    fn operator(&self) -> Option<(usize, &'static str)> {
        let rest = self.rest.trim_start();
        let with_strength = OPERATORS.iter().enumerate();
        let all = with_strength
            .flat_map(|(strength, signs)| signs.iter().map(move |&sign| (strength, sign)));
        all.filter(|(_, sign)| rest.starts_with(sign))
            .max_by_key(|(_, sign)| sign.len())
    }

    fn operand(&mut self, depth: u32) -> Result<i64, Gap> {
        self.names.spend()?;
        if depth > DEEPEST {
            return Err(Gap::TooDeep);
        }

        let deeper = depth + 1;
        if self.take("(") {
            let value = self.choice(deeper)?;
            self.expect(")")?;
            Ok(value)
        } else if self.take("!") {
            Ok((self.operand(deeper)? == 0).into())
        } else if self.take("-") {
            Ok(self.operand(deeper)?.wrapping_neg())
        } else if self.take("~") {
            Ok(!self.operand(deeper)?)
        } else {
            self.named(deeper)
        }
    }

    fn named(&mut self, depth: u32) -> Result<i64, Gap> {
        match self.word() {
            "" => Err(Gap::Syntax),
            "true" => Ok(1),
            "false" => Ok(0),
            "defined" => {
                let is_enclosed = self.take("(");
                let name = self.word();
                if is_enclosed {
                    self.expect(")")?;
                }
                Ok(self.names.is_defined(name)?.into())
            }
            name @ ("MIN" | "MAX") => {
                self.expect("(")?;
                let one = self.choice(depth)?;
                self.expect(",")?;
                let other = self.choice(depth)?;
                self.expect(")")?;
                Ok(if name == "MIN" {
                    one.min(other)
                } else {
                    one.max(other)
                })
            }
            word if word.starts_with(|c: char| c.is_ascii_digit()) => {
                number(word).ok_or(Gap::Syntax)
            }
            name => match self.names.body(name)? {
                Some(rest) => Parser { rest, ..*self }.whole(depth),
                None if self.is_condition => Ok(0),
                None => Err(Gap::Name(name.to_owned())),
            },
        }
    }
}

fn number(word: &str) -> Option<i64> {
    let word = word.to_ascii_lowercase();
    let digits = word.trim_end_matches(['u', 'l']);
    let (digits, radix) = if let Some(digits) = digits.strip_prefix("0x") {
        (digits, 16)
    } else if let Some(digits) = digits.strip_prefix("0b") {
        (digits, 2)
    } else if digits.starts_with('0') {
        (digits, 8)
    } else {
        (digits, 10)
    };
    i64::from_str_radix(digits, radix).ok()
}

fn apply(sign: &str, left: i64, right: i64) -> Option<i64> {
    Some(match sign {
        "||" => (left != 0 || right != 0).into(),
        "&&" => (left != 0 && right != 0).into(),
        "|" => left | right,
        "^" => left ^ right,
        "&" => left & right,
        "==" => (left == right).into(),
        "!=" => (left != right).into(),
        "<=" => (left <= right).into(),
        ">=" => (left >= right).into(),
        "<" => (left < right).into(),
        ">" => (left > right).into(),
        "<<" => left.checked_shl(right.try_into().ok()?)?,
        ">>" => left.checked_shr(right.try_into().ok()?)?,
        "+" => left.checked_add(right)?,
        "-" => left.checked_sub(right)?,
        "*" => left.checked_mul(right)?,
        "/" => left.checked_div(right)?,
        _ => left.checked_rem(right)?,
    })
}

#[cfg(test)]
mod tests {
    use super::super::macros::Macros;
    use super::*;

    fn of(text: &str) -> Result<i64, Gap> {
        value(text, &Macros::new(false), true)
    }

    #[test]
    fn operators_bind_as_in_c() {
        assert_eq!(of("1 + 2 * 3 << 1"), Ok(14));
        assert_eq!(of("8 - 2 - 1 == 5 && !defined(A) && !B"), Ok(1));
        assert_eq!(of("0 ? 1 : MAX(010, 0x4UL)"), Ok(8));
    }

    #[test]
    fn nonsense_has_no_value() {
        for text in ["", "1 /0", "(1", "1 1", "09", "1 << 64"] {
            assert_eq!(of(text), Err(Gap::Syntax), "{text}");
        }
        assert_eq!(of(&"(".repeat(10_000)), Err(Gap::TooDeep));
    }
}
