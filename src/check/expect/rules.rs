//! The keys of a file of expectations. Every file that one release reads, later ones must read the
//! same.

use serde::Deserialize;
use toml::Spanned;

use super::values::{Generation, Sha256Sum, Size, TypeName};
use crate::search::{Syntax, Term};

/// The keys that one piece of a file has. A key that is left out expects nothing.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Keys {
    pub fs_type: Option<TypeName>,
    /// Empty for no label.
    pub label: Option<String>,
    pub min_free: Option<Size>,
    pub sector_size: Option<Size>,
    pub cluster_size: Option<Size>,
    pub raspberry_pi_models: Option<Vec<Generation>>,
    #[serde(default)]
    pub forbid: Vec<Spanned<ForbidRule>>,
    #[serde(default, rename = "file")]
    pub files: Vec<Spanned<FileRule>>,
}

impl Keys {
    /// For telling a user who wrote another.
    pub const KEYS: &[&str] = &[
        "fs_type",
        "label",
        "min_free",
        "sector_size",
        "cluster_size",
        "raspberry_pi_models",
        "forbid",
        "file",
    ];
}

/// One `[[forbid]]` table. It must have one of the two.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ForbidRule {
    pub text: Option<String>,
    pub regex: Option<String>,
}

impl ForbidRule {
    pub fn term(&self) -> anyhow::Result<Term> {
        match (&self.text, &self.regex) {
            (Some(text), None) => Term::new(text, Syntax::Fixed, false),
            (None, Some(regex)) => Term::new(regex, Syntax::Regex, false),
            _ => anyhow::bail!("[[forbid]] takes either `text` or `regex`"),
        }
    }
}

/// One `[[file]]` table. With nothing but a path, it asks for a file or directory to be there.
#[derive(PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileRule {
    pub path: String,
    pub size: Option<Size>,
    pub max_size: Option<Size>,
    pub sha256: Option<Sha256Sum>,
    pub contiguous: Option<bool>,
    #[serde(default)]
    pub absent: bool,
}

impl FileRule {
    /// For telling a user who wrote another.
    pub const KEYS: &[&str] = &["path", "size", "max_size", "sha256", "contiguous", "absent"];

    /// True if it asks for more than that the path is there.
    pub fn is_detailed(&self) -> bool {
        self.describes_content() || self.contiguous.is_some()
    }

    /// True if it asks for something that a directory cannot have.
    pub fn describes_content(&self) -> bool {
        self.size.is_some() || self.max_size.is_some() || self.sha256.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::words::joined;

    /// serde lists the keys that it knows when it meets another.
    fn assert_keys<T: serde::de::DeserializeOwned>(keys: &[&str]) {
        let error = toml::from_str::<T>("other = 1").err().unwrap();
        let listed = joined(keys, "`, `");
        let expected = format!("unknown field `other`, expected one of `{listed}`");
        assert_eq!(error.message(), expected);
    }

    #[test]
    fn the_lists_of_keys_are_those_that_are_read() {
        assert_keys::<Keys>(Keys::KEYS);
        assert_keys::<FileRule>(FileRule::KEYS);
    }
}
