//! What is wrong with a file of expectations, in its author's terms.
//!
//! The TOML parser gives only a sentence and a position. The common mistakes deserve better, so
//! they are recognised here from the text and its tables.

use std::fmt;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use super::rules::{FileRule, Keys};
use crate::base::escape::{is_invisible, is_odd_space};
use crate::base::words::joined;

/// What stands in a `[[file]]` header.
const FILE_KEY: &str = "file";
const FORBID_KEY: &str = "forbid";
/// The one key that a `[[file]]` table must have.
const PATH_KEY: &str = "path";

pub struct Mistake {
    /// The byte of the text at which it lies.
    pub at: usize,
    kind: Kind,
}

enum Kind {
    /// A backslash between double quotes, as in a path from Windows, starts no valid escape.
    BadEscape(Box<toml::de::Error>),
    /// Outside quotes and comments, where TOML takes only ASCII.
    OddCharacter(char),
    /// Anything else that the parser refuses.
    Refused(Box<toml::de::Error>),
    UnknownKey {
        key: String,
        known: &'static [&'static str],
    },
    /// As with `[file]` in single brackets.
    FilesAreNoList,
    BadForbid,
    MissingPath,
    AbsentButDescribed {
        path: String,
    },
    EmptyPath,
}

impl Mistake {
    /// Explains why `text` could not be read as [`Keys`].
    pub fn behind(error: toml::de::Error, text: &str) -> Self {
        let at = error.span().unwrap_or_default().start;
        let error = Box::new(error);

        let Ok(document) = DeTable::parse(text) else {
            if let Some(mistake) = Self::odd_character(text, at) {
                return mistake;
            }
            let kind = if text.get(..at).is_some_and(ends_inside_escape) {
                Kind::BadEscape(error)
            } else {
                Kind::Refused(error)
            };
            return Self { at, kind };
        };

        Self::in_keys(document.get_ref()).unwrap_or(Self {
            at,
            kind: Kind::Refused(error),
        })
    }

    /// What is wrong with a rule whose keys are each right by themselves.
    pub fn in_rule(rule: &Spanned<FileRule>) -> Option<Self> {
        let at = rule.span().start;
        let rule = rule.get_ref();

        let kind = if rule.absent && rule.is_detailed() {
            let path = rule.path.clone();
            Kind::AbsentButDescribed { path }
        } else if rule.path.trim_matches(['/', '\\', ':']).is_empty() {
            Kind::EmptyPath
        } else {
            return None;
        };
        Some(Self { at, kind })
    }

    /// Word processors and web pages put in characters that look like the ones that were typed.
    /// One that comes after the line at which the parser stopped is not the cause.
    fn odd_character(text: &str, stopped_at: usize) -> Option<Self> {
        for token in Source::new(text).lex() {
            let at = token.span().start();
            match token.kind() {
                TokenKind::Newline if at >= stopped_at => break,
                TokenKind::Atom => {
                    let word = &text[at..token.span().end()];
                    if let Some(odd) = word.chars().find(|c| !c.is_ascii()) {
                        let kind = Kind::OddCharacter(odd);
                        return Some(Self { at, kind });
                    }
                }
                _ => {}
            }
        }
        None
    }

    fn in_keys(document: &DeTable) -> Option<Self> {
        if let Some(mistake) = Self::unknown_key(document, Keys::KEYS) {
            return Some(mistake);
        }

        // The parser's own words for a wrong shape would quote the secret.
        if let Some(forbid) = document.get(FORBID_KEY)
            && !is_list_of_texts(forbid.get_ref())
        {
            return Some(Self {
                at: forbid.span().start,
                kind: Kind::BadForbid,
            });
        }

        let files = document.get(FILE_KEY)?;
        match files.get_ref().as_array() {
            Some(files) => files.iter().find_map(Self::in_keys_of_file),
            None => Some(Self {
                at: files.span().start,
                kind: Kind::FilesAreNoList,
            }),
        }
    }

    fn in_keys_of_file(file: &Spanned<DeValue>) -> Option<Self> {
        let table = file.get_ref().as_table()?;
        if let Some(mistake) = Self::unknown_key(table, FileRule::KEYS) {
            return Some(mistake);
        }

        if table.contains_key(PATH_KEY) {
            return None;
        }
        Some(Self {
            at: file.span().start,
            kind: Kind::MissingPath,
        })
    }

    fn unknown_key(table: &DeTable, known: &'static [&'static str]) -> Option<Self> {
        let key = table
            .keys()
            .find(|key| !known.contains(&key.get_ref().as_ref()))?;
        Some(Self {
            at: key.span().start,
            kind: Kind::UnknownKey {
                key: key.get_ref().to_string(),
                known,
            },
        })
    }
}

/// True for a list of tables with no keys but `text` and `regex`, each a string.
fn is_list_of_texts(value: &DeValue) -> bool {
    let is_rule = |table: &DeTable| {
        table.iter().all(|(key, value)| {
            matches!(key.get_ref().as_ref(), "text" | "regex") && value.get_ref().is_str()
        })
    };
    value.as_array().is_some_and(|rules| {
        rules
            .iter()
            .all(|rule| rule.get_ref().as_table().is_some_and(is_rule))
    })
}

/// True if the text ends in a backslash, or in `\x`, `\u` or `\U` and any hex digits. That is where
/// the parser stops on an escape that it cannot finish.
fn ends_inside_escape(text: &str) -> bool {
    let Some((_, escape)) = text.rsplit_once('\\') else {
        return false;
    };
    match escape.strip_prefix(['x', 'u', 'U']) {
        Some(digits) => digits.bytes().all(|digit| digit.is_ascii_hexdigit()),
        None => escape.is_empty(),
    }
}

fn write_odd_character(f: &mut fmt::Formatter<'_>, odd: char) -> fmt::Result {
    let code = format!("U+{:04X}", u32::from(odd));
    match odd {
        '\u{A0}' => write!(f, "there is a no-break space ({code}); type a plain space"),
        '‘'..='‟' | '«' | '»' => {
            write!(f, "{odd} is a typographic quote ({code}); type \" or '")
        }
        _ if is_odd_space(odd) => write!(f, "there is an unusual space ({code}); type a plain one"),
        _ if is_invisible(odd) => write!(f, "there is an invisible character ({code}); delete it"),
        _ => write!(
            f,
            "{odd} ({code}) is not ASCII, and can stand only between quotes"
        ),
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::BadEscape(error) => {
                let why = error.message();
                write!(f, "{why}; write paths with / or in 'single quotes'")
            }
            Kind::OddCharacter(odd) => write_odd_character(f, *odd),
            Kind::Refused(error) => f.write_str(error.message()),
            Kind::UnknownKey { key, known } => {
                let known = joined(*known, "`, `");
                write!(f, "unknown key `{key}`, expected one of `{known}`")
            }
            Kind::FilesAreNoList => {
                write!(
                    f,
                    "`{FILE_KEY}` is not a list; start each file with [[{FILE_KEY}]]"
                )
            }
            Kind::BadForbid => write!(
                f,
                "start each with [[{FORBID_KEY}]], and give it `text` or `regex` in quotes"
            ),
            Kind::MissingPath => write!(f, "missing key `{PATH_KEY}`"),
            Kind::AbsentButDescribed { path } => {
                write!(f, "{path} is to be absent, so it can have no other key")
            }
            Kind::EmptyPath => f.write_str("the path names no file"),
        }
    }
}
