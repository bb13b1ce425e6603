//! Questions about an open disk, answered as data.
//!
//! An [`Inspection`] has a method for each question, in a file of its own. Each returns an
//! [`Answer`]: a value and its [`Caveat`]s. An answer that may be too long to hold is a cursor, and
//! gives its caveats as it meets them. Nothing here prints, or knows what a status is.

mod answer;
#[cfg(feature = "browse")]
pub mod browse;
pub mod cat;
mod caveat;
pub mod chain;
pub mod check;
mod choice;
pub mod diff;
mod doubts;
mod expand;
pub mod expectations;
pub mod explain;
pub mod extract;
pub mod grep;
pub mod hexdump;
pub mod info;
mod inspection;
pub mod ls;
pub mod map;
pub mod readers;
mod recover;
pub mod scan;
pub mod stat;
mod target;
mod unsized_file;
pub mod whatis;

pub use answer::Answer;
pub use caveat::{Caveat, Inference, Weight};
pub use choice::Placed;
pub use inspection::Inspection;
pub use target::Prefer;
