//! Why a sound image was not read, where the user can get past that.
//!
//! These say only what is the matter. What to do instead is worded in the `advice` folder.

use std::error::Error;
use std::path::PathBuf;
use std::{fmt, io};

use super::foreign::Foreign;
use super::format::Archive;
use crate::base::words::size;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "zip"), allow(dead_code))]
pub enum Refusal {
    /// A stream unpacks to more than `Opening::unpack_limit` bytes.
    OverLimit { limit: u64 },
    /// The host did not give the decoder of this format the memory that it asked for.
    NoMemory { format: &'static str },
    /// What was unpacked cannot be written to a temporary file in `folder`.
    NoRoom { folder: PathBuf, why: String },
    /// The archive has no member of the name in `Opening::member`.
    NoSuchMember {
        archive: Archive,
        name: String,
        members: Vec<ArchiveMember>,
    },
    /// No member was named, and none looks like a disk.
    NoDiskMember {
        archive: Archive,
        members: Vec<ArchiveMember>,
    },
    /// No member was named, and each of these looks like a disk.
    SeveralDisks {
        archive: Archive,
        members: Vec<ArchiveMember>,
    },
    /// The member, or the list of members, needs a password.
    Encrypted { archive: Archive },
    /// The member is packed in a way that has no decoder here.
    UnknownMethod { archive: Archive, method: String },
    /// It is one file of a zip archive that has several.
    SplitZip,
    /// Another program has to convert it.
    Foreign(Foreign),
    /// A PC-98 hard disk, which starts after a header of so many bytes.
    Pc98Disk { format: &'static str, header: u64 },
}

/// A file of an archive that could be chosen. Lists of them have the largest first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArchiveMember {
    pub name: String,
    /// In bytes, unpacked.
    pub size: u64,
}

impl Refusal {
    /// The refusal that `error` is or goes back to, if any. Its words end the error's message.
    pub fn behind<'e>(error: &'e (dyn Error + 'static)) -> Option<&'e Self> {
        if let Some(refusal) = error.downcast_ref::<Self>() {
            return Some(refusal);
        }
        if let Some(retold) = error.downcast_ref::<Retold>() {
            return retold.refusal.as_ref();
        }

        // The `source` of an `io::Error` skips the error that it wraps.
        match error.downcast_ref::<io::Error>() {
            Some(wrapper) => Self::behind(wrapper.get_ref()?),
            None => Self::behind(error.source()?),
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OverLimit { limit } => {
                write!(f, "it unpacks to more than the limit of {}", size(*limit))
            }
            Self::NoMemory { format } => {
                write!(
                    f,
                    "there is not enough memory to unpack the {format} stream"
                )
            }
            Self::NoRoom { folder, why } => {
                write!(f, "cannot unpack into {}: {why}", folder.display())
            }
            Self::NoSuchMember { archive, name, .. } => write!(f, "the {archive} holds no {name}"),
            Self::NoDiskMember { archive, .. } => {
                write!(
                    f,
                    "the {archive} holds no disk image that can be told as one"
                )
            }
            Self::SeveralDisks { archive, .. } => {
                write!(f, "the {archive} holds several disk images")
            }
            Self::Encrypted { archive } => write!(f, "the {archive} is encrypted"),
            Self::UnknownMethod { archive, method } => {
                write!(
                    f,
                    "the {archive} is packed with {method}, which is not supported"
                )
            }
            Self::SplitZip => f.write_str("it is one part of a split zip archive"),
            Self::Foreign(format) => write!(f, "it is {format}, which is not supported"),
            Self::Pc98Disk { format, .. } => write!(
                f,
                "it is an {} image of a PC-98 hard disk, whose partition table is not supported",
                format.to_uppercase()
            ),
        }
    }
}

impl Error for Refusal {}

/// An error and its causes as one message, which remembers the refusal among them.
///
/// A stream repeats its error to every later read, and a decoder passes on only the outermost of a
/// chain of errors. This can be cloned, and has no chain to lose.
#[derive(Clone, Debug)]
pub struct Retold {
    message: String,
    refusal: Option<Refusal>,
}

impl Retold {
    /// `message` has to include whatever of `cause` is to be shown.
    pub fn new(message: String, cause: &(dyn Error + 'static)) -> Self {
        Self {
            message,
            refusal: Refusal::behind(cause).cloned(),
        }
    }
}

impl From<Refusal> for Retold {
    fn from(refusal: Refusal) -> Self {
        Self::new(refusal.to_string(), &refusal)
    }
}

impl From<anyhow::Error> for Retold {
    fn from(error: anyhow::Error) -> Self {
        Self::new(format!("{error:#}"), error.as_ref())
    }
}

impl fmt::Display for Retold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Error for Retold {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_is_found_through_contexts_and_decoders() {
        let refusal = Refusal::OverLimit { limit: 1024 };
        let below = anyhow::Error::new(refusal.clone()).context("inner");
        let decoded = io::Error::other(Retold::from(below));
        let error = anyhow::Error::new(decoded).context("outer");

        assert_eq!(Refusal::behind(error.as_ref()), Some(&refusal));
        assert_eq!(
            format!("{error:#}"),
            "outer: inner: it unpacks to more than the limit of 1 KiB"
        );
    }

    #[test]
    fn other_errors_have_none() {
        let error = anyhow::Error::new(io::Error::other("broken")).context("outer");
        assert_eq!(Refusal::behind(error.as_ref()), None);
    }
}
