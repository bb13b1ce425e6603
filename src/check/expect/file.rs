//! Reads a file of expectations.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};

use super::forbid::Forbidden;
use super::mistake::Mistake;
use super::pieces::{Piece, Pieces};
use super::rules::{FileRule, Keys};
use super::text::decode;
use super::values::{Generation, Size, TypeName};
use crate::base::words::size;
use crate::search::Needle;

/// Far more than any list needs. It stops a disk image that was named by mistake from being read.
const MAX_BYTES: u64 = 64 << 20;

/// All are searched for at once, by one automaton.
const MAX_FORBIDDEN: usize = 256;

/// What a volume is expected to be and to hold.
#[derive(Default)]
pub struct Expectations {
    pub(super) fs_type: Option<TypeName>,
    /// Empty for no label.
    pub(super) label: Option<String>,
    pub(super) min_free: Option<Size>,
    pub(super) sector_size: Option<Size>,
    pub(super) cluster_size: Option<Size>,
    pub(super) raspberry_pi_models: Vec<Generation>,
    pub(super) forbidden: Option<Forbidden>,
    has_file_rules: bool,
    /// The rules for files are read from this again, since millions take far more room than it.
    text: String,
}

impl Expectations {
    /// An error names the file and, for a mistake in it, the line.
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display();
        let bytes =
            read_at_most(path, MAX_BYTES + 1).with_context(|| format!("cannot read {name}"))?;
        ensure!(
            bytes.len() as u64 <= MAX_BYTES,
            "{name} is over {}, too large for a list of expectations",
            size(MAX_BYTES)
        );

        Self::parse(&bytes).with_context(|| name.to_string())
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = decode(bytes)?;
        let mut expected = Self::default();
        let mut terms = Vec::new();
        let mut lines = Vec::new();

        let mut pieces = Pieces::of(&text);
        while let Some(piece) = pieces.next()? {
            let keys = keys_of(&piece)?;
            expected.has_file_rules |= !keys.files.is_empty();
            set_once(&mut expected.fs_type, keys.fs_type, "fs_type")?;
            set_once(&mut expected.label, keys.label, "label")?;
            set_once(&mut expected.min_free, keys.min_free, "min_free")?;
            set_once(&mut expected.sector_size, keys.sector_size, "sector_size")?;
            set_once(
                &mut expected.cluster_size,
                keys.cluster_size,
                "cluster_size",
            )?;
            expected
                .raspberry_pi_models
                .extend(keys.raspberry_pi_models.into_iter().flatten());

            for rule in keys.forbid {
                let line = piece.line_at(rule.span().start);
                ensure!(
                    terms.len() < MAX_FORBIDDEN,
                    "line {line}: there are over {MAX_FORBIDDEN} rules that forbid"
                );
                terms.push(
                    rule.get_ref()
                        .term()
                        .with_context(|| format!("line {line}"))?,
                );
                lines.push(line);
            }
        }

        if !terms.is_empty() {
            let needle = Needle::any_of(&terms).context("[[forbid]]")?;
            expected.forbidden = Some(Forbidden { needle, lines });
        }
        Ok(Self { text, ..expected })
    }

    pub(super) fn assert_nothing(&self) -> bool {
        let has_volume_rules = self.fs_type.is_some()
            || self.label.is_some()
            || [self.min_free, self.sector_size, self.cluster_size]
                .iter()
                .any(Option::is_some);
        let has_disk_rules = self.forbidden.is_some() || !self.raspberry_pi_models.is_empty();
        !has_volume_rules && !has_disk_rules && !self.has_file_rules
    }

    /// Visits the `[[file]]` tables in order, each with the number of its first line. One that
    /// only repeats the last would repeat its findings too, and is left out.
    pub(super) fn for_each_file(
        &self,
        mut visit: impl FnMut(&FileRule, usize) -> Result<()>,
    ) -> Result<()> {
        if !self.has_file_rules {
            return Ok(());
        }

        let mut last = None;
        let mut pieces = Pieces::of(&self.text);
        while let Some(piece) = pieces.next()? {
            for table in keys_of(&piece)?.files {
                let start = table.span().start;
                let rule = table.into_inner();
                if last.as_ref() != Some(&rule) {
                    visit(&rule, piece.line_at(start))?;
                    last = Some(rule);
                }
            }
        }
        Ok(())
    }
}

fn keys_of(piece: &Piece) -> Result<Keys> {
    let told = |mistake: Mistake| anyhow!("line {}: {mistake}", piece.line_at(mistake.at));

    let text = &piece.text;
    let keys: Keys = toml::from_str(text).map_err(|error| told(Mistake::behind(error, text)))?;
    match keys.files.iter().find_map(Mistake::in_rule) {
        Some(mistake) => Err(told(mistake)),
        None => Ok(keys),
    }
}

