//! The attribute bits of an entry: `DIR_Attr` in Microsoft's FAT specification. exFAT keeps all but
//! the label's.

/// The bits as stored, unknown ones included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Attributes(pub u16);

impl Attributes {
    pub const READ_ONLY: u16 = 0x01;
    pub const HIDDEN: u16 = 0x02;
    pub const SYSTEM: u16 = 0x04;
    pub const LABEL: u16 = 0x08;
    pub const DIRECTORY: u16 = 0x10;
    pub const ARCHIVE: u16 = 0x20;

    /// Each bit with its name, in the form that `layout::field::flags` takes.
    pub const NAMES: [(u64, &str); 6] = [
        (Self::READ_ONLY as u64, "read-only"),
        (Self::HIDDEN as u64, "hidden"),
        (Self::SYSTEM as u64, "system"),
        (Self::LABEL as u64, "label"),
        (Self::DIRECTORY as u64, "directory"),
        (Self::ARCHIVE as u64, "archive"),
    ];

    /// True if the bit is set, or any of several.
    #[inline]
    pub fn has(self, bit: u16) -> bool {
        self.0 & bit != 0
    }

    /// The names of the set bits, but for the two that give the entry's kind.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let shown = Self(self.0 & !(Self::LABEL | Self::DIRECTORY));
        Self::NAMES
            .into_iter()
            .filter(move |&(bit, _)| u16::try_from(bit).is_ok_and(|bit| shown.has(bit)))
            .map(|(_, name)| name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kind_and_unknown_bits_go_unnamed() {
        let all: Vec<_> = Attributes(0xFFFF).names().collect();
        assert_eq!(all, ["read-only", "hidden", "system", "archive"]);

        let hidden_directory = Attributes(0x12);
        assert!(hidden_directory.has(Attributes::DIRECTORY));
        assert!(!hidden_directory.has(Attributes::SYSTEM));
        assert!(hidden_directory.names().eq(["hidden"]));
    }
}
