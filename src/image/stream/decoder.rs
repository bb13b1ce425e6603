//! The decoder for each kind of compression that this build has.

use std::io::{BufReader, Read};

use anyhow::Result;

use super::gzip;
use crate::image::format::Compression;

/// How much packed data is read at once.
const INPUT_BUFFER: usize = 64 << 10;

/// The memory that an xz stream may ask for, in KiB: 1 GiB.
#[cfg(feature = "xz")]
const XZ_MEMORY_LIMIT: u32 = 1 << 20;

/// The largest window that zstd writes, as a power of two. Its decoder refuses one over 128 MiB
/// unless told otherwise.
#[cfg(feature = "zstd")]
const ZSTD_WINDOW_LOG_MAX: u32 = 31;

/// Gives unpacked bytes, and fails at a checksum that does not hold.
pub type Decoder = Box<dyn Read + Send>;

pub fn buffered<R: Read>(packed: R) -> BufReader<R> {
    BufReader::with_capacity(INPUT_BUFFER, packed)
}

/// Streams that follow one another in `packed` are read as one, as the usual tools do.
pub fn new<R>(compression: Compression, packed: BufReader<R>) -> Result<Decoder>
where
    R: Read + Send + 'static,
{
    match compression {
        Compression::Gzip => Ok(Box::new(gzip::Members::new(packed))),
        #[cfg(feature = "xz")]
        Compression::Xz => {
            let allow_several_streams = true;
            let decoder =
                lzma_rust2::XzReader::new_mem_limit(packed, allow_several_streams, XZ_MEMORY_LIMIT);
            Ok(Box::new(decoder))
        }
        #[cfg(feature = "zstd")]
        Compression::Zstd => {
            let mut decoder = zstd::Decoder::with_buffer(packed)?;
            decoder.window_log_max(ZSTD_WINDOW_LOG_MAX)?;
            Ok(Box::new(decoder))
        }
        #[cfg(feature = "bzip2")]
        Compression::Bzip2 => Ok(Box::new(bzip2::bufread::MultiBzDecoder::new(packed))),
        #[cfg(not(all(feature = "xz", feature = "zstd", feature = "bzip2")))]
        _ => Err(crate::image::format::Format::Stream(compression).left_out()),
    }
}
