//! The one grammar of paths, for live and deleted files alike.

/// One step of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathPart<'p> {
    Name(&'p str),
    /// `..`. At the root it stays there.
    Up,
}

/// The steps from the root. Either slash parts names, and mtools' `::` may come first.
pub fn path_parts(path: &str) -> impl Iterator<Item = PathPart<'_>> {
    let path = path.strip_prefix("::").unwrap_or(path);
    path.split(['/', '\\']).filter_map(|name| match name {
        "" | "." => None,
        ".." => Some(PathPart::Up),
        _ => Some(PathPart::Name(name)),
    })
}

/// True if `stored` is `wanted` with its first letter lost to deletion. Both are folded.
pub fn matches_but_for_lost_letter(stored: &str, wanted: &str) -> bool {
    stored.starts_with('?') && stored.chars().skip(1).eq(wanted.chars().skip(1))
}

#[cfg(test)]
mod tests {
    use super::PathPart::{Name, Up};
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_steps() {
        for path in ["/a/b", "a/b/", r"\a\b", "::/a//b", "/./a/./b"] {
            let parts: Vec<_> = path_parts(path).collect();
            assert_eq!(parts, [Name("a"), Name("b")], "{path}");
        }
        assert!(path_parts("/a/../...").eq([Name("a"), Up, Name("...")]));
        assert_eq!(path_parts("::").next(), None);
    }

    #[test]
    fn a_lost_letter_stands_for_any_one() {
        assert!(matches_but_for_lost_letter("?EADME", "README"));
        assert!(matches_but_for_lost_letter("?TÉ", "ÉTÉ"));
        assert!(!matches_but_for_lost_letter("?EADME", "EADME"));
        assert!(!matches_but_for_lost_letter("XEADME", "README"));
    }
}
