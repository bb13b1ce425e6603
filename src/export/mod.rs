//! The only code that writes files. Nothing here can write to an image, or outside the folder that
//! was named.

mod archive;
mod folder;
mod ledger;
mod marks;
mod names;
mod recovered;
mod save;
mod tree;
mod writer;

pub use archive::archive;
pub use folder::{Policy, WriteError};
pub use ledger::{Cause, Extraction, Notice, Outcome, Untimed};
pub use names::NameChange;
pub use recovered::{
    DOUBTFUL, HostPath, REPORT, Saved, Unfit, WHOLE, objection_to, save_finds, save_report,
};
pub use save::{save, save_in};
pub use tree::extract;
