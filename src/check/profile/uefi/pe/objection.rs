//! What firmware makes of a loader.

use std::fmt::Display;

/// What is wrong with a loader, in the words of a finding.
#[derive(Debug)]
pub struct Objection {
    pub found: String,
    pub needed: String,
    pub remedy: &'static str,
}

impl Objection {
    pub fn new(found: impl Display, needed: impl Display, remedy: &'static str) -> Self {
        Self {
            found: found.to_string(),
            needed: needed.to_string(),
            remedy,
        }
    }

    /// For a file that its linker, or a tool after that, got wrong.
    pub fn malformed(found: impl Display, needed: impl Display) -> Self {
        Self::new(found, needed, "build it again")
    }
}

/// `T` says why.
#[derive(Debug)]
pub enum Fate<T> {
    Starts,
    /// It starts on some machines, or with some firmware.
    MayStart(T),
    /// The boot manager goes on to the next volume.
    PassedOver(T),
    /// The boot manager picks it, fails to load it, and gives the disk up.
    Fails(T),
}

impl<T> Fate<T> {
    pub fn reason(&self) -> Option<&T> {
        match self {
            Self::Starts => None,
            Self::MayStart(why) | Self::PassedOver(why) | Self::Fails(why) => Some(why),
        }
    }

    pub fn is_start(&self) -> bool {
        matches!(self, Self::Starts | Self::MayStart(_))
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Fate<U> {
        match self {
            Self::Starts => Fate::Starts,
            Self::MayStart(why) => Fate::MayStart(change(why)),
            Self::PassedOver(why) => Fate::PassedOver(change(why)),
            Self::Fails(why) => Fate::Fails(change(why)),
        }
    }
}
