//! Long names, gathered from the slots before a short entry.

use super::entry_fields::*;
use super::short_name::{self, RawName};
use crate::base::codepage::push_utf16;

const MAX_SLOTS: usize = 20;
const UNITS: usize = 13;

/// Why a long name cannot be used or is not well formed: a message, what was due and what was found.
pub type Fault = (String, String, String);

pub struct LongName {
    /// Filled from the end, since the last part of a name comes first.
    units: [u16; MAX_SLOTS * UNITS],
    count: usize,
    /// The units before the first terminator.
    len: usize,
    first_order: u8,
    pub checksum: u8,
    /// The first slot that does not continue the one before: its number and what it holds.
    out_of_order: Option<(usize, u8)>,
    other_checksum: Option<u8>,
    reserved_used: bool,
}

impl LongName {
    pub fn new() -> Self {
        Self {
            units: [0; _],
            count: 0,
            len: 0,
            first_order: 0,
            checksum: 0,
            out_of_order: None,
            other_checksum: None,
            reserved_used: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn is_deleted(&self) -> bool {
        self.first_order == DELETED
    }

    /// False if `slot` starts another name. Deleted slots have lost their order, so only the checksum tells.
    pub fn continues_with(&self, slot: &[u8; 32]) -> bool {
        let same_name = match ORDER.u8(slot) {
            DELETED => {
                self.is_deleted() && CHECKSUM.u8(slot) == self.checksum && !units(slot).contains(&0)
            }
            order => !self.is_deleted() && order & LAST_SLOT == 0,
        };
        self.is_empty() || (same_name && self.count < MAX_SLOTS)
    }

    #[inline]
    pub fn push(&mut self, slot: &[u8; 32]) {
        let (order, checksum) = (ORDER.u8(slot), CHECKSUM.u8(slot));
        if self.is_empty() {
            (self.first_order, self.checksum) = (order, checksum);
        } else if usize::from(order) + self.count != usize::from(self.first_order & !LAST_SLOT) {
            self.out_of_order.get_or_insert((self.count, order));
        }
        if checksum != self.checksum {
            self.other_checksum = Some(checksum);
        }
        self.reserved_used |= LONG_TYPE.u8(slot) != 0 || LONG_CLUSTER.u16(slot) != 0;
        self.count += 1;
        let units = units(slot);
        self.units[(MAX_SLOTS - self.count) * UNITS..][..UNITS].copy_from_slice(&units);
        let ends = units.iter().rev().fold(0u32, |ends, &unit| {
            ends << 1 | u32::from(unit == 0 || unit == 0xFFFF)
        });
        self.len = if ends == 0 {
            UNITS + self.len
        } else {
            ends.trailing_zeros() as usize
        };
    }

    /// The name, and the terminator and padding after it.
    #[inline]
    fn split(&self) -> (&[u16], &[u16]) {
        self.units[(MAX_SLOTS - self.count) * UNITS..].split_at(self.len)
    }

    /// Appends the name. False if it is not valid UTF-16.
    #[inline]
    pub fn write(&self, text: &mut String) -> bool {
        push_utf16(self.split().0, text)
    }

    pub fn is_terminated(&self) -> bool {
        !self.split().1.is_empty()
    }

    /// Why these live slots do not belong to the short name.
    #[inline]
    pub fn mismatch(&self, short: &RawName) -> Option<Fault> {
        let fault = |what: &str, due: u8, found: u8| {
            let (due, found) = (format!("0x{due:02X}"), format!("0x{found:02X}"));
            Some((format!("{what} {found} where {due} is due"), due, found))
        };
        let (count, checksum) = (
            u8::try_from(self.count).unwrap_or(0),
            short_name::checksum(short),
        );
        match (self.out_of_order, self.other_checksum) {
            _ if self.first_order != LAST_SLOT | count => fault(
                "its first slot has the order",
                LAST_SLOT | count,
                self.first_order,
            ),
            (Some((index, order)), _) => fault(
                "a slot has the order",
                count - u8::try_from(index).unwrap_or(0),
                order,
            ),
            _ if self.checksum != checksum => fault("it has the checksum", checksum, self.checksum),
            (_, Some(other)) => fault("a slot has the checksum", checksum, other),
            _ if self.split().0.is_empty() => {
                Some(("it is empty".into(), "a name".into(), "none".into()))
            }
            _ => None,
        }
    }

    /// The first byte of a deleted short name, if the checksum gives one that fits this long name.
    pub fn lost_byte(&self, short: &RawName) -> Option<u8> {
        let byte = short_name::first_byte(short, self.checksum);
        let first = self
            .split()
            .0
            .iter()
            .find(|&&unit| unit != u16::from(b'.') && unit != u16::from(b' '))?;
        let fits = match u8::try_from(*first).map(|first| first.to_ascii_uppercase()) {
            Ok(first) if first.is_ascii() && short_name::is_allowed(first) => {
                byte == first || byte == b'_'
            }
            _ => {
                byte == ESCAPED_E5
                    || (short_name::is_allowed(byte) && byte != b' ' && byte != DELETED)
            }
        };
        fits.then_some(byte)
    }

    /// What breaks the rules in a name that can still be used.
    #[inline]
    pub fn flaw(&self, name: &str) -> Option<Fault> {
        let fault = |message: &str, due: &str, found: String| {
            Some((format!("the long name {message}"), due.into(), found))
        };
        let (text, rest) = self.split();
        let padded = rest
            .split_first()
            .is_none_or(|(&end, padding)| end == 0 && padding.iter().all(|&unit| unit == 0xFFFF));
        if let Some(c) = crate::volume::entry::forbidden_in(name) {
            fault(
                &format!("holds the character '{c}'"),
                "none of \" * / : < > ? \\ | or a control",
                format!("'{c}'"),
            )
        } else if name == "." || name == ".." {
            fault("is that of a dot entry", "another name", name.to_owned())
        } else if !padded {
            let found =
                crate::base::words::joined(rest.iter().map(|unit| format!("{unit:04X}")), " ");
            fault(
                "is not padded with 0x0000 and then 0xFFFF",
                "0000, then FFFF",
                found,
            )
        } else if text.len() > 255 {
            fault(
                "is too long",
                "at most 255 characters",
                text.len().to_string(),
            )
        } else if self.reserved_used {
            fault(
                "has a slot whose type or cluster is not 0",
                "0",
                "another value".to_owned(),
            )
        } else {
            None
        }
    }
}
