//! Stretches of bytes, and lists of them that stand for a file.

use super::address::Offset;

/// Consecutive bytes of the disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    pub start: Offset,
    pub len: u64,
}

impl Extent {
    pub fn new(start: Offset, len: u64) -> Self {
        Self { start, len }
    }

    /// Empty if `end` is not after `start`.
    pub fn between(start: Offset, end: Offset) -> Self {
        Self::new(start, end - start)
    }

    /// The first byte after it.
    pub fn end(self) -> Offset {
        self.start + self.len
    }

    /// Its last byte, or its start if it is empty.
    pub fn last(self) -> Offset {
        self.start + self.len.saturating_sub(1)
    }

    pub fn contains(self, offset: Offset) -> bool {
        self.start <= offset && offset < self.end()
    }

    /// The bytes that both have, if there are any.
    pub fn overlap(self, other: Extent) -> Option<Extent> {
        let start = self.start.max(other.start);
        let end = self.end().min(other.end());
        (start < end).then_some(Self::between(start, end))
    }

    /// Its first `len` bytes, or all if it has fewer.
    pub fn take(self, len: u64) -> Self {
        Self::new(self.start, self.len.min(len))
    }

    /// What follows its first `len` bytes, which may be nothing.
    pub fn skip(self, len: u64) -> Self {
        Self::between(self.start + len, self.end())
    }

    /// Cuts it into pieces of `size` bytes. The last may be shorter.
    pub fn pieces(self, size: u64) -> impl Iterator<Item = Extent> {
        let count = self.len.div_ceil(size);
        (0..count).map(move |index| self.skip(index * size).take(size))
    }
}

/// Shortens a list of extents to its first `len` bytes, and drops those that are empty.
pub fn truncate(extents: &mut Vec<Extent>, len: u64) {
    let mut left = len;
    for extent in extents.iter_mut() {
        *extent = extent.take(left);
        left -= extent.len;
    }
    extents.retain(|extent| extent.len > 0);
}

/// The `len` bytes that start `skip` bytes into a list of extents, or as many as it has.
pub fn slice(extents: &[Extent], mut skip: u64, len: u64) -> Vec<Extent> {
    let mut rest = Vec::new();
    for extent in extents {
        rest.push(extent.skip(skip));
        skip = skip.saturating_sub(extent.len);
    }

    truncate(&mut rest, len);
    rest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_extent(random: &mut fastrand::Rng) -> Extent {
        Extent::new(Offset(random.u64(..30)), random.u64(..12))
    }

    fn bytes_of(extents: &[Extent]) -> Vec<u64> {
        let bytes = |extent: &Extent| extent.start.0..extent.end().0;
        extents.iter().flat_map(bytes).collect()
    }

    #[test]
    fn an_overlap_is_the_bytes_in_both() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..500 {
            let one = random_extent(&mut random);
            let other = random_extent(&mut random);
            let mut shared = bytes_of(&[one]);
            shared.retain(|&byte| other.contains(Offset(byte)));

            assert_eq!(bytes_of(one.overlap(other).as_slice()), shared);
            assert_eq!(one.overlap(other).is_none(), shared.is_empty());
        }
    }

    #[test]
    fn only_the_last_piece_is_short() {
        let pieces: Vec<_> = Extent::new(Offset(5), 10).pieces(4).collect();
        let lens: Vec<_> = pieces.iter().map(|piece| piece.len).collect();

        assert_eq!(lens, [4, 4, 2]);
        assert_eq!(bytes_of(&pieces), Vec::from_iter(5..15));
    }

    #[test]
    fn a_slice_agrees_with_a_list_of_bytes() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..500 {
            let extents: Vec<_> = (0..4).map(|_| random_extent(&mut random)).collect();
            let skip = random.usize(..30);
            let len = random.usize(..30);
            let due: Vec<_> = bytes_of(&extents)
                .into_iter()
                .skip(skip)
                .take(len)
                .collect();

            let sliced = slice(&extents, skip as u64, len as u64);
            assert_eq!(bytes_of(&sliced), due);
            assert!(sliced.iter().all(|extent| extent.len > 0));
        }
    }
}
