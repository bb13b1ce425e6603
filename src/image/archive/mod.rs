//! Files that hold several others. Each format lists its members, and `choice` picks the disk.

mod choice;
#[cfg(any(feature = "7z", feature = "zip"))]
mod cursor;
mod prefix;
#[cfg(feature = "7z")]
mod seven_zip;
mod tar;
mod uf2;
#[cfg(any(feature = "7z", feature = "zip"))]
mod unpacking;
#[cfg(feature = "zip")]
mod zip;
mod zip_end;

use anyhow::Result;

use super::format::{Archive, Format};
use super::opening::Opening;
use super::source::Shared;
pub use choice::Chooser;
pub use prefix::behind_prefix;

/// The member of the archive in `file` that `chooser` picks.
pub fn open(
    kind: Archive,
    file: Shared,
    chooser: &mut Chooser,
    opening: &Opening,
) -> Result<Shared> {
    match kind {
        #[cfg(feature = "zip")]
        Archive::Zip => zip::open(&file, chooser, opening),
        #[cfg(feature = "7z")]
        Archive::SevenZip => seven_zip::open(&file, chooser, opening),
        Archive::Tar => tar::open(file, chooser, opening),
        Archive::Uf2 => uf2::open(&file, chooser),
        #[allow(unreachable_patterns)]
        _ => Err(Format::Archive(kind).left_out()),
    }
}
