//! Keeps text from a disk as text, wherever it is shown.
//!
//! A name can hold anything, and a terminal, a shell, an XML reader and a spreadsheet would each
//! obey some of it. There is one function here for each of them.

use std::borrow::Cow;
use std::fmt::Write;

use super::ascii;

/// Room for one `\u{202E}`, which is all that most escaped names need.
const ESCAPE_LEN: usize = 8;
/// The punctuation that means nothing to a POSIX shell.
const SHELL_SAFE: [char; 9] = ['/', '.', '_', '-', '+', ':', '@', '%', ','];
/// The same for both PowerShell and cmd.exe.
const WINDOWS_SAFE: [char; 6] = ['/', '.', '_', '-', '+', ':'];
/// What one of those two acts on even between double quotes.
const ACTIVE_IN_WINDOWS_QUOTES: [char; 8] = ['"', '“', '”', '„', '$', '`', '%', '!'];
/// What starts a formula in a spreadsheet. Some take the full-width forms too.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// True for characters that move the cursor, start an escape sequence, change the direction of
/// text or cannot be seen.
pub fn is_unsafe(c: char) -> bool {
    match c {
        // The soft hyphen, the zero-width space and the byte order mark.
        '\u{AD}' | '\u{200B}' | '\u{FEFF}' => true,
        // Marks of direction.
        '\u{61C}' | '\u{200E}' | '\u{200F}' => true,
        // Line and paragraph separators, then embeddings and overrides of direction.
        '\u{2028}'..='\u{202E}' => true,
        // The word joiner, invisible operators, isolates and obsolete format characters.
        '\u{2060}'..='\u{206F}' => true,
        // Interlinear annotation, and the two non-characters that XML forbids.
        '\u{FFF9}'..='\u{FFFB}' | '\u{FFFE}' | '\u{FFFF}' => true,
        _ => c.is_control(),
    }
}

/// A no-break space or its like.
pub fn is_odd_space(c: char) -> bool {
    c.is_whitespace() && !c.is_ascii()
}

/// A soft hyphen, a character of no width or a mark of direction, as come along with pasted text.
pub fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}' | '\u{FEFF}'
    )
}

/// True for printable ASCII, which needs no escape and takes one column a byte.
#[inline]
pub fn is_plain(text: &str) -> bool {
    !ascii::any(text.as_bytes(), |byte| !matches!(byte, b' '..=b'~'))
}

/// Text for a terminal: writes unsafe characters as `\x1B` or `\u{202E}`.
pub fn visible(text: &str) -> Cow<'_, str> {
    if is_plain(text) || !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }

    let mut safe = String::with_capacity(text.len() + ESCAPE_LEN);
    for c in text.chars() {
        if is_unsafe(c) {
            push_escape(c, &mut safe);
        } else {
            safe.push(c);
        }
    }
    Cow::Owned(safe)
}

fn push_escape(c: char, text: &mut String) {
    let code = u32::from(c);
    // Writing to a `String` cannot fail.
    let _ = if c.is_ascii() {
        write!(text, "\\x{code:02X}")
    } else {
        write!(text, "\\u{{{code:X}}}")
    };
}

/// One word for a POSIX shell. It is for showing, so unsafe characters are escaped as well.
pub fn shell_word(text: &str) -> Cow<'_, str> {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || SHELL_SAFE.contains(&c);
    if !text.is_empty() && text.chars().all(is_safe) {
        return Cow::Borrowed(text);
    }

    // Nothing escapes a quote between quotes, so each one closes them and opens them again.
    let inside = visible(text).replace('\'', r"'\''");
    Cow::Owned(format!("'{inside}'"))
}

