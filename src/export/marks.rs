//! How a copy's name says that it may not be whole.

use super::ledger::Cause;
use super::names::NameChange;
use crate::query::extract::Standing;
use crate::recovery::Rating;

/// Ends the name of a file of which only a part could be read.
pub const PARTIAL: &str = ".partial";

/// The ending that keeps a file from passing for a whole one.
pub fn mark_for(standing: &Standing, is_damaged: bool) -> &'static str {
    if is_damaged {
        return PARTIAL;
    }
    match standing {
        Standing::Sound | Standing::Recovered(_) => "",
        Standing::Guessed(inference) if inference.rating == Rating::Overwritten => ".overwritten",
        Standing::Guessed(_) | Standing::Doubtful(_) => ".uncertain",
        Standing::Withheld(_) => PARTIAL,
    }
}

pub fn renaming(own_name: &str, given: &str) -> Option<Cause> {
    (given != own_name).then(|| Cause::Renamed(NameChange::of(own_name)))
}
