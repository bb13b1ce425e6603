//! Whether a block of bytes holds directory entries.
//!
//! Each format says how like an entry one slot is, and the rules here weigh a block's slots. To
//! hide a real entry is worse than to list a false one, so one sure slot saves the whole block.

use super::look::as_text;

const SLOT_LEN: usize = 32;
type Slot = [u8; SLOT_LEN];

/// How like a part of a directory one slot is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    /// An end marker that holds nothing else.
    Blank,
    /// Other data hardly ever has this form.
    Sure,
    /// It is odd, or tells little. Other data has this form now and then.
    Likely,
    Unlikely,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Entries,
    /// Every slot is blank.
    Blank,
    /// One odd slot, or garbage behind an end marker. Only the blocks around it can tell.
    Doubtful,
    Garbage,
}

impl Verdict {
    /// A sound block is settled by its first slot or two.
    #[inline]
    pub fn on(block: &[u8], likeness: impl Fn(&Slot) -> Likeness) -> Self {
        let (slots, _) = block.as_chunks::<SLOT_LEN>();

        // A text's last few letters and the zeros after them can pass for an empty file.
        if is_plainly_text(block) {
            Self::Garbage
        } else if slots.iter().any(|slot| likeness(slot) == Likeness::Sure) {
            Self::Entries
        } else {
            Self::by_majority(block, &likeness)
        }
    }

    /// For a block without a sure slot. What follows a blank slot has no vote: it may be left
    /// from before the directory was there.
    fn by_majority(block: &[u8], likeness: &dyn Fn(&Slot) -> Likeness) -> Self {
        let (slots, _) = block.as_chunks::<SLOT_LEN>();
        let all: Vec<Likeness> = slots.iter().map(likeness).collect();
        let mut stretches = all.split(|&slot| slot == Likeness::Blank);
        let Some(voters) = stretches.find(|stretch| !stretch.is_empty()) else {
            return Self::Blank;
        };

        let count = |among: &[Likeness], wanted| among.iter().filter(|&&it| it == wanted).count();
        let has_majority = 2 * count(voters, Likeness::Likely) >= voters.len();
        if has_majority && as_text(block).is_none() {
            Self::Entries
        } else if all[0] == Likeness::Blank || count(&all, Likeness::Unlikely) <= 1 {
            Self::Doubtful
        } else {
            Self::Garbage
        }
    }
}

/// True for text that is more than a name: it fills a slot, or ends a line.
#[inline]
fn is_plainly_text(block: &[u8]) -> bool {
    // Nearly every block of entries has a zero in its first slot, with more to follow.
    let Some((first, rest)) = block.split_first_chunk::<SLOT_LEN>() else {
        return false;
    };
    if first.contains(&0) && rest.first().is_some_and(|&byte| byte != 0) {
        return false;
    }
    as_text(block).is_some_and(|text| text.len() >= SLOT_LEN || text[1..].contains(&b'\n'))
}

/// The stricter test, for bytes that nothing calls a directory: up to the first blank slot none
/// is unlikely, and one is sure.
pub fn are_all_entries(bytes: &[u8], likeness: impl Fn(&Slot) -> Likeness) -> bool {
    let (slots, _) = bytes.as_chunks::<SLOT_LEN>();
    let mut has_sure = false;
    for slot in slots {
        match likeness(slot) {
            Likeness::Blank => break,
            Likeness::Unlikely => return false,
            Likeness::Sure => has_sure = true,
            Likeness::Likely => {}
        }
    }
    has_sure
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A slot for each letter: Sure, Likely, Unlikely, or a dot for a blank one.
    fn block(pattern: &str) -> Vec<u8> {
        let slot = |letter| [letter, 1].repeat(SLOT_LEN / 2);
        pattern.bytes().flat_map(slot).collect()
    }

    fn by_letter(slot: &Slot) -> Likeness {
        match slot[0] {
            b'S' => Likeness::Sure,
            b'L' => Likeness::Likely,
            b'.' => Likeness::Blank,
            _ => Likeness::Unlikely,
        }
    }

    #[test]
    fn it_takes_one_sure_slot_or_half_that_are_likely() {
        for (pattern, due) in [
            ("UUUUUUUS", Verdict::Entries),
            ("LULULULU", Verdict::Entries),
            ("L.UUUUUU", Verdict::Entries),
            ("LUUULUUU", Verdict::Garbage),
            ("UU......", Verdict::Garbage),
            ("U.......", Verdict::Doubtful),
            (".UUUUUUU", Verdict::Doubtful),
            ("........", Verdict::Blank),
        ] {
            assert_eq!(Verdict::on(&block(pattern), by_letter), due, "{pattern}");
        }
    }

    #[test]
    fn the_end_of_a_text_is_no_entry() {
        let mut text = format!("{:32}Some words", "The first line").into_bytes();
        text.resize(512, 0);
        assert_eq!(Verdict::on(&text, by_letter), Verdict::Garbage);
    }

    #[test]
    fn the_stricter_test_allows_no_unlikely_slot() {
        assert!(are_all_entries(&block("LS.U"), by_letter));
        assert!(!are_all_entries(&block("SSSU"), by_letter));
        assert!(!are_all_entries(&block("LL.S"), by_letter));
    }
}
