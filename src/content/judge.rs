//! What every format can say about bytes that are offered as one of its files.

use std::io::Read;

/// Follows one file from its first byte, and says whether the bytes so far can be its own.
///
/// Bytes come in pieces of any size, and the verdict must not depend on where they are cut. They
/// may be anything at all: a judge never panics, takes time in proportion to them, and keeps a
/// bounded state.
pub trait Judge: Send + Sync {
    /// Takes the next bytes. After any verdict but `Open`, it is not fed again.
    fn feed(&mut self, bytes: &[u8]) -> Verdict;

    /// There are no more bytes. A format that has no end mark, or that may go on after one, is
    /// complete here if it has just ended well. Never `Open`.
    fn finish(&mut self) -> Verdict;

    /// A copy to try another continuation with. A search takes one at every cluster, so it must be
    /// cheap: share what is large.
    fn fork(&self) -> Box<dyn Judge>;

    /// The weight of the evidence so far that each byte follows on from the one before, as the
    /// natural logarithm of a likelihood ratio.
    ///
    /// The rival is the hardest one: bytes from the middle of another file of the same format and
    /// the same encoder, or from further on in this one. So it rises over the right bytes, by as
    /// much as they prove; stays level where nothing can be told; and falls soon after a wrong
    /// turn that breaks no rule. A landmark that stands where it is due adds `LANDMARK`.
    fn support(&self) -> f64;

    /// How many bytes from the start are sure to be right, as far as the format can tell. If the
    /// file turns out broken, the fault lies after them.
    fn proven(&self) -> u64;

    /// The whole file's length, once a header has stated it.
    fn stated_length(&self) -> Option<u64> {
        None
    }

    /// The usual extension, as exactly as the bytes so far tell: `docx` and not `zip`.
    fn extension(&self) -> &'static str;

    /// Where in the file an index lies that would help to judge the bytes before it.
    fn index_ahead(&self) -> Option<u64> {
        None
    }

    /// A judge at the start of the file again, which knows the index that `bytes` begin with.
    /// `None` if they are no index of this very file. Many places are tried, so a wrong one must
    /// be turned down after a few bytes.
    fn with_index(&self, _bytes: &mut dyn Read) -> Option<Box<dyn Judge>> {
        None
    }
}

/// The support of one exact thing in its exact place, such as a chunk's header or a checksum.
pub const LANDMARK: f64 = 20.0;

/// A fall in support this deep means that foreign bytes were fed, though they broke no rule.
pub const DEEP_FALL: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Nothing is wrong so far, and the file goes on or may.
    Open,
    /// The file is the first `len` bytes. Any that were fed beyond them are not its own.
    Complete {
        len: u64,
        proof: Proof,
    },
    Broken,
}

/// What a complete file's bytes have stood up to, the weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Proof {
    /// Its headers give its length. Any other bytes could stand between them unnoticed.
    Headers,
    /// Its landmarks are in place, or its samples run on. A stretch between them could be wrong.
    Landmarks,
    /// Nearly every byte was decoded, and the decoding came out even.
    Decoding,
    /// Nearly every byte is under a checksum that holds.
    Checksum,
}
