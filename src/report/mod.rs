//! What each command answers, in the shape of its JSON. Keys are added, never renamed or removed.

pub mod chain;
pub mod check;
pub mod diff;
pub mod entry;
pub mod explain;
pub mod field;
pub mod finding;
pub mod info;
pub mod map;
pub mod scan;
pub mod stat;
pub mod whatis;

use serde::Serialize;

pub const SCHEMA: u32 = 1;

#[derive(Serialize)]
pub struct Document<T> {
    pub schema: u32,
    #[serde(flatten)]
    pub body: T,
}
