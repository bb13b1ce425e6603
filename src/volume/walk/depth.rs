//! How deep a walk goes.

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;

/// A path of 4,096 bytes, the most that Linux takes, has at most this many parts.
const MAX_DEPTH: usize = 2048;
/// The most that Windows takes. Every entry below repeats its path in the output.
const MAX_PATH: usize = 32_767;

/// Says of a directory what `is_too_deep` has found.
pub const TOO_DEEP: &str =
    "lies more than 2,048 directories deep or has a path of over 32,767 bytes";

/// True if a directory is not to be entered. The root's children have a `depth` of 1.
pub fn is_too_deep(depth: usize, path: &str) -> bool {
    depth > MAX_DEPTH || path.len() > MAX_PATH
}

/// The finding for such a directory, whose entry lies at `offset`.
pub fn too_deep(offset: Offset) -> Finding {
    code::DIRECTORY_TOO_DEEP
        .at(offset, format!("{TOO_DEEP}, and is not read"))
        .versus("at most 2,048 levels and 32,767 bytes", "more")
}
