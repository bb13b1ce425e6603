//! From names on a disk to names that a host takes and that lead nowhere else.

use std::collections::HashSet;

use unicode_normalization::UnicodeNormalization;

use crate::base::escape::{is_plain, is_unsafe};

/// Hosts take 255 bytes. This leaves room for a number and a mark such as `.overwritten`.
const SHORTENED: usize = 220;
const MAX_BYTES: usize = 255;

fn is_forbidden(c: char) -> bool {
    matches!(c, '/' | '\\')
        || is_unsafe(c)
        || (cfg!(windows) && matches!(c, '<' | '>' | ':' | '"' | '|' | '?' | '*'))
}

fn is_device(name: &str) -> bool {
    let stem = name
        .split('.')
        .next()
        .unwrap_or_default()
        .trim_end()
        .to_ascii_uppercase();
    let numbered = stem.len() == 4
        && (stem.starts_with("COM") || stem.starts_with("LPT"))
        && stem.ends_with(|c: char| c.is_ascii_digit());
    numbered || matches!(stem.as_str(), "CON" | "PRN" | "AUX" | "NUL")
}

/// The stem and the extension with its dot.
fn split(name: &str) -> (&str, &str) {
    name.split_at(
        name.rfind('.')
            .filter(|&dot| dot > 0 && name.len() - dot <= 12)
            .unwrap_or(name.len()),
    )
}

fn safe(name: &str) -> String {
    let plain = !cfg!(windows) && is_plain(name) && !name.contains(['/', '\\']);
    let mut name = if plain {
        name.to_owned()
    } else {
        name.replace(is_forbidden, "_")
    };
    if name.trim_matches([' ', '.']).is_empty()
        || (cfg!(windows) && (is_device(&name) || name.ends_with([' ', '.'])))
    {
        name = format!("_{name}_");
    }
    name
}

/// Why `Names::give` did not give a name as it was.
pub fn why_changed(name: &str) -> &'static str {
    if safe(name) != name {
        "the name is not safe on this host"
    } else if name.len() > MAX_BYTES {
        "the name is too long for this host"
    } else {
        "another entry took the name"
    }
}

/// The names given out in one folder. They differ even on a host that ignores case and accents' encoding.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    fn key(name: &str) -> String {
        if name.is_ascii() {
            name.to_ascii_lowercase()
        } else {
            name.nfc().flat_map(char::to_lowercase).collect()
        }
    }

    /// `name` with `mark` after it, changed as far as it must be.
    pub fn give(&mut self, name: &str, mark: &str) -> String {
        let name = safe(name);
        let (stem, extension) = split(&name);
        // Starting from the count keeps a thousand equal names from trying a thousand numbers each.
        let numbers = [1, 2, 3].into_iter().chain(self.0.len().max(4)..);
        let spell = |number: usize| {
            let tail = if number == 1 {
                [extension, mark].concat()
            } else {
                format!(" ({number}){extension}{mark}")
            };
            [
                if stem.len() + tail.len() > MAX_BYTES {
                    &stem[..stem.floor_char_boundary(SHORTENED - extension.len())]
                } else {
                    stem
                },
                &tail,
            ]
            .concat()
        };
        numbers
            .map(spell)
            .find(|candidate| self.0.insert(Self::key(candidate)))
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_is_one_usable_part() {
        let mut names = Names::default();
        let given = ["..", ".", "", "../x", "a\0b", "A.txt", "a.TXT", "a\\b"]
            .map(|name| names.give(name, ""));
        assert_eq!(
            given,
            [
                "_.._",
                "_._",
                "__",
                ".._x",
                "a_b",
                "A.txt",
                "a (2).TXT",
                "a_b (2)"
            ]
        );
        let long = names.give(&format!("{}.txt", "語".repeat(250)), ".partial");
        assert!(long.len() <= MAX_BYTES && long.ends_with("語.txt.partial"));
    }
}
