//! Deleted files: where their bytes probably are, and how sure that is.
//!
//! Deleting a file marks its entry and frees its chain. The entry keeps the size, the times and
//! the first cluster, so what is lost is which clusters came after the first. Every other file,
//! live or deleted, is evidence about that, and so all the deleted entries of a volume are worked
//! out together. [`Recovery::build`] takes these steps, in order:
//!
//! 1. [`ground`] surveys the volume as it is now: which clusters are in use, where live files
//!    start, and whether their writer pads the last sector of a file with zeros.
//! 2. [`gather`] lists the deleted entries. To read a deleted directory it must first find that
//!    directory's clusters, so directories are settled here, and the next two steps place files.
//! 3. [`anchor`] settles what can be known of each file by itself: its first cluster ([`start`]),
//!    and its whole chain where that is still on record ([`recorded`]).
//! 4. [`replay`] guesses the clusters of the other files, by allocating them again in the order of
//!    their times ([`lifetime`]) and testing each guess against the bytes ([`evidence`]).
//! 5. [`rate`] looks for whatever has had those clusters since: a live file, another deleted one,
//!    or a format. Last, it holds the bytes to their file format, as far as that is cheap.
//!
//! The result for each entry is its [`Remains`]. Its [`Rating`] starts as likely, and a step can
//! only lower it, giving a [`reason`]. Content that proves itself lifts a doubt again.
//!
//! All steps draw on one [`budget`] of work, so that a hostile volume yields uncertain files and
//! not an endless search.
//!
//! `docs/recovery.md` says how often the method is right.

mod ancestors;
mod anchor;
mod budget;
mod by_path;
mod catalogue;
mod evidence;
mod gather;
mod ground;
mod lifetime;
mod lister;
mod rate;
mod reason;
mod recorded;
mod remains;
mod replay;
mod start;
#[cfg(test)]
mod tests;

pub use ancestors::topmost;
pub use catalogue::{Recoveries, Recovery};
pub use lister::Lister;
pub use reason::Reason;
pub use remains::{Rating, Remains};
pub use start::{HIGH_WORD_STRIDE, may_lack_high_word};
