//! The `--expect` file. Every file that one release reads, later ones must read the same.

use std::fmt;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::{self, Deserialize, Deserializer, Visitor};
use toml::Spanned;

use crate::base::words::parse_size;

const MAX_BYTES: u64 = 64 << 20;

#[derive(Default, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Expectations {
    pub fs_type: Option<TypeName>,
    /// Empty for no label.
    pub label: Option<String>,
    pub min_free: Option<Size>,
    #[serde(default, rename = "file")]
    pub files: Vec<Spanned<FileRule>>,
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileRule {
    pub path: String,
    pub size: Option<Size>,
    pub max_size: Option<Size>,
    pub sha256: Option<Digest>,
    pub contiguous: Option<bool>,
    #[serde(default)]
    pub absent: bool,
}

#[derive(serde::Deserialize)]
#[serde(try_from = "String")]
pub struct TypeName(pub String);

impl TryFrom<String> for TypeName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let known = ["FAT12", "FAT16", "FAT32", "exFAT"]
            .into_iter()
            .find(|name| name.eq_ignore_ascii_case(text.trim()));
        known.map(|name| Self(name.to_owned())).ok_or(format!(
            "fs_type is \"{text}\"; it can be FAT12, FAT16, FAT32 or exFAT"
        ))
    }
}

/// In lower case.
#[derive(serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Digest(pub String);

impl TryFrom<String> for Digest {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let digits = text.trim().to_ascii_lowercase();
        let whole = digits.len() == 64 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        if whole {
            Ok(Self(digits))
        } else {
            Err(format!(
                "sha256 needs 64 hex digits, and \"{text}\" is not that"
            ))
        }
    }
}

#[derive(Clone, Copy)]
pub struct Size(pub u64);

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Size(0))
    }
}

impl Visitor<'_> for Size {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number of bytes, or a size such as \"4MiB\"")
    }

    fn visit_i64<E: de::Error>(self, bytes: i64) -> Result<Self, E> {
        u64::try_from(bytes)
            .map(Self)
            .map_err(|_| E::custom("a size cannot be negative"))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        parse_size(text).map(Self).map_err(E::custom)
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
}

/// Takes UTF-8 and UTF-16, with or without a byte-order mark, and any line ends.
fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, skip) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=0xFF, ..] => (UTF_16BE, 0),
        [1..=0xFF, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[skip..]);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if let Some(at) = text.find(char::REPLACEMENT_CHARACTER).filter(|_| damaged) {
        bail!(
            "line {}: the text is not {}; save the file as UTF-8",
            line_at(&text, at),
            encoding.name()
        );
    }
    Ok(text)
}

impl Expectations {
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let opened = std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        ensure!(
            opened.with_context(|| format!("cannot read {}", path.display()))? as u64 <= MAX_BYTES,
            "{} is over 64 MiB, too large for a list of expectations",
            path.display()
        );
        Self::parse(&bytes).with_context(|| path.display().to_string())
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = decode(bytes)?;
        let parsed: Self = toml::from_str(&text).map_err(|error| {
            let line = line_at(&text, error.span().unwrap_or_default().start);
            let hint = if error.message().contains("escape") || error.message().contains("unicode")
            {
                "; write paths with / or in 'single quotes'"
            } else if error.message().contains("expected a sequence") {
                "; start each file with [[file]]"
            } else {
                ""
            };
            anyhow!(
                "line {line}: {}{hint}",
                error.message().trim_end().replace("field", "key")
            )
        })?;
        for spanned in &parsed.files {
            let (rule, line) = (spanned.get_ref(), line_at(&text, spanned.span().start));
            let described = rule.size.or(rule.max_size).is_some()
                || rule.sha256.is_some()
                || rule.contiguous.is_some();
            ensure!(
                !(rule.absent && described),
                "line {line}: {} is to be absent, so it can have no other key",
                rule.path
            );
            ensure!(
                !rule.path.trim_matches(['/', '\\', ':']).is_empty(),
                "line {line}: the path names no file"
            );
        }
        Ok(parsed)
    }
}
