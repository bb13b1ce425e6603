//! Aims seeded damage at the parts of a disk that matter.

/// A stretch of bytes on a disk.
pub struct Area {
    pub start: u64,
    pub len: u64,
}

impl Area {
    pub fn new(start: u64, len: u64) -> Self {
        Self { start, len }
    }

    /// The offset of one of its bytes.
    pub fn pick(&self, random: &mut fastrand::Rng) -> u64 {
        self.start + random.u64(..self.len)
    }
}
