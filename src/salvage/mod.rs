//! Gives back every file that mounting the disk would not: by its entry, its chain, its content, or
//! all three.
//!
//! The file system knows names, sizes and where files start, but a lost file's chain is mostly
//! gone. Content knows what may follow what, but not where to look. So they are weighed together:
//!
//! 1. [`survey`] reads the space that no sound live file explains, once, for signatures,
//!    directories and text.
//! 2. [`gather`] gathers what the file system still says: deleted and unlisted entries, live
//!    entries with damaged chains, and chains without an entry.
//! 3. [`sorter`] settles files from the surest to the least sure. Each takes its clusters out of
//!    the [`space`] that is left for the rest, and so shows where their fragments start and end:
//!    - files that a judge passes as they lie ([`trial`]);
//!    - text, by how its lines run on ([`weave`]);
//!    - files in fragments, by a search ([`bridge`]) whose seams are then aligned ([`seams`]);
//!    - entries whose content no judge knows, by undelete's guess.
//!
//! Step 3 is taken for each [`grid`] of clusters that the disk has had ([`eras`]). The result is a
//! list of [`Find`]s, each whole or doubtful. `docs/recovery.md` says how often that is right.

mod allowance;
mod bridge;
mod chained;
mod eras;
mod find;
mod gather;
mod grid;
mod lead;
mod lines;
mod naming;
mod seams;
mod sorter;
mod space;
mod survey;
mod trial;
mod weave;
mod whole_disk;
mod words;

pub use chained::unsized_file;
pub use find::{Doubt, Find, Source, Standing};
pub use whole_disk::{Salvage, Shortfall, salvage};
