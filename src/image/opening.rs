//! The caller's choices about how an image is opened.

/// Called each time that unpacking resumes. What it returns is told how many bytes have been
/// unpacked in all, and is dropped when unpacking pauses.
pub type Meter = fn() -> Box<dyn Fn(u64) + Sync>;

#[derive(Clone)]
pub struct Opening {
    /// The most bytes that a stream may unpack to.
    pub unpack_limit: u64,
    /// Which file of an archive to open. Without a name, the one that looks like a disk.
    pub member: Option<String>,
    pub meter: Meter,
}
