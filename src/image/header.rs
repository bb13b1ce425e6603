//! Numbers in the headers and tables of wrappings.
//!
//! These are never shown to a user, so unlike the fields of `layout` they have no name or meaning
//! at run time. They can be big-endian.

use std::ops::Range;

#[derive(Clone, Copy)]
enum Order {
    Little,
    Big,
}

/// Where an unsigned number lies in a structure, and how it is stored.
#[derive(Clone, Copy)]
pub struct Number {
    at: usize,
    width: usize,
    order: Order,
}

/// A little-endian `u16` at byte `at` of its structure. Its siblings below are named alike.
pub const fn le16(at: usize) -> Number {
    Number::new(at, size_of::<u16>(), Order::Little)
}

pub const fn le32(at: usize) -> Number {
    Number::new(at, size_of::<u32>(), Order::Little)
}

pub const fn le64(at: usize) -> Number {
    Number::new(at, size_of::<u64>(), Order::Little)
}

pub const fn be32(at: usize) -> Number {
    Number::new(at, size_of::<u32>(), Order::Big)
}

pub const fn be64(at: usize) -> Number {
    Number::new(at, size_of::<u64>(), Order::Big)
}

impl Number {
    const fn new(at: usize, width: usize, order: Order) -> Self {
        Self { at, width, order }
    }

    pub const fn width(self) -> usize {
        self.width
    }

    /// The bytes of the structure that it takes.
    pub const fn range(self) -> Range<usize> {
        self.at..self.at + self.width
    }

    /// Its value, or 0 if `structure` ends before it does.
    pub fn of(self, structure: &[u8]) -> u64 {
        let bytes = structure.get(self.range()).unwrap_or_default();
        let append = |value: u64, &byte: &u8| value << u8::BITS | u64::from(byte);
        match self.order {
            Order::Little => bytes.iter().rev().fold(0, append),
            Order::Big => bytes.iter().fold(0, append),
        }
    }
}

/// The bytes before the first NUL, or all of them.
pub fn until_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    const BYTES: [u8; 9] = [1, 2, 3, 4, 5, 6, 7, 8, 9];

    #[test]
    fn both_byte_orders() {
        assert_eq!(le16(1).of(&BYTES), 0x0302);
        assert_eq!(le32(1).of(&BYTES), 0x0504_0302);
        assert_eq!(le64(1).of(&BYTES), 0x0908_0706_0504_0302);
        assert_eq!(be32(1).of(&BYTES), 0x0203_0405);
        assert_eq!(be64(1).of(&BYTES), 0x0203_0405_0607_0809);
    }

    #[test]
    fn a_number_that_is_cut_off_is_zero() {
        assert_eq!(le32(6).of(&BYTES), 0);
        assert_eq!(be64(100).of(&BYTES), 0);
    }
}
