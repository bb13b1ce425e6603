//! Bytes at an offset, whatever they are wrapped in.
//!
//! An [`Image`] is a stack of sources: a file on the host at the bottom, and above it one source
//! for each compressed stream, archive or container that wraps the disk. `open` builds the stack,
//! and is the only module that knows them all.

mod archive;
mod buffer;
mod companions;
mod container;
mod disk;
mod dmg;
mod file;
mod first_sector;
mod folder;
mod foreign;
mod format;
mod header;
mod integrity;
mod joined;
mod mapping;
mod memory;
mod on_demand;
mod open;
mod opening;
mod pages;
mod pc98;
mod recent;
mod refusal;
mod remarks;
mod scattered;
mod source;
mod split;
mod stream;
mod tar_header;
#[cfg(test)]
pub mod testing;
mod wear_levelling;

pub use buffer::Buffer;
pub use disk::Image;
pub use foreign::Foreign;
pub use format::Archive;
pub use integrity::{Effort, Integrity};
pub use memory::NoMemory;
pub use opening::Opening;
pub use refusal::{ArchiveMember, Refusal};
pub use source::BULK;
pub use wear_levelling::{MAX_SIZE as MAX_LEVELLED, least_size as least_levelled_size};
