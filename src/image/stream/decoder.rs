//! The decoder of one member of a stream, for each kind of compression that this build has.

use std::io::{self, Read};

use flate2::bufread::GzDecoder;

use super::input::Input;
use crate::image::format::Compression;

/// The largest window or model that a header may ask for, in bytes. It is the most that zstd
/// writes, and more than xz does.
#[cfg(any(feature = "7z", feature = "xz", feature = "zip", feature = "zstd"))]
pub const MAX_WINDOW: u32 = 1 << 31;

/// Gives unpacked bytes, and fails at a checksum that does not hold.
pub type Decoder = Box<dyn Read + Send>;

/// Unpacks one member, which zstd and lz4 call a frame, and reads nothing past its end.
pub trait Member: Read + Send {
    /// What follows the member, once that has been read to its end.
    fn into_rest(self: Box<Self>) -> Input;
}

/// The member that `packed` starts with.
pub fn member(compression: Compression, packed: Input) -> io::Result<Box<dyn Member>> {
    match compression {
        Compression::Gzip => Ok(Box::new(GzDecoder::new(packed))),
        #[cfg(feature = "xz")]
        Compression::Xz => Ok(Box::new(super::xz::Stream::new(packed)?)),
        #[cfg(feature = "zstd")]
        Compression::Zstd => {
            let mut decoder = zstd::Decoder::with_buffer(packed)?.single_frame();
            decoder.window_log_max(MAX_WINDOW.ilog2())?;
            Ok(Box::new(decoder))
        }
        #[cfg(feature = "bzip2")]
        Compression::Bzip2 => Ok(Box::new(super::bzip2::Stream::new(packed))),
        #[cfg(feature = "lz4")]
        Compression::Lz4 => super::lz4::frame(packed),
        #[allow(unreachable_patterns)]
        _ => Err(io::ErrorKind::Unsupported.into()),
    }
}

/// True if the cargo feature that `compression` needs is on.
pub fn is_built(compression: Compression) -> bool {
    match compression {
        Compression::Gzip => true,
        Compression::Xz => cfg!(feature = "xz"),
        Compression::Zstd => cfg!(feature = "zstd"),
        Compression::Bzip2 => cfg!(feature = "bzip2"),
        Compression::Lz4 => cfg!(feature = "lz4"),
    }
}

impl Member for GzDecoder<Input> {
    fn into_rest(self: Box<Self>) -> Input {
        self.into_inner()
    }
}

#[cfg(feature = "zstd")]
impl Member for zstd::Decoder<'static, Input> {
    fn into_rest(self: Box<Self>) -> Input {
        self.into_inner()
    }
}
