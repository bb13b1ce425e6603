//! What file formats say about bytes: where a file starts, how long it is, and how far a run of
//! bytes is valid. Nothing here knows of disks.
//!
//! Each format is one module with `starts`, `judge` and `EXTENSIONS`, and one row of
//! [`Format`]'s table. Text has no signature, and is handled apart.

mod bmp;
mod format;
mod gif;
mod gzip;
mod inflate;
mod jpeg;
mod judge;
mod mp3;
mod mp4;
mod pdf;
mod png;
mod riff;
pub mod signature;
mod sqlite;
mod stepper;
pub mod text;
mod tiff;
mod unpack;
mod zip;

pub use format::Format;
pub use judge::{DEEP_FALL, Judge, LANDMARK, Proof, Verdict};
