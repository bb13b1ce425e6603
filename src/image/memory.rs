//! Buffers that are large enough for the host to refuse them.

use std::error::Error;
use std::fmt;

use crate::base::words::size;

/// The host would not give a buffer of so many bytes.
#[derive(Debug)]
pub struct NoMemory(pub usize);

impl fmt::Display for NoMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let wanted = size(self.0 as u64);
        write!(f, "this computer has no {wanted} of memory to spare")
    }
}

impl Error for NoMemory {}

/// An empty buffer with room for `len` bytes.
pub fn reserved(len: usize) -> Result<Vec<u8>, NoMemory> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len).map_err(|_| NoMemory(len))?;
    Ok(bytes)
}

pub fn zeroed(len: usize) -> Result<Vec<u8>, NoMemory> {
    let mut bytes = reserved(len)?;
    bytes.resize(len, 0);
    Ok(bytes)
}
