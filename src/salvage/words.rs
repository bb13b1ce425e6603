//! A standing as a clause about its file, such as `its checksums hold`.

use std::fmt::{self, Display};

use super::find::{Doubt, Evidence, Standing};
use crate::base::words::size;
use crate::content::Proof;

impl Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Self::Whole(evidence) => for_it(evidence),
            Self::Doubtful(doubt) => against_it(doubt),
        })
    }
}

fn for_it(evidence: &Evidence) -> String {
    let words = match evidence {
        Evidence::Content(Proof::Checksum) => "its checksums hold",
        Evidence::Content(Proof::Decoding) => "it decodes from end to end",
        Evidence::Content(Proof::Landmarks) => "its structure holds from end to end",
        Evidence::Content(Proof::Headers) => "it ends just where its headers say",
        Evidence::Lines => "its lines run on, and stop where they should",
        Evidence::Chain => "its chain is sound and fits its size",
        Evidence::Padding => "it lies in one piece, which ends where its size says",
        Evidence::Undelete(reason) => return reason.to_string(),
    };
    words.to_owned()
}

fn against_it(doubt: &Doubt) -> String {
    let words = match doubt {
        Doubt::BreaksOff { proven: 0 } => "it breaks off or goes wrong somewhere",
        Doubt::BreaksOff { proven } => {
            return format!(
                "it breaks off or goes wrong somewhere after the first {}",
                size(*proven)
            );
        }
        Doubt::WeakSeam => "little shows that its fragments belong together",
        Doubt::Unchecked => "its length fits, but its data could not be confirmed",
        Doubt::Overlaps => "another file has some of its clusters",
        Doubt::Trailer => {
            "its content is whole, but its entry counts more bytes, which cannot be checked"
        }
        Doubt::LinesUnsure => "its lines could go on elsewhere, or do not stop where its size says",
        Doubt::OtherData => "one of its clusters is blank, or holds another kind of data",
        Doubt::LooseText => "it is text without an entry, and may be only a part of a file",
        Doubt::NotItsContent => "it does not start as its name calls for",
        Doubt::ChainGone => "its chain is broken, and nothing bears out the clusters that follow",
        Doubt::Unreadable => "a part of it could not be read, and is zeros here",
        Doubt::LengthUnknown => "its chain is there, but nothing says exactly where it ends",
        Doubt::Undelete(reason) => return reason.to_string(),
    };
    words.to_owned()
}