/// One word for PowerShell that cmd.exe takes alike. Where no spelling suits both, cmd.exe gets
/// another text, but still only text.
pub fn windows_word(text: &str) -> Cow<'_, str> {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || WINDOWS_SAFE.contains(&c);
    if !text.is_empty() && text.chars().all(is_safe) {
        return Cow::Borrowed(text);
    }

    let mut word = String::from('"');
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        let would_escape_quote = c == '\\' && chars.peek().is_none();
        if is_unsafe(c) || ACTIVE_IN_WINDOWS_QUOTES.contains(&c) || would_escape_quote {
            word += &format!("$([char]0x{:X})", u32::from(c));
        } else {
            word.push(c);
        }
    }
    Cow::Owned(word + "\"")
}

/// Text or an attribute's value in XML.
pub fn xml(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in visible(text).chars() {
        match c {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\'' => safe.push_str("&apos;"),
            _ => safe.push(c),
        }
    }
    safe
}

/// A CSV cell that a spreadsheet will not run as a formula.
pub fn spreadsheet_cell(text: &str) -> Cow<'_, str> {
    let safe = visible(text);
    if safe.trim_start().starts_with(FORMULA_STARTS) {
        Cow::Owned(format!("'{safe}"))
    } else {
        safe
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_text(random: &mut fastrand::Rng, alphabet: &str) -> String {
        let alphabet: Vec<_> = alphabet.chars().collect();
        let len = random.usize(..12);
        (0..len)
            .map(|_| random.choice(&alphabet).unwrap())
            .collect()
    }

    #[test]
    fn a_terminal_gets_no_controls() {
        let hostile = "a\x1B[2J\u{9B}\u{202E}é";
        assert_eq!(visible(hostile), r"a\x1B[2J\u{9B}\u{202E}é");
        assert!(matches!(visible("日本 é"), Cow::Borrowed(_)));
    }

    #[test]
    fn plain_text_is_printable_ascii() {
        assert!(is_plain(" az~"));
        for text in ["\x1F", "\x7F", "é"] {
            assert!(!is_plain(text), "{text:?}");
        }
    }

    #[test]
    fn nothing_unsafe_gets_through_any_escape() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..500 {
            let text = random_text(&mut random, "a é'\0\n\x7F\u{85}\u{AD}\u{2066}\u{FFFF}");
            assert!(!visible(&text).contains(is_unsafe));
            assert!(!shell_word(&text).contains(is_unsafe));
            assert!(!xml(&text).contains(is_unsafe));
            assert!(!spreadsheet_cell(&text).contains(is_unsafe));
        }
    }

    #[test]
    fn a_windows_word_has_nothing_that_either_shell_would_act_on() {
        assert_eq!(windows_word("/EFI/a-1.txt"), "/EFI/a-1.txt");
        assert_eq!(windows_word(r"C:\a & b's.img"), r#""C:\a & b's.img""#);
        assert_eq!(
            windows_word("%a\"$\\"),
            r#""$([char]0x25)a$([char]0x22)$([char]0x24)$([char]0x5C)""#
        );
    }

    #[test]
    fn a_shell_word_is_quoted_only_if_it_must_be() {
        assert_eq!(shell_word("/EFI/a-1.txt"), "/EFI/a-1.txt");
        assert_eq!(shell_word(""), "''");
        assert_eq!(shell_word("it's $(x)"), r"'it'\''s $(x)'");
    }

    #[test]
    fn a_shell_reads_the_word_back() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..500 {
            let text = random_text(&mut random, "ab/ '\"\\$#*é");
            assert_eq!(shlex::split(&shell_word(&text)).unwrap(), [text]);
        }
    }

    #[test]
    fn xml_gets_no_markup() {
        assert_eq!(xml("<'&lt;\">"), "&lt;&apos;&amp;lt;&quot;&gt;");
    }

    #[test]
    fn a_spreadsheet_gets_no_formula() {
        assert_eq!(spreadsheet_cell(" =1+1"), "' =1+1");
        assert_eq!(spreadsheet_cell("＠x"), "'＠x");
        assert_eq!(spreadsheet_cell("1+1"), "1+1");
    }
}
