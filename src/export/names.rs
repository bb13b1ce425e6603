//! From names on a disk to names that a host takes and that lead nowhere else.

use std::collections::HashSet;

use unicode_normalization::UnicodeNormalization;

use crate::base::escape::{is_plain, is_unsafe};
use crate::host::{SYSTEM, System};

/// The longest name that the usual hosts take.
const MAX_BYTES: usize = 255;
/// What a longer one is cut to. It leaves room for a number and a mark such as `.overwritten`.
const SHORTENED_BYTES: usize = 220;
/// What follows the last dot counts as an extension if it is no longer than this, with the dot.
const MAX_EXTENSION: usize = 12;

/// Why a name was not given as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameChange {
    Unsafe,
    TooLong,
    Taken,
}

impl NameChange {
    /// For a name that `Names::give` did change.
    pub fn of(name: &str) -> Self {
        if safe(SYSTEM, name) != name {
            Self::Unsafe
        } else if name.len() > MAX_BYTES {
            Self::TooLong
        } else {
            Self::Taken
        }
    }
}

/// The names given out in one folder. They differ even on a host that ignores letter case and how
/// accents are encoded.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// `name` with `mark` after it, changed as far as it must be.
    pub fn give(&mut self, name: &str, mark: &str) -> String {
        let name = safe(SYSTEM, name);

        let mut number = 1;
        loop {
            let candidate = spell(&name, number, mark);
            if self.0.insert(key(SYSTEM, &candidate)) {
                return candidate;
            }

            // Going on from the count keeps a thousand equal names from trying a thousand each.
            number = if number == 3 {
                self.0.len().max(4)
            } else {
                number + 1
            };
        }
    }
}

/// Equal for two names that the system's usual file systems take for one.
fn key(system: System, name: &str) -> String {
    if name.is_ascii() {
        return name.to_ascii_lowercase();
    }

    let lower = name.nfc().flat_map(char::to_lowercase);
    if system == System::Linux {
        return lower.collect();
    }
    // Both take ς for σ, and APFS takes ß for ss. The way through upper case does the same.
    let folded = lower
        .flat_map(char::to_uppercase)
        .flat_map(char::to_lowercase);
    folded.nfc().collect()
}

/// True if a file system may find another file under this name, for all that `Names` does: NTFS and
/// FAT give long names short ones such as `REPORT~1.TXT`, and each folds letters by its own table.
pub fn may_be_alias(name: &str) -> bool {
    !name.is_ascii() || name.contains('~') || name.ends_with([' ', '.'])
}

/// `a.txt` as number 1, `a (2).txt` as number 2, with the stem cut if the whole is too long.
pub fn spell(name: &str, number: usize, mark: &str) -> String {
    let (mut stem, extension) = split_extension(name);
    let numbering = if number == 1 {
        String::new()
    } else {
        format!(" ({number})")
    };

    if name.len() + numbering.len() + mark.len() > MAX_BYTES {
        stem = &stem[..stem.floor_char_boundary(SHORTENED_BYTES - extension.len())];
    }
    [stem, &numbering, extension, mark].concat()
}

/// The stem, and the extension with its dot.
fn split_extension(name: &str) -> (&str, &str) {
    match name.rfind('.') {
        Some(dot) if dot > 0 && name.len() - dot <= MAX_EXTENSION => name.split_at(dot),
        _ => (name, ""),
    }
}

/// One part of a path, with nothing in it that a host or a terminal would act on.
fn safe(system: System, name: &str) -> String {
    let name = if is_plain(name) && !name.contains(['/', '\\']) {
        name.to_owned()
    } else {
        name.replace(|c| matches!(c, '/' | '\\') || is_unsafe(c), "_")
    };

    if name.trim_matches([' ', '.']).is_empty() {
        format!("_{name}_")
    } else if system == System::Windows {
        safe_on_windows(&name)
    } else {
        name
    }
}

/// By Microsoft's "Naming Files, Paths, and Namespaces". The extension stays where it can.
fn safe_on_windows(name: &str) -> String {
    let mut name = name.replace(['<', '>', ':', '"', '|', '?', '*'], "_");
    if is_device(&name) {
        name.insert(0, '_');
    }
    if name.ends_with([' ', '.']) {
        name.push('_');
    }
    name
}

/// Windows opens a device for these names, whatever extension follows.
fn is_device(name: &str) -> bool {
    const DEVICES: [&str; 6] = ["CON", "CONIN$", "CONOUT$", "PRN", "AUX", "NUL"];

    let stem = name.split('.').next().unwrap_or_default();
    let stem = stem.trim_end().to_ascii_uppercase();
    let port = stem.strip_suffix(|c| matches!(c, '0'..='9' | '¹' | '²' | '³'));
    DEVICES.contains(&stem.as_str()) || matches!(port, Some("COM" | "LPT"))
}

#[cfg(test)]
mod tests {
    use std::path::{Component, Path};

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

    #[test]
    fn only_windows_has_its_own_names_changed() {
        let cases = [
            ("CON", "_CON"),
            ("nul.txt", "_nul.txt"),
            ("a:b", "a_b"),
            ("?MG_1.JPG", "_MG_1.JPG"),
            ("x.", "x._"),
            ("aux ", "_aux _"),
        ];
        for (name, on_windows) in cases {
            assert_eq!(safe(System::Windows, name), on_windows);
            assert_eq!(safe(System::MacOs, name), name);
            assert_eq!(safe(System::Linux, name), name);
        }
    }

    #[test]
    fn names_are_one_where_the_system_folds_them_so() {
        let are_one = |system, a, b| key(system, a) == key(system, b);
        for system in [System::Linux, System::MacOs, System::Windows] {
            assert!(are_one(system, "É.txt", "e\u{301}.TXT"));
            assert!(!are_one(system, "é", "e"));
        }

        assert!(are_one(System::MacOs, "STRASSE", "straße"));
        assert!(are_one(System::Windows, "οδος", "οδοσ"));
        assert!(!are_one(System::Linux, "STRASSE", "straße"));
    }

    #[test]
    fn devices_are_told_by_their_stem() {
        assert!(
            ["con", "NUL.txt", "Com1 .a.b", "lpt9", "com²", "CONIN$"]
                .into_iter()
                .all(is_device)
        );
        assert!(!["console", "com10", "a.nul"].into_iter().any(is_device));
    }

    #[test]
    fn any_names_come_out_distinct_short_and_inside_the_folder() {
        let pieces = [
            ".",
            "..",
            "/",
            "\\",
            "a",
            "A",
            "é",
            "e\u{301}",
            " ",
            "\x1B",
            "語語語語語語語語語語",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let mut names = Names::default();
        let mut keys = HashSet::new();

        for _ in 0..2000 {
            let longest = if random.bool() { 4 } else { 120 };
            let count = random.usize(..longest);
            let name: String = (0..count)
                .map(|_| pieces[random.usize(..pieces.len())])
                .collect();
            let given = names.give(&name, random.choice(["", ".overwritten"]).unwrap());

            let parts: Vec<_> = Path::new(&given).components().collect();
            assert!(matches!(parts[..], [Component::Normal(_)]), "{given:?}");
            assert!(
                given.len() <= MAX_BYTES && !given.contains(is_unsafe),
                "{given:?}"
            );
            assert!(keys.insert(key(SYSTEM, &given)), "{given:?} twice");
        }
    }
}
