//! Long names, gathered from the slots before a short entry.
//!
//! The slots come in reverse: the first on the disk holds the end of the name and has the highest
//! number. See fatgen103, "Organization and Association of Short & Long Directory Entries".

use super::entry_fields::{
    CHECKSUM, DELETED, ESCAPED_E5, LAST_SLOT, ORDER, PADDING, SLOT_UNITS, TERMINATOR, ends_name,
    units, uses_reserved_fields,
};
use super::long_name_fault::{Fault, Place};
use super::short_name::{self, RawName};
use crate::base::ascii;
use crate::base::codepage::push_utf16;
use crate::volume::entry::forbidden_in;
use crate::volume::format::Slot;

/// The limit of fatgen103, "Name Limits and Character Sets".
const MAX_NAME_UNITS: usize = 255;
/// As many as the longest name needs.
pub const MAX_SLOTS: u8 = 20;
const CAPACITY: usize = MAX_SLOTS as usize * SLOT_UNITS;

/// What a short name has in place of a character that it cannot hold.
const SUBSTITUTE: u8 = b'_';

/// The long-name slots read so far. It lives on the stack, as one is made for every entry.
pub struct LongName {
    /// Filled from the end, since the last part of a name comes first.
    units: [u16; CAPACITY],
    slot_count: u8,
    /// The units before the first terminator.
    len: usize,
    first_order: u8,
    first_checksum: u8,
    out_of_order: Option<OutOfOrder>,
    /// The last checksum that differs from the first slot's.
    other_checksum: Option<u8>,
    reserved_used: bool,
}

/// The first slot whose number does not count down from the first slot's.
#[derive(Clone, Copy)]
struct OutOfOrder {
    slots_before: u8,
    order: u8,
}

impl LongName {
    pub fn new() -> Self {
        Self {
            units: [0; CAPACITY],
            slot_count: 0,
            len: 0,
            first_order: 0,
            first_checksum: 0,
            out_of_order: None,
            other_checksum: None,
            reserved_used: false,
        }
    }

    /// True if there are no slots.
    pub fn is_empty(&self) -> bool {
        self.slot_count == 0
    }

    pub fn is_deleted(&self) -> bool {
        self.first_order == DELETED
    }

    /// True if the slots hold the end of the name. One that fills its last slot cannot show that.
    pub fn is_terminated(&self) -> bool {
        !self.tail().is_empty()
    }

    /// False if `slot` starts another name.
    pub fn continues_with(&self, slot: &Slot) -> bool {
        if self.is_empty() {
            return true;
        }
        if self.slot_count == MAX_SLOTS {
            return false;
        }

        let order = ORDER.u8(slot);
        if order == DELETED {
            // Deleted slots have lost their order, so only the checksum and a terminator tell.
            self.is_deleted()
                && CHECKSUM.u8(slot) == self.first_checksum
                && !units(slot).contains(&TERMINATOR)
        } else {
            !self.is_deleted() && order & LAST_SLOT == 0
        }
    }

    /// Adds a slot that this name `continues_with`.
    #[inline]
    pub fn push(&mut self, slot: &Slot) {
        self.note_bookkeeping(slot);
        self.slot_count += 1;

        let units = units(slot);
        let start = self.start();
        self.units[start..][..SLOT_UNITS].copy_from_slice(&units);

        self.len += SLOT_UNITS;
        if ascii::any(&units, ends_name) {
            self.len = units.iter().take_while(|&&unit| !ends_name(unit)).count();
        }
    }

    /// Keeps what `mismatch` and `flaw` need to know of a slot besides its text.
    #[inline]
    fn note_bookkeeping(&mut self, slot: &Slot) {
        let order = ORDER.u8(slot);
        let checksum = CHECKSUM.u8(slot);

        if self.is_empty() {
            self.first_order = order;
            self.first_checksum = checksum;
        } else if order.checked_add(self.slot_count) != Some(self.first_order & !LAST_SLOT) {
            self.out_of_order.get_or_insert(OutOfOrder {
                slots_before: self.slot_count,
                order,
            });
        }
        if checksum != self.first_checksum {
            self.other_checksum = Some(checksum);
        }
        self.reserved_used |= uses_reserved_fields(slot);
    }

