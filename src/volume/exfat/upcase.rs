//! The up-case table, which decides what names are equal and what their hashes are (section 7.2).
//!
//! It lists the upper case of each UTF-16 unit in turn. To save room, a marker and a count may
//! stand for a run of units that are their own upper case.

use super::checksum::name_hash;
use crate::base::codepage::utf16_units;

const UTF16_UNITS: usize = 1 << u16::BITS;

/// The size of a table without runs.
pub const MAX_BYTES: u64 = (UTF16_UNITS * size_of::<u16>()) as u64;

const RUN_MARKER: u16 = 0xFFFF;

/// A table with its runs written out: it has an entry for every unit.
pub struct Upcase(Vec<u16>);

impl Upcase {
    /// Units that a short table does not reach are their own upper case.
    pub fn new(stored: &[u8]) -> Self {
        let mut table: Vec<u16> = (0..=u16::MAX).collect();
        let mut units = utf16_units(stored);
        let mut next = 0;

        while next < UTF16_UNITS
            && let Some(unit) = units.next()
        {
            if unit == RUN_MARKER {
                // A table may end in 0xFFFF with no count, as the upper case of U+FFFF.
                next += units.next().map_or(1, usize::from);
            } else {
                table[next] = unit;
                next += 1;
            }
        }
        Self(table)
    }

    /// The first ASCII character that the table maps otherwise than section 7.2.5 lays down.
    pub fn wrong_ascii(&self) -> Option<u8> {
        let is_wrong = |&c: &u8| self.0[usize::from(c)] != u16::from(c.to_ascii_uppercase());
        (0..=u8::MAX).take_while(u8::is_ascii).find(is_wrong)
    }

    /// Appends `name` in upper case.
    pub fn fold(&self, name: &str, folded: &mut String) {
        folded.extend(name.chars().map(|c| self.upper_case(c)));
    }

    /// A character stays as it is if the table does not reach it, or maps it to a surrogate.
    fn upper_case(&self, c: char) -> char {
        match self.0.get(c as usize) {
            Some(&unit) => char::from_u32(unit.into()).unwrap_or(c),
            None => c,
        }
    }

    /// The NameHash that is due for `name`.
    pub fn hash(&self, name: &[u16]) -> u16 {
        name_hash(name.iter().map(|&unit| self.0[usize::from(unit)]))
    }
}

/// Which character each unit of a stored table is about.
pub struct Characters {
    /// A run's marker and count are both about its first character.
    of_units: Vec<u32>,
    /// The first character that the table does not reach.
    end: u32,
}

impl Characters {
    pub fn of(stored: &[u8]) -> Self {
        let mut of_units = Vec::new();
        let mut next = 0u32;
        let mut count_is_due = false;

        for unit in utf16_units(stored) {
            of_units.push(next);
            if count_is_due {
                next = next.saturating_add(unit.into());
                count_is_due = false;
            } else if unit == RUN_MARKER {
                count_is_due = true;
            } else {
                next = next.saturating_add(1);
            }
        }
        Self {
            of_units,
            end: next,
        }
    }

    /// The character that the unit at this byte of the table is about.
    pub fn at_byte(&self, position: usize) -> u32 {
        let unit = position / size_of::<u16>();
        self.of_units.get(unit).copied().unwrap_or(self.end)
    }
}

#[cfg(test)]
mod tests {
    use super::{Characters, Upcase};

    fn bytes_of(units: &[u16]) -> Vec<u8> {
        units.iter().flat_map(|unit| unit.to_le_bytes()).collect()
    }

    /// A run up to `a`, and then the capitals of `a` to `c`.
    fn abc_table() -> Vec<u8> {
        bytes_of(&[0xFFFF, 0x61, 0x41, 0x42, 0x43])
    }

    #[test]
    fn only_what_the_table_lists_is_folded() {
        let mut folded = String::new();
        Upcase::new(&abc_table()).fold("1abcdé𐐨", &mut folded);

        assert_eq!(folded, "1ABCdé𐐨");
    }

    #[test]
    fn every_ascii_letter_must_have_its_capital() {
        assert_eq!(Upcase::new(&abc_table()).wrong_ascii(), Some(b'd'));

        let whole: Vec<u16> = [0xFFFF, 0x61].into_iter().chain(0x41..=0x5A).collect();
        assert_eq!(Upcase::new(&bytes_of(&whole)).wrong_ascii(), None);
    }

    #[test]
    fn the_hash_is_that_of_the_upper_case() {
        let table = Upcase::new(&abc_table());

        assert_eq!(table.hash(&[0x61, 0x62]), 0x2029);
        assert_eq!(table.hash(&[0x41, 0x42]), 0x2029);
    }

    #[test]
    fn a_run_takes_two_units_for_its_first_character() {
        let characters = Characters::of(&abc_table());
        let found = [0, 2, 4, 6, 8, 10].map(|position| characters.at_byte(position));

        assert_eq!(found, [0, 0, 0x61, 0x62, 0x63, 0x64]);
    }

    #[test]
    fn a_table_with_runs_reads_as_the_one_without() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..10 {
            let mut plain: Vec<u16> = (0..=u16::MAX).collect();
            let mut with_runs = Vec::new();
            let mut next = 0;
            for _ in 0..100 {
                let run = random.u16(..600);
                let upper = random.u16(..0xFFFF);
                with_runs.extend([0xFFFF, run, upper]);
                next += usize::from(run);
                plain[next] = upper;
                next += 1;
            }

            assert!(Upcase::new(&bytes_of(&with_runs)).0 == plain);
            assert!(Upcase::new(&bytes_of(&plain)).0 == plain);
        }
    }
}
