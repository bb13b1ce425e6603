//! Reads a file of expectations.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};

use super::mistake::Mistake;
use super::rules::Expectations;
use super::text::{decode, line_at};
use crate::base::words::size;

/// Far more than any list needs. It stops a disk image that was named by mistake from being read.
const MAX_BYTES: u64 = 64 << 20;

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
        Self::from_toml(&text)
            .map_err(|mistake| anyhow!("line {}: {mistake}", line_at(&text, mistake.at)))
    }

    fn from_toml(text: &str) -> Result<Self, Mistake> {
        let parsed: Self = toml::from_str(text).map_err(|error| Mistake::behind(error, text))?;
        match parsed.files.iter().find_map(Mistake::in_rule) {
            Some(mistake) => Err(mistake),
            None => Ok(parsed),
        }
    }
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

    #[test]
    fn an_unknown_key_is_told_with_the_known_ones() {
        assert_eq!(
            complaint("\nfield = 1"),
            "line 2: unknown key `field`, expected one of `fs_type`, `label`, `min_free`, `file`"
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
