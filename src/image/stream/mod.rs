//! Compressed streams and pipes. One with an index is read in place. The others can be read only
//! from the front, and are put behind a `Spool`, which keeps what has been unpacked.

mod ahead;
#[cfg(feature = "bzip2")]
mod bzip2;
mod decoder;
#[cfg(any(feature = "xz", feature = "zstd"))]
mod indexed;
mod input;
#[cfg(feature = "lz4")]
mod lz4;
mod members;
mod spool;
#[cfg(feature = "xz")]
mod xz;

use std::fs::File;
use std::sync::Arc;

use anyhow::Result;

use super::format::{Compression, Format};
use super::opening::Opening;
use super::source::Shared;
pub use input::Input;
#[cfg(feature = "7z")]
pub use input::skip;
pub use members::unpack;
use spool::{Checksums, Spool};
#[cfg(any(feature = "7z", feature = "zip"))]
pub use {
    decoder::{Decoder, MAX_WINDOW},
    input::to_io,
};

/// The most that one bzip2 block unpacks to: it holds 900,000 bytes, in which five can stand for
/// 259.
const MAX_BZIP2_BLOCK: u64 = 47 << 20;

/// What the compressed stream in `source` unpacks to.
pub fn open(compression: Compression, source: Shared, opening: &Opening) -> Result<Shared> {
    #[cfg(any(feature = "xz", feature = "zstd"))]
    if let Some(indexed) = indexed::Indexed::open(compression, &source, opening) {
        return Ok(Arc::new(indexed));
    }

    let decoder = unpack(compression, Input::new(source.clone(), 0, u64::MAX))?;

    let checksums = match compression {
        Compression::Bzip2 => {
            Checksums::ByBlock(Box::new(|read| read.checked_add(MAX_BZIP2_BLOCK)))
        }
        #[cfg(feature = "xz")]
        Compression::Xz => Checksums::ByBlock(Box::new(move |read| {
            indexed::end_of_xz_block(&source, read)
        })),
        _ => Checksums::AtEnd,
    };

    let format = Some(Format::Stream(compression));
    Ok(Arc::new(Spool::new(format, decoder, checksums, opening)?))
}

/// What is left to read of a file that cannot be read in place.
pub fn open_pipe(pipe: File, opening: &Opening) -> Result<Shared> {
    let spool = Spool::new(None, Box::new(pipe), Checksums::AtEnd, opening)?;
    Ok(Arc::new(spool))
}

/// What `decoder` gives, which unpacks a member of an archive and checks it at its end.
#[cfg(any(feature = "7z", feature = "zip"))]
pub fn open_member(format: Format, decoder: Decoder, opening: &Opening) -> Result<Shared> {
    let spool = Spool::new(Some(format), decoder, Checksums::AtEnd, opening)?;
    Ok(Arc::new(spool))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::integrity::{Effort, Integrity};
    use crate::image::refusal::Refusal;
    use crate::image::testing::{gzip, opening, source};

    fn gunzip(packed: Shared, limit: u64) -> Shared {
        open(Compression::Gzip, packed, &opening(limit)).unwrap()
    }

    #[test]
    fn zeros_are_holes_that_read_back() {
        let mut disk = vec![0; 400_000];
        disk[200_000] = 1;
        let unpacked = gunzip(source(gzip(&disk)), u64::MAX);

        assert_eq!(unpacked.read_vec(0, 500_000).unwrap(), disk);
        assert_eq!(unpacked.next_data(0), 3 << 16);
        assert_eq!(unpacked.next_data(4 << 16), 400_000);
        assert_eq!(unpacked.verify(Effort::Whole).unwrap(), Integrity::Sound);
    }

    #[test]
    fn a_cut_stream_gives_its_start_and_fails_its_check() {
        let packed = gzip(&vec![7; 200_000]);
        let unpacked = gunzip(source(&packed[..100_000]), u64::MAX);

        assert_eq!(unpacked.read_vec(0, 3).unwrap(), [7; 3]);
        assert!(unpacked.read_vec(150_000, 3).is_err());
        let integrity = unpacked.verify(Effort::Margin).unwrap();
        assert!(matches!(integrity, Integrity::Failed(_)));
    }

    #[test]
    fn a_pipe_that_cannot_be_read_is_not_called_corrupt() {
        let folder = tempfile::tempdir().unwrap();
        let write_only = File::create(folder.path().join("pipe")).unwrap();
        let unpacked = open_pipe(write_only, &opening(u64::MAX)).unwrap();

        let error = unpacked.read_vec(0, 1).unwrap_err().to_string();
        assert!(error.starts_with("cannot read the input stream"), "{error}");
    }

    #[test]
    fn the_limit_of_an_outer_stream_is_a_refusal_in_the_inner_one() {
        let outer = gunzip(source(gzip(&gzip(&vec![7; 200_000]))), 100_000);
        let inner = gunzip(outer, u64::MAX);

        let error = inner.read_vec(150_000, 1).unwrap_err();
        let refusal = Refusal::OverLimit { limit: 100_000 };
        assert_eq!(Refusal::behind(error.as_ref()), Some(&refusal));
        assert_eq!(error.to_string(), refusal.to_string());
        assert!(inner.verify(Effort::Whole).is_err());
    }
}
