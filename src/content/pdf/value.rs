//! Follows the nesting of an object's value, and keeps the few entries that a judge needs.

use super::lexer::{Bracket, Token, Word};

const KEPT_KEYS: [&[u8]; 10] = [
    b"Length",
    b"Filter",
    b"Type",
    b"DecodeParms",
    b"W",
    b"Index",
    b"Size",
    b"Linearized",
    b"L",
    b"Encrypt",
];
const MOST_TOKENS: usize = 1024;
const DEEPEST: usize = 512;

#[derive(Clone, Default)]
pub struct Value {
    open: Vec<Bracket>,
    /// The key of the outermost dictionary whose value is being read, if it is one to keep.
    key: Option<Word>,
    is_value_due: bool,
    kept: Vec<(Word, Token)>,
    /// The whole value, if it is a count.
    pub count: Option<u64>,
}

impl Value {
    pub fn is_closed(&self) -> bool {
        self.open.is_empty()
    }

    /// `None` if the token cannot be part of the value.
    pub fn take(&mut self, token: Token) -> Option<()> {
        let is_in_outermost = self.open == [Bracket::Dictionary];
        match token {
            Token::Name(name) if is_in_outermost && !self.is_value_due => {
                self.key = KEPT_KEYS.contains(&name.text()).then_some(name);
                self.is_value_due = true;
                return Some(());
            }
            Token::Open(bracket) if self.open.len() < DEEPEST => self.open.push(bracket),
            Token::Close(bracket) if self.open.last() == Some(&bracket) => {
                self.open.pop();
            }
            Token::Count(count) if self.open.is_empty() => self.count = Some(count),
            Token::Keyword(word) if !is_operand(word.text()) => return None,
            Token::Open(_) | Token::Close(_) => return None,
            _ => {}
        }

        self.is_value_due = false;
        let is_bracket = matches!(token, Token::Open(_) | Token::Close(_));
        if let Some(key) = self.key
            && !is_bracket
            && self.kept.len() < MOST_TOKENS
        {
            self.kept.push((key, token));
        }
        Some(())
    }

    /// The tokens of an entry's value, without its brackets.
    pub fn entry(&self, key: &[u8]) -> Vec<Token> {
        let of_key = self.kept.iter().filter(|(name, _)| name.text() == key);
        of_key.map(|&(_, token)| token).collect()
    }

    pub fn has(&self, key: &[u8]) -> bool {
        self.kept.iter().any(|(name, _)| name.text() == key)
    }

    /// An entry that holds counts and nothing else.
    pub fn counts(&self, key: &[u8]) -> Option<Vec<u64>> {
        let count = |token| match token {
            Token::Count(count) => Some(count),
            _ => None,
        };
        self.entry(key).into_iter().map(count).collect()
    }

    pub fn begins_with_name(&self, key: &[u8], name: &[u8]) -> bool {
        matches!(self.entry(key).first(), Some(Token::Name(first)) if first.text() == name)
    }

    pub fn is_full(&self) -> bool {
        self.kept.len() == MOST_TOKENS
    }
}

fn is_operand(word: &[u8]) -> bool {
    // Writers do print numbers with exponents, and even those that are none.
    let is_number = word.iter().all(|byte| b"0123456789+-.eE".contains(byte));
    is_number
        || matches!(
            word,
            b"R" | b"true" | b"false" | b"null" | b"NaN" | b"nan" | b"inf"
        )
}