    /// Where in `units` the name starts.
    #[inline]
    fn start(&self) -> usize {
        CAPACITY - usize::from(self.slot_count) * SLOT_UNITS
    }

    #[inline]
    fn text(&self) -> &[u16] {
        &self.units[self.start()..][..self.len]
    }

    /// The terminator and the padding.
    #[inline]
    fn tail(&self) -> &[u16] {
        &self.units[self.start() + self.len..]
    }

    /// Appends the name. False if it is not valid UTF-16.
    #[inline]
    pub fn write(&self, text: &mut String) -> bool {
        push_utf16(self.text(), text)
    }

    /// Why these live slots do not name the short entry.
    #[inline]
    pub fn mismatch(&self, short: &RawName) -> Option<Fault> {
        let mismatch = |place, due, found| Some(Fault::Mismatch { place, due, found });

        let first_order = LAST_SLOT | self.slot_count;
        if self.first_order != first_order {
            return mismatch(Place::FirstOrder, first_order, self.first_order);
        }
        if let Some(slot) = self.out_of_order {
            let order = self.slot_count - slot.slots_before;
            return mismatch(Place::LaterOrder, order, slot.order);
        }

        let checksum = short_name::checksum(short);
        if self.first_checksum != checksum {
            return mismatch(Place::FirstChecksum, checksum, self.first_checksum);
        }
        if let Some(other) = self.other_checksum {
            return mismatch(Place::LaterChecksum, checksum, other);
        }

        (self.len == 0).then_some(Fault::Empty)
    }

    /// What breaks the rules in a name that can still be used. `name` is what `write` gave.
    #[inline]
    pub fn flaw(&self, name: &str) -> Option<Fault> {
        if let Some(c) = forbidden_in(name) {
            Some(Fault::Forbidden(c))
        } else if name == "." || name == ".." {
            Some(Fault::DotName)
        } else if !self.is_well_padded() {
            Some(Fault::Padding(self.tail().to_vec()))
        } else if self.len > MAX_NAME_UNITS {
            Some(Fault::TooLong { units: self.len })
        } else if self.reserved_used {
            Some(Fault::ReservedFieldUsed)
        } else {
            None
        }
    }

    #[inline]
    fn is_well_padded(&self) -> bool {
        match self.tail() {
            [] => true,
            [TERMINATOR, padding @ ..] => padding.iter().all(|&unit| unit == PADDING),
            _ => false,
        }
    }

    /// The first byte of a deleted short name, if the checksum gives one that fits this long name.
    ///
    /// Any checksum gives some byte, so the fit is the only sign that the two belong together.
    pub fn lost_byte(&self, short: &RawName) -> Option<u8> {
        // A short name is made from the long one without its leading dots and spaces.
        let is_kept = |unit: &u16| *unit != u16::from(b'.') && *unit != u16::from(b' ');
        let initial = self.text().iter().copied().find(is_kept)?;

        let byte = short_name::first_byte(short, self.first_checksum);
        may_stand_for(byte, initial).then_some(byte)
    }
}

/// True if a short name could start with `byte` where its long name starts with `initial`.
fn may_stand_for(byte: u8, initial: u16) -> bool {
    if let Ok(initial) = u8::try_from(initial)
        && initial.is_ascii()
        && short_name::is_allowed(initial.to_ascii_uppercase())
    {
        return byte == initial.to_ascii_uppercase() || byte == SUBSTITUTE;
    }

    // What became of any other character depends on the writer and its code page.
    byte == ESCAPED_E5 || (short_name::is_allowed(byte) && byte != b' ' && byte != DELETED)
}

#[cfg(test)]
mod tests {
    use super::{Fault, LongName, Place, RawName, Slot};

