//! The shape of each answer's JSON, and how an answer is put into it. Nothing here reads a disk.
//!
//! Keys are added, never renamed or removed. The doc comments on the shapes are the descriptions in
//! their schemas.

pub mod chain;
pub mod check;
pub mod diff;
pub mod entry;
pub mod explain;
pub mod extract;
pub mod field;
pub mod finding;
pub mod grep;
pub mod hexdump;
pub mod info;
pub mod map;
pub mod readers;
pub mod recover;
pub mod scan;
pub mod schema;
pub mod stat;
pub mod whatis;

use schemars::JsonSchema;
use serde::Serialize;

/// The version of every shape.
pub const SCHEMA: u32 = 1;

#[derive(Serialize, JsonSchema)]
pub struct Document<T> {
    /// The version of this shape. Keys are added without a new one.
    #[schemars(extend("const" = SCHEMA))]
    pub schema: u32,
    #[serde(flatten)]
    pub body: T,
}

/// An item of a list that may be too long to hold, and so is written as it comes.
pub trait Streamed: Serialize + JsonSchema {
    /// The list's key.
    const KEY: &'static str;
    /// The object's other keys, which follow the list.
    type End: Serialize + JsonSchema;
}
