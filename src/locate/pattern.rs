//! A path with wildcards, which is matched one name at a time.
//!
//! A miss could let a secret through a check, so a name matches whatever its author may have meant.

use unicode_normalization::UnicodeNormalization;

use crate::base::codepage::{is_in_850, other_readings};
use crate::base::escape::{is_invisible, is_odd_space};
use crate::base::glob::{Brackets, Glob};
use crate::volume::{Entry, PathPart, Volume, path_parts};

const ANY_RUN: char = '*';
const ANY_ONE: char = '?';
const ANY_DEPTH: &str = "**";

enum Step {
    /// Any number of names, or none.
    AnyDepth,
    Name(NamePattern),
}

pub struct Pattern<'v> {
    volume: &'v Volume,
    steps: Vec<Step>,
}

/// For each way in which a path can match so far, how many steps it has passed.
#[derive(Clone, Default)]
pub struct Progress(Vec<usize>);

impl Progress {
    pub fn merge(&mut self, other: &Self) {
        self.0.extend(&other.0);
        self.0.sort_unstable();
        self.0.dedup();
    }
}

/// The names from the root down, with `..` followed.
pub fn names_in(path: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for part in path_parts(path) {
        match part {
            PathPart::Name(name) => names.push(name),
            PathPart::Up => drop(names.pop()),
        }
    }
    names
}

pub fn has_wildcard(text: &str) -> bool {
    text.contains([ANY_RUN, ANY_ONE])
}

/// True if the text may be a pattern where a place is due.
pub fn is_pattern(text: &str) -> bool {
    has_wildcard(text) || text.contains('[')
}

impl<'v> Pattern<'v> {
    /// As a shell takes it, from the root.
    pub fn as_typed(volume: &'v Volume, path: &str) -> Self {
        Self::of_steps(volume, Vec::new(), path, Brackets::MakeSets)
    }

    /// The path of an expectation. A name may have brackets, so they make sets only beside a
    /// wildcard. As in a .gitignore, `*.key` is looked for everywhere and `/*.key` in the root.
    pub fn of_rule(volume: &'v Volume, path: &str) -> Self {
        if !has_wildcard(path) {
            return Self::of_steps(volume, Vec::new(), path, Brackets::AreLetters);
        }
        let is_anywhere = !path.contains(['/', '\\']);
        let steps = Vec::from_iter(is_anywhere.then_some(Step::AnyDepth));
        Self::of_steps(volume, steps, path, Brackets::MakeSets)
    }

    fn of_steps(volume: &'v Volume, mut steps: Vec<Step>, path: &str, brackets: Brackets) -> Self {
        let mut names = names_in(without_drive(path.trim()));
        names.retain(|name| !tidied(name).is_empty());
        for (index, name) in names.iter().enumerate() {
            let follows_any_depth = matches!(steps.last(), Some(Step::AnyDepth));
            if name.contains(ANY_DEPTH) && !follows_any_depth {
                steps.push(Step::AnyDepth);
            }
            if *name != ANY_DEPTH || index + 1 == names.len() {
                steps.push(Step::Name(NamePattern::new(volume, name, brackets)));
            }
        }
        Self { volume, steps }
    }

    /// The progress at the root.
    pub fn start(&self) -> Progress {
        let mut progress = Progress::default();
        self.reach(0, &mut progress);
        progress
    }

    /// The progress at an entry, from that at its directory.
    pub fn advance(&self, directory: &Progress, entry: &Entry) -> Progress {
        let mut progress = Progress::default();
        for &passed in &directory.0 {
            match self.steps.get(passed) {
                Some(Step::AnyDepth) => self.reach(passed, &mut progress),
                Some(Step::Name(name)) if name.fits(self.volume, entry) => {
                    self.reach(passed + 1, &mut progress);
                }
                _ => {}
            }
        }
        progress.0.sort_unstable();
        progress.0.dedup();
        progress
    }

    pub fn is_match(&self, progress: &Progress) -> bool {
        progress.0.contains(&self.steps.len())
    }

    /// True if something inside a directory with this progress can match.
    pub fn leads_on(&self, progress: &Progress) -> bool {
        progress.0.iter().any(|&passed| passed < self.steps.len())
    }

    fn reach(&self, passed: usize, progress: &mut Progress) {
        progress.0.push(passed);
        if let Some(Step::AnyDepth) = self.steps.get(passed) {
            progress.0.push(passed + 1);
        }
    }
}

/// `E:` is where Windows showed the volume's root.
fn without_drive(path: &str) -> &str {
    match path.as_bytes() {
        [letter, b':', ..] if letter.is_ascii_alphabetic() => &path[2..],
        _ => path,
    }
}

pub struct NamePattern {
    has_wildcard: bool,
    /// As it is written, and if that has brackets, also with those as letters.
    wanted: Vec<Glob>,
    /// What mtools makes of it in a name that it stores without a long one.
    in_mtools: [Glob; 1],
}

impl NamePattern {
    pub fn as_typed(volume: &Volume, name: &str) -> Self {
        Self::new(volume, name, Brackets::MakeSets)
    }

