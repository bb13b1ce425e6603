//! The one grammar in which every command names a place. `Display` spells a place in it.

use std::fmt;

use anyhow::{Context, Result, anyhow};

use crate::base::units::{Cluster, Lba, Offset};
use crate::base::words::{parse_number, parse_size};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    Mbr,
    Gpt,
    Boot,
    FsInfo,
    BackupBoot,
    Fat,
    Root,
}

impl Structure {
    const ALL: [Self; 7] = [
        Self::Mbr,
        Self::Gpt,
        Self::Boot,
        Self::FsInfo,
        Self::BackupBoot,
        Self::Fat,
        Self::Root,
    ];

    /// The word that names it as a place.
    fn keyword(self) -> &'static str {
        match self {
            Self::Mbr => "mbr",
            Self::Gpt => "gpt",
            Self::Boot => "boot",
            Self::FsInfo => "fsinfo",
            Self::BackupBoot => "backup-boot",
            Self::Fat => "fat",
            Self::Root => "root",
        }
    }

    fn from_keyword(word: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|structure| structure.keyword() == word)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// As typed. `volume::path_parts` takes it apart.
    Path(String),
    Cluster(Cluster),
    Lba(Lba),
    Byte(Offset),
    /// The directory entry that has a slot at this byte.
    Entry(Offset),
    Structure(Structure),
}

/// What a command takes a word without a prefix for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bare {
    Name,
    /// A number is a cluster.
    Cluster,
    /// A number is an LBA, and structures go by their names.
    Position,
}

impl Place {
    /// Fails only for a prefix whose number is wrong: any other text can be a path.
    pub fn parse(text: &str, bare: Bare) -> Result<Self> {
        let place = match Self::with_prefix(text) {
            Some(place) => place,
            None => Self::without_prefix(text, bare),
        };
        place.with_context(|| text.to_owned())
    }

    pub fn parse_all(texts: &[String], bare: Bare) -> Result<Vec<Self>> {
        texts.iter().map(|text| Self::parse(text, bare)).collect()
    }

    fn with_prefix(text: &str) -> Option<Result<Self>> {
        let (prefix, rest) = text.split_once(':')?;
        Some(match prefix.to_ascii_lowercase().as_str() {
            "cluster" => number(rest).and_then(Self::cluster),
            "lba" => number(rest).map(|lba| Self::Lba(Lba(lba))),
            "byte" => offset(rest).map(Self::Byte),
            "entry" => offset(rest).map(Self::Entry),
            _ => return None,
        })
    }

    fn without_prefix(text: &str, bare: Bare) -> Result<Self> {
        let path = || Self::Path(text.to_owned());
        match (bare, parse_number(text)) {
            (Bare::Cluster, Some(number)) => Self::cluster(number),
            (Bare::Position, Some(number)) => Ok(Self::Lba(Lba(number))),
            (Bare::Position, None) => {
                Ok(Structure::from_keyword(text).map_or_else(path, Self::Structure))
            }
            (Bare::Name, _) | (Bare::Cluster, None) => Ok(path()),
        }
    }

    fn cluster(number: u64) -> Result<Self> {
        let number = u32::try_from(number)
            .ok()
            .context("a cluster number has at most 32 bits")?;
        Ok(Self::Cluster(Cluster(number)))
    }
}

fn number(digits: &str) -> Result<u64> {
    parse_number(digits)
        .with_context(|| format!("'{digits}' is not a number such as 4096 or 0x1000"))
}

fn offset(digits: &str) -> Result<Offset> {
    parse_size(digits).map(Offset).map_err(|why| anyhow!(why))
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => f.write_str(path),
            Self::Cluster(cluster) => write!(f, "cluster:{cluster}"),
            Self::Lba(lba) => write!(f, "lba:{lba}"),
            Self::Byte(offset) => write!(f, "byte:{offset}"),
            Self::Entry(offset) => write!(f, "entry:{offset}"),
            Self::Structure(structure) => f.write_str(structure.keyword()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str, bare: Bare) -> Place {
        Place::parse(text, bare).unwrap()
    }

    #[test]
    fn a_bare_word_depends_on_the_command() {
        assert_eq!(parse("0x10", Bare::Cluster), Place::Cluster(Cluster(16)));
        assert_eq!(parse("0x10", Bare::Position), Place::Lba(Lba(16)));
        assert_eq!(parse("0x10", Bare::Name), Place::Path("0x10".into()));

        assert_eq!(
            parse("boot", Bare::Position),
            Place::Structure(Structure::Boot)
        );
        assert_eq!(parse("boot", Bare::Name), Place::Path("boot".into()));
        assert_eq!(parse("/boot", Bare::Position), Place::Path("/boot".into()));
    }

    #[test]
    fn a_prefix_means_the_same_to_every_command() {
        for bare in [Bare::Name, Bare::Cluster, Bare::Position] {
            assert_eq!(parse("byte:1MiB", bare), Place::Byte(Offset(1 << 20)));
            assert_eq!(parse("LBA:7", bare), Place::Lba(Lba(7)));
            assert_eq!(parse("::/a", bare), Place::Path("::/a".into()));
        }
    }

    #[test]
    fn a_wrong_number_is_refused_with_the_text_that_was_typed() {
        for text in ["cluster:0x100000000", "lba:", "byte:4MB", "entry:-1"] {
            let error = Place::parse(text, Bare::Name).unwrap_err();
            assert!(format!("{error:#}").starts_with(&format!("{text}: ")));
        }
    }

    #[test]
    fn a_place_reads_back_as_it_is_spelled() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let wide = random.u64(..) >> random.u32(..64);
            let places = [
                Place::Cluster(Cluster(random.u32(..))),
                Place::Lba(Lba(wide)),
                Place::Byte(Offset(wide)),
                Place::Entry(Offset(wide)),
                Place::Path(format!("/{wide}")),
                Place::Structure(random.choice(Structure::ALL).unwrap()),
            ];
            for place in places {
                assert_eq!(parse(&place.to_string(), Bare::Position), place);
            }
        }
    }
}
