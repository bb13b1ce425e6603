//! The exit status. It follows from the heaviest caveat or failure of a run, and from nothing else.

use crate::query::Weight;

pub fn of(heaviest: Weight) -> u8 {
    match heaviest {
        Weight::Note => 0,
        Weight::Doubt | Weight::No => 1,
        Weight::Failure => 2,
    }
}
