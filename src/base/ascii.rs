//! Work on names of ASCII, which is most of the time of a listing or a check.
//!
//! A plain loop over a name vectorises, but spends longer on its last few bytes than on all the
//! others. These go in blocks of a fixed length, and let the last overlap the one before it.

use std::ops::Range;

/// The bits that an ASCII character can have.
const BITS: u16 = 0x7F;
const WIDE_BLOCK: usize = 16;
const NARROW_BLOCK: usize = 8;
/// How many UTF-16 units are narrowed to bytes at once, on the stack.
const NARROWED_AT_ONCE: usize = 64;

/// Room to put text together in. Aligned and of a fixed length, it is validated a word at a time.
#[repr(align(8))]
pub struct Draft<const N: usize>(pub [u8; N]);

impl<const N: usize> Draft<N> {
    #[inline]
    pub fn blank() -> Self {
        Self([0; N])
    }

    /// Appends its first `len` bytes. The caller has made sure that all are ASCII.
    #[inline]
    pub fn push_to(&self, text: &mut String, len: usize) {
        if let Ok(all) = str::from_utf8(&self.0) {
            text.push_str(&all[..len]);
        }
    }
}

/// Covers `0..len`, some of it twice. Inlined, so that `work` sees each length as a constant.
#[inline(always)]
fn in_blocks(len: usize, mut work: impl FnMut(Range<usize>)) {
    if len >= WIDE_BLOCK {
        let last = len - WIDE_BLOCK;
        let mut start = 0;
        while start < last {
            work(start..start + WIDE_BLOCK);
            start += WIDE_BLOCK;
        }
        work(last..last + WIDE_BLOCK);
    } else if len >= NARROW_BLOCK {
        let last = len - NARROW_BLOCK;
        work(0..NARROW_BLOCK);
        work(last..last + NARROW_BLOCK);
    } else {
        work(0..len);
    }
}

/// Like `Iterator::any`, where the answer is nearly always no. `test` must not branch.
#[inline(always)]
pub fn any<T: Copy>(items: &[T], test: impl Fn(T) -> bool) -> bool {
    let mut found = false;
    in_blocks(
        items.len(),
        #[inline(always)]
        |block| found |= items[block].iter().fold(false, |any, &it| any | test(it)),
    );
    found
}

/// Appends `name` in upper case if it is all ASCII, and says whether it is.
#[inline]
pub fn push_upper_case(name: &str, text: &mut String) -> bool {
    if any(name.as_bytes(), |byte| !byte.is_ascii()) {
        return false;
    }

    let start = text.len();
    text.push_str(name);
    let added = &mut text[start..];
    in_blocks(
        added.len(),
        #[inline(always)]
        |block| added[block].make_ascii_uppercase(),
    );
    true
}

/// Appends UTF-16 text if it is all ASCII, and says whether it is.
#[inline]
pub fn push_narrowed(units: &[u16], text: &mut String) -> bool {
    if any(units, |unit| unit > BITS) {
        return false;
    }

    for piece in units.chunks(NARROWED_AT_ONCE) {
        let mut draft = Draft::<NARROWED_AT_ONCE>::blank();
        in_blocks(
            piece.len(),
            #[inline(always)]
            |block| narrow(&piece[block.clone()], &mut draft.0[block]),
        );
        draft.push_to(text, piece.len());
    }
    true
}

#[inline(always)]
fn narrow(units: &[u16], bytes: &mut [u8]) {
    for (byte, &unit) in bytes.iter_mut().zip(units) {
        *byte = (unit & BITS) as u8;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_finds_an_item_at_every_place_of_every_length() {
        for len in 0..70 {
            let items: Vec<usize> = (0..len).collect();
            for wanted in 0..=len {
                assert_eq!(any(&items, |item| item == wanted), wanted < len);
            }
        }
    }

    #[test]
    fn ascii_of_any_length_is_appended_as_the_standard_library_would() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in 0..150 {
            let name: String = (0..len).map(|_| random.char('\0'..='\x7F')).collect();
            let units: Vec<_> = name.encode_utf16().collect();

            let mut text = "é".to_owned();
            assert!(push_upper_case(&name, &mut text) && push_narrowed(&units, &mut text));
            assert_eq!(text, format!("é{}{name}", name.to_ascii_uppercase()));
        }
    }

    #[test]
    fn other_text_is_left_to_the_caller() {
        let mut text = String::new();
        assert!(!push_upper_case("café", &mut text));
        assert!(!push_narrowed(&[0x41, 0x80], &mut text));
        assert_eq!(text, "");
    }
}
