//! How far the checksums of a wrapping are followed, and what they say.

/// How far a wrapping's checksums are followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// A little past what was read.
    Margin,
    /// Until every byte that was read is covered by one.
    Covering,
    /// To the end, with all that is unpacked kept for reading.
    Whole,
}

/// What the checksums say. The order is from best to worst, so the worst of several is their `max`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Integrity {
    /// Every checksum that was met holds, or the wrapping has none.
    Sound,
    /// The checksum of the format with this name lies further on than was read.
    Unreached(&'static str),
    /// The wrapping is cut short or corrupt, in the way that this says.
    Failed(String),
}
