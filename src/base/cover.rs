//! A set of bytes of the disk.

use super::units::{Extent, Offset};

/// In order, and no two touch.
pub struct Cover(Vec<Extent>);

impl Cover {
    pub fn of(mut extents: Vec<Extent>) -> Self {
        extents.sort_unstable_by_key(|extent| extent.start);
        extents.dedup_by(|next, kept| {
            let joins = next.start <= kept.end();
            if joins {
                *kept = Extent::between(kept.start, kept.end().max(next.end()));
            }
            joins
        });
        Self(extents)
    }

    pub fn contains(&self, offset: Offset) -> bool {
        let index = self.0.partition_point(|extent| extent.end() <= offset);
        self.0
            .get(index)
            .is_some_and(|extent| extent.contains(offset))
    }

    pub fn touches(&self, other: Extent) -> bool {
        let index = self.0.partition_point(|extent| extent.end() <= other.start);
        self.0
            .get(index)
            .is_some_and(|extent| extent.start < other.end())
    }

    pub fn extents(&self) -> &[Extent] {
        &self.0
    }

    /// The parts of `area` that it leaves out, in order.
    pub fn gaps(&self, area: Extent) -> Vec<Extent> {
        let mut gaps = Vec::new();
        let mut at = area.start;
        for covered in self.0.iter().filter_map(|extent| extent.overlap(area)) {
            gaps.push(Extent::between(at, covered.start));
            at = covered.end();
        }

        gaps.push(Extent::between(at, area.end()));
        gaps.retain(|gap| gap.len > 0);
        gaps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_is_either_covered_or_in_a_gap() {
        let mut random = fastrand::Rng::with_seed(1);
        let area = Extent::new(Offset(10), 80);
        for _ in 0..200 {
            let extent = |_| Extent::new(Offset(random.u64(..100)), random.u64(..20));
            let extents: Vec<_> = (0..6).map(extent).collect();
            let cover = Cover::of(extents.clone());
            let gaps = cover.gaps(area);

            for offset in (10..90).map(Offset) {
                let is_covered = extents.iter().any(|extent| extent.contains(offset));
                assert_eq!(cover.contains(offset), is_covered);
                assert_eq!(gaps.iter().any(|gap| gap.contains(offset)), !is_covered);
            }
        }
    }
}
