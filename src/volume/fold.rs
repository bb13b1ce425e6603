//! Letter case in names, for volumes that carry no up-case table of their own.

use crate::base::ascii;

/// Appends `name` in upper case, as Windows compares names.
#[inline]
pub fn fold_by_unicode(name: &str, folded: &mut String) {
    if !ascii::push_upper_case(name, folded) {
        folded.extend(name.chars().map(upper_case));
    }
}

/// Windows maps one character to one, and none into ASCII from outside it. So ß stays apart from
/// SS, and the dotless i from I.
fn upper_case(c: char) -> char {
    let mut expansion = c.to_uppercase();
    let is_single = expansion.len() == 1;
    match expansion.next() {
        Some(upper) if is_single && upper.is_ascii() == c.is_ascii() => upper,
        _ => c,
    }
}

#[cfg(test)]
mod tests {
    use super::fold_by_unicode;

    fn fold(name: &str) -> String {
        let mut folded = String::new();
        fold_by_unicode(name, &mut folded);
        folded
    }

    #[test]
    fn one_character_maps_to_one() {
        assert_eq!(fold("résumé.txt"), "RÉSUMÉ.TXT");
        assert_eq!(fold("straße"), "STRAßE");
        assert_eq!(fold("ıi"), "ıI");
    }

    #[test]
    fn earlier_text_is_left_alone() {
        let mut folded = "dir/".to_owned();
        fold_by_unicode("file", &mut folded);
        assert_eq!(folded, "dir/FILE");
    }
}
