//! Keeps text from a disk as text, wherever it is shown.

use std::borrow::Cow;
use std::fmt::Write;

/// Characters that move the cursor, start an escape sequence, change the direction of text or cannot be seen.
pub fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{AD}' | '\u{61C}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}'
            | '\u{2060}'..='\u{206F}' | '\u{FEFF}' | '\u{FFF9}'..='\u{FFFB}' | '\u{FFFE}' | '\u{FFFF}')
}

/// True for printable ASCII, which needs no escape and takes one column a byte.
pub fn is_plain(text: &str) -> bool {
    text.bytes()
        .fold(true, |plain, byte| plain & (0x20..0x7F).contains(&byte))
}

/// Writes unsafe characters as `\x1B` or `\u{202E}`.
pub fn visible(text: &str) -> Cow<'_, str> {
    if is_plain(text) || !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        let _ = match u32::from(c) {
            _ if !is_unsafe(c) => safe.write_char(c),
            code @ ..0x80 => write!(safe, "\\x{code:02X}"),
            code => write!(safe, "\\u{{{code:X}}}"),
        };
    }
    Cow::Owned(safe)
}

/// One word for a POSIX shell.
pub fn shell_word(text: &str) -> Cow<'_, str> {
    let bare = |c: char| c.is_ascii_alphanumeric() || "/._-+:@%,".contains(c);
    if !text.is_empty() && text.chars().all(bare) {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(format!("'{}'", visible(text).replace('\'', r"'\''")))
    }
}

/// Text or an attribute's value in XML.
pub fn xml(text: &str) -> String {
    visible(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&apos;")
}

/// A CSV cell that a spreadsheet will not run as a formula.
pub fn spreadsheet_cell(text: &str) -> Cow<'_, str> {
    let safe = visible(text);
    if safe
        .trim_start()
        .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    {
        Cow::Owned(format!("'{safe}"))
    } else {
        safe
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hostile_text_is_defused() {
        assert_eq!(
            visible("a\x1B[2J\u{9B}\u{202E}é"),
            r"a\x1B[2J\u{9B}\u{202E}é"
        );
        assert_eq!(shell_word("it's $(x)"), r"'it'\''s $(x)'");
        assert_eq!(spreadsheet_cell(" =1+1"), "' =1+1");
    }
}
