//! The directives of a C header, without its comments and with its continued lines joined.

pub struct Directive {
    /// Where it starts, counted from 1.
    pub line: usize,
    /// Such as `define`.
    pub word: String,
    pub rest: String,
}

pub fn directives(text: &str) -> Vec<Directive> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let directive = |(line, code): (usize, String)| {
        let (word, rest) = split_name(code.trim().strip_prefix('#')?.trim_start());
        Some(Directive {
            line,
            word: word.to_owned(),
            rest: rest.trim().to_owned(),
        })
    };
    logical_lines(&text)
        .into_iter()
        .filter_map(directive)
        .collect()
}

/// The name or number that `text` starts with, and what follows it.
pub fn split_name(text: &str) -> (&str, &str) {
    let is_other = |c: char| !c.is_ascii_alphanumeric() && c != '_';
    text.split_at(text.find(is_other).unwrap_or(text.len()))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Code,
    Text,
    LineComment,
    BlockComment,
}

/// Each with the number of the line on which its code starts.
fn logical_lines(text: &str) -> Vec<(usize, String)> {
    let mut lines = Vec::new();
    let mut code = String::new();
    let mut number = 1;
    let mut start = None;
    let mut within = Within::Code;

    let mut chars = text.chars().chain(['\n']).peekable();
    while let Some(c) = chars.next() {
        let mut is_followed_by = |next| chars.next_if_eq(&next).is_some();
        match (within, c) {
            (_, '\\') if is_followed_by('\n') => number += 1,
            (Within::BlockComment, '\n') => number += 1,
            (_, '\n') => {
                lines.extend(start.take().map(|start| (start, std::mem::take(&mut code))));
                number += 1;
                within = Within::Code;
            }
            (Within::BlockComment, '*') if is_followed_by('/') => within = Within::Code,
            (Within::BlockComment | Within::LineComment, _) => {}
            (Within::Code, '/') if is_followed_by('/') => within = Within::LineComment,
            (Within::Code, '/') if is_followed_by('*') => {
                code.push(' ');
                within = Within::BlockComment;
            }
            (Within::Code | Within::Text, _) => {
                if c == '"' {
                    within = if within == Within::Code {
                        Within::Text
                    } else {
                        Within::Code
                    };
                }
                if !c.is_whitespace() {
                    start.get_or_insert(number);
                }
                code.push(c);
            }
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_opens_no_comment_and_a_comment_no_string() {
        let found = directives("#define A \"/*\"\r/* \"\n*/\n#define B/**/1 // \"");
        let found: Vec<_> = found.iter().map(|it| (it.line, it.rest.as_str())).collect();
        assert_eq!(found, [(1, "A \"/*\""), (4, "B 1")]);
    }
}
