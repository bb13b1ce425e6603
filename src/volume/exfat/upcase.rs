//! The up-case table, which decides what names are equal and what their hashes are.

use crate::base::codepage::utf16_units;

/// An entry for every UTF-16 unit.
pub const MAX_BYTES: u64 = 2 << 16;

pub struct Upcase(Vec<u16>);

impl Upcase {
    /// 0xFFFF and a count stand for that many characters that map to themselves.
    pub fn new(bytes: &[u8]) -> Self {
        let (mut table, mut units, mut at) =
            ((0..=u16::MAX).collect::<Vec<_>>(), utf16_units(bytes), 0);
        while let (Some(unit), Some(mapped)) = (units.next(), table.get_mut(at)) {
            if unit == 0xFFFF {
                at += usize::from(units.next().unwrap_or(1));
            } else {
                (*mapped, at) = (unit, at + 1);
            }
        }
        Self(table)
    }

    pub fn of_char(&self, c: char) -> char {
        self.0
            .get(c as usize)
            .and_then(|&unit| char::from_u32(unit.into()))
            .unwrap_or(c)
    }

    pub fn hash(&self, name: &[u16]) -> u16 {
        name.iter()
            .flat_map(|&unit| self.0[usize::from(unit)].to_le_bytes())
            .fold(0, |sum: u16, byte| {
                sum.rotate_right(1).wrapping_add(byte.into())
            })
    }
}
