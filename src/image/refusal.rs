//! Why a sound image was not read, where the user can get past that by asking differently.
//!
//! These say only what is the matter. What to ask instead is worded in the `advice` folder.

use std::error::Error;
use std::{fmt, io};

use crate::base::words::size;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(not(any(test, feature = "zip")), expect(dead_code))]
pub enum Refusal {
    /// A stream unpacks to more than `Opening::unpack_limit` bytes.
    OverLimit { limit: u64 },
    /// The zip archive has no member of the name in `Opening::member`.
    NoSuchMember {
        name: String,
        members: Vec<ArchiveMember>,
    },
    /// No member was named, and none looks like a disk.
    NoDiskMember { members: Vec<ArchiveMember> },
    /// No member was named, and each of these looks like a disk.
    SeveralDisks { members: Vec<ArchiveMember> },
    /// Another program has to unpack a 7z archive.
    SevenZip,
}

/// A file of a zip archive that could be chosen. Lists of them have the largest first.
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
            Self::NoSuchMember { name, .. } => write!(f, "the zip archive holds no {name}"),
            Self::NoDiskMember { .. } => {
                f.write_str("the zip archive holds no disk image that can be told as one")
            }
            Self::SeveralDisks { .. } => f.write_str("the zip archive holds several disk images"),
            Self::SevenZip => f.write_str("7z archives are not supported"),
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
