//! The one grammar in which every command names a place.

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

const STRUCTURES: [(&str, Structure); 7] = [
    ("mbr", Structure::Mbr),
    ("gpt", Structure::Gpt),
    ("boot", Structure::Boot),
    ("fsinfo", Structure::FsInfo),
    ("backup-boot", Structure::BackupBoot),
    ("fat", Structure::Fat),
    ("root", Structure::Root),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    Path(String),
    Cluster(Cluster),
    Lba(Lba),
    Byte(Offset),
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
    pub fn parse(text: &str, bare: Bare) -> Result<Self> {
        let number = |digits: &str| {
            parse_number(digits).with_context(|| {
                format!("{text}: '{digits}' is not a number such as 4096 or 0x1000")
            })
        };
        let size = |digits: &str| {
            parse_size(digits)
                .map(Offset)
                .map_err(|why| anyhow!("{text}: {why}"))
        };
        let cluster = |number: u64| {
            u32::try_from(number)
                .map(|number| Self::Cluster(Cluster(number)))
                .map_err(|_| anyhow!("{text}: a cluster number has at most 32 bits"))
        };
        let (prefix, rest) = text.split_once(':').unwrap_or_default();
        let structure = STRUCTURES.iter().find(|(name, _)| *name == text);
        Ok(
            match (
                prefix.to_ascii_lowercase().as_str(),
                bare,
                parse_number(text),
                structure,
            ) {
                ("cluster", ..) => cluster(number(rest)?)?,
                ("lba", ..) => Self::Lba(Lba(number(rest)?)),
                ("byte", ..) => Self::Byte(size(rest)?),
                ("entry", ..) => Self::Entry(size(rest)?),
                (_, Bare::Cluster, Some(number), _) => cluster(number)?,
                (_, Bare::Position, Some(number), _) => Self::Lba(Lba(number)),
                (_, Bare::Position, _, Some(&(_, structure))) => Self::Structure(structure),
                _ => Self::Path(text.to_owned()),
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_word_depends_on_the_command() {
        let parse = |text, bare| Place::parse(text, bare).unwrap();
        assert_eq!(parse("0x10", Bare::Cluster), Place::Cluster(Cluster(16)));
        assert_eq!(parse("0x10", Bare::Position), Place::Lba(Lba(16)));
        assert_eq!(parse("0x10", Bare::Name), Place::Path("0x10".into()));
        assert_eq!(
            parse("boot", Bare::Position),
            Place::Structure(Structure::Boot)
        );
        assert_eq!(parse("/boot", Bare::Position), Place::Path("/boot".into()));
        assert_eq!(parse("byte:1MiB", Bare::Name), Place::Byte(Offset(1 << 20)));
        assert!(Place::parse("cluster:0x100000000", Bare::Name).is_err());
    }
}
