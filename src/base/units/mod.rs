//! Bytes, sectors and clusters as separate types, and stretches of them.
//!
//! Sums saturate, so a number from a hostile disk lands past the end of the image and not on some
//! other byte.

mod address;
mod extent;
mod run;

pub use address::{Cluster, Lba, Offset};
pub use extent::{Extent, slice, truncate};
pub use run::{Run, cluster_count};

/// How many bytes `is_zero` looks at before it considers stopping.
const ZERO_TEST_BLOCK: usize = 256;

/// A length or index for a slice. Saturates where `usize` is narrower.
pub fn to_usize(value: impl Into<u64>) -> usize {
    usize::try_from(value.into()).unwrap_or(usize::MAX)
}

/// A count of clusters. Saturates.
pub fn to_u32(value: u64) -> u32 {
    u32::try_from(value).unwrap_or(u32::MAX)
}

/// True when every byte is zero.
pub fn is_zero(bytes: &[u8]) -> bool {
    // The loop over a block has no way out, so it vectorises.
    let bits_in = |block: &[u8]| block.iter().fold(0, |bits, byte| bits | byte);
    bytes
        .chunks(ZERO_TEST_BLOCK)
        .all(|block| bits_in(block) == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_too_large_saturates() {
        assert_eq!(to_u32(7), 7);
        assert_eq!(to_u32(1 << 32), u32::MAX);
    }

    #[test]
    fn one_set_bit_anywhere_is_seen() {
        let mut bytes = [0; 2 * ZERO_TEST_BLOCK + 3];
        assert!(is_zero(&bytes));
        for index in 0..bytes.len() {
            bytes[index] = 1;
            assert!(!is_zero(&bytes), "{index}");
            bytes[index] = 0;
        }
    }
}
