//! Sources for unit tests.

use std::sync::Arc;

use anyhow::Result;

use super::opening::Opening;
use super::source::{Shared, Source};
use crate::base::units::to_usize;

struct Memory(Vec<u8>);

impl Source for Memory {
    fn size(&self) -> Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let rest = self.0.get(to_usize(offset)..).unwrap_or_default();
        let len = rest.len().min(buffer.len());
        buffer[..len].copy_from_slice(&rest[..len]);
        Ok(len)
    }
}

pub fn source(bytes: impl Into<Vec<u8>>) -> Shared {
    Arc::new(Memory(bytes.into()))
}

pub fn opening(unpack_limit: u64) -> Opening {
    Opening {
        unpack_limit,
        member: None,
        meter: || Box::new(|_| {}),
    }
}

/// One gzip member.
pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    use std::io::Write;

    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