/// The parser sees a key twice only within one piece.
fn set_once<T>(known: &mut Option<T>, found: Option<T>, key: &str) -> Result<()> {
    if found.is_some() {
        ensure!(known.is_none(), "duplicate key `{key}`");
        *known = found;
    }
    Ok(())
}

fn read_at_most(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limit).read_to_end(&mut bytes)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    const QUOTING_HINT: &str = "; write paths with / or in 'single quotes'";

    fn complaint(text: &str) -> String {
        let error = Expectations::parse(text.as_bytes()).err().unwrap();
        error.to_string()
    }

    /// The path and the line of each rule.
    fn rules(text: &str) -> Vec<(String, usize)> {
        let mut rules = Vec::new();
        let expected = Expectations::parse(text.as_bytes()).unwrap();
        let visit = |rule: &FileRule, line| {
            rules.push((rule.path.clone(), line));
            Ok(())
        };
        expected.for_each_file(visit).unwrap();
        rules
    }

    #[test]
    fn a_long_file_keeps_every_rule_and_its_line() {
        let table = |n| format!("  [[file]] # [[,\n\npath = '''\n[[{n},#'''\n");
        let text: String = (0..5000).map(table).collect();
        let due: Vec<_> = (0..5000).map(|n| (format!("[[{n},#"), 4 * n + 1)).collect();

        assert_eq!(rules(&text), due);
        assert!(complaint(&(text + "\nsise = 1")).starts_with("line 20002: unknown key"));
    }

    #[test]
    fn so_does_a_long_list_in_braces() {
        let list: String = (0..5000)
            .map(|n| format!("{{ path = '{n}', size = 1 }},\n"))
            .collect();
        let text = format!("file = [\n{list}]\nlabel = 'A'");
        let due: Vec<_> = (0..5000).map(|n| (n.to_string(), n + 2)).collect();

        assert_eq!(rules(&text), due);
        let twice = format!("label = 'B'\n{text}");
        assert_eq!(complaint(&twice), "duplicate key `label`");
        assert!(complaint(&format!("file = [\n{list}")).contains("unclosed array"));
    }

    #[test]
    fn a_character_that_only_looks_right_is_named() {
        for (text, named) in [
            ("label\u{A0}= 'A'", "a no-break space (U+00A0)"),
            ("label = 'A'\u{202F}", "an unusual space (U+202F)"),
            ("label = “A B”", "“ is a typographic quote (U+201C)"),
            ("\u{FEFF}label = 'A'", "an invisible character (U+FEFF)"),
            ("label ＝ 'A'", "＝ (U+FF1D) is not ASCII"),
        ] {
            let told = complaint(&format!("# é\nmin_free = 1\n{text}"));
            assert!(told.starts_with("line 3: "), "{told}");
            assert!(told.contains(named), "{told}");
        }
    }

    #[test]
    fn an_unknown_key_is_told_with_the_known_ones() {
        assert_eq!(
            complaint("\nfield = 1"),
            "line 2: unknown key `field`, expected one of `fs_type`, `label`, `min_free`, \
             `sector_size`, `cluster_size`, `raspberry_pi_models`, `forbid`, `file`"
        );
    }

    #[test]
    fn a_missing_path_is_told_at_its_table() {
        let text = "[[file]]\npath = '/a'\n[[file]]\nsize = 1";
        assert_eq!(complaint(text), "line 3: missing key `path`");
    }

    #[test]
    fn a_path_from_windows_gets_a_hint() {
        for path in [r"\EFI", r"\Users", r"\u-boot.img", r"\xen", r"\uD800"] {
            let told = complaint(&format!("[[file]]\npath = \"{path}\""));
            assert!(told.starts_with("line 2: "), "{told}");
            assert!(told.ends_with(QUOTING_HINT), "{told}");
        }
    }

    #[test]
    fn a_backslash_elsewhere_gets_no_hint() {
        for text in [r"label = '\EFI' x", "# \\\nlabel = ", "escape = 1"] {
            assert!(!complaint(text).ends_with(QUOTING_HINT), "{text}");
        }
    }

    #[test]
    fn files_that_are_no_list_get_a_hint() {
        for text in ["\n[file]\npath = '/a'", "\nfile = '/a'"] {
            assert_eq!(
                complaint(text),
                "line 2: `file` is not a list; start each file with [[file]]"
            );
        }
    }

    #[test]
    fn a_rule_must_name_a_file_and_not_contradict_itself() {
        assert_eq!(
            complaint("[[file]]\npath = '::/'"),
            "line 1: the path names no file"
        );
        assert_eq!(
            complaint("[[file]]\npath = '/a'\nabsent = true\ncontiguous = false"),
            "line 1: /a is to be absent, so it can have no other key"
        );
    }
}
