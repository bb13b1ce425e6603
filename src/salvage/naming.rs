//! Pairs chains that have no entry with entries that have no chain.
//!
//! A driver writes a new file's entry at once, but its first cluster and size only when it closes
//! the file. After a power cut, nothing ties the two together but their kind and their order.

use std::collections::HashMap;

use super::find::{Find, Origin, Source};
use crate::content::Format;
use crate::content::signature::calls_for_text;

/// Files that can have each other's names: a format by its usual extension, or text.
type Kind = &'static str;

fn kind_of(name: &str) -> Option<Kind> {
    match Format::named(name) {
        Some(format) => Some(format.extensions[0]),
        None => calls_for_text(name).then_some("txt"),
    }
}

/// Names are given only where a kind has as many of the one as of the other.
pub fn name_lost_chains(finds: &mut [Find], mut empty: Vec<Origin>) {
    empty.sort_by_key(|origin| origin.modified.digits());
    let mut names: HashMap<Kind, Vec<Origin>> = HashMap::new();
    for origin in empty {
        if let Some(kind) = kind_of(origin.name()) {
            names.entry(kind).or_default().push(origin);
        }
    }

    finds.sort_by_key(Find::start);
    let mut chains: HashMap<Kind, Vec<&mut Find>> = HashMap::new();
    for find in finds
        .iter_mut()
        .filter(|find| find.source == Source::LostChain)
    {
        if let Some(kind) = find
            .extension
            .and_then(|extension| kind_of(&format!(".{extension}")))
        {
            chains.entry(kind).or_default().push(find);
        }
    }

    for (kind, chains) in chains {
        let names = names.remove(kind).unwrap_or_default();
        if names.len() == chains.len() {
            for (find, origin) in chains.into_iter().zip(names) {
                find.origin = Some(origin);
            }
        }
    }
}