    fn new(volume: &Volume, name: &str, brackets: Brackets) -> Self {
        let letters = comparable(volume, name);
        let mut wanted = vec![Glob::new(&letters, brackets)];
        if brackets == Brackets::MakeSets && name.contains('[') {
            wanted.push(Glob::new(&letters, Brackets::AreLetters));
        }

        let in_mtools: Vec<_> = letters.into_iter().map(stand_in).collect();
        Self {
            has_wildcard: has_wildcard(name),
            wanted,
            in_mtools: [Glob::new(&in_mtools, brackets)],
        }
    }

    pub fn fits(&self, volume: &Volume, entry: &Entry) -> bool {
        let fits = |wanted: &[Glob], name: &str| {
            let name = comparable(volume, name);
            wanted.iter().any(|glob| glob.matches(&name))
        };
        if fits(&self.wanted, &entry.name) {
            return true;
        }

        // An alias cuts the extension, so by it `*.key` would take `a.keyboard`.
        let short = &entry.short_name;
        if short.is_empty() || (entry.has_long_name && self.has_wildcard) {
            return false;
        }

        let mut names = other_readings(short, short);
        names.push(short.clone());
        names.iter().any(|name| {
            fits(&self.wanted, name) || (!entry.has_long_name && fits(&self.in_mtools, name))
        })
    }
}

fn comparable(volume: &Volume, name: &str) -> Vec<char> {
    volume.folded(&tidied(name)).chars().collect()
}

/// Without what cannot be seen, and without the dots and spaces that Windows strips.
fn tidied(name: &str) -> String {
    let plain: String = name
        .chars()
        .filter(|&c| !is_invisible(c))
        .map(|c| if is_odd_space(c) { ' ' } else { c })
        .collect();
    plain.trim_end_matches(['.', ' ']).trim_start().to_owned()
}

/// mtools puts a plain letter for a capital that code page 850 lacks, and may keep no long name:
/// `ÿ.txt` becomes `y.txt`.
fn stand_in(capital: char) -> char {
    match capital {
        'Ł' => 'L',
        'Đ' => 'D',
        'Œ' => 'O',
        '€' => 'E',
        'ı' => 'I',
        _ if is_in_850(capital) => capital,
        _ => capital.nfd().next().unwrap_or(capital),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::FsType;
    use crate::volume::testing::Builder;

    /// Each name of `path` is a short name without a long one.
    fn finds(pattern: &str, path: &str) -> bool {
        let volume = Builder::new(FsType::Fat12).open();
        let pattern = Pattern::of_rule(&volume, pattern);

        let mut progress = pattern.start();
        for name in names_in(path) {
            let entry = Entry {
                name: name.to_owned(),
                short_name: name.to_owned(),
                ..Entry::default()
            };
            progress = pattern.advance(&progress, &entry);
        }
        pattern.is_match(&progress)
    }

    #[test]
    fn a_wildcard_stays_within_one_name() {
        assert!(finds("/*.key", "/A.KEY.KEY"));
        assert!(finds("/s?r*r.*", "/SERVER.KEY"));
        assert!(finds("/*.*", "/MLO"));
        assert!(!finds("/*.key", "/A.KEYS"));
        assert!(!finds("/*.key", "/ETC/A.KEY"));
        assert!(!finds("/a?", "/A"));
    }

    #[test]
    fn two_stars_or_no_slash_go_to_any_depth() {
        for pattern in ["/**/*.key", "/**/**/a.key", "/**.key", "*.key"] {
            assert!(finds(pattern, "/A.KEY"), "{pattern}");
            assert!(finds(pattern, "/B/C/A.KEY"), "{pattern}");
            assert!(!finds(pattern, "/A.KEY/B"), "{pattern}");
        }
        assert!(finds("/etc/**", "/ETC/A/B"));
        assert!(!finds("/etc/**", "/ETC"));
        assert!(!finds("a.key", "/ETC/A.KEY"));
    }

    #[test]
    fn a_lost_letter_may_have_been_any() {
        assert!(finds("/s*.key", "/?ERVER.KEY"));
        assert!(finds("/*server*", "/?ERVER.KEY"));
        assert!(!finds("/sa*", "/?ERVER.KEY"));
    }

    #[test]
    fn a_path_matches_what_was_meant_by_it() {
        for path in [
            "/a b.",
            "/a b ",
            " /a b",
            "E:\\a b",
            "/a\u{A0}b\u{200B}",
            "/x/../a b",
        ] {
            assert!(finds(path, "/A B"), "{path}");
        }
    }

    #[test]
    fn a_name_matches_what_mtools_made_of_it() {
        assert!(finds("/nøgle.txt", "/N¥GLE.TXT"));
        assert!(finds("/*ø*", "/N¥GLE.TXT"));
        assert!(finds("/ÿ.txt", "/Y.TXT"));
        assert!(finds("/łódź.txt", "/LαDZ.TXT"));
        assert!(!finds("/é.txt", "/E.TXT"));
    }
}