    const SHORT: &RawName = b"THISIS~1   ";
    const SHORT_CHECKSUM: u8 = 0xA6;
    const NAME: &str = "This is a file with a ridiculously long file name";

    /// The slots that a driver writes for `name`, in disk order.
    fn slots_for(name: &str) -> Vec<Slot> {
        const UNIT_OFFSETS: [usize; 13] = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];

        let mut units: Vec<u16> = name.encode_utf16().collect();
        let padded_len = units.len().next_multiple_of(13);
        units.push(0);
        units.resize(padded_len, 0xFFFF);

        let mut slots = Vec::new();
        for (order, part) in (1..).zip(units.chunks(13)) {
            let mut slot = [0; 32];
            slot[0] = order;
            slot[11] = 0x0F;
            slot[13] = SHORT_CHECKSUM;
            for (at, unit) in UNIT_OFFSETS.into_iter().zip(part) {
                slot[at..at + 2].copy_from_slice(&unit.to_le_bytes());
            }
            slots.insert(0, slot);
        }
        slots[0][0] |= 0x40;
        slots
    }

    fn gather(slots: &[Slot]) -> LongName {
        let mut long = LongName::new();
        for slot in slots {
            assert!(long.continues_with(slot));
            long.push(slot);
        }
        long
    }

    #[test]
    fn any_sound_name_is_read_back() {
        let letters = ['a', 'Z', ' ', '7', 'é', '語'];
        let mut random = fastrand::Rng::with_seed(4);
        for len in 1..=255 {
            let name: String = (0..len).map(|_| letters[random.usize(..6)]).collect();
            let long = gather(&slots_for(&name));

            let mut text = String::new();
            assert!(long.write(&mut text));
            assert_eq!(text, name);
            assert_eq!(long.mismatch(SHORT), None);
            assert_eq!(long.flaw(&text), None);
            assert_eq!(long.is_terminated(), len % 13 != 0);
        }
    }

    #[test]
    fn a_wrong_order_or_checksum_parts_the_slots_from_the_entry() {
        let with_byte = |slot: usize, at: usize, byte: u8| {
            let mut slots = slots_for(NAME);
            slots[slot][at] = byte;
            gather(&slots).mismatch(SHORT)
        };
        let mismatch = |place, due, found| Some(Fault::Mismatch { place, due, found });

        assert_eq!(
            with_byte(0, 0, 0x04),
            mismatch(Place::FirstOrder, 0x44, 0x04)
        );
        assert_eq!(with_byte(2, 0, 0x07), mismatch(Place::LaterOrder, 2, 7));
        assert_eq!(with_byte(0, 13, 0), mismatch(Place::FirstChecksum, 0xA6, 0));
        assert_eq!(with_byte(3, 13, 0), mismatch(Place::LaterChecksum, 0xA6, 0));
    }

    #[test]
    fn flaws_of_a_usable_name() {
        let flaw = |name: &str| gather(&slots_for(name)).flaw(name);
        assert_eq!(flaw("a:b"), Some(Fault::Forbidden(':')));
        assert_eq!(flaw(".."), Some(Fault::DotName));
        assert_eq!(flaw(&"x".repeat(256)), Some(Fault::TooLong { units: 256 }));

        let mut slots = slots_for("eleven long");
        slots[0][30..].fill(0);
        assert_eq!(
            gather(&slots).flaw("eleven long"),
            Some(Fault::Padding(vec![0, 0]))
        );
    }

    #[test]
    fn a_last_slot_starts_another_name() {
        let slots = slots_for(NAME);
        assert!(!gather(&slots[..2]).continues_with(&slots[0]));
    }

    #[test]
    fn the_lost_byte_must_fit_the_long_name() {
        let deleted = b"\xE5HISIS~1   ";

        assert_eq!(gather(&slots_for(NAME)).lost_byte(deleted), Some(b'T'));
        assert_eq!(gather(&slots_for(". this")).lost_byte(deleted), Some(b'T'));
        assert_eq!(gather(&slots_for("Another")).lost_byte(deleted), None);
    }
}
