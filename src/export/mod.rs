//! The only code that writes files. Nothing here can write to an image, or outside the folder that
//! was named.

mod folder;
mod ledger;
mod names;
mod save;
mod tree;
mod writer;

pub use folder::{Policy, WriteError};
pub use ledger::{Cause, Extraction, Notice, Outcome, Untimed};
pub use names::NameChange;
pub use save::{save, save_in};
pub use tree::extract;
