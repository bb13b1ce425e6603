//! Compressed streams, which can be read only from the front.

mod gzip;
mod spool;
#[cfg(feature = "xz")]
mod xz;
#[cfg(feature = "zip")]
mod zip;

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use anyhow::Result;

use super::Shared;
use super::open::{Format, Opener};
pub use spool::Spool;

type Decoder = Box<dyn Read + Send>;

pub const FORMATS: &[Format] = &[
    Format {
        name: "gzip",
        recognises: |head| head.starts_with(b"\x1F\x8B\x08"),
        open: |source, opener| spool("gzip", source, opener),
    },
    Format {
        name: "xz",
        recognises: |head| head.starts_with(b"\xFD7zXZ\0"),
        open: |source, opener| spool("xz", source, opener),
    },
    Format {
        name: "zstd",
        recognises: is_zstd,
        open: |source, opener| spool("zstd", source, opener),
    },
    Format {
        name: "bzip2",
        recognises: |head| matches!(head, [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..]),
        open: |source, opener| spool("bzip2", source, opener),
    },
    Format {
        name: "zip",
        recognises: |head| head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06"),
        #[cfg(feature = "zip")]
        open: zip::open,
        #[cfg(not(feature = "zip"))]
        open: |source, opener| spool("zip", source, opener),
    },
    Format {
        name: "7z",
        recognises: |head| head.starts_with(b"7z\xBC\xAF"),
        open: |_, _| {
            anyhow::bail!(
                "7z archives are not supported; pipe `7z e -so` into fatinspect with - as the image"
            )
        },
    },
];

/// A frame, or the skippable one that pzstd starts with.
fn is_zstd(head: &[u8]) -> bool {
    matches!(
        head,
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..]
    )
}

fn decoder(format: &str, packed: impl Read + Send + 'static) -> Result<Decoder> {
    let packed = BufReader::with_capacity(64 << 10, packed);
    Ok(match format {
        "stored" => Box::new(packed),
        "deflate" => Box::new(flate2::bufread::DeflateDecoder::new(packed)),
        "gzip" => Box::new(gzip::Members::new(packed)),
        #[cfg(feature = "xz")]
        "xz" => Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, 1 << 20)),
        #[cfg(feature = "zstd")]
        "zstd" => {
            let mut decoder = zstd::Decoder::with_buffer(packed)?;
            decoder.window_log_max(31)?;
            Box::new(decoder)
        }
        #[cfg(feature = "bzip2")]
        "bzip2" => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
        _ => anyhow::bail!("this build cannot unpack {format}; build it with that cargo feature"),
    })
}

fn spool(format: &'static str, source: Shared, opener: &mut Opener) -> Result<Shared> {
    let decoder = decoder(format, Cursor::new(source.clone()))?;
    let next_checksum = move |read: u64| match format {
        // A block holds 900,000 bytes, in which five can stand for 259.
        "bzip2" => read.checked_add(47 << 20),
        #[cfg(feature = "xz")]
        "xz" => xz::block_end(&source, read),
        _ => None,
    };
    Ok(Arc::new(Spool::new(
        Some(format),
        decoder,
        Box::new(next_checksum),
        opener.opening,
    )?))
}

/// A source as a file.
struct Cursor {
    source: Shared,
    at: u64,
}

impl Cursor {
    fn new(source: Shared) -> Self {
        Self { source, at: 0 }
    }
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let got = self
            .source
            .read_at(self.at, buffer)
            .map_err(|error| io::Error::other(format!("{error:#}")))?;
        self.at += got as u64;
        Ok(got)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(at) => Some(at),
            SeekFrom::Current(by) => self.at.checked_add_signed(by),
            SeekFrom::End(by) => self
                .source
                .size()
                .map_err(io::Error::other)?
                .checked_add_signed(by),
        };
        self.at = target.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.at)
    }
}
